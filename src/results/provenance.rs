//! Where a result came from: the program, the config, the seed and the machine.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::history::HistoryEntry;
use crate::config::Labels;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Provenance {
    pub program_version: String,
    pub git_commit: String,
    pub date: String,
    /// The config as TOML. The JSON has only its `title` and `time_unit`.
    #[serde(flatten, serialize_with = "labels_of")]
    pub config: String,
    /// The checksum of each file that the model consists of, by its name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub checksums: BTreeMap<String, String>,
    /// The id of the process that wrote the result, which ties the file to its job's checkpoint (restart file). It is
    /// not read back, since a file made from this one is not that job's.
    #[serde(skip)]
    pub stretch_id: String,
    /// The last checkpoint of a run that can be extended, or nothing. It is not read back with the results.
    #[serde(skip)]
    pub state: Vec<u8>,
    #[serde(skip)]
    pub history: Vec<HistoryEntry>,
    pub seed: u64,
    /// The seeds of all the runs, if several were pooled.
    #[serde(skip)]
    pub pooled_seeds: Vec<u64>,
    pub ranks: u64,
    /// The threads of rank 0.
    pub threads: u64,
    pub simd: String,
    pub hosts: Vec<String>,
    pub slurm_job_id: String,
}

fn labels_of<S: Serializer>(config: &str, serializer: S) -> Result<S::Ok, S::Error> {
    Labels::stored(config).serialize(serializer)
}

impl Provenance {
    /// The name of a model file whose checksum differs between the two.
    pub fn changed_file(&self, other: &Provenance) -> Option<&String> {
        let differs = |name: &&String| {
            let theirs = other.checksums.get(*name);
            theirs.is_some_and(|theirs| *theirs != self.checksums[*name])
        };
        self.checksums.keys().find(differs)
    }

    pub fn all_seeds(&self) -> Vec<u64> {
        match self.pooled_seeds.is_empty() {
            true => vec![self.seed],
            false => self.pooled_seeds.clone(),
        }
    }
}
