//! What the loop asks of whoever keeps its checkpoints.

use crate::error::Result;

/// The state of the loop in the first frames, then a block in each.
pub type Frames<'a> = dyn Iterator<Item = Vec<u8>> + 'a;

/// Takes the frames of a checkpoint, with the run that they belong to if it had a file of its own.
pub type Receiver<'a> = dyn FnMut(Option<usize>, &mut Frames) -> Result<()> + 'a;

pub trait Store: 'static {
    /// Hands over the frames of an earlier checkpoint, if there is one to resume.
    fn load(&mut self, receive: &mut Receiver) -> Result<()>;

    fn save(&mut self, frames: &mut Frames) -> Result<()>;

    /// Whether the finished run is to be saved too, so that it can be taken further.
    fn keeps_the_end(&self) -> bool;
}
