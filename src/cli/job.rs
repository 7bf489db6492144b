//! Carries out a command that simulates, and manages its files: finds earlier work to resume, saves checkpoints
//! (restart files), and writes the result.

use std::path::{Path, PathBuf};

use super::arguments::Saving;
use super::no_effect::NoEffect;
use super::{console, coverage_identity};
use crate::checkpoint::{
    self, CheckpointFile, Claim, Embedded, FileState, Identities, Kind, ModelFiles,
};
use crate::config::comparison::SCENARIOS;
use crate::config::{Labels, first_difference, goal_of, have_the_same_limits, keep_settings};
use crate::error::{Result, bad_input, failure, require};
use crate::output::result_file::{self, Stored};
use crate::output::{Destination, ProgressDisplay};
use crate::parallel::Workers;
use crate::results::{CoverageRequest, StopReason};
use crate::rounds::Setting;
use crate::text::with_suffix;

/// What a command will do, as far as its files are concerned.
pub struct Job {
    pub path: Result<PathBuf>,
    pub writes_result: bool,
    /// The config as the result file records it, with its sweep if it has one.
    pub config: toml::Table,
    /// On rank 0, the config of the earlier job that `--resume` continues.
    pub resumed: Option<toml::Table>,
    /// The config of each run, by which a checkpoint recognises its saved work.
    pub parts: Identities,
    /// What a coverage study is asked to count. `None` for other jobs.
    pub request: Option<CoverageRequest>,
    pub model_files: ModelFiles,
    /// Whether the checkpoint outlives the job, so that it can be taken further.
    pub extendable: bool,
    pub no_effect: NoEffect,
    /// How the config's files were read. The result keeps these notes, which were printed before the work began.
    pub reading_notes: Vec<String>,
}

/// What rank 0 finds before any work is done.
enum Status {
    /// The job's result exists already, and has this exit code.
    FinishedBefore(u8),
    ToDo(Box<Files>),
}

impl Job {
    /// Runs `work`, unless its result exists, and stores and prints what it returns on rank 0. Every rank must call
    /// it.
    pub fn carry_out(
        self,
        saving: &Saving,
        json: bool,
        workers: Workers,
        work: impl FnOnce(Setting) -> Result<Option<Stored>>,
    ) -> Result<u8> {
        let world = workers.world;
        let status = world.is_root().then(|| self.status(saving, json));
        let (exit_code, mut files) = match world.agree(status.transpose())? {
            Some(Status::FinishedBefore(code)) => (Some(code), None),
            Some(Status::ToDo(files)) => (None, Some(files)),
            None => (None, None),
        };
        if let Some(code) = world.broadcast(|| exit_code) {
            return Ok(code);
        }
        let mut display = ProgressDisplay::new(world.is_root());
        let setting = Setting {
            workers,
            watcher: &mut display,
            store: files.as_mut().map(|files| &mut files.checkpoint as _),
        };
        let all = world.agree(work(setting))?;
        drop(display);
        let (Some(mut files), Some(mut all)) = (files, all) else {
            return Ok(0);
        };
        all.provenance_mut().config = self.config.to_string();
        self.no_effect.record_in(&mut all);
        all.add_notes(&self.reading_notes);
        files.conclude(&mut all, json, &self.reading_notes)
    }

    fn status(&self, saving: &Saving, json: bool) -> Result<Status> {
        let asked = self.path.clone()?;
        let path = actual_path(saving, &asked);
        let warn = |warning| console::warn(&[warning]);
        // A claim holds the names of the result and the checkpoint, and notices if another job takes them.
        let mut claim = Claim::new(&path, self.writes_result, saving.force, warn);
        let runs_again = saving.resume
            && checkpoint::earlier_work(&path).is_none()
            && self.take_up_result(&mut claim)?;
        if !runs_again && let Some(mut stored) = self.finished_before(saving, &claim)? {
            self.no_effect.record_in(&mut stored);
            self.relabel(&mut stored, &path);
            console::report_stored(&stored, json, &self.reading_notes)?;
            fail_if_renamed(&asked, &path)?;
            return Ok(Status::FinishedBefore(stored.exit_code()));
        }
        if self.writes_result {
            Destination::new(&path, saving.force || saving.resume && path.exists())?;
        }
        let checkpoint = CheckpointFile::new(
            claim,
            &self.config,
            self.parts.clone(),
            self.model_files.clone(),
            (saving.resume, saving.force),
            self.extendable,
        )?;
        Ok(Status::ToDo(Box::new(Files { asked, checkpoint })))
    }

