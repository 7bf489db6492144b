//! Tracks which result file and checkpoint (restart file) belong to a job, and where it writes once another job has
//! taken their names.
//!
//! NFS and Lustre often have no locks, and a lock file would outlive a killed job. So a job remembers a mark (an id or
//! a checksum) of each of its two files, and compares both just before it renames a new one into place. If either file
//! is another job's, it leaves both names to that job and goes on under new ones.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::container;
use super::model_files::file_checksum;
use crate::error::Result;
use crate::output::{Destination, Draft, result_file};
use crate::text::with_suffix;

/// Tells one file's contents from another's. It is `None` where there is no file.
pub type Mark = Option<String>;

/// How many digits of a random id go into a file's name.
const DIGITS_IN_A_NAME: usize = 8;

#[derive(Clone, Copy)]
pub enum Kind {
    Result,
    Checkpoint,
}

/// The name of a result file, and the files that the job may replace there.
struct Place {
    result: PathBuf,
    result_mark: Mark,
    checkpoint_mark: Mark,
}

pub struct Claim {
    place: Place,
    /// The name that the result was meant to have.
    asked: PathBuf,
    writes_result: bool,
    force: bool,
    warn: fn(String),
}

pub fn checkpoint_beside(result: &Path) -> PathBuf {
    with_suffix(result, ".checkpoint")
}

/// Sixteen hexadecimal digits, from the system's randomness.
pub fn random_id() -> String {
    let process_and_time = (std::process::id(), SystemTime::now());
    format!("{:016x}", RandomState::new().hash_one(process_and_time))
}

/// The mark of a result file. It is the random id of the process that wrote it, which outlasts a user's own additions
/// to the file, or else its checksum.
pub fn result_mark(path: &Path) -> Mark {
    path.symlink_metadata().ok()?;
    let mark = result_file::stretch_id(path).or_else(|| file_checksum(path).ok());
    Some(mark.unwrap_or_default())
}

fn checkpoint_mark(path: &Path) -> Mark {
    path.symlink_metadata().ok()?;
    let checksum = path
        .is_file()
        .then(|| container::stored_checksum(path).ok());
    Some(
        checksum
            .flatten()
            .map_or(String::new(), |checksum| checksum.to_string()),
    )
}

/// `out.h5` becomes `out.TAG.h5`.
fn tagged(result: &Path, tag: &str) -> PathBuf {
    match result.extension() {
        Some(extension) => result.with_extension(format!("{tag}.{}", extension.display())),
        None => result.with_extension(tag),
    }
}

/// The result's name with the number of the Slurm job in it. Slurm keeps that number when it requeues the job, so a
/// restart finds the file.
fn slurm_name(result: &Path) -> Option<PathBuf> {
    let number: u64 = std::env::var("SLURM_JOB_ID").ok()?.parse().ok()?;
    Some(tagged(result, &format!("job{number}")))
}

fn is_in_use(result: &Path) -> bool {
    result.exists() || checkpoint_beside(result).exists()
}

/// The name that this Slurm job moved to before it was requeued, if it lost `result` to another job.
pub fn name_before_requeue(result: &Path) -> Option<PathBuf> {
    let restarts: u64 = std::env::var("SLURM_RESTART_COUNT").ok()?.parse().ok()?;
    slurm_name(result).filter(|name| restarts > 0 && is_in_use(name))
}

impl Place {
    fn empty(result: PathBuf) -> Place {
        Place {
            result,
            result_mark: None,
            checkpoint_mark: None,
        }
    }

    fn path(&self, kind: Kind) -> PathBuf {
        match kind {
            Kind::Result => self.result.clone(),
            Kind::Checkpoint => checkpoint_beside(&self.result),
        }
    }

    /// Whether the file is the job's own, or `None` if there is no file.
    fn owns(&self, kind: Kind) -> Option<bool> {
        let (found, remembered) = match kind {
            Kind::Result => (result_mark(&self.path(kind)), &self.result_mark),
            Kind::Checkpoint => (checkpoint_mark(&self.path(kind)), &self.checkpoint_mark),
        };
        found.is_some().then(|| found == *remembered)
    }

    fn remove_own_checkpoint(&self) {
        if self.owns(Kind::Checkpoint) == Some(true) {
            let _ = std::fs::remove_file(self.path(Kind::Checkpoint));
        }
    }
}

impl Claim {
    /// Treats the files that are there now as this job's. The caller must verify that.
    pub fn new(result: &Path, writes_result: bool, force: bool, warn: fn(String)) -> Claim {
        let needs_mark = writes_result && !force;
        Claim {
            place: Place {
                result: result.to_owned(),
                result_mark: needs_mark.then(|| result_mark(result)).flatten(),
                checkpoint_mark: checkpoint_mark(&checkpoint_beside(result)),
            },
            asked: result.to_owned(),
            writes_result,
            force,
            warn,
        }
    }

    pub fn path(&self, kind: Kind) -> PathBuf {
        self.place.path(kind)
    }

    pub fn writes_result(&self) -> bool {
        self.writes_result
    }

    /// The mark of the result file that the job may replace. With `force` that is whichever file is there.
    pub fn result_mark(&self) -> Mark {
        match self.force && self.writes_result {
            true => result_mark(&self.place.result),
            false => self.place.result_mark.clone(),
        }
    }

    /// Renames `draft`, a finished temporary file whose mark is `mark`, into place. It gets a new name if another job
    /// has taken this one.
    pub fn put(&mut self, kind: Kind, mut draft: Draft, mark: String) -> Result<()> {
        loop {
            if self.force || !self.is_taken() {
                let replace = self.force || self.place.owns(kind) == Some(true);
                match Destination::unchecked(&self.path(kind), replace).put(draft)? {
                    Some(refused) => draft = refused,
                    None => break,
                }
            }
            self.move_aside();
        }
        match kind {
            Kind::Result => self.place.result_mark = Some(mark),
            Kind::Checkpoint => self.place.checkpoint_mark = Some(mark),
        }
        Ok(())
    }

    fn is_taken(&self) -> bool {
        self.place.owns(Kind::Checkpoint) == Some(false)
            || self.writes_result && self.place.owns(Kind::Result) == Some(false)
    }

    fn move_aside(&mut self) {
        let asked = &self.asked;
        let name = slurm_name(asked)
            .filter(|name| *name != self.place.result && !is_in_use(name))
            .unwrap_or_else(|| tagged(asked, &random_id()[..DIGITS_IN_A_NAME]));
        (self.warn)(format!(
            "another job has written {} or its checkpoint, so this job goes on as if it had been given -o {}",
            self.place.result.display(),
            name.display()
        ));
        let mut moved = Place::empty(name);
        // The job's own checkpoint goes along, since it may be the last one.
        let [from, to] = [&self.place, &moved].map(|place| place.path(Kind::Checkpoint));
        if self.place.owns(Kind::Checkpoint) == Some(true) && std::fs::rename(from, to).is_ok() {
            moved.checkpoint_mark = self.place.checkpoint_mark.clone();
        }
        self.place = moved;
    }

    pub fn remove_checkpoint(&self) {
        self.place.remove_own_checkpoint();
    }
}
