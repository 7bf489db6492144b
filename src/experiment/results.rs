//! What a run found, and where it came from.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::Timings;
use crate::config::Config;
use crate::estimators::{Checkpoints, Detail, Interval};
use crate::models::Unit;
use crate::parallel::Team;
use crate::random::SimdLevel;

/// One method's interval for one measure. A number that could not be formed is NaN.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    pub measure: String,
    pub method: String,
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
    pub half_width: f64,
    pub standard_error: f64,
    pub degrees_of_freedom: f64,
    /// The true value, where theory gives it.
    pub exact: Option<f64>,
    /// Short names of the reasons not to trust the interval. [`Results::warnings`] explains them.
    pub doubts: Vec<String>,
    #[serde(flatten)]
    pub(crate) details: BTreeMap<String, Detail>,
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// The given length was simulated.
    #[default]
    Length,
}

/// The outcome of a run. It serialises to the JSON that `--json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Results {
    pub estimates: Vec<Estimate>,
    pub confidence: f64,
    pub replications: u64,
    /// Everything simulated, warm-up included.
    pub observations: u64,
    pub events: u64,
    /// Simulation plus analysis.
    pub seconds: f64,
    pub stop_reason: StopReason,
    pub warnings: Vec<String>,
    /// What was simulated, in words.
    pub plan: String,
    pub engine: String,
    /// Whether the same seed gives the same result. It does unless the wall clock bounded the run.
    pub reproducible: bool,
    pub(crate) timings: Timings,
    #[serde(flatten)]
    pub(crate) provenance: Provenance,
    #[serde(skip)]
    pub(crate) measures: Vec<String>,
    #[serde(skip)]
    pub(crate) checkpoints: Option<CheckpointTable>,
}

/// The running means of every measure, in the order of the measures.
#[derive(Debug, Clone)]
pub struct CheckpointTable {
    pub unit: String,
    pub warmup: f64,
    pub times: Vec<f64>,
    pub measures: Vec<Checkpoints>,
    /// If asked for: by replication, measure, sum or weight, and checkpoint.
    pub replication_values: Vec<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Provenance {
    pub program_version: String,
    pub git_commit: String,
    pub date: String,
    #[serde(skip)]
    pub config: String,
    pub seed: u64,
    pub ranks: u64,
    /// On rank 0.
    pub threads: u64,
    pub simd: String,
    pub hosts: Vec<String>,
    pub slurm_job_id: String,
}

impl Estimate {
    pub(crate) fn new(measure: &str, method: &str, interval: Interval) -> Estimate {
        Estimate {
            measure: measure.into(),
            method: method.into(),
            estimate: interval.estimate,
            lower: interval.lower,
            upper: interval.upper,
            half_width: interval.half_width(),
            standard_error: interval.standard_error,
            degrees_of_freedom: interval.freedom,
            exact: None,
            doubts: interval.doubts.iter().map(|doubt| doubt.code.into()).collect(),
            details: interval.details,
        }
    }
}

impl StopReason {
    pub(crate) fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }

    pub(crate) fn named(name: &str) -> Option<StopReason> {
        serde_json::from_value(name.into()).ok()
    }
}

impl Results {
    pub(crate) fn new(config: &Config, replications: u64) -> Results {
        let measures = config.analysis.measures.clone();
        Results {
            confidence: config.confidence,
            replications,
            plan: config.run.design.to_string(),
            measures,
            reproducible: !config.run.design.uses(Unit::Seconds),
            ..Results::default()
        }
    }

    /// Adds an estimate, and a warning for each doubt that another method has not already raised.
    pub(crate) fn push(&mut self, measure: &str, method: &str, interval: Interval) {
        for doubt in &interval.doubts {
            let (opening, ending) = (format!("{measure} ("), format!("): {}", doubt.message));
            let mut recent = self.warnings.iter_mut().rev().take_while(|warning| warning.starts_with(&opening));
            match recent.find(|warning| warning.ends_with(&ending)) {
                Some(warning) => warning.insert_str(warning.len() - ending.len(), &format!(", {method}")),
                None => self.warnings.push(format!("{opening}{method}{ending}")),
            }
        }
        self.estimates.push(Estimate::new(measure, method, interval));
    }

    /// `values` follows the order of the measures.
    pub(crate) fn set_exact(&mut self, values: &[Option<f64>]) {
        let by_name: HashMap<&String, &Option<f64>> = self.measures.iter().zip(values).collect();
        for estimate in &mut self.estimates {
            estimate.exact = by_name.get(&estimate.measure).and_then(|value| **value);
        }
    }
}

impl CheckpointTable {
    pub fn new(unit: Unit, warmup: f64, times: &[f64]) -> CheckpointTable {
        let (unit, times) = (unit.name().into(), times.to_vec());
        CheckpointTable { unit, warmup, times, measures: Vec::new(), replication_values: Vec::new() }
    }
}

impl Provenance {
    /// Collective; complete on rank 0.
    pub fn gather(config: &Config, team: &Team, simd: SimdLevel) -> Provenance {
        let mut hosts = team.world.gather(gethostname::gethostname().to_string_lossy().into_owned());
        hosts.sort_unstable();
        hosts.dedup();
        Provenance {
            program_version: env!("CARGO_PKG_VERSION").into(),
            git_commit: env!("STEADYSIM_GIT_COMMIT").into(),
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            config: config.resolved.clone(),
            seed: config.seed,
            ranks: team.world.ranks() as u64,
            threads: team.threads as u64,
            simd: simd.name().into(),
            hosts,
            slurm_job_id: std::env::var("SLURM_JOB_ID").unwrap_or_default(),
        }
    }
}
