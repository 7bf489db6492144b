//! Single machines in series, with blocking and breakdowns, by a max-plus recursion.
//!
//! A job starts at a machine once it and the machine are both ready, and leaves once it is done and the job that
//! held its place at the next has left. So it needs no events, and eight replications share a vector.

mod breakdowns;
mod controls;
mod engine;
mod kernel;
mod plan;

pub use plan::Line;
