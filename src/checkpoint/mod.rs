//! The checkpoint file, from which an interrupted job resumes, and one frozen reader for each older format.

mod claim;
mod container;
mod file;
mod format1;
mod matching;
mod model_files;

pub use claim::{Claim, Kind, name_before_requeue};
pub use file::{
    CheckpointFile, Embedded, Identities, earlier_work, is_of_a_sweep, may_replace_result,
    stored_config,
};
pub use matching::with_advice;
pub use model_files::{FileState, ModelFiles};
