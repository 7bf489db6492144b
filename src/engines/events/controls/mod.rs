//! The event engine's control variates: sums whose steady-state mean is zero.
//!
//! A random input's surprise, such as a service time less its mean, is independent of all that came before. So
//! it keeps its mean of zero when it is multiplied by any feature of the state. Such products make up most of the
//! controls. The rest are the changes of the state over a span, which settle the account at its ends.

mod accepted;
mod boundary;
mod features;
mod first_notes;
pub mod first_version;
mod inputs;
mod notes;
mod pooled;
mod quartet;
mod readings;
mod scheme;
mod separate;
#[cfg(test)]
mod tests;
mod tracker;
mod wiring;

pub use accepted::ACCEPTS;
pub use features::{Mark, Pace};
pub use tracker::{Sums, Tracker};
pub use wiring::Wiring;
