//! The kinds of summary statistics that a round of simulation can ask for.

use serde::{Deserialize, Serialize};

use super::checkpoints::CheckpointSums;
use super::groups::{CycleSums, GroupSums};
use super::neighbours::NeighbourSums;
use super::path::PathSums;
use super::series::SeriesSums;

/// A way to fold the batches of every replication into sums.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Summary {
    /// The moments of the running totals at chosen points of a run.
    Checkpoints(CheckpointSums),
    /// The totals of groups of whole replications.
    Groups(GroupSums),
    /// The totals of groups of parts of replications, such as regeneration cycles.
    Cycles(CycleSums),
    /// Groups of parts of replications, where `rows_per_unit` neighbouring groups together are independent of
    /// the rest.
    Stretches {
        rows_per_unit: usize,
        rows: CycleSums,
    },
    /// What methods such as batch means find inside each replication.
    Series(SeriesSums),
    /// The totals of each batch over all replications.
    Path(PathSums),
    /// The moments of neighbouring stretches, for their correlation.
    Neighbours(NeighbourSums),
}
