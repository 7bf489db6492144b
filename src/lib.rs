//! Steady-state simulation with confidence intervals that hold.
//!
//! | To | Use |
//! |---|---|
//! | Run a config from your own code | [`Config`] and [`run`], which gives [`Results`] |
//! | Run it at many values of its keys | [`Sweep`] and [`run_sweep`] |
//! | Write a model in Rust | [`Model`], with [`Random`], [`Distribution`] and [`Observations`] |
//! | Give that model the whole program, with MPI, checkpoints and result files | [`main_with`] |
//!
//! This estimates the mean wait in an M/M/1 queue, which is 1:
//!
//! ```
//! let config = steadysim::Config::parse(
//!     r#"
//!     [model]
//!     kind = "queue"
//!     arrival = { dist = "exponential", rate = 0.5 }
//!     service = { dist = "exponential", mean = 1.0 }
//!
//!     [run]
//!     length = { customers = 10000 }
//!     warmup = { customers = 100 }
//!     "#,
//!     &[],
//! )?;
//! let wait = &steadysim::run(config)?.estimates[0];
//! assert!((wait.estimate - 1.0).abs() < 4.0 * wait.standard_error);
//! # Ok::<(), steadysim::Error>(())
//! ```

#![deny(missing_docs)]

mod checkpoint;
mod cli;
mod config;
mod engines;
mod error;
mod estimators;
mod expr;
mod input;
mod models;
mod output;
mod parallel;
mod procedures;
mod process;
mod random;
mod results;
mod rounds;
mod saved;
mod stats;
mod study;
#[cfg(test)]
mod testing;
mod text;
mod trace;
mod wire;

use std::process::ExitCode;

pub use config::Config;
pub use error::{Error, Result};
pub use models::custom::{MeasureKey, Model, Observations};
pub use random::{Distribution, Random};
pub use results::outcome::Results;
pub use results::{Estimate, FailedPoint, StopReason};
pub use study::{Sweep, run, run_sweep};

/// Runs the `steadysim` program on this process's arguments, and returns its exit code.
pub fn main() -> ExitCode {
    cli::main(None)
}

/// Runs the `steadysim` program with `M` in place of the built-in kinds of model. Call it from your `main`.
///
/// The model gets ranks, threads, sweeps, comparisons, checkpoints, HDF5 and every method but `regenerative`.
///
/// The config's `[model]` table holds the model's parameters. examples/inventory.rs is a whole program.
pub fn main_with<M: Model>() -> ExitCode {
    cli::main(Some(Box::new(config::rust_model::read::<M>)))
}
