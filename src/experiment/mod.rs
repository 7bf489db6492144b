//! The one loop: advance, reduce, estimate, decide.
//!
//! Rank 0 runs a procedure, which asks a [`Runner`] for one round after another. The other ranks
//! only carry out rounds, so every decision is taken once, from exact sums.

mod block;
mod coverage;
mod crew;
mod fixed;
mod results;
mod round;
mod runner;
mod study;
mod summary;
mod terminating;
mod watch;

pub use coverage::{Coverage, CoverageRequest, CoverageResults};
pub use crew::Timings;
pub use results::{CheckpointTable, Estimate, Provenance, Results, StopReason};
pub use study::{Description, Study};
pub use watch::{Progress, Unwatched, Watcher};

use runner::Runner;
