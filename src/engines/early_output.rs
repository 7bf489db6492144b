//! The first output of a few replications of an outside program, kept to see whether they share random numbers.

use serde::{Deserialize, Serialize};

/// The replications with numbers below this keep their early output.
pub const REPLICATIONS_COMPARED: u64 = 32;
/// The most measures that are compared. A shared stream shows in almost any measure, so the first few are
/// enough.
pub const MOST_MEASURES: usize = 8;
/// Observations are summed in batches of each of these sizes. Longer ones show a shared stream whose effect
/// is slow, or comes a few observations earlier in one replication than in another.
pub const BATCH_SIZES: [usize; 3] = [1, 16, 256];
/// How many batches of each size are kept.
const BATCHES: usize = 1024;

/// The first observations of one replication.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EarlyOutput {
    pub replication: u64,
    pub measures: Vec<EarlyBatches>,
}

/// The first observations of one measure, summed in batches.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct EarlyBatches {
    pub name: String,
    /// For each of [`BATCH_SIZES`], the sums of the finished batches.
    pub sums: [Vec<f64>; BATCH_SIZES.len()],
    unfinished: [f64; BATCH_SIZES.len()],
    pub observations: usize,
}

impl EarlyOutput {
    pub fn new<'a>(replication: u64, names: impl Iterator<Item = &'a str>) -> EarlyOutput {
        let empty = |name: &str| EarlyBatches {
            name: name.into(),
            ..EarlyBatches::default()
        };
        EarlyOutput {
            replication,
            measures: names.map(empty).collect(),
        }
    }
}

impl EarlyBatches {
    /// Adds observations until the batches are full. NaN stands for no observation.
    pub fn extend(&mut self, values: impl Iterator<Item = f64>) {
        let room = BATCHES * BATCH_SIZES[BATCH_SIZES.len() - 1] - self.observations;
        for value in values.filter(|value| !value.is_nan()).take(room) {
            self.observations += 1;
            // A finished batch goes into the next longer one.
            let mut finished = value;
            for (index, size) in BATCH_SIZES.into_iter().enumerate() {
                self.unfinished[index] += finished;
                if !self.observations.is_multiple_of(size) {
                    break;
                }
                finished = std::mem::take(&mut self.unfinished[index]);
                if self.sums[index].len() < BATCHES {
                    self.sums[index].push(finished);
                }
            }
        }
    }
}
