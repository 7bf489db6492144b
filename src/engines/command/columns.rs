//! Sums one measure of an outside program into the columns of its mean, its tail probabilities and its
//! histogram.

use crate::engines::layout::{Histogram, Layout, Quantile};
use crate::models::Statistic;
use crate::stats::ValueBins;

/// The columns of a replication's totals that belong to one measure.
pub struct Columns {
    /// The measure's place in a record.
    pub place: usize,
    pub is_over_time: bool,
    sum: usize,
    weight: usize,
    /// Each threshold, with the column of the weight above it.
    tails: Vec<(f64, usize)>,
    first_bin: Option<usize>,
}

impl Columns {
    pub fn new(layout: &mut Layout, place: usize, is_over_time: bool) -> Columns {
        Columns {
            place,
            is_over_time,
            sum: layout.add_column(),
            weight: layout.add_column(),
            tails: Vec::new(),
            first_bin: None,
        }
    }

    pub fn add_measure(&mut self, layout: &mut Layout, name: &str, statistic: Statistic) {
        let mut sum = self.sum;
        let mut quantile = None;
        if let Statistic::Tail(threshold) = statistic {
            sum = layout.add_column();
            self.tails.push((threshold, sum));
        }
        if let Statistic::Quantile(probability) = statistic {
            let new_bins = || layout.add_columns(ValueBins::COUNT).start;
            quantile = Some(Quantile {
                first_bin: *self.first_bin.get_or_insert_with(new_bins),
                bins: Histogram::AnyValues,
                probability,
            });
        }
        layout.add_measure(name, sum, self.weight).quantile = quantile;
    }

    /// Whether a value was too large for the histogram, so that a quantile might never be found.
    pub fn has_overflowed(&self, totals: &[f64]) -> bool {
        self.first_bin.is_some_and(|first| {
            let bins = ValueBins::signed(&totals[first..]);
            // The two outermost bins hold the values that are out of range.
            bins[0] + bins[bins.len() - 1] > 0.0
        })
    }

    /// Adds values, each with its weight. Sums run in order, so it does not matter how records are grouped.
    #[inline(always)]
    pub fn add(&self, weighted: impl Iterator<Item = (f64, f64)> + Clone, totals: &mut [f64]) {
        let (mut sum, mut weights) = (totals[self.sum], totals[self.weight]);
        let summed = weighted.clone().inspect(|(value, weight)| {
            sum += value * weight;
            weights += weight;
        });
        match self.first_bin {
            Some(first) => {
                let bins = &mut totals[first..][..ValueBins::COUNT];
                ValueBins::add_signed(summed, bins);
                ValueBins::add_whole(weighted.clone(), bins);
            }
            None => summed.for_each(drop),
        }
        (totals[self.sum], totals[self.weight]) = (sum, weights);
        for &(threshold, column) in &self.tails {
            let add = |above, (value, weight)| above + weight * f64::from(value > threshold);
            totals[column] = weighted.clone().fold(totals[column], add);
        }
    }
}
