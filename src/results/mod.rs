//! What a run found, as plain data.

mod coverage;
mod distribution;
mod estimate;
mod provenance;
mod run;
mod saved_point;
mod stop_reason;
mod timings;

pub use coverage::{Coverage, CoverageResults};
pub use distribution::Distribution;
pub use estimate::Estimate;
pub use provenance::Provenance;
pub use run::{CheckpointTable, Results};
pub use saved_point::SavedPoint;
pub use stop_reason::StopReason;
pub use timings::Timings;
