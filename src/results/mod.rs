//! What a run found, as plain data. A point is one combination of the values of a sweep.

mod allocation;
mod coverage;
mod derived;
mod distribution;
mod estimate;
mod failed_point;
mod history;
pub mod outcome;
mod provenance;
mod run;
mod sample;
mod saved_point;
mod stop_reason;
mod timings;
mod warning;

pub use allocation::Allocation;
pub use coverage::{Coverage, CoverageRequest, CoverageResults, ExperimentInterval};
pub use derived::DerivedEstimate;
pub use distribution::Distribution;
pub use estimate::Estimate;
pub use failed_point::FailedPoint;
pub use history::{HistoryEntry, continued};
pub use outcome::CheckpointTable;
pub use provenance::Provenance;
pub use run::Results;
pub use sample::{MOST_MOMENTS, Sample};
pub use saved_point::SavedPoint;
pub use stop_reason::StopReason;
pub use timings::Timings;
pub use warning::{EstimateWarning, Warning, Warnings};
