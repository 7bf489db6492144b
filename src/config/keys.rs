//! Lists every config key outside `[model]`, `[parameters]` and `[sweep]`, with its default and what it needs in order to take effect.
//!
//! The readers accept only the keys that are listed here, so a new key cannot be ignored by oversight.
//! study/no_effect.rs tests the needs.

use toml::{Table, Value};

use crate::estimators::Method;

/// A condition without which a key has no effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The run uses this method.
    Method(Method),
    /// The run uses `ratio`, or one of the methods for a `run.budget` that use the ratio estimator.
    PooledRatio,
    /// The run uses `regenerative`, or has a length in cycles.
    Cycles,
    /// The run has a goal for its precision. `NoPrecision` is the opposite.
    Precision,
    NoPrecision,
    /// Some method of the run has a fixed length and a given warm-up.
    FixedLength,
    /// The model is simulated, and not recorded.
    Simulation,
    /// The run is not a comparison.
    OneScenario,
    /// The run has more than one measure, or has estimates for separate parts of its period or horizon
    /// (`analysis.slots`).
    SeveralIntervals,
    /// The engine counts the jobs in the model.
    JobCount,
    /// The horizon can leave jobs unfinished, and a measure counts them.
    UnfinishedJobs,
    /// The run uses `auto`, or `ratio` over a horizon with a precision.
    MethodWithControls,
    /// Switching control variates on changes something: the model has some, or it then runs on another engine.
    ModelWithControls,
    /// Control variates are on, and their two versions differ for this engine.
    VersionedControls,
    /// A measure of a network or a chain could be rare.
    RareMeasure,
    /// The model has an input that is rare or lasts long, such as a breakdown.
    SlowInput,
    /// The spectral method fits a polynomial of degree 1 or more.
    SpectralSlope,
    /// The number of threads affects the replications and lengths that `auto` chooses.
    PlanForThreads,
    /// The command writes the estimates to a result file.
    ResultFile,
    /// The command carries the run out, unlike the command `plan`.
    WholeRun,
}

#[derive(Debug)]
pub struct Key {
    pub path: &'static str,
    /// The default as TOML. It is empty if the key has none, or has one that depends on other keys.
    default: &'static str,
    /// The conditions, which must all be met. A condition under which the reader refuses the key is not listed.
    pub needs: &'static [Need],
}

const fn key(path: &'static str, default: &'static str, needs: &'static [Need]) -> Key {
    Key {
        path,
        default,
        needs,
    }
}

#[rustfmt::skip]
pub const KEYS: &[Key] = {
    use Need::*;
    use crate::estimators::Method::*;
    &[
        key("title", "''", &[]),
        key("time_unit", "''", &[]),
        key("seed", "1", &[Simulation]),
        key("confidence", "0.95", &[]),
        key("run.length", "", &[]),
        key("run.warmup", "", &[]),
        key("run.parallelism", "", &[PlanForThreads, WholeRun]),
        key("run.replications", "", &[]),
        key("run.engine", "'auto'", &[]),
        key("run.max_jobs", "200000", &[JobCount]),
        key("run.checkpoint_seconds", "600", &[WholeRun]),
        key("run.precision", "", &[]),
        key("run.absolute_precision", "", &[]),
        key("run.min_length", "", &[WholeRun]),
        key("run.max_length", "", &[WholeRun]),
        key("run.max_seconds", "", &[WholeRun]),
        key("run.horizon", "", &[]),
        key("run.at_horizon", "'follow'", &[UnfinishedJobs]),
        key("run.budget", "", &[]),
        key("run.processors", "64", &[]),
        key("analysis.methods", "'auto'", &[]),
        key("analysis.measures", "", &[]),
        key("analysis.derived", "", &[]),
        key("analysis.quantiles", "", &[]),
        key("analysis.tails", "", &[]),
        key("analysis.checkpoints", "", &[FixedLength, WholeRun]),
        key("analysis.check_start", "true", &[WholeRun]),
        key("analysis.controls", "true", &[MethodWithControls, ModelWithControls]),
        key("analysis.controls_version", "3", &[MethodWithControls, ModelWithControls, VersionedControls]),
        key("analysis.forcing", "true", &[Method(Auto), SlowInput, Precision, OneScenario]),
        key("analysis.simultaneous", "false", &[OneScenario, SeveralIntervals]),
        key("analysis.slots", "", &[]),
        key("analysis.splitting", "true", &[Method(Auto), RareMeasure, Precision, OneScenario]),
        key("analysis.gls.bias_terms", "2", &[Method(Gls), WholeRun]),
        key("analysis.gls.interval", "'scaled'", &[Method(Gls), NoPrecision, WholeRun]),
        key("analysis.ratio.quantile", "'t'", &[PooledRatio, WholeRun]),
        key("analysis.batch_means.batches", "", &[Method(BatchMeans), WholeRun]),
        key("analysis.overlapping_batch_means.batches", "20", &[Method(OverlappingBatchMeans), WholeRun]),
        key("analysis.spectral.points", "25", &[Method(Spectral), WholeRun]),
        key("analysis.spectral.degree", "2", &[Method(Spectral), WholeRun]),
        key("analysis.spectral.slope_protection", "'conditional'", &[Method(Spectral), SpectralSlope, WholeRun]),
        key("analysis.autoregressive.max_order", "20", &[Method(Autoregressive), WholeRun]),
        key("analysis.standardized_time_series.batches", "10", &[Method(StandardizedTimeSeries), WholeRun]),
        key("analysis.standardized_time_series.weight", "'quadratic'", &[Method(StandardizedTimeSeries), WholeRun]),
        key("analysis.standardized_time_series.pooled", "true", &[Method(StandardizedTimeSeries), WholeRun]),
        key("analysis.regenerative.estimator", "'classical'", &[Method(Regenerative), WholeRun]),
        key("analysis.regenerative.state", "0", &[Cycles, WholeRun]),
        key("output.replication_values", "false", &[ResultFile, WholeRun]),
    ]
};