    /// Prepares to take the claimed result further, if this job asks for more than it holds. A result with a saved
    /// state has that unpacked. Returns whether it is that of a short job, which is run again from its start.
    fn take_up_result(&self, claim: &mut Claim) -> Result<bool> {
        let path = claim.path(Kind::Result);
        let stored = result_file::read(&path).ok();
        let Some(stored) =
            stored.filter(|stored| self.writes_result && self.changed_file(stored).is_none())
        else {
            return Ok(false);
        };
        let before = stored.provenance().config.parse().unwrap_or_default();
        let differs = self.difference_from(&stored).is_some()
            || Labels::of(&before) != Labels::of(&self.config);
        let has_new_limits = self.extendable && !have_the_same_limits(&before, &self.config);
        if !differs && !has_new_limits {
            return Ok(false);
        }
        let Some(saved) = Embedded::read(&path)? else {
            return Ok(false);
        };
        match saved.runs_left_out(&self.parts) {
            // A sweep with a precision may lose points, as it may where it has kept its checkpoint.
            Some(left_out) if saved.is_empty => Ok(left_out == 0 || self.extendable),
            Some(0) if differs => saved.unpack(claim).map(|()| false),
            _ => Ok(false),
        }
    }

    /// The stored result that `--resume` has only to print again, since it is this job's and no checkpoint continues
    /// it.
    fn finished_before(&self, saving: &Saving, claim: &Claim) -> Result<Option<Stored>> {
        let path = claim.path(Kind::Result);
        if !saving.resume || saving.force || !self.writes_result || !path.exists() {
            return Ok(None);
        }
        let Some(earlier) = checkpoint::earlier_work(&path) else {
            let stored = result_file::read(&path)?;
            return match self.difference_from(&stored) {
                Some(difference) => Err(bad_input!(
                    "cannot resume {}, which has no checkpoint: {difference}. Use --force to replace it",
                    path.display()
                )),
                None => Ok(Some(stored)),
            };
        };
        if checkpoint::may_replace_result(&earlier, claim, &self.config, &self.parts)? {
            return Ok(None);
        }
        // A job that is killed between writing its result and removing its checkpoint leaves both.
        let is_this_job = |stored: &Stored| {
            let before = stored.provenance().config.parse().unwrap_or_default();
            self.difference_from(stored).is_none() && goal_of(&before) == goal_of(&self.config)
        };
        let stored = result_file::read(&path).ok().filter(is_this_job);
        stored.map(Some).ok_or_else(|| {
            bad_input!(
                "{0} is not an earlier result of the job in {1}, so both were left as they are. \
                 To go on from the checkpoint, move {0} away, or add --force to replace it",
                path.display(),
                earlier.display()
            )
        })
    }

    /// Gives this job's labels to a result that is only printed again, and says that its file at `path` lacks them.
    fn relabel(&self, stored: &mut Stored, path: &Path) {
        let mut config = stored.provenance().config.parse().unwrap_or_default();
        let labels = Labels::of(&self.config);
        if Labels::of(&config) != labels {
            labels.write_into(&mut config);
            stored.provenance_mut().config = config.to_string();
            stored.add_notes(&[format!(
                "{} was finished before, and keeps its earlier title and time_unit",
                path.display()
            )]);
        }
    }

    /// How this job differs from the one that gave `stored`.
    fn difference_from(&self, stored: &Stored) -> Option<String> {
        let provenance = stored.provenance();
        let mut before: toml::Table = provenance.config.parse().unwrap_or_default();
        // A sweep is stored as it was written, and lacks the defaults that a resume has filled in.
        if let Some(resumed) = self
            .resumed
            .as_ref()
            .filter(|_| before.contains_key("sweep"))
        {
            keep_settings(&mut before, resumed);
        }
        let target = |table: &toml::Table| {
            ["precision", "absolute_precision"]
                .map(|key| table.get("run").and_then(|run| run.get(key)).cloned())
        };
        let of_config = match (stored, &self.request) {
            // The config of a sweep is the same for `run` and for `compare`.
            (Stored::Run(results), None) if results.is_a_comparison() != self.is_a_comparison() => {
                Some("only one of the two jobs is a comparison".into())
            }
            (Stored::Run(_), None) => {
                // More replications are allowed, so any other difference is the cause.
                let [fixed_before, fixed_now] = [&before, &self.config].map(without_replications);
                first_difference(&fixed_before, &fixed_now).or(first_difference(
                    &before,
                    &self.config,
                )
                .map(checkpoint::with_advice))
            }
            (Stored::Coverage(study), Some(request)) => {
                coverage_identity::difference(study, &self.config, request)
            }
            _ => Some("only one of the two jobs is a coverage study".into()),
        };
        self.changed_file(stored)
            .or(of_config)
            .or((target(&before) != target(&self.config))
                .then(|| "the precision has changed".into()))
    }

