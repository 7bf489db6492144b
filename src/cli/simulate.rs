//! The commands that simulate: `run`, `compare` and `coverage`.

use std::path::{Path, PathBuf};

use super::arguments::{Check, Compare, Coverage, Run, Saving};
use super::console;
use super::job::{Job, result_path, resumed_config};
use super::load::{Loader, Occasion};
use crate::config::{Config, Point};
use crate::error::Result;
use crate::output::result_file::Stored;
use crate::output::terminal;
use crate::parallel::Workers;
use crate::procedures::coverage::CoverageRequest;
use crate::study::{Description, Study, count_coverage, run_points};

/// The limit of a coverage study that ends on its precision, unless one is given.
const MOST_EXPERIMENTS: u64 = 1_000_000;

/// On rank 0, the config of the job at `path` that `--resume` takes up.
fn resumed(saving: &Saving, path: &Result<PathBuf>, workers: Workers) -> Option<toml::Table> {
    resumed_config(
        saving,
        path.as_ref().ok().filter(|_| workers.world.is_root())?,
    )
}

pub fn run(arguments: &Run, loader: &Loader, workers: Workers) -> Result<u8> {
    let source = &arguments.source;
    let path = result_path(&arguments.saving, &[&source.config], ".h5");
    let resumed = resumed(&arguments.saving, &path, workers);
    let (table, points) = loader.sweep(
        source,
        Occasion {
            workers,
            resumed: resumed.as_ref(),
        },
    )?;
    let prepare = |(point, config)| {
        Ok((
            point,
            loader.study(&source.config, &arguments.machine.simd, config)?,
        ))
    };
    let points: Vec<(Point, Study)> = workers
        .world
        .agree(points.into_iter().map(prepare).collect())?;
    let configs = || points.iter().map(|(_, study)| &study.config);
    let job = Job {
        path,
        writes_result: true,
        whole: match &points[..] {
            [(point, study)] if point.is_empty() => study.config.resolved.clone(),
            _ => table,
        },
        parts: configs().map(|config| config.resolved.clone()).collect(),
        extendable: configs().any(|config| config.run.has_precision()),
    };
    job.carry_out(&arguments.saving, arguments.json, workers, |setting| {
        Ok(run_points(&points, setting)?.map(|results| Stored::Run(Box::new(results))))
    })
}

pub fn compare(arguments: &Compare, loader: &Loader, workers: Workers) -> Result<u8> {
    let paths: Vec<&Path> = [&arguments.source.config]
        .into_iter()
        .chain(&arguments.others)
        .map(PathBuf::as_path)
        .collect();
    let path = result_path(&arguments.saving, &paths, "-compared.h5");
    let resumed = resumed(&arguments.saving, &path, workers);
    let (study, identity) = workers.world.agree(loader.comparison(
        &paths,
        &arguments.source.overrides,
        &arguments.machine.simd,
        Occasion {
            workers,
            resumed: resumed.as_ref(),
        },
    ))?;

    let extendable = study.config.run.has_precision();
    let job = Job {
        path,
        writes_result: true,
        whole: identity.clone(),
        parts: vec![identity],
        extendable,
    };
    job.carry_out(&arguments.saving, arguments.json, workers, |setting| {
        Ok(study
            .run(setting)?
            .map(|results| Stored::Run(Box::new(results))))
    })
}

pub fn coverage(arguments: &Coverage, loader: &Loader, workers: Workers) -> Result<u8> {
    let path = result_path(&arguments.saving, &[&arguments.source.config], "-coverage");
    let resumed = resumed(&arguments.saving, &path, workers);
    let occasion = Occasion {
        workers,
        resumed: resumed.as_ref(),
    };
    let study = loader.single(&arguments.source, &arguments.machine.simd, occasion)?;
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

    let writes_result = arguments.saving.output.is_some();
    let job = Job {
        path,
        writes_result,
        whole: identity.clone(),
        parts: vec![identity],
        extendable: writes_result,
    };
    job.carry_out(&arguments.saving, arguments.json, workers, |setting| {
        Ok(count_coverage(&study, &request, setting)?
            .map(|results| Stored::Coverage(Box::new(results))))
    })
}

pub fn check(arguments: &Check, loader: &Loader, workers: Workers) -> Result<u8> {
    let (_, points) = loader.sweep(
        &arguments.source,
        Occasion {
            workers,
            resumed: None,
        },
    )?;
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
