//! The request and the results of a coverage study, which repeats a run many times and counts how often its intervals
//! hold the true value.

use serde::{Deserialize, Serialize};

use super::failed_point::FailedPoint;
use super::provenance::Provenance;
use super::stop_reason::StopReason;
use super::warning::Warnings;

/// What a coverage study is asked for, beside its config.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CoverageRequest {
    /// The number of experiments. With a precision, it is the upper limit.
    pub experiments: u64,
    /// True values, which take the place of the exact ones.
    pub truths: Vec<(String, f64)>,
    /// The half-width wanted, relative to the coverage.
    pub precision: Option<f64>,
    /// With a precision, the study also goes on until this many intervals have missed.
    #[serde(rename = "min_misses")]
    pub fewest_misses: u64,
    /// Whether to drop runs that are more than a standard deviation shorter than the mean.
    pub drop_short: bool,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct CoverageResults {
    /// One row for each method, ordered by point and then by measure.
    pub coverage: Vec<Coverage>,
    /// The points of a sweep whose rows are blank.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failed_points: Vec<FailedPoint>,
    /// What was asked for. Files of the first releases do not have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<CoverageRequest>,
    pub confidence: f64,
    pub seconds: f64,
    pub stop_reason: StopReason,
    pub warnings: Warnings,
    /// Notes on the experiments whose intervals the file leaves out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// How one method did on one measure.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Coverage {
    pub measure: String,
    pub method: String,
    pub truth: f64,
    pub experiments: u64,
    pub coverage: f64,
    /// Wilson's 95% interval for the coverage.
    pub lower: f64,
    pub upper: f64,
    pub mean_estimate: f64,
    pub mean_half_width: f64,
    pub sd_half_width: f64,
    pub mean_observations: f64,
    pub bias: f64,
    pub variance: f64,
    pub mean_squared_error: f64,
    /// The fraction of experiments whose interval came with a warning.
    pub warned: f64,
    /// Experiments that gave no interval. They count as misses.
    pub without_interval: u64,
    /// Experiments set aside as too short.
    pub dropped: u64,
    /// The point of a sweep; otherwise empty.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub scenario: String,
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub parameters: serde_json::Map<String, serde_json::Value>,
    /// The intervals of the experiments that are stored, in order. They are not read back from a file.
    #[serde(skip)]
    pub intervals: Vec<ExperimentInterval>,
}

/// What one method gave for one measure in one experiment.
#[derive(Debug, Clone, Copy)]
pub struct ExperimentInterval {
    pub experiment: u64,
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
    pub observations: u64,
    pub covered: bool,
    /// Whether the interval came with a warning.
    pub doubted: bool,
    pub dropped: bool,
}

impl CoverageResults {
    pub fn exit_code(&self) -> u8 {
        let of_failures = match self.failed_points.is_empty() {
            true => 0,
            false => FailedPoint::EXIT_CODE,
        };
        self.stop_reason.exit_code().max(of_failures)
    }
}

impl Coverage {
    /// This row with no numbers, to keep its place at a point that has failed.
    pub fn blank_at(&self, point: &FailedPoint) -> Coverage {
        Coverage {
            measure: self.measure.clone(),
            method: self.method.clone(),
            scenario: point.scenario.clone(),
            parameters: point.parameters.clone(),
            truth: f64::NAN,
            coverage: f64::NAN,
            lower: f64::NAN,
            upper: f64::NAN,
            mean_estimate: f64::NAN,
            mean_half_width: f64::NAN,
            sd_half_width: f64::NAN,
            mean_observations: f64::NAN,
            bias: f64::NAN,
            variance: f64::NAN,
            mean_squared_error: f64::NAN,
            warned: f64::NAN,
            ..Coverage::default()
        }
    }
}
