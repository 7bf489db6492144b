//! What `analyze` is to take from its files, and the recordings that the readers fill.

use crate::error::{Result, require};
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
    /// The one being read.
    pub(super) file: String,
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
