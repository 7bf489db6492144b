//! Process models: a subset of Python in which any function may wait. docs/process-reference.md defines them.
//!
//! compiler/ turns a file into the instructions of code.rs, and machine/ runs them, with Python's built-in types from
//! library/. A process is only a position in the code and its frames, so a whole replication is plain data.

mod build;
mod calendar;
mod code;
mod compiler;
mod congestion;
mod families;
mod fault;
mod heap;
mod library;
mod machine;
mod measures;
mod objects;
mod observer;
mod program;
mod slow_inputs;
mod sources;
mod state;
#[cfg(test)]
mod tests;
mod trace;
mod value;
mod watch;

pub use build::Unobserved;
pub use calendar::ROUNDING;
pub use compiler::declared_parameters;
pub use congestion::{LastingCongestion, lasting_congestion};
pub use families::Families;
pub use fault::{Fault, Source};
pub use machine::{Limits, Machine, Stop, Until};
pub use measures::{Measure, Weight};
pub use observer::{Drawn, Observer, Series, Step, UNCOUNTED};
pub use program::{Program, Setting};
pub use slow_inputs::{SlowInput, slow_inputs};
pub use sources::Sources;
pub use state::State;
pub use value::Kind;