impl Key {
    pub fn named(path: &str) -> Option<&'static Key> {
        KEYS.iter().find(|key| key.path == path)
    }

    /// The key's value in `config`, unless that is the default.
    pub fn chosen_in<'a>(&self, config: &'a Table) -> Option<&'a Value> {
        let default = self.default.parse::<Value>().ok();
        value_at(config, self.path)
            .filter(|value| default.is_none_or(|default| !means_the_same(&default, value)))
    }

    pub fn remove_from(&self, config: &mut Table) {
        let mut parts: Vec<&str> = self.path.split('.').collect();
        let last = parts.pop().unwrap_or_default();
        let parent = parts
            .into_iter()
            .try_fold(config, |table, part| table.get_mut(part)?.as_table_mut());
        parent.map(|parent| parent.remove(last));
    }
}

/// The value at a dotted path. No part of the path may itself hold a dot.
pub fn value_at<'a>(config: &'a Table, path: &str) -> Option<&'a Value> {
    let mut parts = path.split('.');
    let top = config.get(parts.next()?)?;
    parts.try_fold(top, |value, part| value.get(part))
}

/// The keys and tables that the table at the dotted path `table` may hold. The top level's path is empty.
pub fn names_in(table: &str) -> Vec<&'static str> {
    let name = |key: &Key| {
        let rest = match table {
            "" => key.path,
            _ => key.path.strip_prefix(table)?.strip_prefix('.')?,
        };
        rest.split('.').next()
    };
    let mut names: Vec<&str> = KEYS.iter().filter_map(name).collect();
    names.dedup();
    names
}

/// The keys and tables that a config may hold at its top level.
pub fn top_level() -> Vec<&'static str> {
    [names_in(""), vec!["model", "parameters", "sweep"]].concat()
}

/// Whether two values mean the same in a config: 2 is 2.0, and a lone value is a list of one.
pub fn means_the_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Table(a), Value::Table(b)) => {
            let is_in_b =
                |(key, value)| b.get(key).is_some_and(|other| means_the_same(value, other));
            a.len() == b.len() && a.iter().all(is_in_b)
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| means_the_same(a, b))
        }
        (Value::Array(list), lone) | (lone, Value::Array(list)) => {
            matches!(&list[..], [only] if means_the_same(only, lone))
        }
        _ => is_same(a, b),
    }
}

/// Whether two values are equal, with 2 equal to 2.0.
pub fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (&Value::Float(float), &Value::Integer(whole))
        | (&Value::Integer(whole), &Value::Float(float)) => float == whole as f64,
        _ => a == b,
    }
}
