//! The event engine's control variates: sums whose steady-state mean is zero.
//!
//! A random input's innovation, such as a service time less its mean, is independent of all that came before. So it
//! keeps its mean of zero when it is multiplied by any covariate: a function of the state, such as a queue length.
//! These products make up most of the controls. The rest are the changes of the state over a stretch of the run, which
//! have a mean of zero only in steady state, so a run over a horizon has none of them.

mod accepted;
mod boundary;
mod bursts;
mod covariates;
mod first_recording;
pub mod first_version;
pub mod innovations;
mod inputs;
mod plan;
mod pooled;
mod readings;
mod recording;
pub mod scheme;
mod separate;
mod snapshot;
mod state;
pub mod sums;
#[cfg(test)]
mod tests;

pub use accepted::accepted_by;
pub use covariates::{ClassRank, ServerStatus};
pub use plan::ControlPlan;
pub use state::ControlState;
pub use sums::Sums;
