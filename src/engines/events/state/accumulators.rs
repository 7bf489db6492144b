//! The running sums from which the detailed form of the event loop makes its measures.

use serde::{Deserialize, Serialize};

/// One sum and one level, the present integrand, for each counter. A time integral is its sum, plus its level times the
/// time from `since`.
#[derive(Default, Serialize, Deserialize)]
pub struct Accumulators {
    pub sums: Vec<f64>,
    pub levels: Vec<f64>,
    pub since: f64,
    /// For each queue length whose distribution is wanted, and for each identical copy of its station.
    #[serde(rename = "gauges")]
    pub queue_lengths: Vec<Vec<QueueLength>>,
}

/// The present length of one queue, and the time since which it has not been recorded.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct QueueLength {
    pub level: f64,
    pub since: f64,
}

/// Sums over the jobs of one class that one copy of a station has served since the start.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct History {
    pub jobs: f64,
    pub response: f64,
    pub service: f64,
}