    fn is_a_comparison(&self) -> bool {
        let mut configs = self.parts.configs.iter();
        configs.any(|config| config.contains_key(SCENARIOS))
    }

    fn changed_file(&self, stored: &Stored) -> Option<String> {
        let checksums = stored.provenance().checksums.clone().into_iter();
        let states = checksums.map(|(name, checksum)| (name, FileState::Checksum(checksum)));
        self.model_files.clone().take_up(states.collect()).err()
    }
}

fn without_replications(config: &toml::Table) -> toml::Table {
    let mut config = config.clone();
    if let Some(run) = config.get_mut("run").and_then(toml::Value::as_table_mut) {
        run.remove("replications");
    }
    config
}

/// Rank 0's files, which are checked before any work is done.
struct Files {
    /// The name that the result was meant to have.
    asked: PathBuf,
    checkpoint: CheckpointFile,
}

impl Files {
    /// Writes and prints the result, and returns the exit code. A failure of one does not prevent the other.
    fn conclude(
        &mut self,
        stored: &mut Stored,
        json: bool,
        printed_notes: &[String],
    ) -> Result<u8> {
        self.checkpoint.record_provenance(stored)?;
        let interrupted = stored.stop_reason() == StopReason::Interrupted;
        let writes = self.checkpoint.claim().writes_result() && !interrupted;
        let written = writes.then(|| self.checkpoint.write_result(stored));
        let printed = console::report_stored(stored, json, printed_notes);
        written.transpose()?;
        printed?;
        let path = self.checkpoint.claim().path(Kind::Result);
        if interrupted {
            let flags = match path == self.asked {
                true => "--resume".into(),
                false => format!("-o {} --resume", path.display()),
            };
            console::note(&format!(
                "interrupted; the work is saved in {}, and {flags} goes on from it",
                self.checkpoint.claim().path(Kind::Checkpoint).display()
            ));
        } else if !self.checkpoint.keeps_final_checkpoint() {
            self.checkpoint.remove();
        }
        if writes {
            fail_if_renamed(&self.asked, &path)?;
            console::note(&format!("wrote {}", path.display()));
        }
        Ok(stored.exit_code())
    }
}

/// Fails if the result got another name, so that a script does not go on to read the other job's result.
fn fail_if_renamed(asked: &Path, written: &Path) -> Result<()> {
    match asked == written {
        true => Ok(()),
        false => Err(failure!(
            "cannot write {}: another job wrote it meanwhile, or its checkpoint. This job's file is {}",
            asked.display(),
            written.display()
        )),
    }
}

/// The path of the job's result. It differs from `asked` if the job had to take another name before it was requeued.
pub fn actual_path(saving: &Saving, asked: &Path) -> PathBuf {
    let moved = checkpoint::name_before_requeue(asked).filter(|_| saving.resume);
    moved.unwrap_or_else(|| asked.to_owned())
}

/// The path that `-o` gives, or else the config's stem with `suffix` in the working folder.
pub fn result_path(saving: &Saving, configs: &[&Path], suffix: &str) -> Result<PathBuf> {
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

/// With `--resume`, the config of the earlier job, if there is one that can be read.
pub fn resumed_config(saving: &Saving, path: &Path) -> Option<toml::Table> {
    let path = &actual_path(saving, path);
    match checkpoint::earlier_work(path) {
        _ if !saving.resume => None,
        Some(earlier) => checkpoint::stored_config(&earlier),
        None if saving.force => None,
        None => {
            let stored = result_file::read(path).ok()?;
            let mut config = stored.provenance().config.parse().ok()?;
            // Only the checkpoint inside a sweep's result tells which defaults its points had.
            if let Ok(Some(saved)) = Embedded::read(path)
                && let Some(first) = saved.first_point()
            {
                keep_settings(&mut config, first);
            }
            Some(config)
        }
    }
}
