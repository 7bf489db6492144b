//! What a coverage study found.

use serde::Serialize;

use super::provenance::Provenance;
use super::stop_reason::StopReason;

#[derive(Debug, Clone, Serialize)]
pub struct CoverageResults {
    pub coverage: Vec<Coverage>,
    pub confidence: f64,
    pub seconds: f64,
    pub stop_reason: StopReason,
    pub warnings: Vec<String>,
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
    /// The share of experiments whose interval came with a warning.
    pub warned: f64,
    /// Experiments that gave no interval. They count as misses.
    pub without_interval: u64,
    /// Experiments set aside as too short.
    pub dropped: u64,
}
