//! The importance function for splitting towards a long wait or response. docs/rare-events.md gives the reasons.
//!
//! A job is late if its time exceeds the measure's limit. The importance of a state is a Chernoff bound on the chance
//! that a job will be late: the least, over tilts θ, of E[exp(θ·(its time − the limit))].

mod bottleneck;
mod importance;
mod service_tail;
mod terms;
#[cfg(test)]
mod tests;
mod time_tail;

pub use importance::{JobsPresent, TimeImportance};
pub use time_tail::TimeTail;
