//! The commands that simulate: `run`, `compare` and `coverage`.

use std::path::{Path, PathBuf};

use super::arguments::{Compare, Coverage, Machine, Run, Saving};
use super::console;
use super::load::Loader;
use crate::config::{Config, first_difference};
use crate::error::{Result, bad_input, require};
use crate::experiment::{CoverageRequest, Results, Setting, StopReason, Study};
use crate::output::result_file::{self, Stored};
use crate::output::{CheckpointFile, Destination, ProgressDisplay, terminal};
use crate::parallel::{self, Team, World};

/// Runs `command` on every rank, and returns the exit code of this one.
pub fn collectively(machine: &Machine, command: impl FnOnce(Team) -> Result<u8>) -> u8 {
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
    let outcome = command(Team {
        world: &world,
        threads: machine.threads.map_or(default_threads, usize::from),
    });
    if world.is_root() {
        console::exit_code(outcome)
    } else {
        0
    }
}

/// Rank 0's files, which are checked before any work is done.
struct Files {
    result: Option<Destination>,
    checkpoints: Vec<CheckpointFile>,
}

impl Files {
    /// One checkpoint for each identity. Those that `extendable` marks outlive the job, so that it can be taken further.
    fn claim(
        saving: &Saving,
        path: &Path,
        writes_result: bool,
        identities: Vec<toml::Table>,
        extendable: bool,
    ) -> Result<Files> {
        let several = identities.len() > 1;
        let name = |index: usize| {
            with_suffix(
                path,
                &if several {
                    format!(".checkpoint-{index}")
                } else {
                    ".checkpoint".into()
                },
            )
        };
        // A result beside its checkpoint is that of an earlier stretch of this job.
        let replace = saving.force || saving.resume && name(0).exists();
        let result = writes_result
            .then(|| Destination::new(path, replace))
            .transpose()?;
        let checkpoint = |(index, identity)| {
            CheckpointFile::new(
                name(index),
                identity,
                (saving.resume, saving.force),
                extendable || several,
            )
        };
        Ok(Files {
            result,
            checkpoints: identities
                .into_iter()
                .enumerate()
                .map(checkpoint)
                .collect::<Result<_>>()?,
        })
    }

