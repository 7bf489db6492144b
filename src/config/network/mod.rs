//! A `[model]` of kind `network`.

mod cells;
mod context;
mod counts;
mod model;
mod region;
mod split;
mod station;
mod treatment;

pub use model::read;
pub use treatment::MOST_LOADS;
