//! Arguments and exit codes.

mod analyze;
mod arguments;
mod console;
mod copies;
mod job;
mod load;
mod program;
mod simulate;
mod tools;

pub use program::main;
