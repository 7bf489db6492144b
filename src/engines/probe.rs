//! Counts single observations into the columns from which quantiles, tail probabilities and service levels are
//! estimated.

use super::layout::{Histogram, Layout, Quantile};
use crate::models::{MeasureName, Statistic};

/// The histogram and the threshold counts of one kind of time, or of the length of one queue.
#[derive(Debug, Clone, Default)]
pub struct Probe {
    /// The first column of the histogram, and its bins.
    histogram: Option<(usize, Histogram)>,
    tails: Vec<Limit>,
    service_levels: Vec<Limit>,
}

/// A limit that values are compared with, and the column that counts those on one side of it.
#[derive(Debug, Clone, Copy)]
struct Limit {
    limit: f64,
    column: usize,
}

impl Probe {
    /// Whether no measure needs single observations.
    pub fn is_idle(&self) -> bool {
        self.histogram.is_none() && self.tails.is_empty() && self.service_levels.is_empty()
    }

    /// Adds the measure `name`, for values that fit `bins` and whose mean is column `sum` over column `weight`.
    pub fn add_measure(
        &mut self,
        layout: &mut Layout,
        name: &MeasureName,
        (mut sum, weight): (usize, usize),
        bins: Histogram,
    ) {
        let mut quantile = None;
        match name.statistic() {
            Statistic::Mean => {}
            Statistic::Ever => unreachable!("an engine is asked for the event, and not for .ever"),
            Statistic::Tail(threshold) => {
                sum = layout.add_column();
                self.tails.push(Limit {
                    limit: threshold,
                    column: sum,
                });
            }
            Statistic::Within(limit) => {
                sum = layout.add_column();
                self.service_levels.push(Limit { limit, column: sum });
            }
            Statistic::Quantile(probability) => {
                let (first_bin, bins) = *self
                    .histogram
                    .get_or_insert_with(|| (layout.add_columns(bins.count()).start, bins));
                quantile = Some(Quantile {
                    first_bin,
                    bins,
                    probability,
                });
            }
        }
        layout.add_measure(name, sum, weight).quantile = quantile;
    }

    /// Counts one time. A time within `rounding` of zero, of a threshold or of the edge of a bin counts as equal
    /// to that.
    #[inline(always)]
    pub fn record(&self, value: f64, rounding: f64, totals: &mut [f64]) {
        if let Some((first, Histogram::OfTimes(bins))) = &self.histogram {
            let raised = if value > rounding {
                value + rounding
            } else {
                0.0
            };
            totals[first + bins.index(raised)] += 1.0;
        }
        self.count_beyond_limits(value - rounding, 1.0, totals);
    }

    #[inline(always)]
    pub fn record_all(
        &self,
        values: impl Iterator<Item = f64> + Clone,
        rounding: f64,
        totals: &mut [f64],
    ) {
        if self.histogram.is_some() {
            return values.for_each(|value| self.record(value, rounding, totals));
        }
        for &Limit { limit, column } in &self.tails {
            totals[column] += values
                .clone()
                .filter(|&value| value > limit + rounding)
                .count() as f64;
        }
        for &Limit { limit, column } in &self.service_levels {
            totals[column] += values
                .clone()
                .filter(|&value| value <= limit + rounding)
                .count() as f64;
        }
    }

    #[inline(always)]
    pub fn record_with_weight(&self, value: f64, weight: f64, totals: &mut [f64]) {
        match &self.histogram {
            Some((first, Histogram::OfTimes(bins))) => totals[first + bins.index(value)] += weight,
            Some((first, Histogram::OfCounts(bins))) => {
                totals[first + bins.index(value as usize)] += weight
            }
            _ => {}
        }
        self.count_beyond_limits(value, weight, totals);
    }

    #[inline(always)]
    fn count_beyond_limits(&self, value: f64, weight: f64, totals: &mut [f64]) {
        for &Limit { limit, column } in &self.tails {
            totals[column] += weight * f64::from(value > limit);
        }
        for &Limit { limit, column } in &self.service_levels {
            totals[column] += weight * f64::from(value <= limit);
        }
    }
}
