//! Finds the scenarios that `compare` is given: one model in each config, or all of them in the stored config of a
//! comparison.

use std::path::Path;

use toml::{Table, Value};

use crate::config;
use crate::error::{Result, require};

/// The table of a comparison's config that holds each model under its name. The first is the baseline.
pub const KEY: &str = "scenarios";

pub struct Scenario<'a> {
    pub name: String,
    pub path: &'a Path,
    /// A config with the scenario's model.
    pub table: Table,
}

/// The scenarios with their names. `tables` are the configs at `paths`, with the `overrides` applied.
pub fn named<'a>(
    paths: &[&'a Path],
    tables: Vec<Table>,
    overrides: &[String],
) -> Result<Vec<Scenario<'a>>> {
    if let [path] = paths {
        return in_one_config(path, &tables[0], overrides)
            .map_err(|error| error.at(path.display()));
    }
    require!(
        !tables[0].contains_key(KEY),
        "{} has [{KEY}] of its own, so give it alone",
        paths[0].display()
    );
    let stems: Vec<_> = paths
        .iter()
        .map(|path| path.file_stem().unwrap_or_default().to_string_lossy())
        .collect();
    let distinct = (1..stems.len()).all(|index| !stems[..index].contains(&stems[index]));
    let scenario = |(index, table): (usize, Table)| Scenario {
        name: match distinct {
            true => stems[index].to_string(),
            false => paths[index].display().to_string(),
        },
        path: paths[index],
        table,
    };
    Ok(tables.into_iter().enumerate().map(scenario).collect())
}

fn in_one_config<'a>(
    path: &'a Path,
    whole: &Table,
    overrides: &[String],
) -> Result<Vec<Scenario<'a>>> {
    let models = whole
        .get(KEY)
        .and_then(Value::as_table)
        .into_iter()
        .flatten();
    // As with several configs, a change of the model is made in all.
    let of_the_model = Vec::from_iter(
        overrides
            .iter()
            .filter(|assignment| assignment.trim_start().starts_with("model"))
            .cloned(),
    );
    let mut scenarios = Vec::new();
    for (name, model) in models {
        let alone = Table::from_iter([("model".into(), model.clone())]);
        scenarios.push(Scenario {
            name: name.clone(),
            path,
            table: config::overridden(alone, &of_the_model)?,
        });
    }
    require!(
        scenarios.len() > 1,
        "compare needs another config, or two models or more under [{KEY}]"
    );
    require!(
        whole.get("model") == scenarios[0].table.get("model"),
        "[model] is the baseline, so it must be the same as the first of [{KEY}]"
    );
    Ok(scenarios)
}
