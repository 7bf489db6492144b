//! A `[model]` of kind `network`.

mod cells;
mod context;
mod model;
mod station;
mod treatment;

pub use model::read;
