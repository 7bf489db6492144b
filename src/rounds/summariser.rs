//! Where each summary of a round lies among its sums.

use super::block::Record;
use super::round::{Gather, Round};
use super::summary::{SeriesSums, Summary, running_totals};
use super::sums::Sums;
use crate::engines::{CLOCKS, Layout};
use crate::estimators::pooled::SeriesEstimator;
use crate::stats::ExactSum;

/// Folds finished blocks into a round's sums, and finds each summary's part of them again.
#[derive(Clone, Copy)]
pub struct Summariser<'a> {
    pub layout: &'a Layout,
    /// What [`Summary::Series`] applies inside each replication.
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
            Summary::Cycles(summary) => summary.grouping.size(self.layout),
            Summary::Series(_) => SeriesSums::size(self.layout, self.series_estimators),
            Summary::Path(summary) => summary.size(self.layout),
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
            let own = rest
                .split_off_mut(..self.size_of(summary))
                .expect("sized by the same round");
            match summary {
                Summary::Checkpoints(summary) => summary.add(self.layout, series, own),
                Summary::Groups(summary) => summary.add(first, series, &[series.len()], own),
                Summary::Cycles(summary) => summary.grouping.add(first, series, &summary.ends, own),
                Summary::Series(summary) => {
                    summary.add(self.layout, self.series_estimators, series, own)
                }
                Summary::Path(summary) => summary.add(self.layout, series, own),
            }
        }
        match (round.gather, round.summaries.first()) {
            (Gather::Series, _) => sums.keep_apart(first, take_series(block)),
            (Gather::Checkpoints, Some(Summary::Checkpoints(checkpoints))) => {
                sums.keep_apart(first, self.checkpoint_values(block, &checkpoints.ends));
            }
            _ => {}
        }
    }

    fn checkpoint_values(&self, block: &Record, ends: &[usize]) -> Vec<f64> {
        let mut totals = Vec::new();
        for column in self.layout.sums_and_weights() {
            running_totals(&block.series, ends, column, &mut totals);
        }
        let of_replication = |row: usize| totals.iter().skip(row).step_by(block.size());
        (0..block.size())
            .flat_map(of_replication)
            .copied()
            .collect()
    }
}

fn take_series(block: &mut Record) -> Vec<f64> {
    let series = std::mem::take(&mut block.series);
    let mut values = Vec::new();
    for row in 0..block.size() {
        for batch in &series {
            values.extend_from_slice(batch.row(row));
        }
    }
    values
}
