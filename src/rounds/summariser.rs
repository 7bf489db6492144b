//! Reduces the batches of finished replications to the sums that a round asked for, and finds each summary's
//! part of those sums again.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A block is a few replications
//! that one thread advances together. A summary is a request for certain sums. The first `CLOCKS` sums of a round
//! are its events, customers and simulated time.

use super::block::Record;
use super::round::{Gather, Round, TRACKED_REPLICATIONS};
use super::summary::{SeriesSums, Summary, running_totals};
use super::sums::Sums;
use crate::engines::{CLOCKS, Layout, Totals};
use crate::estimators::pooled::SeriesEstimator;
use crate::stats::ExactSum;

/// Folds finished blocks of replications into a round's sums.
#[derive(Clone, Copy)]
pub struct Summariser<'a> {
    pub layout: &'a Layout,
    /// The estimators that [`Summary::Series`] applies inside each replication.
    pub series_estimators: &'a [SeriesEstimator],
}

impl Summariser<'_> {
    /// How many sums `round` has.
    pub fn size(&self, round: &Round) -> usize {
        let summaries = round.summaries.iter();
        CLOCKS
            + summaries
                .map(|summary| self.size_of(summary))
                .sum::<usize>()
    }

    fn size_of(&self, summary: &Summary) -> usize {
        match summary {
            Summary::Checkpoints(summary) => summary.size(self.layout),
            Summary::Groups(summary) => summary.size(self.layout),
            Summary::Cycles(summary) | Summary::Stretches { rows: summary, .. } => {
                summary.grouping.size(self.layout)
            }
            Summary::Series(_) => SeriesSums::size(self.layout, self.series_estimators),
            Summary::Path(summary) => summary.size(self.layout),
            Summary::Neighbours(summary) => summary.size(self.layout),
        }
    }

    /// Each summary of `round` with its sums.
    pub fn parts<'r>(
        &self,
        round: &'r Round,
        sums: &'r Sums,
    ) -> Vec<(&'r Summary, &'r [ExactSum])> {
        let mut rest = &sums.exact[CLOCKS..];
        let part = |summary| Some((summary, rest.split_off(..self.size_of(summary))?));
        round.summaries.iter().map_while(part).collect()
    }

    /// Adds a block that has finished `round`.
    pub fn add(&self, round: &Round, block: &mut Record, sums: &mut Sums) {
        let first = block.replications.start;
        let series = &block.series[..];
        let (clocks, mut rest) = sums.exact.split_at_mut(CLOCKS);
        for (sum, reading) in clocks.iter_mut().zip(block.clocks) {
            sum.add(reading);
        }
        for summary in &round.summaries {
            let its_sums = rest
                .split_off_mut(..self.size_of(summary))
                .expect("sized by the same round");
            match summary {
                Summary::Checkpoints(summary) => summary.add(self.layout, series, its_sums),
                Summary::Groups(summary) => summary.add(first, series, &[series.len()], its_sums),
                Summary::Cycles(summary) | Summary::Stretches { rows: summary, .. } => summary
                    .grouping
                    .add(first, &series[summary.start..], &summary.ends, its_sums),
                Summary::Series(summary) => {
                    summary.add(self.layout, self.series_estimators, series, its_sums)
                }
                Summary::Path(summary) => summary.add(self.layout, series, its_sums),
                Summary::Neighbours(summary) => summary.add(self.layout, series, its_sums),
            }
        }
        if round.gathers_totals {
            let kept = match round.summaries.first() {
                Some(Summary::Stretches { rows, .. }) => &series[rows.start..],
                _ => series,
            };
            sums.keep_totals(first, self.running_totals(kept, &[kept.len()]));
        }
        match (round.gather, round.summaries.first()) {
            (Gather::Series, _) => sums.keep_apart(
                first,
                by_replication(&std::mem::take(&mut block.series), block.size()),
            ),
            (Gather::TrackedSeries { first_batch, .. }, _) if first < TRACKED_REPLICATIONS => {
                let rows = block.size().min((TRACKED_REPLICATIONS - first) as usize);
                sums.keep_apart(first, self.tracked_series(&series[first_batch..], rows));
            }
            (Gather::Checkpoints, Some(Summary::Checkpoints(checkpoints))) => {
                sums.keep_apart(first, self.running_totals(series, &checkpoints.ends));
            }
            _ => {}
        }
    }

    /// The batches of the first few replications of a large pilot run, which rank 0 follows one by one. Rank 0
    /// needs only their means, so control variates and histogram bins become zeros, which compress to nothing.
    fn tracked_series(&self, series: &[Totals], rows: usize) -> Vec<f64> {
        let mut is_unused = vec![true; self.layout.columns];
        self.layout
            .sums_and_weights()
            .for_each(|column| is_unused[column] = false);
        let mut values = by_replication(series, rows);
        let columns = series.first().map_or(1, |batch| batch.row(0).len());
        for row in values.chunks_exact_mut(columns) {
            let unused = row
                .iter_mut()
                .zip(&is_unused)
                .filter(|(_, is_unused)| **is_unused);
            unused.for_each(|(value, _)| *value = 0.0);
        }
        values
    }

    /// The totals from the start of `series` to each of `ends`, by replication, measure, sum or weight, and end.
    pub fn running_totals(&self, series: &[Totals], ends: &[usize]) -> Vec<f64> {
        let mut totals = Vec::new();
        for column in self.layout.sums_and_weights() {
            running_totals(series, ends, column, &mut totals);
        }
        let replications = series[0].rows().len();
        let of_replication = |row: usize| totals.iter().skip(row).step_by(replications);
        (0..replications)
            .flat_map(of_replication)
            .copied()
            .collect()
    }
}

fn by_replication(series: &[Totals], rows: usize) -> Vec<f64> {
    let mut values = Vec::new();
    for row in 0..rows {
        for batch in series {
            values.extend_from_slice(batch.row(row));
        }
    }
    values
}
