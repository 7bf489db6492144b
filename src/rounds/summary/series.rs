//! Applies the single-run estimators, such as batch means, inside every replication, and pools what they find
//! for each measure.

use serde::{Deserialize, Serialize};

use super::batches::{cut, total};
use crate::engines::{Layout, Totals};
use crate::estimators::pooled::{self, POOLED_SUMS, SeriesEstimator};
use crate::stats::ExactSum;

/// A request for the single-run estimators, on the larger batches between `ends`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeriesSums {
    pub ends: Vec<usize>,
}

impl SeriesSums {
    pub fn size(layout: &Layout, estimators: &[SeriesEstimator]) -> usize {
        layout.measures.len() * estimators.len() * POOLED_SUMS
    }

    pub fn add(
        &self,
        layout: &Layout,
        estimators: &[SeriesEstimator],
        series: &[Totals],
        sums: &mut [ExactSum],
    ) {
        let by_measure = sums.chunks_mut(estimators.len() * POOLED_SUMS);
        for (measure, sums) in layout.measures.iter().zip(by_measure) {
            for row in 0..series[0].rows().len() {
                let values = self.batches(series, row, measure.sum);
                let weights = self.batches(series, row, measure.weight);
                for (estimator, sums) in estimators.iter().zip(sums.chunks_mut(POOLED_SUMS)) {
                    pooled::add(estimator, &values, &weights, sums);
                }
            }
        }
    }

    fn batches(&self, series: &[Totals], row: usize, column: usize) -> Vec<f64> {
        cut(series, &self.ends)
            .map(|part| total(part, row, column))
            .collect()
    }
}
