//! The files of `analyze`, of whatever kind, into one recording for each column.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::lines::Lines;
use super::{omnetpp, table};
use crate::error::{Result, bad_input, require};
use crate::models::Recording;

/// Each recording may take about 30 MB.
const MOST_RECORDINGS: usize = 200;

/// What to take from the files.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub columns: Vec<String>,
    pub time_column: Option<String>,
    pub replication_column: Option<String>,
    pub delimiter: Option<u8>,
    pub decimal_comma: Option<bool>,
    pub warmup: u64,
    pub regenerates_at: Option<f64>,
}

pub struct Collection<'a> {
    pub selection: &'a Selection,
    pub recordings: Vec<Recording>,
    pub notes: Vec<String>,
    file: String,
}

impl Collection<'_> {
    pub fn note(&mut self, note: String) {
        self.notes.push(format!("{}: {note}", self.file));
    }

    fn add(&mut self, name: &str) -> Result<usize> {
        require!(
            self.recordings.len() < MOST_RECORDINGS,
            "there are more than {MOST_RECORDINGS} series; choose with --column"
        );
        self.recordings.push(Recording::new(
            name,
            self.selection.warmup,
            self.selection.regenerates_at,
        ));
        Ok(self.recordings.len() - 1)
    }

    /// The places of the recording called `name`, and of a new replication in it.
    pub fn new_track(&mut self, name: &str) -> Result<(usize, usize)> {
        let place = self
            .recordings
            .iter()
            .position(|recording| recording.name == name)
            .map_or_else(|| self.add(name), Ok)?;
        Ok((place, self.recordings[place].add_track()?))
    }

    /// For a table: its columns continue those of the files before it.
    pub fn recordings_for(&mut self, names: Vec<String>) -> Result<&mut [Recording]> {
        if self.recordings.is_empty() {
            names.iter().try_for_each(|name| self.add(name).map(drop))?;
        }
        require!(
            self.recordings.len() == names.len(),
            "its columns are not those of the files before it"
        );
        if let Some((recording, name)) = self
            .recordings
            .iter()
            .zip(&names)
            .find(|(recording, name)| recording.name != **name)
        {
            self.note(format!(
                "{name:?} is taken as a replication of {:?}",
                recording.name
            ));
        }
        Ok(&mut self.recordings)
    }
}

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
            if omnetpp::is_vector_file(&lines.preview(10)?) {
                omnetpp::read(lines, &mut collection)
            } else {
                table::read(lines, &mut collection)
            }
        };
        read().map_err(|error| error.at(&collection.file))?;
    }
    Ok((collection.recordings, collection.notes))
}
