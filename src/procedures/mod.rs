//! Sampling procedures. Each decides from the data what to simulate next (a round), and forms the intervals
//! at the end.
//!
//! Nothing here touches an engine, MPI, threads, files or the clock.

mod auto;
mod classical;
pub mod coverage;
mod demand;
mod derived_report;
mod estimation;
mod fits;
mod fixed;
mod gls_bias_check;
mod independence;
mod pilot;
mod problem;
mod report;
mod sequential;
mod start_check;
mod stopping_rule;
mod terminating;
#[cfg(test)]
mod testing;
pub mod unvisited;

pub use auto::plans_for_threads;
pub use classical::MOST_BATCHES;
pub use estimation::{Estimation, START_NOT_CHECKED, first_round};
pub use pilot::UNITS;
pub use problem::{Problem, StateView, UnseenMeasure, Wait};
pub use start_check::{UNSETTLED, unsettled};
