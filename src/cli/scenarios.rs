//! Names the configs that `compare` is given: each after its file, or as the stored config of a comparison does.

use std::path::Path;

use toml::Table;

use crate::config::comparison::{self, NamedConfig, SCENARIOS};
use crate::error::{Result, require};

/// The configs with their names. `tables` are those at `paths`, with the `overrides` applied.
pub fn named(
    paths: &[&Path],
    tables: Vec<Table>,
    overrides: &[String],
) -> Result<Vec<NamedConfig>> {
    let stems: Vec<_> = paths
        .iter()
        .map(|path| path.file_stem().unwrap_or_default().to_string_lossy())
        .collect();
    let distinct = (1..stems.len()).all(|index| !stems[..index].contains(&stems[index]));
    let named = |(index, table): (usize, Table)| NamedConfig {
        name: match distinct {
            true => stems[index].to_string(),
            false => paths[index].display().to_string(),
        },
        source: paths[index].display().to_string(),
        table,
    };
    let mut configs = Vec::from_iter(tables.into_iter().enumerate().map(named));
    if let [path] = paths {
        return comparison::unpacked(configs.remove(0), overrides)
            .map_err(|error| error.at(path.display()));
    }
    require!(
        !configs[0].table.contains_key(SCENARIOS),
        "{} has [{SCENARIOS}] of its own, so give it alone",
        paths[0].display()
    );
    Ok(configs)
}
