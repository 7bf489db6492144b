//! Estimates by multilevel splitting the measures that are too rare for plain replications, one after another.
//!
//! For each measure, a pilot run places the thresholds. Then replications are added until the precision is
//! reached. If a few of them dominate the estimate, the next importance function is tried.

mod importance_trial;
mod rare_measure;
mod rare_measures;
mod tally;
#[cfg(test)]
mod tests;

pub use rare_measure::{Handover, Outcome};
pub use rare_measures::RareMeasures;
