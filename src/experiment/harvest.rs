//! What an order yields: how blocks add to it, and how it reaches rank 0.

use serde::{Deserialize, Serialize};

use super::Study;
use super::block::Block;
use super::round::{Gather, Round};
use super::summary::{Summary, running_totals};
use crate::engines::CLOCKS;
use crate::error::{Result, require};
use crate::parallel::World;
use crate::stats::{ExactSum, LIMBS};

/// About 1 GB for each thread.
const MOST_SUMS: usize = 20_000_000;
const MOST_REPLICATION_VALUES: f64 = 1e8;
const MOST_EVENTS: f64 = 1e18;

/// Nothing in it depends on who did which part.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Harvest {
    /// For a round: the clocks, then the sums of each summary.
    pub sums: Vec<ExactSum>,
    /// Values kept apart, under the first replication of their block.
    values: Vec<(u64, Vec<f64>)>,
}

impl Harvest {
    pub fn zeros(size: usize) -> Harvest {
        Harvest {
            sums: vec![ExactSum::default(); size],
            values: Vec::new(),
        }
    }

    pub fn merge(&mut self, other: Harvest) {
        self.sums
            .iter_mut()
            .zip(&other.sums)
            .for_each(|(sum, addend)| sum.merge(addend));
        self.values.extend(other.values);
    }

    /// Collective: aligns the sums' windows with `MPI_MAX`, then adds their digits with `MPI_SUM`.
    pub fn reduce(&mut self, world: &World, gather: bool) {
        if world.ranks() > 1 {
            let mut tops: Vec<i32> = self.sums.iter().map(|sum| sum.top).collect();
            world.max_everywhere(&mut tops);
            self.sums
                .iter_mut()
                .zip(tops)
                .for_each(|(sum, top)| sum.raise_to(top));
            let mut limbs: Vec<i64> = self.sums.iter().flat_map(|sum| sum.limbs).collect();
            world.sum_to_root(&mut limbs);
            self.sums
                .iter_mut()
                .zip(limbs.as_chunks::<LIMBS>().0)
                .for_each(|(sum, limbs)| sum.limbs = *limbs);
            if gather {
                self.values = world
                    .gather(std::mem::take(&mut self.values))
                    .into_iter()
                    .flatten()
                    .collect();
            }
        }
    }

    /// The gathered values of each block, in order.
    pub fn values(&self) -> Vec<&[f64]> {
        let mut blocks: Vec<_> = self.values.iter().collect();
        blocks.sort_by_key(|(first, _)| *first);
        blocks
            .into_iter()
            .map(|(_, values)| values.as_slice())
            .collect()
    }

    /// Each summary of `round` with its sums.
    pub fn parts<'a>(
        &'a self,
        study: &'a Study,
        round: &'a Round,
    ) -> impl Iterator<Item = (&'a Summary, &'a [ExactSum])> {
        let mut rest = &self.sums[CLOCKS..];
        round
            .summaries
            .iter()
            .map_while(move |summary| Some((summary, rest.split_off(..summary.size(study))?)))
    }

    /// Adds a block that has finished `round`.
    pub fn add(&mut self, study: &Study, round: &Round, block: &mut Block) {
        let size = block.size();
        let record = &mut block.record;
        let (clocks, mut sums) = self.sums.split_at_mut(CLOCKS);
        clocks
            .iter_mut()
            .zip(record.clocks)
            .for_each(|(sum, clock)| sum.add(clock));
        for summary in &round.summaries {
            let own = sums
                .split_off_mut(..summary.size(study))
                .expect("sized by the same round");
            summary.add(study, record.replications.start, &record.series, own);
        }
        let mut values = Vec::new();
        match (round.gather, round.summaries.first()) {
            (Gather::Series, _) => {
                let series = std::mem::take(&mut record.series);
                (0..size).for_each(|row| {
                    series
                        .iter()
                        .for_each(|batch| values.extend_from_slice(batch.row(row)))
                });
            }
            (Gather::Checkpoints, Some(Summary::Checkpoints(checkpoints))) => {
                let mut totals = Vec::new();
                let columns = study
                    .layout()
                    .measures
                    .iter()
                    .flat_map(|measure| [measure.sum, measure.weight]);
                columns.for_each(|column| {
                    running_totals(&record.series, &checkpoints.ends, column, &mut totals)
                });
                values.extend((0..size).flat_map(|row| totals.iter().skip(row).step_by(size)));
            }
            _ => return,
        }
        self.values.push((record.replications.start, values));
    }
}

impl Round {
    pub fn harvest_size(&self, study: &Study) -> usize {
        CLOCKS
            + self
                .summaries
                .iter()
                .map(|summary| summary.size(study))
                .sum::<usize>()
    }

    pub fn check_size(&self, study: &Study) -> Result<()> {
        let measures = study.layout().measures.len();
        require!(
            self.harvest_size(study) <= MOST_SUMS,
            "{measures} measures need more than {MOST_SUMS} sums; list fewer in analysis.measures, or use fewer checkpoints"
        );
        let values = self.cohort.size() as f64
            * (2 * measures * study.config.analysis.checkpoints.len()) as f64;
        require!(
            self.gather != Gather::Checkpoints || values <= MOST_REPLICATION_VALUES,
            "output.replication_values would keep {values:.2e} numbers, and the limit is {MOST_REPLICATION_VALUES:.0e}"
        );
        let events = self.expected_events(study.engine());
        require!(
            events <= MOST_EVENTS,
            "the run would take {events:.1e} events, and the limit is {MOST_EVENTS:.0e}"
        );
        Ok(())
    }
}
