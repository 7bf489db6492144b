//! The one loop: advance, reduce, estimate, decide.
//!
//! Rank 0 holds a campaign, which decides on one order after another. All ranks carry each out, and
//! the campaign absorbs its exact sums. So every decision is taken once, from data that do not depend
//! on who computed them. Between any two pieces of work, all of it can be saved.

mod auto;
mod block;
mod classical;
mod coverage;
mod crew;
mod driver;
mod estimation;
mod fixed;
mod goal;
mod harvest;
mod joining;
mod planning;
mod provenance;
mod reanalysis;
mod results;
mod round;
mod scaling;
mod sequential;
mod stop_reason;
mod study;
mod summary;
mod terminating;
mod watch;

pub use coverage::{Coverage, CoverageRequest, CoverageResults};
pub use crew::Timings;
pub use driver::{Frames, Setting, Store};
pub use planning::{Constants, Plan, Question};
pub use provenance::Provenance;
pub use results::{CheckpointTable, Estimate, Results};
pub use scaling::{Row as ScalingRow, Scaling};
pub use stop_reason::StopReason;
pub use study::{Description, Study};
pub use watch::{Progress, Unwatched, Watcher};
