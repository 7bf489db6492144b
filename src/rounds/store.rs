//! The interface through which the main loop saves and loads checkpoints (restart files). A job is one run, or the
//! runs of a sweep.

use crate::error::Result;

/// The byte strings of a checkpoint: first the state of the loop, and then one for each block of replications.
pub type Frames<'a> = dyn Iterator<Item = Vec<u8>> + 'a;

/// A callback that takes the frames of one checkpoint file.
pub type Receiver<'a> = dyn FnMut(&SavedRuns, &mut Frames) -> Result<()> + 'a;

/// How the runs in one checkpoint file map to those of the job that resumes it.
pub struct SavedRuns<'a> {
    /// Whether the file opens with an index of its runs, and not with the progress of its only one.
    pub has_index: bool,
    /// The runs, by their numbers in the file.
    pub runs: &'a [SavedRun],
}

/// What becomes of one run in a checkpoint file.
#[derive(Clone, Copy)]
pub struct SavedRun {
    /// The run's number from now on. Runs that the job leaves out are numbered after the job's own.
    pub run: usize,
    /// Whether even the limits that a resume may change are as they were.
    pub is_unchanged: bool,
}

/// Where a job's checkpoints are kept.
pub trait Store: 'static {
    /// Hands over the frames of an earlier checkpoint, if there is one to resume.
    fn load(&mut self, receive: &mut Receiver) -> Result<()>;

    fn save(&mut self, frames: &mut Frames) -> Result<()>;

    /// Whether the finished job is to be saved too, so that it can be taken further.
    fn needs_final_state(&self) -> bool;

    fn save_final_state(&mut self, frames: &mut Frames) -> Result<()>;

    /// Notes that the finished job was so short that running it again costs less than saving it.
    fn skip_final_state(&mut self);

    /// Makes the finished job's checkpoint stay beside its result.
    fn keep_final_checkpoint(&mut self);
}
