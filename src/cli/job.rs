//! The files of a command that simulates: its result and its checkpoints.

use std::path::{Path, PathBuf};

use super::arguments::Saving;
use super::console;
use crate::checkpoint::{self, CheckpointFile};
use crate::config::first_difference;
use crate::error::{Result, bad_input, require};
use crate::output::result_file::{self, Stored};
use crate::output::{Destination, ProgressDisplay};
use crate::parallel::Workers;
use crate::results::StopReason;
use crate::rounds::Setting;
use crate::text::with_suffix;

/// What a command will do, as far as its files are concerned.
pub struct Job {
    pub path: Result<PathBuf>,
    pub writes_result: bool,
    /// What the result file records as its config.
    pub whole: toml::Table,
    /// The config of each of its runs.
    pub parts: Vec<toml::Table>,
    pub extendable: bool,
}

/// What rank 0 finds before any work is done.
enum Outlook {
    /// With this exit code.
    FinishedBefore(u8),
    ToDo(Files),
}

impl Job {
    /// Collective. `work` returns its outcome on rank 0.
    pub fn carry_out(
        self,
        saving: &Saving,
        json: bool,
        workers: Workers,
        work: impl FnOnce(Setting) -> Result<Option<Stored>>,
    ) -> Result<u8> {
        let world = workers.world;
        let outlook = world.is_root().then(|| self.outlook(saving, json));
        let (exit_code, mut files) = match world.agree(outlook.transpose())? {
            Some(Outlook::FinishedBefore(code)) => (Some(code), None),
            Some(Outlook::ToDo(files)) => (None, Some(files)),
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
        let (Some(files), Some(mut all)) = (files, all) else {
            return Ok(0);
        };
        all.provenance_mut().config = self.whole.to_string();
        files.conclude(&mut all, json, self.extendable)
    }

    fn outlook(&self, saving: &Saving, json: bool) -> Result<Outlook> {
        let path = self.path.clone()?;
        if let Some(stored) = finished_before(saving, &path, &self.whole)? {
            console::report_stored(&stored, json)?;
            return Ok(Outlook::FinishedBefore(stored.stop_reason().exit_code()));
        }
        Files::claim(
            saving,
            &path,
            self.writes_result,
            self.parts.clone(),
            self.extendable,
        )
        .map(Outlook::ToDo)
    }
}

/// Rank 0's files, which are checked before any work is done.
struct Files {
    result: Option<Destination>,
    checkpoint: CheckpointFile,
}

impl Files {
    /// An `extendable` checkpoint outlives the job, so that it can be taken further.
    fn claim(
        saving: &Saving,
        path: &Path,
        writes_result: bool,
        identities: Vec<toml::Table>,
        extendable: bool,
    ) -> Result<Files> {
        // A result beside its checkpoint is that of an earlier stretch of this job.
        let replace = saving.force || saving.resume && checkpoint::earlier_work(path).is_some();
        Ok(Files {
            result: writes_result
                .then(|| Destination::new(path, replace))
                .transpose()?,
            checkpoint: CheckpointFile::new(
                path,
                identities,
                (saving.resume, saving.force),
                extendable,
            )?,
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
                self.checkpoint.path().display()
            ));
        } else if !extendable {
            self.checkpoint.remove();
        }
        Ok(stored.stop_reason().exit_code())
    }
}

/// `-o`, or the config's stem with `suffix` in the working folder.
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

/// With `--resume`, the config of the job that is taken up, if there is one that can be read.
pub fn resumed_config(saving: &Saving, path: &Path) -> Option<toml::Table> {
    match checkpoint::earlier_work(path) {
        _ if !saving.resume => None,
        Some(earlier) => checkpoint::stored_config(&earlier),
        None if saving.force => None,
        None => result_file::read(path)
            .ok()?
            .provenance()
            .config
            .parse()
            .ok(),
    }
}

/// With `--resume`, a finished job that left no checkpoint has only to be shown again.
fn finished_before(saving: &Saving, path: &Path, identity: &toml::Table) -> Result<Option<Stored>> {
    let has_checkpoint = checkpoint::earlier_work(path).is_some();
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
