//! Makes a config ready to run by picking its engine and its procedure, and carries out the commands that build on
//! runs: sweeps, coverage studies, `plan`, `scaling` and reanalysis.

mod advice;
mod coverage;
mod description;
mod engines;
mod horizons;
mod library;
mod model_doubts;
mod no_effect;
mod planning;
mod powers;
mod prepared;
mod reanalysis;
mod recorded;
mod rows;
mod scaling;
mod shortcuts;
mod slow;
mod sweep;
mod transient;
mod unsaved;
mod unused_parameters;
mod usefulness;

pub use coverage::CoverageStudy;
pub use description::Description;
pub use library::{Sweep, run_sweep};
pub use no_effect::{Purpose, UnusedKey, unused_keys};
pub use planning::{Constants, Plan, Question};
pub use prepared::Study;
pub use reanalysis::reanalyse;
pub use recorded::of_recordings;
pub use scaling::{CONFIDENCE as SCALING_CONFIDENCE, Mean, Scaling, Size};
pub use sweep::{ComparedPoints, failed_point, run_only_point, run_points};
pub use transient::Transient;
pub use unsaved::run;
pub use unused_parameters::unused_parameters;
pub use usefulness::useful_processors;
