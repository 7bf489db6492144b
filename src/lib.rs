//! Steady-state simulation with confidence intervals that hold.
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

mod checkpoint;
mod cli;
mod config;
mod engines;
mod error;
mod estimators;
mod input;
mod models;
mod output;
mod parallel;
mod procedures;
mod random;
mod results;
mod rounds;
mod saved;
mod stats;
mod study;
#[cfg(test)]
mod testing;
mod text;
mod wire;

use std::process::ExitCode;
use std::sync::Arc;

pub use config::Config;
pub use error::{Error, Result};
pub use models::custom::{Model, Observations};
pub use random::Random;
pub use results::{Estimate, FailedPoint, Results, StopReason};
pub use study::run;

/// The `steadysim` program, on this process's arguments.
pub fn main() -> ExitCode {
    cli::main(None)
}

/// The same program with `M` as its model: ranks, threads, every estimator, checkpoints and HDF5.
///
/// The config's `[model]` table holds the model's parameters. examples/inventory.rs is a whole program.
pub fn main_with<M: Model>() -> ExitCode {
    cli::main(Some(Box::new(|table| {
        let parameters = table.try_into().map_err(|error: toml::de::Error| {
            error::bad_input!("model: {}", error.to_string().trim_end())
        })?;
        Ok(models::Model::Custom(Arc::new(
            models::custom::Parameterised::<M>(parameters, std::marker::PhantomData),
        )))
    })))
}
