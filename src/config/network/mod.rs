//! Reads a `[model]` of kind `network`: a queueing network with its stations, classes and regions.
//!
//! A cell is one class of jobs at one station.

mod cells;
mod context;
mod counts;
mod job_settings;
mod model;
mod region;
mod split;
mod station;

pub use job_settings::MOST_LOADS;
pub use model::read;
