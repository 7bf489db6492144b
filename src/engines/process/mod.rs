//! The engine for process models.

mod columns;
mod engine;

pub use engine::Processes;
