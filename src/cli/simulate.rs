//! The commands that simulate: `run`, `compare` and `coverage`.

use std::path::{Path, PathBuf};

use super::arguments::{Compare, Coverage, Run, Saving};
use super::copies::same_model_files;
use super::coverage_identity::identity;
use super::job::{Job, actual_path, result_path, resumed_config};
use super::load::{LoadContext, Loader};
use super::no_effect;
use crate::checkpoint::{self, Identities};
use crate::config::{Point, Points};
use crate::error::Result;
use crate::output::result_file::Stored;
use crate::parallel::Workers;
use crate::results::CoverageRequest;
use crate::study::{ComparedPoints, CoverageStudy, Purpose, Study, run_only_point, run_points};

/// The most experiments in a coverage study that stops on its precision, unless `--experiments` is given.
const MOST_EXPERIMENTS: u64 = 1_000_000;

/// On rank 0, the config of the earlier job at `path` that `--resume` continues.
fn resumed(saving: &Saving, path: &Result<PathBuf>, workers: Workers) -> Option<toml::Table> {
    resumed_config(
        saving,
        path.as_ref().ok().filter(|_| workers.world.is_root())?,
    )
}

/// The only point, if the job is a single run. A sweep of one point is such a run, unless it resumes a larger sweep
/// and must keep that saved work. Every rank must call it.
fn only_point<'a>(
    points: &'a Points<Study>,
    saving: &Saving,
    path: &Result<PathBuf>,
    workers: Workers,
) -> Option<(&'a Point, &'a Study)> {
    let resumes_a_sweep = || {
        let is_of_a_sweep = |path: &Path| checkpoint::is_of_a_sweep(&actual_path(saving, path));
        let is_found = || saving.resume && path.as_deref().is_ok_and(is_of_a_sweep);
        workers.world.broadcast(is_found)
    };
    match &points[..] {
        [(point, Ok(study))] if point.is_empty() || !resumes_a_sweep() => Some((point, study)),
        _ => None,
    }
}

/// The config for the result file. A sweep stays as it was `written`, since a default may differ between its points.
fn stored_config(written: toml::Table, points: &Points<Study>) -> toml::Table {
    match &points[..] {
        [(point, Ok(study))] if point.is_empty() => study.config.resolved.clone(),
        _ => written,
    }
}

pub fn run(arguments: &Run, loader: &Loader, workers: Workers) -> Result<u8> {
    let source = &arguments.source;
    let path = result_path(&arguments.saving, &[&source.config], ".h5");
    let resumed = resumed(&arguments.saving, &path, workers);
    let context = LoadContext {
        workers,
        resumed: resumed.as_ref(),
    };
    let (table, points) = loader.sweep(source, &arguments.machine.simd, context)?;
    let work = Work {
        config: stored_config(table, &points),
        points,
        compared: ComparedPoints::default(),
        path,
        resumed,
    };
    work.carry_out(&arguments.saving, arguments.json, loader, workers)
}

/// What `run` or `compare` has to simulate.
struct Work {
    /// The config for the result file.
    config: toml::Table,
    points: Points<Study>,
    compared: ComparedPoints,
    path: Result<PathBuf>,
    resumed: Option<toml::Table>,
}

impl Work {
    fn carry_out(
        self,
        saving: &Saving,
        json: bool,
        loader: &Loader,
        workers: Workers,
    ) -> Result<u8> {
        let points = &self.points;
        let only = only_point(points, saving, &self.path, workers);
        let studies = || points.iter().flat_map(|(_, study)| study);
        let configs = || studies().map(|study| &study.config);
        let job = Job {
            path: self.path,
            resumed: self.resumed,
            writes_result: true,
            config: self.config,
            parts: Identities::of_runs(configs(), only.is_none()),
            request: None,
            model_files: same_model_files(workers.world, studies())?,
            extendable: configs().any(|config| config.run.has_precision()),
            reading_notes: loader.reading_notes(),
            no_effect: loader.no_effect(studies(), Purpose::Run),
        };
        job.carry_out(saving, json, workers, |setting| {
            let results = match only {
                Some((point, study)) => run_only_point(point, study, setting),
                None => run_points(points, setting),
            };
            Ok(results?.map(|results| Stored::Run(Box::new(self.compared.complete(results)))))
        })
    }
}

pub fn compare(arguments: &Compare, loader: &Loader, workers: Workers) -> Result<u8> {
    let paths: Vec<&Path> = [&arguments.source.config]
        .into_iter()
        .chain(&arguments.others)
        .map(PathBuf::as_path)
        .collect();
    let path = result_path(&arguments.saving, &paths, "-compared.h5");
    let resumed = resumed(&arguments.saving, &path, workers);
    let context = LoadContext {
        workers,
        resumed: resumed.as_ref(),
    };
    let (overrides, simd) = (&arguments.source.overrides, &arguments.machine.simd);
    let (config, points, compared) = loader.comparison(&paths, overrides, simd, context)?;
    let work = Work {
        config,
        points,
        compared,
        path,
        resumed,
    };
    work.carry_out(&arguments.saving, arguments.json, loader, workers)
}

pub fn coverage(arguments: &Coverage, loader: &Loader, workers: Workers) -> Result<u8> {
    let path = result_path(&arguments.saving, &[&arguments.source.config], "-coverage");
    let resumed = resumed(&arguments.saving, &path, workers);
    let context = LoadContext {
        workers,
        resumed: resumed.as_ref(),
    };
    let (table, points) = loader.sweep(&arguments.source, &arguments.machine.simd, context)?;
    let request = CoverageRequest {
        experiments: arguments.experiments.unwrap_or(MOST_EXPERIMENTS),
        truths: arguments.truth.clone(),
        precision: arguments.precision,
        fewest_misses: arguments.min_misses,
        drop_short: arguments.drop_short,
    };
    let study = CoverageStudy::new(&points, &request)?;
    let is_sweep = only_point(&points, &arguments.saving, &path, workers).is_none();
    let of_point = |study: &Study| identity(&study.config.resolved, &request);
    let writes_result = arguments.saving.output.is_some();
    let job = Job {
        path,
        resumed,
        writes_result,
        config: stored_config(table, &points),
        parts: Identities {
            configs: study.studies().map(of_point).collect(),
            is_sweep,
            extensions: Vec::new(),
        },
        request: Some(request.clone()),
        model_files: same_model_files(workers.world, study.studies())?,
        extendable: writes_result,
        reading_notes: loader.reading_notes(),
        no_effect: loader
            .no_effect(study.studies(), Purpose::Coverage)
            .and(no_effect::of_coverage_flags(arguments)),
    };
    job.carry_out(&arguments.saving, arguments.json, workers, |setting| {
        Ok(study.count(is_sweep, setting)?.map(|results| {
            Stored::Coverage(Box::new(no_effect::with_drop_short(arguments, results)))
        }))
    })
}
