//! Splitting (RESTART): a path that nears a rare event goes on as several copies. docs/rare-events.md has the method.

mod engine;
mod tree;
mod walk;

pub use engine::{Paths, Splitter};
pub use walk::{Gain, Walk, height};
