//! A round (one lot of simulation work) as it is sent to the MPI ranks, and one numbering for the work items of
//! several rounds. An item is a block of a few replications, or one experiment of a coverage study. An `Outline`
//! gives the number and the size of a round's items.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::round::Retention;
use super::work::Outline;

/// A round, and which of its items are still to be started.
#[derive(Clone, Serialize, Deserialize)]
pub struct Assignment<R> {
    pub round: R,
    pub(super) not_started: Vec<Range<u64>>,
    /// False until the ranks have prepared for this round the replications that they keep between rounds.
    pub(super) begun: bool,
    /// The run's number in its job, which may be a sweep of many runs.
    #[serde(default)]
    pub run: usize,
    /// The run's seat, which is its position among the runs that run concurrently. Runs in different seats start
    /// on different ranks.
    #[serde(default)]
    pub seat: usize,
    /// The first of the blocks of replications that are known to have failed.
    #[serde(default)]
    pub failed: Option<FailedBlock>,
}

/// A block of replications whose model could not go on.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FailedBlock {
    pub first_replication: u64,
    pub cause: String,
}

impl<R> Assignment<R> {
    /// Gives up the blocks after `block`. Those before it still run, because the round's first block to
    /// fail gives the cause, whichever was found first.
    pub fn fail(&mut self, block: FailedBlock, outline: &Outline) {
        if self.failed.as_ref().is_some_and(|known| *known <= block) {
            return;
        }
        let before = block
            .first_replication
            .saturating_sub(outline.first_replication);
        let end = before.div_ceil(outline.block_size);
        self.not_started.retain_mut(|items| {
            items.end = items.end.min(end);
            !items.is_empty()
        });
        self.failed = Some(block);
    }

    /// The items that `rank` must start. Replications that are kept between rounds never change rank, so they
    /// are spread evenly.
    pub fn local_items(&self, outline: &Outline, rank: u64, ranks: u64) -> Vec<u64> {
        if outline.retention != Retention::Keep {
            return Vec::new();
        }
        let first_rank = self.seat as u64 * outline.new_items % ranks;
        let of_range = |items: &Range<u64>| {
            let home = (first_rank + items.start) % ranks;
            (items.start + (rank + ranks - home) % ranks..items.end).step_by(ranks as usize)
        };
        self.not_started.iter().flat_map(of_range).collect()
    }
}

/// Numbers the items of each round after those of the round before it.
pub struct Numbering {
    /// Where each round's numbers start, and then where the last round's numbers end.
    edges: Vec<u64>,
}

impl Numbering {
    pub fn new(outlines: &[Outline]) -> Numbering {
        let mut edges = vec![0];
        for outline in outlines {
            edges.push(edges[edges.len() - 1] + outline.new_items);
        }
        Numbering { edges }
    }

    pub fn numbers(&self, round: usize, items: &Range<u64>) -> Range<u64> {
        self.edges[round] + items.start..self.edges[round] + items.end
    }

    /// The round that `number` belongs to, and the item within that round.
    pub fn find(&self, number: u64) -> (usize, u64) {
        let round = self.edges.partition_point(|&edge| edge <= number) - 1;
        (round, number - self.edges[round])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn kept_blocks_are_spread_evenly_and_each_has_one_home(items in 6..200u64, ranks in 1..40u64, seat in 0..64usize) {
            let outline = Outline { new_items: items, retention: Retention::Keep, ..Outline::default() };
            let assignment = Assignment { round: (), not_started: vec![0..5, 5..items], begun: false, run: 0, seat, failed: None };
            let by_rank: Vec<_> = (0..ranks).map(|rank| assignment.local_items(&outline, rank, ranks)).collect();
            prop_assert!(by_rank.iter().all(|of_rank| of_rank.len() as u64 <= items.div_ceil(ranks)));
            let mut all = by_rank.concat();
            all.sort_unstable();
            prop_assert_eq!(all, Vec::from_iter(0..items));
        }
    }
}
