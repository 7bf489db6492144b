//! Files as people save them, turned into configs and recordings.

mod data;
mod lines;
mod omnetpp;
mod table;
mod text;

use std::path::Path;

pub use data::{Collection, Selection, read_data};

use crate::error::Result;

/// The TOML of a config file, and any warnings about how it was read.
pub fn config_text(path: &Path) -> Result<(String, Vec<String>)> {
    let (text, warning) = text::read(path)?;
    Ok((text, warning.into_iter().collect()))
}
