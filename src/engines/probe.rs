//! Counts single values into the columns of quantiles and tail probabilities.

use super::layout::{Layout, Quantile};
use crate::models::Statistic;
use crate::stats::Bins;

/// The columns that follow one kind of time.
#[derive(Debug, Clone, Default)]
pub struct Probe {
    histogram: Option<(usize, Bins)>,
    tails: Vec<(f64, usize)>,
}

impl Probe {
    pub fn is_idle(&self) -> bool {
        self.histogram.is_none() && self.tails.is_empty()
    }

    /// Adds the measure `name`, for values near `typical` whose mean is column `sum` over column `weight`.
    pub fn add_measure(
        &mut self,
        layout: &mut Layout,
        name: &str,
        (mut sum, weight): (usize, usize),
        typical: f64,
    ) {
        let mut quantile = None;
        match Statistic::split(name).1 {
            Statistic::Mean => {}
            Statistic::Tail(threshold) => {
                sum = layout.add_column();
                self.tails.push((threshold, sum));
            }
            Statistic::Quantile(probability) => {
                let (first_bin, bins) = *self.histogram.get_or_insert_with(|| {
                    (layout.add_columns(Bins::COUNT).start, Bins::around(typical))
                });
                quantile = Some(Quantile {
                    first_bin,
                    bins,
                    probability,
                });
            }
        }
        layout.add_measure(name, sum, weight).quantile = quantile;
    }

    #[inline(always)]
    pub fn record(&self, value: f64, totals: &mut [f64]) {
        if let Some((first_bin, bins)) = &self.histogram {
            totals[first_bin + bins.index(value)] += 1.0;
        }
        self.tails
            .iter()
            .for_each(|&(threshold, column)| totals[column] += f64::from(value > threshold));
    }
}
