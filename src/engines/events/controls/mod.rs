//! The event engine's control variates: sums whose steady-state mean is zero.
//!
//! A random input's innovation, such as a service time less its mean, is independent of all that came before. So
//! it keeps its mean of zero when it is multiplied by any feature of the state. Such products make up most of the
//! controls. The rest are the changes of the state over a span, which settle the account at its ends.

mod accepted;
mod boundary;
mod features;
mod first_notes;
pub mod first_version;
pub mod innovations;
mod inputs;
mod notes;
mod plan;
mod pooled;
mod readings;
pub mod scheme;
mod separate;
mod snapshot;
pub mod sums;
#[cfg(test)]
mod tests;
mod tracker;

pub use accepted::ACCEPTS;
pub use features::{Mark, Pace};
pub use plan::ControlPlan;
pub use sums::Sums;
pub use tracker::Tracker;
