//! Where the time of a run went.

use serde::{Deserialize, Serialize};

/// Rank 0's seconds in each phase.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Timings {
    /// The time until rank 0's threads had finished simulating.
    pub simulate: f64,
    /// The time that rank 0 then waited for the slowest rank.
    pub wait: f64,
    pub reduce: f64,
    pub analyse: f64,
    /// The time spent writing checkpoints (restart files) and the result file.
    pub write: f64,
}

impl Timings {
    pub fn times(self, factor: f64) -> Timings {
        Timings {
            simulate: factor * self.simulate,
            wait: factor * self.wait,
            reduce: factor * self.reduce,
            analyse: factor * self.analyse,
            write: factor * self.write,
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
