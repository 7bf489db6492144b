//! Accumulates the mean path of each measure: the sum and the weight of every batch, over all replications.

use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Totals};
use crate::stats::ExactSum;

/// A request for the mean path over a series of `batches`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PathSums {
    pub batches: usize,
}

impl PathSums {
    pub fn size(&self, layout: &Layout) -> usize {
        layout.measures.len() * 2 * self.batches
    }

    pub fn add(&self, layout: &Layout, series: &[Totals], sums: &mut [ExactSum]) {
        for (column, sums) in layout.sums_and_weights().zip(sums.chunks_mut(self.batches)) {
            for (sum, batch) in sums.iter_mut().zip(series) {
                sum.add(batch.column(column).sum());
            }
        }
    }

    /// Each measure's sums and weights.
    pub fn read(&self, sums: &[ExactSum]) -> impl Iterator<Item = (Vec<f64>, Vec<f64>)> {
        let values = |sums: &[ExactSum]| sums.iter().map(ExactSum::value).collect();
        sums.chunks_exact(2 * self.batches).map(move |of_measure| {
            let (sums, weights) = of_measure.split_at(self.batches);
            (values(sums), values(weights))
        })
    }
}
