//! The ways in which replications' series of batches are folded into exact sums, and read back on rank 0.
//!
//! A summary's `ends` are the indices at which it cuts the series into larger batches.

mod batches;
mod checkpoints;
mod groups;
mod kinds;
mod neighbours;
mod path;
mod series;

pub use batches::running_totals;
pub use checkpoints::CheckpointSums;
pub use groups::{CycleSums, GroupSums};
pub use kinds::Summary;
pub use neighbours::NeighbourSums;
pub use path::PathSums;
pub use series::SeriesSums;
