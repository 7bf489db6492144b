//! Slow and rare inputs: what the config says will happen, but so seldom that a short run would not see it.
//!
//! A pilot run cannot see what has not happened yet, so these are listed from the model before the run.

mod branches;
mod entries;
mod finder;
mod input;
mod variants;

pub use input::{Drawn, SlowInput, Timing, Trigger};
pub use variants::NEVER;
