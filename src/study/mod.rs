//! A config made ready: its engine and its procedure, and what is done with their results.

mod advice;
mod coverage;
mod description;
mod engines;
mod model_doubts;
mod planning;
mod powers;
mod prepared;
mod reanalysis;
mod recorded;
mod recorded_quantiles;
mod scaling;
mod sweep;
mod transient;
mod usefulness;

pub use coverage::count_coverage;
pub use description::Description;
pub use planning::{Constants, Plan, Question};
pub use prepared::{Study, run};
pub use reanalysis::reanalyse;
pub use recorded::of_recordings;
pub use scaling::{Row as ScalingRow, Scaling};
pub use sweep::run_points;
pub use transient::Transient;
pub use usefulness::useful_processors;
