//! The commands that read a config.

use std::path::PathBuf;

use super::arguments::{Check, Coverage, Machine, Run, Source};
use super::console;
use crate::config::Config;
use crate::error::{Result, require};
use crate::experiment::{CoverageRequest, Study, Unwatched, Watcher};
use crate::input;
use crate::output::{Destination, ProgressDisplay, result_file, terminal};
use crate::parallel::{self, Team, World};
use crate::random::SimdLevel;

/// Runs `command` on every rank, and returns the exit code of this one.
pub fn collectively(machine: &Machine, command: impl FnOnce(Team) -> Result<u8>) -> u8 {
    let world = match World::join(machine.mpi) {
        Ok(world) => world,
        Err(_) if parallel::is_follower() => return 0,
        Err(error) => return console::exit_code(Err(error)),
    };
    let default_threads = world.default_threads();
    let outcome = command(Team { world: &world, threads: machine.threads.map_or(default_threads, usize::from) });
    if world.is_root() { console::exit_code(outcome) } else { 0 }
}

/// Collective: rank 0 reads the file, so that the others need not see it.
fn load(source: &Source, simd: &str, world: &World) -> Result<Study> {
    let text = world.broadcast(|| {
        let (text, warning) = input::text::read(&source.config)?;
        console::warn(warning.as_slice());
        Result::<String>::Ok(text)
    })?;
    let study = SimdLevel::named(simd).and_then(|simd| {
        let study = Config::parse(&text, &source.overrides).and_then(|config| Study::new(config, simd));
        study.map_err(|error| error.at(source.config.display()))
    });
    world.agree(study)
}

fn watcher(world: &World) -> Box<dyn Watcher> {
    if world.is_root() { Box::new(ProgressDisplay::new()) } else { Box::new(Unwatched) }
}

fn destination(arguments: &Run) -> Result<(PathBuf, Destination)> {
    let config = &arguments.source.config;
    let mut default = config.file_stem().unwrap_or_default().to_owned();
    default.push(".h5");
    let path = arguments.output.clone().unwrap_or(default.into());
    let is_config = path.canonicalize().is_ok_and(|path| config.canonicalize().is_ok_and(|config| config == path));
    require!(!is_config, "{} is the config itself; name another file with -o", path.display());
    Destination::new(&path, arguments.force).map(|destination| (path, destination))
}

pub fn run(arguments: &Run, team: Team) -> Result<u8> {
    let world = team.world;
    let study = load(&arguments.source, &arguments.machine.simd, world)?;
    let output = world.agree(world.is_root().then(|| destination(arguments)).transpose())?;
    let results = study.run(team, watcher(world).as_mut())?;
    let (Some(mut results), Some((path, destination))) = (results, output) else { return Ok(0) };
    // The answer is printed even if the disk fails, and stored even if stdout does.
    let written = result_file::write(&mut results, &destination);
    console::report(&results, arguments.json, &results.warnings, || Ok(terminal::results(&results)))?;
    written?;
    console::note(&format!("wrote {}", path.display()));
    Ok(0)
}

pub fn coverage(arguments: &Coverage, team: Team) -> Result<u8> {
    let world = team.world;
    let study = load(&arguments.source, &arguments.machine.simd, world)?;
    let request = CoverageRequest { experiments: arguments.experiments, truths: arguments.truth.clone() };
    let results = study.coverage(&request, team, watcher(world).as_mut())?;
    if let Some(results) = results {
        console::report(&results, arguments.json, &results.warnings, || Ok(terminal::coverage(&results)))?;
    }
    Ok(0)
}

pub fn check(arguments: &Check) -> Result<u8> {
    let description = load(&arguments.source, "auto", &World::alone())?.describe();
    console::report(&description, arguments.json, &description.warnings, || Ok(terminal::description(&description)))?;
    Ok(0)
}
