//! The results at one finished point of a sweep, in the form that is saved for `--resume`. The field names are part of
//! the checkpoint format. `twin_events` are those that only checked the warm-up, `work` is all events, and `span` is
//! those on the critical path.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::allocation::Allocation;
use super::estimate::Estimate;
use super::run::Results;
use super::sample::Sample;
use super::stop_reason::StopReason;
use super::timings::Timings;
use super::warning::Warnings;
use crate::estimators::Detail;

#[derive(Serialize, Deserialize)]
pub struct SavedPoint {
    /// The precision and the limits that the point was run to.
    pub goal: String,
    estimates: Vec<SavedEstimate>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    differences: Vec<SavedEstimate>,
    confidence: f64,
    pub replications: u64,
    observations: u64,
    events: u64,
    twin_events: u64,
    pub work: u64,
    span: Option<u64>,
    needed_work: f64,
    seconds: f64,
    #[serde(default)]
    allocation: Allocation,
    stop_reason: StopReason,
    warnings: Warnings,
    #[serde(default)]
    notes: Vec<String>,
    plan: String,
    engine: String,
    reproducible: bool,
    rounds: u64,
    timings: Timings,
    #[serde(default)]
    samples: Vec<Option<Sample>>,
}

#[derive(Serialize, Deserialize)]
struct SavedEstimate {
    measure: String,
    method: String,
    #[serde(default)]
    slot: Option<u32>,
    /// The names of compared scenarios.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    scenario: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    baseline: String,
    estimate: f64,
    lower: f64,
    upper: f64,
    half_width: f64,
    standard_error: f64,
    degrees_of_freedom: f64,
    doubts: Vec<String>,
    details: BTreeMap<String, Detail>,
}

/// Builds a `$type` from the fields of the same names in `$source`, and from the `$rest`.
macro_rules! copied {
    ($type:ident { $($rest:tt)* } of the estimate $source:ident) => {
        copied!($type, $source, [measure, method, slot, scenario, baseline, estimate, lower, upper, half_width, standard_error,
            degrees_of_freedom, doubts, details], $($rest)*)
    };
    ($type:ident { $($rest:tt)* } of the results $source:ident) => {
        copied!($type, $source, [confidence, replications, observations, events, twin_events, work, span,
            needed_work, seconds, stop_reason, warnings, notes, plan, engine, reproducible, rounds, timings, samples], $($rest)*)
    };
    ($type:ident, $source:ident, [$($field:ident),*], $($rest:tt)*) => {
        $type { $($field: $source.$field,)* $($rest)* }
    };
}

impl SavedPoint {
    /// Exact values and the point's label are not saved; they come from the config.
    pub fn new(results: Results, goal: String) -> SavedPoint {
        let save = |estimate: Estimate| copied!(SavedEstimate {} of the estimate estimate);
        let estimates = results.estimates.into_iter().map(save).collect();
        let differences = results.differences.into_iter().map(save).collect();
        let allocation = results.allocation.unwrap_or_default();
        copied!(SavedPoint { goal, estimates, differences, allocation } of the results results)
    }

    pub fn into_results(self) -> Results {
        let restore = |saved: SavedEstimate| {
            copied!(Estimate {
                parameters: Default::default(),
                exact: None,
            } of the estimate saved)
        };
        let point = self;
        let estimates = point.estimates.into_iter().map(restore).collect();
        let differences = point.differences.into_iter().map(restore).collect();
        let allocation = Some(point.allocation);
        copied!(Results { estimates, differences, allocation, ..Results::default() } of the results point)
    }
}
