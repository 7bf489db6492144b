//! From the files named on a command line to studies, the same on every rank.

use std::path::Path;

use toml::Table;

use super::arguments::Source;
use super::{console, copies};
use crate::config::{self, Config, ModelReader, Point, parallelism};
use crate::error::{Result, require};
use crate::input;
use crate::parallel::Workers;
use crate::random::SimdLevel;
use crate::study::Study;

pub struct Loader {
    /// For a program with a model of its own.
    pub read_model: Option<Box<ModelReader>>,
}

/// Where the job scripts put the `run.parallelism` for a config that has none.
const DEFAULT_PARALLELISM: &str = "STEADYSIM_PARALLELISM";

/// What a config is loaded for.
#[derive(Clone, Copy)]
pub struct Occasion<'a> {
    pub workers: Workers<'a>,
    /// On rank 0: the config of the job that is being resumed.
    pub resumed: Option<&'a Table>,
}

impl Occasion<'_> {
    /// The result depends on `run.parallelism`, so a resumed job keeps its own, or its lack of one.
    fn settle_parallelism(&self, table: &mut Table) {
        let asked = parallelism::of(table).cloned();
        if let Some(resumed) = self.resumed {
            let kept = parallelism::of(resumed).cloned();
            if asked.is_some_and(|asked| asked.is_integer() && Some(asked) != kept) {
                console::note("note: run.parallelism stays as it was when this job began");
            }
            return parallelism::set(table, kept);
        }
        let default = std::env::var(DEFAULT_PARALLELISM)
            .ok()
            .filter(|text| !text.is_empty());
        let default =
            default.map(|text| text.parse::<i64>().map_or_else(|_| text.into(), Into::into));
        parallelism::set(table, asked.or(default));
        parallelism::resolve(table, self.workers.processors);
    }
}

impl Loader {
    /// Collective: rank 0 reads the file, so that the others need not see it.
    fn table(&self, path: &Path, overrides: &[String], occasion: Occasion) -> Result<Table> {
        let world = occasion.workers.world;
        copies::check_same_file(world, path)?;
        let text = world.broadcast(|| {
            let (text, warnings) = input::config_text(path)?;
            console::warn(&warnings);
            let mut table =
                config::table(&text, overrides).map_err(|error| error.at(path.display()))?;
            run_beside_config(&mut table, path);
            let notes = input::supply_data(&mut table, path.parent().unwrap_or(path))
                .map_err(|error| error.at(path.display()))?;
            notes
                .iter()
                .for_each(|note| console::note(&format!("note: {note}")));
            occasion.settle_parallelism(&mut table);
            if let Some(resumed) = occasion.resumed {
                config::controls::keep_version(&mut table, resumed);
            }
            Result::<String>::Ok(table.to_string())
        })?;
        config::table(&text, &[])
    }

    fn config(&self, path: &Path, table: Table) -> Result<Config> {
        Config::from_table(table, self.read_model.as_deref())
            .map_err(|error| error.at(path.display()))
    }

    /// Collective: the config as written, and its points.
    pub fn sweep(
        &self,
        source: &Source,
        occasion: Occasion,
    ) -> Result<(Table, Vec<(Point, Config)>)> {
        let table = self.table(&source.config, &source.overrides, occasion)?;
        let points = Config::sweep(table.clone(), self.read_model.as_deref())
            .map_err(|error| error.at(source.config.display()));
        Ok((table, occasion.workers.world.agree(points)?))
    }

    pub fn study(&self, path: &Path, simd: &str, config: Config) -> Result<Study> {
        let simd = SimdLevel::named(simd)?;
        Study::new(config, simd).map_err(|error| error.at(path.display()))
    }

    /// Collective.
    pub fn single(&self, source: &Source, simd: &str, occasion: Occasion) -> Result<Study> {
        let table = self.table(&source.config, &source.overrides, occasion)?;
        occasion.workers.world.agree(
            self.config(&source.config, table)
                .and_then(|config| self.study(&source.config, simd, config)),
        )
    }

    /// Collective: the first config says how to run, and each gives a model. Returns what identifies them too.
    pub fn comparison(
        &self,
        paths: &[&Path],
        overrides: &[String],
        simd: &str,
        occasion: Occasion,
    ) -> Result<(Study, Table)> {
        let tables: Vec<Table> = paths
            .iter()
            .map(|path| self.table(path, overrides, occasion))
            .collect::<Result<_>>()?;
        let stems: Vec<_> = paths
            .iter()
            .map(|path| path.file_stem().unwrap_or_default().to_string_lossy())
            .collect();
        let distinct = (1..stems.len()).all(|index| !stems[..index].contains(&stems[index]));
        let base = self.config(paths[0], tables[0].clone())?;
        let mut scenarios = Vec::new();
        let mut others = Table::new();
        for ((path, mut table), stem) in paths.iter().zip(tables).zip(stems) {
            config::keep_model(&mut table);
            table.insert("run".into(), toml::toml!(precision = 0.1).into());
            let config = self.config(path, table)?;
            let name = if distinct {
                stem.into_owned()
            } else {
                path.display().to_string()
            };
            require!(!others.contains_key(&name), "{name} is named twice");
            others.extend(
                config
                    .resolved
                    .get("model")
                    .map(|model| (name.clone(), model.clone())),
            );
            scenarios.push((name, config.model));
        }
        let mut identity = base.resolved.clone();
        identity.insert("scenarios".into(), others.into());
        Ok((
            Study::of_scenarios(base, scenarios, SimdLevel::named(simd)?)?,
            identity,
        ))
    }
}

/// An outside program runs in the config's folder if one of its arguments is a file there, and not here.
fn run_beside_config(config: &mut Table, path: &Path) {
    let (Some(model), Some(folder)) = (
        config.get_mut("model").and_then(toml::Value::as_table_mut),
        path.parent(),
    ) else {
        return;
    };
    let words = model
        .get("argv")
        .and_then(toml::Value::as_array)
        .into_iter()
        .flatten()
        .filter_map(toml::Value::as_str);
    if words
        .into_iter()
        .any(|word| !Path::new(word).exists() && folder.join(word).is_file())
    {
        model
            .entry("directory")
            .or_insert(folder.display().to_string().into());
    }
}
