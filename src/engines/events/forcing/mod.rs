//! Includes slow inputs in a run without waiting for them. A slow input is a random event that comes too seldom for the
//! run to see it often, such as a rare long job or failure.
//!
//! The main path is that of the network without those inputs. At regular intervals it is copied, one input is made to
//! happen in the copy, and the copy runs until it is back to normal. The totals of that excursion count with a weight:
//! the occurrences that the main path should have had since the last one. A real run alternates in just that way
//! between normal stretches and excursions, so the totals have the same long-run ratios (the renewal-reward theorem).

mod engine;
mod excursion;
mod expected;
mod forced_draws;
mod overlaps;
mod plans;
mod trial;
mod triggers;
mod usual_range;

pub use engine::Forced;
pub use plans::{can_force, is_regular};
pub use trial::{Effect, Trial};
