//! Accumulates the moments of neighbouring stretches of each measure's series, over all replications. They
//! give the lag-1 correlation at several batch sizes.

use serde::{Deserialize, Serialize};

use super::batches::total;
use crate::engines::{Layout, Totals};
use crate::stats::{ExactSum, Moments};

/// The sum and the weight of one stretch, and then those of the next.
const VARIABLES: usize = 4;
const SUMS: usize = Moments::size(VARIABLES);

/// A request for the moments of neighbouring stretches.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NeighbourSums {
    /// How many batches at the end of the series are used.
    pub batches: usize,
}

impl NeighbourSums {
    /// The lengths of the stretches, in batches: half of all, a quarter, and so on down to one.
    fn lengths(&self) -> impl Iterator<Item = usize> {
        let halves = std::iter::successors(Some(self.batches / 2), |length| Some(length / 2));
        halves.take_while(|&length| length > 0)
    }

    pub fn size(&self, layout: &Layout) -> usize {
        layout.measures.len() * self.lengths().count() * SUMS
    }

    pub fn add(&self, layout: &Layout, series: &[Totals], sums: &mut [ExactSum]) {
        let series = &series[series.len() - self.batches..];
        let mut parts = sums.chunks_mut(SUMS);
        let mut values = Vec::new();
        for measure in &layout.measures {
            for (length, sums) in self.lengths().zip(&mut parts) {
                let stretches: Vec<&[Totals]> = series.rchunks_exact(length).collect();
                values.clear();
                for side in [&stretches[1..], &stretches[..stretches.len() - 1]] {
                    for column in [measure.sum, measure.weight] {
                        for stretch in side {
                            let rows = 0..stretch[0].rows().len();
                            values.extend(rows.map(|row| total(stretch, row, column)));
                        }
                    }
                }
                let pairs = values.len() / VARIABLES;
                Moments::add_block(sums, &mut values, pairs);
            }
        }
    }

    /// One measure's moments at each length, from the shortest.
    pub fn read(&self, measure: usize, sums: &[ExactSum]) -> Vec<(usize, Moments)> {
        let by_length_sums = sums.chunks(SUMS).skip(measure * self.lengths().count());
        let moments = by_length_sums.map(|sums| Moments::from_sums(sums, VARIABLES));
        let mut by_length: Vec<_> = self.lengths().zip(moments).collect();
        by_length.reverse();
        by_length
    }
}
