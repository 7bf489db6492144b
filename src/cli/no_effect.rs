//! Warns of the flags and keys that a command accepts and cannot apply.

use std::path::PathBuf;

use toml::Table;

use super::arguments::{Analyze, Coverage, FEWEST_MISSES, Plan};
use crate::config::{self, Key, overruled, parallelism};
use crate::output::result_file::Stored;
use crate::results::{CoverageResults, StopReason};
use crate::study::{Purpose, Study, UnusedKey, unused_keys, unused_parameters};
use crate::text::{listed, no_effect};

/// A config file that a command has read.
pub struct ConfigFile {
    pub path: PathBuf,
    pub overrides: Vec<String>,
    /// The config as its file and `--set` give it.
    pub written: Table,
    /// The config with the keys that come from the environment, or from a job that is resumed.
    pub completed: Table,
    /// How its data files, or the JMT model that it was made from, were read.
    pub reading_notes: Vec<String>,
}

/// The flags and keys of one command that had no effect.
#[derive(Default)]
pub struct NoEffect {
    pub warnings: Vec<String>,
    /// Keys without effect that the user did not write. They get no warning.
    unwritten: Vec<&'static Key>,
}

impl NoEffect {
    /// Finds the keys without effect. The first of `files` gave the `points`, and any others are scenarios that are
    /// compared with it. Only rank 0 has files.
    pub fn of(files: &[ConfigFile], points: &[&Study], purpose: Purpose) -> NoEffect {
        let mut found = NoEffect::default();
        let Some((first, others)) = files.split_first() else {
            return found;
        };
        for UnusedKey { key, warning } in keys_for(first, points, purpose) {
            let is_unwritten = key.chosen_in(&first.written).is_none()
                && key.chosen_in(&first.completed).is_some();
            match is_unwritten {
                true => found.unwritten.push(key),
                false => found.warnings.push(warning),
            }
        }
        found.warnings.extend(unused_parameters(points));
        found.warnings.extend(first.kept_parallelism());
        let swept = overruled::by_the_sweep(&first.written, &first.overrides);
        found.warnings.extend(swept.into_iter().map(|key| {
            let reason = "the sweep sets that key at every point. Set its list under sweep instead";
            no_effect(format_args!("--set {key}"), reason)
        }));
        let base = &points[0].config.resolved;
        let dropped = others.iter().flat_map(|other| other.dropped(first, base));
        found.warnings.extend(dropped);
        found
    }

    pub fn and(mut self, warnings: impl IntoIterator<Item = String>) -> NoEffect {
        self.warnings.extend(warnings);
        self
    }

    /// Puts the warnings before the others, and takes unwritten keys out of the stored config where it can.
    pub fn record_in(&self, stored: &mut Stored) {
        let warnings = stored.warnings_mut();
        warnings.retain(|warning| !self.warnings.contains(&warning.to_string()));
        warnings.put_first(self.warnings.iter().cloned());
        let text = &mut stored.provenance_mut().config;
        for key in &self.unwritten {
            let whole: Table = text.parse().unwrap_or_default();
            let mut without = whole.clone();
            key.remove_from(&mut without);
            // A later resume reads this config, and must find the job of the saved state in it.
            if without != whole && config::first_difference(&without, &whole).is_none() {
                *text = without.to_string();
            }
        }
    }
}

/// The keys of `file` that have no effect. `plan` describes a later run, so it warns of a key that only the run reads
/// only if `--set` gave it.
fn keys_for(file: &ConfigFile, points: &[&Study], purpose: Purpose) -> Vec<UnusedKey> {
    let mut unused = unused_keys(points, purpose);
    if purpose == Purpose::Plan {
        let in_a_run = unused_keys(points, Purpose::Run);
        let is_set = |key: &Key| {
            let mut tables = file.overrides.chunks(1).flat_map(config::assigned);
            tables.any(|table| key.chosen_in(&table).is_some())
        };
        unused.retain(|found| {
            is_set(found.key)
                || in_a_run
                    .iter()
                    .any(|other| other.key.path == found.key.path)
        });
    }
    unused
}

