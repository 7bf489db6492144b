//! The `auto` method, which chooses the warm-up, the length and the number of replications from the data.
//!
//! A pilot run grows until it spans many relaxation times. Then either it keeps growing, when the user fixed
//! a few replications, or new replications are added in rounds that are planned from the variance so far. A
//! narrow pilot has a few long replications. With `run.parallelism` the pilot is wide: it has many short
//! ones. docs/auto.md describes the method.

mod activity;
mod checks;
mod constraints;
mod next_round;
mod procedure;
mod production;
mod rare;
mod report;
mod rounds;
mod run;
mod samples;
pub mod sizing;
mod splitting;
mod stopping_bias;
#[cfg(test)]
mod tests;
mod time_scales;
mod unseen;
mod use_of_controls;
mod wide_pilot;
mod wide_rounds;

pub use constraints::plans_for_threads;
pub use procedure::Auto;