    /// Prints even if the disk fails, and stores even if stdout does.
    fn conclude(&self, stored: &mut Stored, json: bool, extendable: bool) -> Result<u8> {
        let interrupted = stored.stop_reason() == StopReason::Interrupted;
        let destination = self.result.as_ref().filter(|_| !interrupted);
        let written = destination
            .map(|destination| result_file::write(stored, destination))
            .transpose();
        console::report_stored(stored, json)?;
        written?;
        destination.inspect(|destination| {
            console::note(&format!("wrote {}", destination.path().display()))
        });
        if interrupted {
            console::note(&format!(
                "interrupted; the work is saved in {}, and --resume goes on from it",
                self.checkpoints[0].path().display()
            ));
        } else if !extendable {
            self.checkpoints.iter().for_each(CheckpointFile::remove);
        }
        Ok(stored.stop_reason().exit_code())
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// `-o`, or the config's stem with `suffix` in the working folder.
fn result_path(saving: &Saving, configs: &[&Path], suffix: &str) -> Result<PathBuf> {
    let path = saving.output.clone().unwrap_or_else(|| {
        with_suffix(
            Path::new(configs[0].file_stem().unwrap_or_default()),
            suffix,
        )
    });
    let is_config = path.canonicalize().is_ok_and(|path| {
        configs
            .iter()
            .any(|config| config.canonicalize().is_ok_and(|config| config == path))
    });
    require!(
        !is_config,
        "{} is the config itself; name another file with -o",
        path.display()
    );
    Ok(path)
}

/// With `--resume`, a finished job that left no checkpoint has only to be shown again.
fn finished_before(saving: &Saving, path: &Path, identity: &toml::Table) -> Result<Option<Stored>> {
    let has_checkpoint = [".checkpoint", ".checkpoint-0"]
        .iter()
        .any(|suffix| with_suffix(path, suffix).exists());
    if !saving.resume || saving.force || has_checkpoint || !path.exists() {
        return Ok(None);
    }
    let stored = result_file::read(path)?;
    let before = stored.provenance().config.parse().unwrap_or_default();
    let target = |table: &toml::Table| {
        ["precision", "absolute_precision"]
            .map(|key| table.get("run").and_then(|run| run.get(key)).cloned())
    };
    match first_difference(&before, identity)
        .or((target(&before) != target(identity)).then(|| "the precision has changed".into()))
    {
        Some(difference) => Err(bad_input!(
            "cannot resume {}, which has no checkpoint: {difference}. Use --force to replace it",
            path.display()
        )),
        None => Ok(Some(stored)),
    }
}

/// What a command will do, as far as its files are concerned.
struct Job {
    path: Result<PathBuf>,
    writes_result: bool,
    /// What the result file records as its config, and what each checkpoint must match.
    whole: toml::Table,
    parts: Vec<toml::Table>,
    extendable: bool,
}

impl Job {
    /// Collective. `work` gets each part's number and setting, and on rank 0 returns its outcome.
    fn carry_out(
        self,
        saving: &Saving,
        json: bool,
        team: Team,
        mut work: impl FnMut(usize, Setting) -> Result<Option<Stored>>,
    ) -> Result<u8> {
        let world = team.world;
        let parts = self.parts.len();
        let prepare = || {
            let path = self.path?;
            match finished_before(saving, &path, &self.whole)? {
                Some(stored) => console::report_stored(&stored, json)
                    .map(|()| Err(stored.stop_reason().exit_code())),
                None => Files::claim(
                    saving,
                    &path,
                    self.writes_result,
                    self.parts,
                    self.extendable,
                )
                .map(Ok),
            }
        };
        let mut files = match world
            .agree(world.is_root().then(prepare).transpose())?
            .transpose()
        {
            outcome if world.broadcast(|| outcome.is_err()) => {
                return Ok(outcome.err().unwrap_or(0));
            }
            outcome => outcome.ok().flatten(),
        };
        let mut display = ProgressDisplay::new(world.is_root());
        let mut all = None::<Stored>;
        for part in 0..parts {
            let store = files
                .as_mut()
                .map(|files| &mut files.checkpoints[part] as _);
            let outcome = world.agree(work(
                part,
                Setting {
                    team,
                    watcher: &mut display,
                    store,
                },
            ))?;
            all = all.into_iter().chain(outcome).reduce(Stored::followed_by);
            if world.broadcast(|| {
                all.as_ref()
                    .is_some_and(|all| all.stop_reason() == StopReason::Interrupted)
            }) {
                break;
            }
        }
        drop(display);
        let (Some(files), Some(mut all)) = (files, all) else {
            return Ok(0);
        };
        all.provenance_mut().config = self.whole.to_string();
        files.conclude(&mut all, json, self.extendable)
    }
}

pub fn run(arguments: &Run, loader: &Loader, team: Team) -> Result<u8> {
    let (table, points) = loader.sweep(&arguments.source, team.world)?;
    let study = |config: &Config| {
        loader.study(
            &arguments.source.config,
            &arguments.machine.simd,
            config.clone(),
        )
    };
    let mut first = Some(
        team.world.agree(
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
    job.carry_out(&arguments.saving, arguments.json, team, |part, setting| {
        let (point, config) = &points[part];
        let results = first
            .take()
            .map_or_else(|| study(config), Ok)?
            .run(setting)?;
        Ok(results.map(|results: Results| {
            Stored::Run(Box::new(if point.is_empty() {
                results
            } else {
                results.at(point)
            }))
        }))
    })
}

pub fn compare(arguments: &Compare, loader: &Loader, team: Team) -> Result<u8> {
    let paths: Vec<&Path> = [&arguments.source.config]
        .into_iter()
        .chain(&arguments.others)
        .map(PathBuf::as_path)
        .collect();
    let (study, identity) = team.world.agree(loader.comparison(
        &paths,
        &arguments.source.overrides,
        &arguments.machine.simd,
        team.world,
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
    job.carry_out(&arguments.saving, arguments.json, team, |_, setting| {
        Ok(study
            .run(setting)?
            .map(|results| Stored::Run(Box::new(results))))
    })
}

pub fn coverage(arguments: &Coverage, loader: &Loader, team: Team) -> Result<u8> {
    let mut study: Study = loader.single(&arguments.source, &arguments.machine.simd, team.world)?;
    let request = CoverageRequest {
        experiments: arguments.experiments.unwrap_or(1_000_000),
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
    job.carry_out(&arguments.saving, arguments.json, team, |_, setting| {
        Ok(study
            .count_coverage(request.clone(), setting)?
            .map(|results| Stored::Coverage(Box::new(results))))
    })
}

pub fn check(arguments: &super::arguments::Check, loader: &Loader) -> Result<u8> {
    let (_, points) = loader.sweep(&arguments.source, &World::alone())?;
    let describe = |(_, config): &(_, Config)| {
        Ok(loader
            .study(&arguments.source.config, "auto", config.clone())?
            .describe())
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
