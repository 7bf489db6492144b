//! Reads the config files that a command names, and makes the same studies from them on every MPI rank. A study is a
//! config that is ready to run.

use std::cell::RefCell;
use std::path::Path;

use toml::Table;

use super::arguments::Source;
use super::no_effect::{ConfigFile, NoEffect};
use super::{console, copies, scenarios, sent_table};
use crate::config::comparison::{Comparison, Comparisons};
use crate::config::{self, Config, ModelReader, Points, parallelism};
use crate::error::{Error, Result};
use crate::input;
use crate::parallel::{Workers, World};
use crate::random::SimdLevel;
use crate::study::{ComparedPoints, Purpose, Study, unused_keys};

pub struct Loader {
    /// Reads the `[model]` table, in a program whose model is written in Rust.
    pub read_model: Option<Box<ModelReader>>,
    /// The configs that have been read. Only rank 0 has any.
    pub files: RefCell<Vec<ConfigFile>>,
}

/// The environment variable in which job scripts give a default for `run.parallelism`.
const DEFAULT_PARALLELISM: &str = "STEADYSIM_PARALLELISM";

/// The relative half-width that the file of a process model is run to by default.
const PRECISION_WITHOUT_A_CONFIG: f64 = 0.01;

/// The job that a config is loaded for.
#[derive(Clone, Copy)]
pub struct LoadContext<'a> {
    pub workers: Workers<'a>,
    /// On rank 0: the config of the job that is being resumed.
    pub resumed: Option<&'a Table>,
}

impl LoadContext<'_> {
    /// Fills in `run.parallelism`, the number of threads that the run is planned for. The result depends on it, so a
    /// resumed job keeps the value that it began with.
    fn settle_parallelism(&self, table: &mut Table) {
        let asked = parallelism::of(table).cloned();
        if let Some(resumed) = self.resumed {
            return parallelism::set(table, parallelism::of(resumed).cloned());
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
    /// The config at `path`. Rank 0 reads the file, so that the others need not see it. Every rank must call it.
    pub fn table(&self, path: &Path, overrides: &[String], context: LoadContext) -> Result<Table> {
        let world = context.workers.world;
        copies::check_same_file(world, path)?;
        // `broadcast` runs this on rank 0 alone. `agree`, used below, gives all ranks an error if any has one.
        sent_table::broadcast(world, || {
            let (text, warnings) = input::config_text(path)?;
            console::warn(&warnings);
            let mut table = input::config_table(&text, overrides, path.parent().unwrap_or(path))
                .map_err(|error| error.at(path.display()))?;
            run_beside_config(&mut table, path);
            if input::is_process_model(path) {
                default_goal(&mut table);
            }
            let notes = input::supply_data(&mut table, path.parent().unwrap_or(path))
                .map_err(|error| error.at(path.display()))?;
            console::notes(&notes);
            let written = table.clone();
            context.settle_parallelism(&mut table);
            if let Some(resumed) = context.resumed {
                config::keep_settings(&mut table, resumed);
            }
            self.files.borrow_mut().push(ConfigFile {
                path: path.into(),
                overrides: overrides.into(),
                written,
                completed: table.clone(),
                reading_notes: [warnings, notes].concat(),
            });
            config::order_as_text(&mut table);
            Ok(table)
        })
    }

    /// On rank 0: how the files that the configs name were read. These notes have been printed.
    pub fn reading_notes(&self) -> Vec<String> {
        let files = self.files.borrow();
        let notes = files.iter().flat_map(|file| file.reading_notes.clone());
        notes.collect()
    }

    /// On rank 0: what has no effect in the configs that became these `points`.
    pub fn no_effect<'a>(
        &self,
        points: impl IntoIterator<Item = &'a Study>,
        purpose: Purpose,
    ) -> NoEffect {
        NoEffect::of(&self.files.borrow(), &Vec::from_iter(points), purpose)
    }

    /// On rank 0: whether a new job has its `run.parallelism` only from the environment, and no use for it.
    /// It is then left out of the configs that are saved, so that those run again without a warning.
    fn drops_parallelism<'a>(
        &self,
        points: impl IntoIterator<Item = &'a Study>,
        context: LoadContext,
    ) -> bool {
        let files = self.files.borrow();
        let is_from_the_environment = files.first().is_some_and(|file| {
            parallelism::of(&file.written).is_none() && parallelism::of(&file.completed).is_some()
        });
        is_from_the_environment
            && context.resumed.is_none()
            && unused_keys(&Vec::from_iter(points), Purpose::Run)
                .iter()
                .any(|unused| unused.key.path == "run.parallelism")
    }

    fn config(&self, path: &Path, table: Table) -> Result<Config> {
        Config::from_table(table, self.read_model.as_deref())
            .map_err(|error| error.at(path.display()))
    }

    /// The config as written, and a study for each point of its sweep. Some points may be refused, but not all. Every
    /// rank must call it.
    pub fn sweep(
        &self,
        source: &Source,
        simd: &str,
        context: LoadContext,
    ) -> Result<(Table, Points<Study>)> {
        let world = context.workers.world;
        let located = |error: Error| error.at(source.config.display());
        let mut table = self.table(&source.config, &source.overrides, context)?;
        let configs = Config::sweep(table.clone(), self.read_model.as_deref());
        let configs = world.agree(configs.map_err(located))?;
        let simd = world.agree(SimdLevel::named(simd))?;
        let prepare = |(point, config): (_, Result<Config>)| {
            (point, config.and_then(|config| Study::new(config, simd)))
        };
        let mut points: Points<Study> = configs.into_iter().map(prepare).collect();
        self.settle(&mut table, &mut points, context)
            .map_err(located)?;
        Ok((table, points))
    }

    /// Makes all ranks refuse the same points, and takes an unused `run.parallelism` out of the configs that are
    /// saved. Every rank must call it.
    fn settle(
        &self,
        table: &mut Table,
        points: &mut Points<Study>,
        context: LoadContext,
    ) -> Result<()> {
        agree_on_refusals(context.workers.world, points)?;
        config::check_that_one_is_sound(points)?;
        if self.drops_parallelism(points.iter().flat_map(|(_, study)| study), context) {
            parallelism::set(table, None);
            for study in points.iter_mut().flat_map(|(_, study)| study) {
                parallelism::set(&mut study.config.resolved, None);
            }
        }
        Ok(())
    }

    fn study(&self, path: &Path, simd: &str, config: Config) -> Result<Study> {
        let simd = SimdLevel::named(simd)?;
        Study::new(config, simd).map_err(|error| error.at(path.display()))
    }

    /// The study of a config that has no sweep. Every rank must call it.
    pub fn single(&self, source: &Source, simd: &str, context: LoadContext) -> Result<Study> {
        let table = self.table(&source.config, &source.overrides, context)?;
        context.workers.world.agree(
            self.config(&source.config, table)
                .and_then(|config| self.study(&source.config, simd, config)),
        )
    }

    /// The config that stores the comparison of the configs at `paths`, its study at each point, and the swept values
    /// of its scenarios. The first config says how to run. Every rank must call it.
    pub fn comparison(
        &self,
        paths: &[&Path],
        overrides: &[String],
        simd: &str,
        context: LoadContext,
    ) -> Result<(Table, Points<Study>, ComparedPoints)> {
        let world = context.workers.world;
        let tables: Vec<Table> = paths
            .iter()
            .map(|path| self.table(path, overrides, context))
            .collect::<Result<_>>()?;
        let read = scenarios::named(paths, tables, overrides)
            .and_then(|configs| Comparisons::read(configs, self.read_model.as_deref()));
        let Comparisons {
            written,
            points,
            swept,
            refused,
        } = world.agree(read)?;
        let simd = world.agree(SimdLevel::named(simd))?;
        let study = |read: Comparison| Study::of_scenarios(read.config, read.scenarios, simd);
        let prepare = |(point, read): (_, Result<Comparison>)| (point, read.and_then(study));
        let mut points: Points<Study> = points.into_iter().map(prepare).collect();
        let resolved = || Some(points[0].1.as_ref().ok()?.config.resolved.clone());
        let mut table = written.or_else(resolved).unwrap_or_default();
        self.settle(&mut table, &mut points, context)?;
        Ok((table, points, ComparedPoints { swept, refused }))
    }
}

