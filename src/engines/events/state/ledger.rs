//! The running sums from which the detailed loop makes its measures.

use serde::{Deserialize, Serialize};

/// The counters. A time integral is its sum, plus its level times the time from `since`.
#[derive(Default, Serialize, Deserialize)]
pub struct Ledger {
    pub sums: Vec<f64>,
    pub levels: Vec<f64>,
    pub since: f64,
    /// For each length that is followed, and each copy.
    pub gauges: Vec<Vec<Gauge>>,
}

/// The present length of one queue, and the time since which it has not been recorded.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Gauge {
    pub level: f64,
    pub since: f64,
}

/// Sums over the jobs that have been served at one place since the start.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct History {
    pub jobs: f64,
    pub response: f64,
    pub service: f64,
}
