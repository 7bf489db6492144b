//! Files as people save them, turned into configs and recordings.

mod clocks;
mod collection;
mod data;
mod formats;
mod jmt;
mod lines;
mod samples;
mod selection;
mod spill;
mod table;
mod text;
mod unused_flags;

use std::path::Path;

pub use collection::{Collection, OUT_OF_ORDER, Series};
pub use data::{HDF5_SIGNATURE, read_data};
pub use formats::matrix;
pub use samples::{check_every_point, config_table, supply_data};
pub use selection::{Clock, MatrixSeries, Selection};
pub use spill::Spill;
pub use text::read as read_text;

use crate::error::Result;

pub fn is_process_model(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "py")
}

/// The TOML of a config file, a process model or a JMT model, and any warnings about how it was read.
pub fn config_text(path: &Path) -> Result<(String, Vec<String>)> {
    let (text, warning) = text::read(path)?;
    if is_process_model(path) {
        let file = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let config = toml::toml! { model = { kind = "process", file = file, source = text } };
        Ok((config.to_string(), warning.into_iter().collect()))
    } else if jmt::looks_like(&text) {
        import(path)
    } else {
        Ok((text, warning.into_iter().collect()))
    }
}

/// The TOML of a JMT model, and warnings about what differs from JMT. JMT writes Latin-1.
pub fn import(path: &Path) -> Result<(String, Vec<String>)> {
    jmt::import(&text::read(path)?.0, path.parent().unwrap_or(path))
        .map_err(|error| error.at(path.display()))
}