impl ConfigFile {
    /// The warning if a resumed job keeps its earlier `run.parallelism`, although the config now gives another.
    fn kept_parallelism(&self) -> Option<String> {
        let asked = parallelism::of(&self.written).filter(|asked| asked.is_integer())?;
        let reason =
            "it stays as it was when this job began. To change it, start again without --resume";
        (parallelism::of(&self.completed) != Some(asked))
            .then(|| no_effect("run.parallelism", reason))
    }

    /// The warning for keys that a compared config sets in vain, since only its model is used. `resolved` is `base`
    /// with its defaults.
    fn dropped(&self, base: &ConfigFile, resolved: &Table) -> Option<String> {
        let mut keys = overruled::by_the_base(&self.written, resolved);
        let unlike_the_written = overruled::by_the_base(&self.written, &base.written);
        keys.retain(|key| unlike_the_written.contains(key));
        let option = format!(
            "{}: what it sets for {}",
            self.path.display(),
            listed(&keys)
        );
        let reason = format!(
            "compare takes only the model and its parameters from it. Set that in {}, or with --set",
            base.path.display()
        );
        (!keys.is_empty()).then(|| no_effect(option, &reason))
    }
}

pub fn of_coverage_flags(arguments: &Coverage) -> Vec<String> {
    let mut warnings = Vec::new();
    if arguments.precision.is_none() && arguments.min_misses != FEWEST_MISSES {
        let reason = "the study runs all its --experiments. Give --precision";
        warnings.push(no_effect("--min-misses", reason));
    }
    for (place, (measure, value)) in arguments.truth.iter().enumerate() {
        let mut later = arguments.truth[place + 1..].iter().rev();
        if later
            .find(|truth| truth.0 == *measure)
            .is_some_and(|last| last.1 != *value)
        {
            let reason = "a later --truth names the same measure. Give only one";
            warnings.push(no_effect(format_args!("--truth {measure}={value}"), reason));
        }
    }
    warnings
}

/// Warns if `--drop-short` dropped nothing, which only the outcome of the study can show.
pub fn with_drop_short(arguments: &Coverage, mut results: CoverageResults) -> CoverageResults {
    let reason =
        "no run was that much shorter than the mean. It is for runs that stop at a run.precision";
    let is_over = results.stop_reason != StopReason::Interrupted;
    let has_dropped = results.coverage.iter().any(|row| row.dropped > 0);
    if arguments.drop_short && is_over && !has_dropped {
        results
            .warnings
            .put_first([no_effect("--drop-short", reason)]);
    }
    results
}

pub fn of_plan_flags(arguments: &Plan) -> Option<String> {
    let reason = "one processor cannot be split among replications. Give more --processors";
    (arguments.processors == 1 && arguments.exponent.is_some())
        .then(|| no_effect("--exponent", reason))
}

/// The warnings for flags of `analyze` that mean the same for data and for result files.
pub fn of_analyze_flags(arguments: &Analyze) -> NoEffect {
    let set = config::assigned(&arguments.overrides).unwrap_or_default();
    let is_replaced = |path: &str, given: toml::Value| {
        config::value_at(&set, path).is_some_and(|value| !config::means_the_same(value, &given))
    };
    let mut warnings = Vec::new();
    if arguments.force && arguments.output.is_none() {
        warnings.push(no_effect("--force", "no file is written. Name one with -o"));
    }
    let methods = &arguments.method;
    if !methods.is_empty() && is_replaced("analysis.methods", methods.clone().into()) {
        let reason = "--set analysis.methods takes its place. Give only one of them";
        warnings.push(no_effect("--method", reason));
    }
    if arguments
        .confidence
        .is_some_and(|level| is_replaced("confidence", level.into()))
    {
        let reason = "--set confidence takes its place. Give only one of them";
        warnings.push(no_effect("--confidence", reason));
    }
    NoEffect::default().and(warnings)
}
