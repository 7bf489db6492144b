//! The commands that simulate: `run`, `compare` and `coverage`.

use std::path::{Path, PathBuf};

use super::arguments::{Check, Compare, Coverage, Machine, Run};
use super::console;
use super::job::{Job, result_path};
use super::load::Loader;
use crate::config::Config;
use crate::error::Result;
use crate::output::result_file::Stored;
use crate::output::terminal;
use crate::parallel::{self, Workers, World};
use crate::procedures::coverage::CoverageRequest;
use crate::study::{Description, Study, at_point, count_coverage};

/// The limit of a coverage study that ends on its precision, unless one is given.
const MOST_EXPERIMENTS: u64 = 1_000_000;

/// Runs `command` on every rank, and returns the exit code of this one.
pub fn collectively(machine: &Machine, command: impl FnOnce(Workers) -> Result<u8>) -> u8 {
    if let Err(error) = parallel::catch_signals() {
        console::warn(&[format!(
            "a signal will end this job without a checkpoint: {error}"
        )]);
    }
    let world = match World::join(machine.mpi) {
        Ok(world) => world,
        Err(_) if parallel::is_follower() => return 0,
        Err(error) => return console::exit_code(Err(error)),
    };
    let default_threads = world.default_threads();
    let outcome = command(Workers::new(
        &world,
        machine.threads.map_or(default_threads, usize::from),
    ));
    if world.is_root() {
        console::exit_code(outcome)
    } else {
        0
    }
}

pub fn run(arguments: &Run, loader: &Loader, workers: Workers) -> Result<u8> {
    let (table, points) = loader.sweep(&arguments.source, workers.world)?;
    let study = |config: &Config| {
        loader.study(
            &arguments.source.config,
            &arguments.machine.simd,
            config.clone(),
        )
    };
    let mut first = Some(
        workers.world.agree(
            points
                .iter()
                .rev()
                .try_fold(None, |_, (_, config)| study(config).map(Some)),
        )?,
    )
    .flatten();
    let job = Job {
        path: result_path(&arguments.saving, &[&arguments.source.config], ".h5"),
        writes_result: true,
        whole: if points[0].0.is_empty() {
            points[0].1.resolved.clone()
        } else {
            table
        },
        parts: points
            .iter()
            .map(|(_, config)| config.resolved.clone())
            .collect(),
        extendable: points[0].1.run.has_precision(),
    };
    job.carry_out(
        &arguments.saving,
        arguments.json,
        workers,
        |part, setting| {
            let (point, config) = &points[part];
            let results = first
                .take()
                .map_or_else(|| study(config), Ok)?
                .run(setting)?;
            Ok(results.map(|results| Stored::Run(Box::new(at_point(results, point)))))
        },
    )
}

pub fn compare(arguments: &Compare, loader: &Loader, workers: Workers) -> Result<u8> {
    let paths: Vec<&Path> = [&arguments.source.config]
        .into_iter()
        .chain(&arguments.others)
        .map(PathBuf::as_path)
        .collect();
    let (study, identity) = workers.world.agree(loader.comparison(
        &paths,
        &arguments.source.overrides,
        &arguments.machine.simd,
        workers.world,
    ))?;
    let path = result_path(&arguments.saving, &paths, "-compared.h5");
    let extendable = study.config.run.has_precision();
    let job = Job {
        path,
        writes_result: true,
        whole: identity.clone(),
        parts: vec![identity],
        extendable,
    };
    job.carry_out(&arguments.saving, arguments.json, workers, |_, setting| {
        Ok(study
            .run(setting)?
            .map(|results| Stored::Run(Box::new(results))))
    })
}

pub fn coverage(arguments: &Coverage, loader: &Loader, workers: Workers) -> Result<u8> {
    let study: Study = loader.single(&arguments.source, &arguments.machine.simd, workers.world)?;
    let request = CoverageRequest {
        experiments: arguments.experiments.unwrap_or(MOST_EXPERIMENTS),
        truths: arguments.truth.clone(),
        precision: arguments.precision,
        fewest_misses: arguments.min_misses,
        drop_short: arguments.drop_short,
    };
    // Here the run's own precision and limits are part of what is being counted.
    let mut identity = study.config.resolved.clone();
    let mut counted = identity["run"].as_table().cloned().unwrap_or_default();
    counted.remove("checkpoint_seconds");
    counted.extend([
        ("truths".into(), format!("{:?}", request.truths).into()),
        ("drop_short".into(), request.drop_short.into()),
    ]);
    identity.insert("coverage".into(), counted.into());
    let path = result_path(&arguments.saving, &[&arguments.source.config], "-coverage");
    let writes_result = arguments.saving.output.is_some();
    let job = Job {
        path,
        writes_result,
        whole: identity.clone(),
        parts: vec![identity],
        extendable: writes_result,
    };
    job.carry_out(&arguments.saving, arguments.json, workers, |_, setting| {
        Ok(count_coverage(&study, &request, setting)?
            .map(|results| Stored::Coverage(Box::new(results))))
    })
}

pub fn check(arguments: &Check, loader: &Loader) -> Result<u8> {
    let (_, points) = loader.sweep(&arguments.source, &World::alone())?;
    let describe = |(_, config): &(_, Config)| {
        Ok(Description::of(&loader.study(
            &arguments.source.config,
            "auto",
            config.clone(),
        )?))
    };
    let mut description = points
        .iter()
        .map(describe)
        .collect::<Result<Vec<_>>>()?
        .swap_remove(0);
    if points.len() > 1 {
        description.plan += &format!(
            "\nThis is the first of {} points, {}",
            points.len(),
            crate::config::label(&points[0].0)
        );
    }
    console::report(&description, arguments.json, &description.warnings, || {
        Ok(terminal::description(&description))
    })?;
    Ok(0)
}
