//! The checkpoint file, and one frozen reader for each older format.

mod container;
mod file;
mod format1;

pub use file::{CheckpointFile, earlier_work, stored_config};
