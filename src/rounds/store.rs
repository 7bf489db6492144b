//! What the loop asks of whoever keeps its checkpoints.

use crate::error::Result;

/// The state of the loop in the first frames, then a block in each.
pub type Frames<'a> = dyn Iterator<Item = Vec<u8>> + 'a;

/// Takes the frames of one file of a checkpoint.
pub type Receiver<'a> = dyn FnMut(&SavedRuns, &mut Frames) -> Result<()> + 'a;

/// What the runs in one file of a checkpoint are to the job that resumes it.
pub struct SavedRuns<'a> {
    /// Whether the file opens with an index of its runs, and not with the course of its only one.
    pub has_index: bool,
    /// By their numbers in the file.
    pub runs: &'a [SavedRun],
}

#[derive(Clone, Copy)]
pub struct SavedRun {
    /// Its number from now on. Runs that the job leaves out are numbered after the job's own.
    pub run: usize,
    /// Whether even the limits that a resume may change are as they were.
    pub is_unchanged: bool,
}

pub trait Store: 'static {
    /// Hands over the frames of an earlier checkpoint, if there is one to resume.
    fn load(&mut self, receive: &mut Receiver) -> Result<()>;

    fn save(&mut self, frames: &mut Frames) -> Result<()>;

    /// Whether the finished job is to be saved too, so that it can be taken further.
    fn needs_final_state(&self) -> bool;

    fn save_final_state(&mut self, frames: &mut Frames) -> Result<()>;

    /// Makes the finished job's checkpoint stay beside its result.
    fn keep_final_checkpoint(&mut self);
}
