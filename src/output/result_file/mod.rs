//! Writes and reads the HDF5 result file. docs/result-file.md lists every path in it.

mod coverage;
mod failed_points;
mod fields;
mod read;
mod samples;
mod stored;
mod swept;
mod write;

pub use read::{is_one, read, read_with_samples, state, stretch_id};
pub use stored::Stored;
pub use write::{image, write};
