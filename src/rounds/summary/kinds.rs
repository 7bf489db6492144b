//! The list of summaries.

use serde::{Deserialize, Serialize};

use super::checkpoints::CheckpointSums;
use super::groups::{CycleSums, GroupSums};
use super::path::PathSums;
use super::series::SeriesSums;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Summary {
    Checkpoints(CheckpointSums),
    Groups(GroupSums),
    Cycles(CycleSums),
    Series(SeriesSums),
    Path(PathSums),
}
