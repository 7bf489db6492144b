//! Saves and loads a job's checkpoint (restart file), and decides whether it may be resumed.
//!
//! A job is a single run or a sweep, whose runs are its points. A stretch is one start of the program on that job. The
//! state is saved as frames, which are blocks of bytes with a length. A `Claim` holds the names of the job's result
//! file and checkpoint, with a mark (an id or a checksum) of each to tell them from another job's.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{Cursor, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::claim::{Claim, Kind, Mark, checkpoint_beside, random_id};
use super::container::{self, Contents, FORMAT_VERSION};
use super::model_files::{FileStates, ModelFiles};
use super::{format1, matching};
use crate::config::{self, Config, Extension};
use crate::error::{Error, Result, bad_input, failure, require};
use crate::output::Destination;
use crate::output::result_file::{self, Stored};
use crate::results::{HistoryEntry, continued};
use crate::rounds::{Frames, Receiver, SavedRun, SavedRuns, Store};
use crate::text::with_suffix;

/// In the config of a sweep's checkpoint, the list of the points' configs.
const POINTS: &str = "points";
/// The key beside the config that holds the [`Origin`].
const ORIGIN: &str = "origin";
const EXTENDED_RUN_NOTE: &str = "this run was taken further with another precision or limit, so a fresh run of its \
    config may give other digits. `show --config` lists the commands";

/// For each run of a job, all that must be the same for its state to be taken up again.
#[derive(Clone, Default)]
pub struct Identities {
    pub configs: Vec<Table>,
    pub is_sweep: bool,
    /// For each of the job's own runs, whether a resume may add replications to it. It may be empty.
    pub extensions: Vec<Option<Extension>>,
}

impl Identities {
    pub fn of_one_run(config: Table) -> Identities {
        Identities {
            configs: vec![config],
            ..Identities::default()
        }
    }

    pub fn of_runs<'a>(configs: impl Iterator<Item = &'a Config>, is_sweep: bool) -> Identities {
        let identity = |config: &Config| (config.resolved.clone(), config.run.extension);
        let (configs, extensions) = configs.map(identity).unzip();
        Identities {
            configs,
            is_sweep,
            extensions,
        }
    }
}

/// What a checkpoint says of the job that wrote it. The first releases wrote none.
#[derive(Serialize, Deserialize)]
struct Origin {
    /// A random id of the start of the program that wrote it. Its result file has the same id.
    stretch_id: String,
    /// The result file that was there before, and that the job was allowed to replace.
    replaces: Mark,
    files: FileStates,
    #[serde(default)]
    history: Vec<HistoryEntry>,
}

/// A checkpoint whose header has been checked, and whose state is still unread.
struct Opened {
    contents: Contents,
    identities: Identities,
    origin: Option<Origin>,
}

pub struct CheckpointFile {
    claim: Claim,
    stretch_id: String,
    /// The configs of this job's runs, and then of the saved runs that it does not include.
    identities: Identities,
    model_files: ModelFiles,
    resume: bool,
    keeps_final_checkpoint: bool,
    /// Whether the job has ended, and would cost little to run again.
    is_short: bool,
    /// The config that the result file records.
    job_config: String,
    /// The commands that worked on this job, with this one last.
    history: Vec<HistoryEntry>,
    /// The last checkpoint, where that goes into the result file and not beside it.
    final_state: Vec<u8>,
}

/// The first release gave each point of a sweep a file, and wrote them in order.
fn point_files(path: &Path) -> impl Iterator<Item = PathBuf> {
    let of_point = move |point: usize| with_suffix(path, &format!("-{point}"));
    (0..).map(of_point).take_while(|file| file.exists())
}

/// The first checkpoint that stands beside a result file, if any does.
pub fn earlier_work(result: &Path) -> Option<PathBuf> {
    let path = checkpoint_beside(result);
    let of_first_point = point_files(&path).next();
    Some(path).filter(|path| path.exists()).or(of_first_point)
}

/// The config of the first run in a checkpoint, if that can be read.
pub fn stored_config(path: &Path) -> Option<Table> {
    open(path).ok()??.identities.configs.into_iter().next()
}

/// Whether the checkpoint beside a result file, or else the one inside it, is that of a sweep.
pub fn is_of_a_sweep(result: &Path) -> bool {
    let path = checkpoint_beside(result);
    match open(&path) {
        Ok(Some(saved)) => saved.identities.is_sweep,
        _ if earlier_work(result).is_some() => point_files(&path).count() > 1,
        _ => {
            matches!(Embedded::read(result), Ok(Some(saved)) if saved.is_empty && saved.identities.is_sweep)
        }
    }
}

