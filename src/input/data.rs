//! The files of `analyze`, of whatever kind, into one recording for each column.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::collection::{Collection, Selection};
use super::lines::Lines;
use super::{omnetpp, table};
use crate::error::{Result, bad_input, require};
use crate::models::Recording;

/// Reads the datasets of an HDF5 file, or returns false if the file is of another kind.
pub type BinaryReader<'a> = &'a dyn Fn(&Path, &mut Collection) -> Result<bool>;

/// Each file is one replication or more, and `-` is stdin. Returns notes on how they were read too.
pub fn read_data(
    paths: &[PathBuf],
    selection: &Selection,
    read_binary: BinaryReader,
) -> Result<(Vec<Recording>, Vec<String>)> {
    let mut collection = Collection {
        selection,
        recordings: Vec::new(),
        notes: Vec::new(),
        file: String::new(),
    };
    for (index, path) in paths.iter().enumerate() {
        let is_stdin = path.as_os_str() == "-";
        collection.file = if is_stdin {
            "stdin".into()
        } else {
            path.display().to_string()
        };
        require!(
            !paths[..index].contains(path),
            "{} is named twice, and would count as two replications",
            collection.file
        );
        let mut read = || {
            if path.is_file() && read_binary(path, &mut collection)? {
                return Ok(());
            }
            let open =
                || std::fs::File::open(path).map_err(|error| bad_input!("cannot read: {error}"));
            let mut lines = Lines::new(if is_stdin {
                Box::new(std::io::stdin().lock()) as Box<dyn Read>
            } else {
                Box::new(open()?)
            })?;
            if omnetpp::is_vector_file(&lines.preview(omnetpp::HEADER_LINES)?) {
                omnetpp::read(lines, &mut collection)
            } else {
                table::read(lines, &mut collection)
            }
        };
        read().map_err(|error| error.at(&collection.file))?;
    }
    Ok((collection.recordings, collection.notes))
}
