//! Runs a config on the threads of this process and saves nothing, for the library and for recorded data.

use super::no_effect::{Purpose, unused_keys};
use super::prepared::Study;
use super::unused_parameters::unused_parameters;
use crate::config::Config;
use crate::error::Result;
use crate::parallel::World;
use crate::random::SimdLevel;
use crate::results::{Results, outcome};

/// Runs a config on the threads of this process, without MPI, output or files.
///
/// A run that reaches a limit before its precision still returns results, and [`Results::stop_reason`](crate::Results::stop_reason) says so.
/// Read [`Results::warnings`](crate::Results::warnings) before trusting an interval. The [crate's front page](crate) has an example.
pub fn run(config: Config) -> Result<outcome::Results> {
    let (mut results, unused) = with_unused_keys(config, Purpose::Unsaved)?;
    results.warnings.put_first(unused);
    Ok(results.with_warnings_as_text())
}

/// Returns the results, and a separate list of warnings about keys that had no effect. `purpose` is the command that
/// runs the config, which decides what keys apply.
pub fn with_unused_keys(config: Config, purpose: Purpose) -> Result<(Results, Vec<String>)> {
    let study = Study::new(config, SimdLevel::fastest())?;
    let results = study.run_here(World::alone().default_threads())?;
    let unused = unused_keys(&[&study], purpose).into_iter();
    let unused = unused
        .map(|key| key.warning)
        .chain(unused_parameters(&[&study]));
    Ok((results, unused.collect()))
}