/// Whether the claimed result file is that of an earlier stretch of the job in the checkpoint `earlier`, or one that
/// this job was allowed to replace. `whole` is the config of the job that resumes it, and `parts` has those of its
/// runs.
pub fn may_replace_result(
    earlier: &Path,
    claim: &Claim,
    whole: &Table,
    parts: &Identities,
) -> Result<bool> {
    let (Some(mark), Some(saved)) = (claim.result_mark(), open(earlier)?) else {
        return Ok(claim.result_mark().is_none());
    };
    if let Some(origin) = saved.origin {
        return Ok(mark == origin.stretch_id || Some(mark) == origin.replaces);
    }
    // The first releases wrote no ids, so their files belong together if they have a run in common.
    let path = claim.path(Kind::Result);
    let stored = result_file::read(&path).ok();
    let before = stored.and_then(|stored| stored.provenance().config.parse::<Table>().ok());
    let Some(mut before) = before.filter(|_| result_file::stretch_id(&path).is_none()) else {
        return Ok(false);
    };
    if let Some(first) = saved.identities.configs.first() {
        config::keep_settings(&mut before, first);
    }
    let mut of_job = [config::points_as_written(whole), parts.configs.clone()].concat();
    Ok(matching::place(config::points_as_written(&before), &mut of_job, &[]).is_ok())
}

fn damaged(path: &Path, reason: impl Display) -> Error {
    bad_input!(
        "{} is damaged ({reason}) and was left as it is; to start afresh, use --force without --resume",
        path.display()
    )
}

/// Reads the header of the checkpoint at `path`. `None` if there is no such file.
fn open(path: &Path) -> Result<Option<Opened>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        file => file.map_err(|error| failure!("cannot read {}: {error}", path.display()))?,
    };
    let contents = Contents::read(file);
    read_header(path, contents.map_err(|error| damaged(path, error))?).map(Some)
}

fn read_header(path: &Path, contents: Contents) -> Result<Opened> {
    require!(
        (1..=FORMAT_VERSION).contains(&contents.version),
        "{} has a format that needs a newer steadysim",
        path.display()
    );
    let config = str::from_utf8(&contents.config)
        .ok()
        .and_then(|text| text.parse::<Table>().ok());
    let mut config = config.ok_or_else(|| damaged(path, "no config"))?;
    let origin = config.remove(ORIGIN).map(Value::try_into).transpose();
    let origin = origin.map_err(|error| damaged(path, error))?;
    let identities = match config.get(POINTS).and_then(Value::as_array) {
        Some(points) => Identities {
            configs: points.iter().filter_map(Value::as_table).cloned().collect(),
            is_sweep: true,
            extensions: Vec::new(),
        },
        None => Identities::of_one_run(config),
    };
    Ok(Opened {
        contents,
        identities,
        origin,
    })
}

/// The checkpoint inside a result file.
pub struct Embedded {
    bytes: Vec<u8>,
    identities: Identities,
    /// Whether it only lists the runs, which were too short to be worth saving.
    pub is_empty: bool,
}

impl Embedded {
    /// `None` if the result file at `path` holds no checkpoint.
    pub fn read(path: &Path) -> Result<Option<Embedded>> {
        let Some(bytes) = result_file::state(path) else {
            return Ok(None);
        };
        let contents = Contents::read(Cursor::new(bytes.clone()));
        let mut opened = read_header(path, contents.map_err(|error| damaged(path, error))?)?;
        let first_frame = opened.contents.next_frame();
        Ok(Some(Embedded {
            bytes,
            identities: opened.identities,
            is_empty: first_frame.map_err(|error| damaged(path, error))?.is_none(),
        }))
    }

    /// The config of the first point, if the job was a sweep.
    pub fn first_point(&self) -> Option<&Table> {
        self.identities
            .configs
            .first()
            .filter(|_| self.identities.is_sweep)
    }

    /// How many of the saved runs the job whose runs are `parts` leaves out. `None` if it is another job.
    pub fn runs_left_out(&self, parts: &Identities) -> Option<usize> {
        if self.identities.is_sweep && !parts.is_sweep {
            return None;
        }
        let mut configs = parts.configs.clone();
        matching::place(
            self.identities.configs.clone(),
            &mut configs,
            &parts.extensions,
        )
        .ok()?;
        Some(configs.len() - parts.configs.len())
    }

