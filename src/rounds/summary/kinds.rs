//! The list of summaries.

use serde::{Deserialize, Serialize};

use super::checkpoints::CheckpointSums;
use super::groups::{CycleSums, GroupSums};
use super::neighbours::NeighbourSums;
use super::path::PathSums;
use super::series::SeriesSums;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Summary {
    Checkpoints(CheckpointSums),
    Groups(GroupSums),
    Cycles(CycleSums),
    /// The same, where so many neighbouring groups are together independent of the others.
    Stretches {
        rows_per_unit: usize,
        rows: CycleSums,
    },
    Series(SeriesSums),
    Path(PathSums),
    Neighbours(NeighbourSums),
}
