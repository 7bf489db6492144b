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

mod cli;
mod config;
mod engines;
mod error;
mod estimators;
mod experiment;
mod input;
mod models;
mod output;
mod parallel;
mod random;
mod stats;
#[cfg(test)]
mod testing;
mod text;
mod wire;

pub use cli::main;
pub use config::Config;
pub use error::{Error, Result};
pub use experiment::{Estimate, Results, StopReason};

/// Runs a config on the threads of this process, without MPI, output or files.
pub fn run(config: Config) -> Result<Results> {
    let world = parallel::World::alone();
    let team = parallel::Team { world: &world, threads: world.default_threads() };
    let setting = experiment::Setting { team, watcher: &mut experiment::Unwatched, store: None };
    let results = experiment::Study::new(config, random::SimdLevel::fastest())?.run(setting)?;
    Ok(results.expect("a lone process is rank 0"))
}