    /// Extracts the checkpoint into a file beside the claimed result.
    pub fn unpack(&self, claim: &mut Claim) -> Result<()> {
        let draft = Destination::unchecked(&claim.path(Kind::Checkpoint), false)
            .draft(|file| file.write_all(&self.bytes))?;
        let checksum = self
            .bytes
            .last_chunk()
            .map_or(0, |last| u32::from_le_bytes(*last));
        claim.put(Kind::Checkpoint, draft, checksum.to_string())
    }
}

/// Hands over the frames of the file at `path`, which holds `runs`.
fn load_file(path: &Path, runs: &[SavedRun], receive: &mut Receiver) -> Result<()> {
    let Some(Opened {
        mut contents,
        identities: saved,
        ..
    }) = open(path)?
    else {
        return Ok(());
    };
    let first = saved.configs.first().filter(|_| contents.version == 1);
    let mut converter = first.map(format1::Converter::new);
    let mut next_frame = || match (contents.next_frame()?, &mut converter) {
        (Some(frame), Some(converter)) => converter.convert(&frame).map(Some),
        (frame, _) => Ok(frame),
    };
    let mut trouble = None;
    let mut frames = std::iter::from_fn(|| {
        next_frame().unwrap_or_else(|error| {
            trouble = Some(error);
            None
        })
    });
    let received = receive(
        &SavedRuns {
            has_index: saved.is_sweep,
            runs,
        },
        &mut frames,
    );
    match trouble {
        Some(error) => Err(damaged(path, error)),
        None => received.map_err(|error| error.at(path.display())),
    }
}

impl CheckpointFile {
    /// The checkpoint beside the claimed result file. `force` allows an earlier checkpoint to be ignored, and later
    /// replaced.
    pub fn new(
        claim: Claim,
        whole: &Table,
        identities: Identities,
        model_files: ModelFiles,
        (resume, force): (bool, bool),
        keeps_final_checkpoint: bool,
    ) -> Result<CheckpointFile> {
        let earlier = earlier_work(&claim.path(Kind::Result));
        if let Some(earlier) = earlier.filter(|_| !resume && !force) {
            return Err(bad_input!(
                "{} holds earlier work; add --resume to go on from it, or --force to start afresh",
                earlier.display()
            ));
        }
        Ok(CheckpointFile {
            claim,
            stretch_id: random_id(),
            identities,
            model_files,
            resume,
            keeps_final_checkpoint,
            is_short: false,
            history: continued(Vec::new(), &whole.to_string()),
            job_config: whole.to_string(),
            final_state: Vec::new(),
        })
    }

    pub fn claim(&self) -> &Claim {
        &self.claim
    }

    /// Whether the last checkpoint stays beside the result file.
    pub fn keeps_final_checkpoint(&self) -> bool {
        self.keeps_final_checkpoint
    }

    fn path(&self) -> PathBuf {
        self.claim.path(Kind::Checkpoint)
    }

    /// Notes in `stored` which job and model it is of. It is an error if the model has changed on the way.
    pub fn record_provenance(&mut self, stored: &mut Stored) -> Result<()> {
        self.model_files.check_again()?;
        stored.warnings_mut().extend(self.model_files.warnings());
        let configs = self
            .history
            .iter()
            .filter_map(|entry| entry.config.as_ref()?.parse().ok());
        let goals: HashSet<String> = configs.map(|config| config::goal_of(&config)).collect();
        if let (Stored::Run(results), 2..) = (&mut *stored, goals.len()) {
            results.notes.push(EXTENDED_RUN_NOTE.into());
        }
        let provenance = stored.provenance_mut();
        provenance.checksums = self.model_files.checksums();
        provenance.stretch_id = self.stretch_id.clone();
        provenance.history = self.history.clone();
        provenance.state = std::mem::take(&mut self.final_state);
        Ok(())
    }

    /// Writes the result file that goes with this checkpoint.
    pub fn write_result(&mut self, stored: &mut Stored) -> Result<()> {
        let image = result_file::image(stored);
        let destination = Destination::unchecked(&self.claim.path(Kind::Result), false);
        let mut draft = destination.draft(|file| file.write_all(&image))?;
        draft.syncs_name = !self.is_short;
        self.claim.put(Kind::Result, draft, self.stretch_id.clone())
    }

