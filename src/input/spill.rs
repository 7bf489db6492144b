//! Every observation of one series, in a temporary file, for the several passes that quantiles take. A track is a
//! replication.

use std::fs::File;
use std::io::{Read, Seek, Write};

use crate::error::{Error, Result, failure};
use crate::models::Observation;

/// The bytes of one observation: 8 each for the track, the value and the weight.
const RECORD: usize = 24;
const RECORDS_PER_READ: usize = 4096;

pub struct Spill {
    file: File,
    records: usize,
}

fn cannot(error: std::io::Error) -> Error {
    failure!(
        "quantiles need a temporary file in {}: {error}",
        std::env::temp_dir().display()
    )
}

impl Spill {
    pub fn new() -> Result<Spill> {
        Ok(Spill {
            file: tempfile::tempfile().map_err(cannot)?,
            records: 0,
        })
    }

    /// Empties `observations` into the file.
    pub fn take(&mut self, observations: &mut Vec<Observation>) -> Result<()> {
        self.records += observations.len();
        let words = |observation: Observation| {
            [
                observation.track as u64,
                observation.value.to_bits(),
                observation.weight.to_bits(),
            ]
        };
        let words: Vec<[u8; 8]> = observations
            .drain(..)
            .flat_map(words)
            .map(u64::to_ne_bytes)
            .collect();
        self.file.write_all(words.as_flattened()).map_err(cannot)
    }

    pub fn for_each(&self, mut visit: impl FnMut(Observation)) -> Result<()> {
        let mut file = &self.file;
        file.rewind().map_err(cannot)?;
        let mut bytes = Vec::new();
        for start in (0..self.records).step_by(RECORDS_PER_READ) {
            bytes.resize(RECORD * RECORDS_PER_READ.min(self.records - start), 0);
            file.read_exact(&mut bytes).map_err(cannot)?;
            for record in bytes.as_chunks::<8>().0.as_chunks::<3>().0 {
                let [track, value, weight] = record.map(u64::from_ne_bytes);
                visit(Observation {
                    track: track as usize,
                    value: f64::from_bits(value),
                    weight: f64::from_bits(weight),
                });
            }
        }
        Ok(())
    }
}
