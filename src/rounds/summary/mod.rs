//! The ways in which a block's series is folded into exact sums, and read back on rank 0.
//!
//! A summary's `ends` are places in the series, at which it cuts that into its own batches.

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
