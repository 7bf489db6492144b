//! `auto`: chooses the warm-up, the length and the number of replications from the data.
//!
//! A pilot grows until it spans many relaxation times. Then either it keeps growing, when the user
//! fixed a few replications, or fresh replications are added in rounds that are planned from the
//! variance so far. docs/auto.md describes the method.

mod checks;
mod constraints;
mod evidence;
mod procedure;
mod report;
mod rounds;
mod run;
mod sizing;
#[cfg(test)]
mod tests;
mod watch;

pub use procedure::Auto;
