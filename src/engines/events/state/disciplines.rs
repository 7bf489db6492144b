//! What processor sharing, and the disciplines that pick from the middle of a line, must remember.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::engines::events::in_service::InService;

/// The jobs of one place that share its servers, and how many of them count as waiting.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Sharing {
    pub jobs: u32,
    pub waiting: f64,
}

/// The jobs of one place that share by weight. Each gets the same, so they have one service clock.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct WeightedClass {
    pub jobs: InService,
    pub clock: f64,
    /// The service that one job gets in a unit of time.
    pub rate: f64,
    /// The share of time that a job loses to sharing, and that share's integral since the class was last absent.
    pub losing: f64,
    pub lost: f64,
}

/// The jobs of one line, kept so that service in random order or by length can find the next.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ranking {
    /// For service by length: a key that sorts the jobs, a serial number for equal keys, and the job.
    pub ordered: BTreeSet<(u64, u64, u32)>,
    /// The last serial number that was given out.
    pub tickets: u64,
    /// For service in random order.
    pub unordered: Vec<u32>,
}
