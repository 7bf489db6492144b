//! Splitting (RESTART): a path that nears a rare event goes on as several copies. docs/rare-events.md has the method.

mod engine;
mod importance;
mod tree;

pub use engine::Splitter;
pub use importance::height;