/// Makes every rank refuse the points that rank 0 refuses. An error that only another rank has ends the job. Every
/// rank must call it.
fn agree_on_refusals(world: &World, points: &mut Points<Study>) -> Result<()> {
    let refusals: Vec<Option<Error>> = world.broadcast(|| {
        points
            .iter()
            .map(|(_, study)| study.as_ref().err().cloned())
            .collect()
    });
    let mut outcome = Ok(());
    for ((point, study), refusal) in points.iter_mut().zip(refusals) {
        match (refusal, &study) {
            (Some(error @ Error::Input(_)), _) => *study = Err(error),
            (_, Err(error)) if point.is_empty() => outcome = Err(error.clone()),
            (_, Err(error)) => {
                outcome = outcome.and(Err(error
                    .clone()
                    .at(format_args!("at {}", config::label(point)))))
            }
            _ => {}
        }
    }
    world.agree(outcome)
}

/// Gives a precision to a process model that is run with no config, unless `--set` says when to stop.
fn default_goal(config: &mut Table) {
    const GOALS: [&str; 4] = ["precision", "absolute_precision", "length", "horizon"];
    let swept = config
        .get("sweep")
        .map(ToString::to_string)
        .unwrap_or_default();
    if let toml::Value::Table(run) = config.entry("run").or_insert_with(|| Table::new().into())
        && !GOALS
            .iter()
            .any(|goal| run.contains_key(*goal) || swept.contains(goal))
    {
        run.insert("precision".into(), PRECISION_WITHOUT_A_CONFIG.into());
    }
}

/// Makes an outside program run in the config's folder, if one of its arguments is a file there and not in the working
/// folder.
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