    /// Removes the checkpoint of a job that has ended and cannot be taken further.
    pub fn remove(&self) {
        self.remove_point_files();
        self.claim.remove_checkpoint();
    }

    /// Keeps a checkpoint for the result file, which needs no mark of a file to replace.
    fn embed(&mut self, frames: &mut Frames) {
        let header = self.header(None);
        container::write(&mut self.final_state, &header, frames).expect("memory takes every write");
    }

    /// The configs and the origin, as TOML.
    fn header(&self, replaces: Mark) -> String {
        let Identities {
            configs, is_sweep, ..
        } = &self.identities;
        let mut header = match is_sweep {
            true => Table::from_iter([(POINTS.into(), configs.clone().into())]),
            false => configs[0].clone(),
        };
        let origin = Origin {
            stretch_id: self.stretch_id.clone(),
            replaces,
            files: self.model_files.states().clone(),
            history: self.history.clone(),
        };
        let origin = Value::try_from(origin).expect("it holds only text");
        header.insert(ORIGIN.into(), origin);
        header.to_string()
    }

    /// Finds the runs of the `saved` files among the job's.
    fn place(&mut self, saved: &[(PathBuf, Identities)]) -> Result<Vec<SavedRun>> {
        let is_sweep = saved.len() > 1 || saved[0].1.is_sweep;
        let configs = saved
            .iter()
            .flat_map(|(_, identities)| identities.configs.clone())
            .collect();
        match is_sweep && !self.identities.is_sweep {
            true => Err("it is of a sweep, and this is one run".into()),
            false => matching::place(
                configs,
                &mut self.identities.configs,
                &self.identities.extensions,
            ),
        }
        .map_err(|difference| {
            bad_input!("cannot resume from {}: {difference}", saved[0].0.display())
        })
    }

    fn remove_point_files(&self) {
        for file in point_files(&self.path()) {
            let _ = std::fs::remove_file(file);
        }
    }
}

impl Store for CheckpointFile {
    fn load(&mut self, receive: &mut Receiver) -> Result<()> {
        if !self.resume {
            return Ok(());
        }
        let path = self.path();
        let files = match path.exists() {
            true => vec![path.clone()],
            false => point_files(&path).collect(),
        };
        let mut saved = Vec::new();
        let mut states = FileStates::new();
        for file in files {
            if let Some(opened) = open(&file)? {
                let history = match opened.origin {
                    Some(origin) => {
                        states.extend(origin.files);
                        origin.history
                    }
                    None => vec![HistoryEntry::default()],
                };
                self.history = continued(history, &self.job_config);
                saved.push((file, opened.identities));
            }
        }
        if saved.is_empty() {
            return Ok(());
        }
        let mut runs = self.place(&saved)?.into_iter();
        self.model_files.take_up(states).map_err(|change| {
            bad_input!(
                "cannot resume from {}: {change}. Put the file back, or start afresh with --force and no --resume",
                path.display()
            )
        })?;
        for (file, identities) in &saved {
            let of_file = Vec::from_iter(runs.by_ref().take(identities.configs.len()));
            load_file(file, &of_file, receive)?;
        }
        Ok(())
    }

    fn save(&mut self, frames: &mut Frames) -> Result<()> {
        self.model_files.check_again()?;
        let header = self.header(self.claim.result_mark());
        let mut checksum = 0;
        let draft = Destination::unchecked(&self.path(), false).draft(|file| {
            checksum = container::write(file, &header, frames)?;
            Ok(())
        })?;
        self.claim
            .put(Kind::Checkpoint, draft, checksum.to_string())?;
        // The new file holds all that the files of single points held.
        self.remove_point_files();
        Ok(())
    }

    fn save_final_state(&mut self, frames: &mut Frames) -> Result<()> {
        if self.keeps_final_checkpoint {
            return self.save(frames);
        }
        self.embed(frames);
        Ok(())
    }

    fn skip_final_state(&mut self) {
        // A checkpoint with no state still tells a resume which runs the job had.
        if self.needs_final_state() {
            self.embed(&mut std::iter::empty());
        }
        self.keeps_final_checkpoint = false;
        self.is_short = true;
    }

    fn needs_final_state(&self) -> bool {
        self.keeps_final_checkpoint || self.identities.extensions.iter().any(Option::is_some)
    }

    fn keep_final_checkpoint(&mut self) {
        self.keeps_final_checkpoint = true;
    }
}
