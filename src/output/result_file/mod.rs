//! The result file. docs/result-file.md lists every path.

mod coverage;
mod fields;
mod read;
mod stored;
mod write;

pub use read::{is_one, read};
pub use stored::Stored;
pub use write::write;
