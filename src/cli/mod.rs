//! The command line: parses the arguments, carries out the command, and gives the exit code.

mod analyze;
mod arguments;
mod check;
mod console;
mod copies;
mod coverage_identity;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;
mod job;
mod load;
mod no_effect;
mod program;
mod reanalyze;
mod scenarios;
mod sent_table;
mod simulate;
mod stored_config;
mod tools;
mod trace;

pub use program::main;
