//! Where the time of a run went.

use serde::{Deserialize, Serialize};

/// Rank 0's seconds in each phase.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Timings {
    /// Until its own threads had finished.
    pub simulate: f64,
    /// From then until the slowest rank had.
    pub wait: f64,
    pub reduce: f64,
    pub analyse: f64,
    /// Checkpoints and the result file.
    pub write: f64,
}

impl Timings {
    pub fn times(self, share: f64) -> Timings {
        Timings {
            simulate: share * self.simulate,
            wait: share * self.wait,
            reduce: share * self.reduce,
            analyse: share * self.analyse,
            write: share * self.write,
        }
    }

    pub fn plus(self, other: Timings) -> Timings {
        Timings {
            simulate: self.simulate + other.simulate,
            wait: self.wait + other.wait,
            reduce: self.reduce + other.reduce,
            analyse: self.analyse + other.analyse,
            write: self.write + other.write,
        }
    }
}
