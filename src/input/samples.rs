//! Reads the observed times that a config's empirical distributions name, and the file of its process model.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::Table;

use super::data::read_data;
use super::selection::Selection;
use super::text;
use crate::config::{self, Config, DataColumn};
use crate::error::{Error, Result, bad_input, require};
use crate::text::{grouped, listed};

/// Beyond this many distinct values, near ones are merged, to keep the stored config small.
const MOST_DISTINCT: usize = 10_000;
/// Merged values share all but these last bits, and so differ by less than 0.1%.
const MERGED_BITS: u32 = 42;

impl Config {
    /// Reads TOML, after applying `overrides` of the form `dotted.key=value`.
    ///
    /// Data files that it names are found from the working folder.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Config> {
        let mut table = config_table(text, overrides, Path::new(""))?;
        supply_data(&mut table, Path::new(""))?;
        Config::from_table(table, None)
    }
}

/// Refuses a config that could not be run at any point of its sweep, or without one.
pub fn check_every_point(text: &str) -> Result<()> {
    let mut table = config_table(text, &[], Path::new(""))?;
    supply_data(&mut table, Path::new(""))?;
    Config::sweep(table, None).map(drop)
}

/// A file that a config names, beside it in `folder` or else from the working folder.
fn found(file: &str, folder: &Path) -> PathBuf {
    let beside = folder.join(file);
    if beside.exists() {
        beside
    } else {
        PathBuf::from(file)
    }
}

fn model_text(file: &str, folder: &Path) -> Result<String> {
    let read = text::read(&found(file, folder));
    read.map(|(text, _)| text)
        .map_err(|error| error.at("model.file"))
}

/// Parses a config that lies in `folder`, and applies `overrides`, which may set the parameters of its process model.
pub fn config_table(text: &str, overrides: &[String], folder: &Path) -> Result<Table> {
    config::table_with_files(text, overrides, &|file| model_text(file, folder).map(Some))
}

/// Reads the data files that `config` names, beside it in `folder` or else from the working folder.
/// Returns notes on how they were read.
pub fn supply_data(config: &mut Table, folder: &Path) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    for column in config::data_columns(config) {
        let supplied = match column.is_source {
            true => model_text(&column.file, folder).map(|text| column.supply_source(config, text)),
            false => read_column(&found(&column.file, folder), &column, &mut notes)
                .map(|counts| column.supply(config, counts)),
        };
        match supplied {
            Err(Error::Input(cause)) if config.contains_key("sweep") => {
                column.mark_unreadable(config, cause)
            }
            supplied => supplied?,
        }
    }
    Ok(notes)
}

/// The distinct values in rising order, each with its count.
fn read_column(
    path: &Path,
    wanted: &DataColumn,
    notes: &mut Vec<String>,
) -> Result<Vec<(f64, u64)>> {
    let file = path.display();
    require!(
        path.exists(),
        "an empirical distribution names the file {:?}, which is not there",
        wanted.file
    );
    let selection = Selection {
        columns: wanted.column.iter().cloned().collect(),
        skips_missing: true,
        // Asking for any quantile makes the reader keep every value, in the series' temporary file `spill`.
        quantiles: vec![0.5],
        ..Selection::default()
    };
    let collection =
        read_data(&[path.into()], &selection, &|_, _| Ok(false)).map_err(in_terms_of_a_config)?;
    let names: Vec<&String> = collection
        .series
        .iter()
        .map(|series| &series.recording.name)
        .collect();
    require!(
        names.len() == 1,
        "{file} has several columns of numbers: {}. Choose one with the key column",
        listed(&names)
    );
    let remarks = collection.notes.iter().chain(&collection.warnings);
    notes.extend(remarks.filter_map(|remark| without_advice(remark)));
    let mut tally = Tally::default();
    if let Some(spill) = &collection.series[0].spill {
        spill.for_each(|observation| tally.add(observation.value))?;
    }
    require!(
        tally.least >= 0.0,
        "{file}: {} has the value {}, and a time cannot be negative",
        names[0],
        tally.least
    );
    if tally.dropped_bits > 0 {
        notes.push(format!(
            "{file}: {} has more than {} distinct values, so those within 0.1% of each other are merged",
            names[0],
            grouped(MOST_DISTINCT as u64)
        ));
    }
    Ok(tally.into_counts())
}

/// The reader's errors advise flags of `analyze`, which a config cannot give.
fn in_terms_of_a_config(error: Error) -> Error {
    let cause = error.to_string().replace("--column", "the key column");
    match cause.contains(" --") {
        true => bad_input!(
            "{cause}. Those flags are for `analyze`; for a config, write the file so that it needs none"
        ),
        false => bad_input!("{cause}"),
    }
}

/// A remark up to its advice on the flags of `analyze`, which is no use in a config.
fn without_advice(remark: &str) -> Option<String> {
    let Some(flag) = remark.find(" --") else {
        return Some(remark.into());
    };
    let before = &remark[..=flag];
    let end = before.rfind("; ").max(before.rfind(". "))?;
    Some(remark[..end].into())
}

#[derive(Default)]
struct Tally {
    /// By the leading bits of a value: the mean of the values that share them, and their number.
    groups: BTreeMap<u64, (f64, u64)>,
    dropped_bits: u32,
    least: f64,
}

impl Tally {
    fn add(&mut self, value: f64) {
        self.least = self.least.min(value);
        self.merge(value.abs(), 1);
        if self.groups.len() > MOST_DISTINCT && self.dropped_bits == 0 {
            self.dropped_bits = MERGED_BITS;
            for (mean, count) in std::mem::take(&mut self.groups).into_values() {
                self.merge(mean, count);
            }
        }
    }

    fn merge(&mut self, value: f64, count: u64) {
        let (mean, total) = self
            .groups
            .entry(value.to_bits() >> self.dropped_bits)
            .or_insert((value, 0));
        *total += count;
        *mean += (value - *mean) * count as f64 / *total as f64;
    }

    fn into_counts(self) -> Vec<(f64, u64)> {
        self.groups.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    #[test]
    fn merging_keeps_the_mean_and_the_second_moment_of_a_heavy_tail() {
        let values: Vec<f64> = uniforms(2).take(200_000).map(|u| u.powf(-0.7)).collect();
        let mut tally = Tally::default();
        values.iter().for_each(|&value| tally.add(value));
        let counts = tally.into_counts();
        assert!(counts.len() < MOST_DISTINCT);
        for (order, tolerance) in [(1, 1e-12), (2, 1e-6)] {
            let exact: f64 = values.iter().map(|value| value.powi(order)).sum();
            let merged: f64 = counts
                .iter()
                .map(|&(value, count)| value.powi(order) * count as f64)
                .sum();
            assert!((merged / exact - 1.0).abs() < tolerance);
        }
    }
}
