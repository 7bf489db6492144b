//! Terminating simulation: estimates over a finite horizon. The replications are a given number, or as many as a
//! precision needs, or as many as each processor can run on a budget of work.

mod groups;
mod results;
mod rounds;
mod to_precision;

pub use results::results;
pub use rounds::{budget_round, round};
pub use to_precision::{ToPrecision, first_round};
