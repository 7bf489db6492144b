//! The thresholds at which multilevel splitting splits paths, and the columns of totals in which it counts them.
//!
//! A path's height is its value of the importance function, as a whole number. A step is one event of a path.

use serde::{Deserialize, Serialize};

/// The height of the rare event. Heights are whole numbers from zero.
pub const TOP: usize = 512;

/// The thresholds on the way to one rare measure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SplittingLevels {
    /// The index of the rare measure among those that were asked for.
    pub measure: usize,
    /// Which of the model's importance functions gives the heights.
    pub function: usize,
    /// The thresholds, in rising order.
    #[serde(rename = "rungs")]
    pub thresholds: Vec<SplittingLevel>,
    /// The model's relaxation time, in events. The steps that the copies split from one path may be expected to take
    /// grow with it.
    pub relaxation: f64,
}

/// One threshold, and the splitting that holds above it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SplittingLevel {
    pub height: usize,
    /// How many paths stand for one, from here up to the next threshold.
    pub paths: f64,
}

impl SplittingLevels {
    /// The same with no thresholds, so that no path is split.
    pub fn without_thresholds(&self) -> SplittingLevels {
        SplittingLevels {
            thresholds: Vec::new(),
            ..*self
        }
    }
}

/// The columns of a split replication's totals, after those of the events, customers and time. In all but `RUNAWAYS`
/// each copy counts with its weight, so that together they stand for one unsplit path.
pub mod columns {
    use crate::engines::layout::CLOCKS;
    use crate::engines::splitting_levels::TOP;

    /// The measure is `SUM` over `WEIGHT`.
    pub const SUM: usize = CLOCKS;
    pub const WEIGHT: usize = CLOCKS + 1;
    /// The steps that added to the sum.
    pub const HITS: usize = CLOCKS + 2;
    /// The part of the weight from above the last threshold.
    pub const WEIGHT_ON_TOP: usize = CLOCKS + 3;
    /// The trees of copies that grew too large, and were given up.
    pub const RUNAWAYS: usize = CLOCKS + 4;
    /// The first of the columns that count the steps at each height.
    pub const HEIGHTS: usize = CLOCKS + 5;
    pub const COUNT: usize = HEIGHTS + TOP + 1;
}
