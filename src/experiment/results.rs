//! What a run found.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Provenance, StopReason, Study, Timings};
use crate::estimators::{Checkpoints, Detail, Doubt, Interval, Method};
use crate::models::{Model, Unit};
use crate::parallel::Traffic;

/// One method's interval for one measure. A number that could not be formed is NaN.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    pub measure: String,
    pub method: String,
    /// The compared config or the point of a sweep; otherwise empty.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub scenario: String,
    /// For a difference, the scenario that was subtracted.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub baseline: String,
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub(crate) parameters: serde_json::Map<String, serde_json::Value>,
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

/// The outcome of a run. It serialises to the JSON that `--json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// Measure by measure, each with the same methods.
    pub estimates: Vec<Estimate>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub differences: Vec<Estimate>,
    pub confidence: f64,
    pub replications: u64,
    /// Everything simulated, warm-up and pilot runs included.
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
    pub(crate) rounds: u64,
    pub(crate) timings: Timings,
    pub(crate) traffic: Traffic,
    #[serde(flatten)]
    pub(crate) provenance: Provenance,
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

impl Estimate {
    pub(crate) fn new(measure: &str, method: &str, interval: Interval) -> Estimate {
        Estimate {
            measure: measure.into(),
            method: method.into(),
            scenario: String::new(),
            baseline: String::new(),
            parameters: serde_json::Map::new(),
            estimate: interval.estimate,
            lower: interval.lower,
            upper: interval.upper,
            half_width: interval.half_width(),
            standard_error: interval.standard_error,
            degrees_of_freedom: interval.freedom,
            exact: None,
            doubts: interval
                .doubts
                .iter()
                .map(|doubt| doubt.code.into())
                .collect(),
            details: interval.details,
        }
    }

    /// The scenario, or the difference of two.
    pub(crate) fn case(&self) -> String {
        if self.baseline.is_empty() {
            self.scenario.clone()
        } else {
            format!("{} − {}", self.scenario, self.baseline)
        }
    }

    pub(crate) fn label(&self) -> String {
        if self.scenario.is_empty() {
            self.measure.clone()
        } else {
            format!("{} [{}]", self.measure, self.case())
        }
    }

    pub(crate) fn detail(&self, name: &str) -> Option<f64> {
        self.details.get(name)?.values().first().copied()
    }
}

impl Results {
    pub(crate) fn new(study: &Study, replications: u64) -> Results {
        Results {
            confidence: study.config.confidence,
            replications,
            engine: study.engine().name().into(),
            ..Results::default()
        }
    }

    /// `index` counts through the measures of each scenario in turn.
    pub(crate) fn push(&mut self, study: &Study, index: usize, method: Method, interval: Interval) {
        let cause = match study.config.model {
            Model::Command(_) => "does the program seed itself from STEADYSIM_SEED?",
            _ => "the value is exact, or it rests on a rare event that was never seen",
        };
        let constant = interval.standard_error <= 1e-14 * interval.estimate.abs();
        let doubt = constant
            .then(|| Doubt::new("no_variation", format!("the output never varied: {cause}")));
        let estimate = self.explained(study, (index, ""), method, interval.doubted(doubt));
        self.estimates.push(estimate);
    }

    pub(crate) fn push_difference(&mut self, study: &Study, index: usize, interval: Interval) {
        let difference = self.explained(
            study,
            (index, &study.scenarios[0].0),
            Method::Auto,
            interval,
        );
        self.differences.push(difference);
    }

    /// Makes the estimate, with a warning for each doubt that another method has not already raised.
    fn explained(
        &mut self,
        study: &Study,
        (index, baseline): (usize, &str),
        method: Method,
        interval: Interval,
    ) -> Estimate {
        let names = &study.config.analysis.measures;
        let doubts = interval.doubts.clone();
        let interval = if study.joint_intervals() > 1 {
            interval.with("joint_intervals", study.joint_intervals() as f64)
        } else {
            interval
        };
        let scenario = study.scenarios[index / names.len()].0.clone();
        let baseline = baseline.into();
        let estimate = Estimate {
            scenario,
            baseline,
            ..Estimate::new(&names[index % names.len()], method.name(), interval)
        };
        doubts.iter().for_each(|doubt| self.warn(&estimate, doubt));
        estimate
    }

    pub(crate) fn warn(&mut self, estimate: &Estimate, doubt: &Doubt) {
        let opening = format!("{} (", estimate.label());
        let ending = format!("): {}", doubt.message);
        let mut recent = self
            .warnings
            .iter_mut()
            .rev()
            .take_while(|warning| warning.starts_with(&opening));
        match recent.find(|warning| warning.ends_with(&ending)) {
            Some(warning) => warning.insert_str(
                warning.len() - ending.len(),
                &format!(", {}", estimate.method),
            ),
            None => self
                .warnings
                .push(format!("{opening}{}{ending}", estimate.method)),
        }
    }

    /// The methods, in their order within a measure.
    pub(crate) fn methods(&self) -> Vec<&str> {
        let mut seen = Vec::new();
        for estimate in &self.estimates {
            if seen.contains(&estimate.method.as_str()) {
                break;
            }
            seen.push(&estimate.method);
        }
        seen
    }

    /// `values` follows the measures of each scenario in turn.
    pub(crate) fn with_exact(mut self, values: &[Option<f64>]) -> Results {
        let methods = self.methods().len();
        let measures = values.len() - self.differences.len();
        self.estimates
            .iter_mut()
            .enumerate()
            .for_each(|(index, estimate)| estimate.exact = values[index / methods]);
        for (index, difference) in self.differences.iter_mut().enumerate() {
            difference.exact = values[measures + index]
                .zip(values[index % measures])
                .map(|(own, base)| own - base);
        }
        self
    }
}

impl CheckpointTable {
    pub fn new(unit: Unit, warmup: f64, times: Vec<f64>) -> CheckpointTable {
        CheckpointTable {
            unit: unit.name().into(),
            warmup,
            times,
            measures: Vec::new(),
            replication_values: Vec::new(),
        }
    }
}
