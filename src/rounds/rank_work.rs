//! What the worker threads of one MPI rank do in a round of simulation, until it is finished or halted.
//!
//! A round is all the simulation between two decisions of the sampling procedure. An item of work is a block of
//! a few replications, or one experiment of a coverage study.

use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use super::assignment::{Assignment, FailedBlock, Numbering};
use super::block::Block;
use super::round::Retention;
use super::sums::Sums;
use super::work::{Item, Leftover, Outline, Work};
use crate::error::{Error, Result};
use crate::parallel::{Control, Items, Workers};

/// The current rounds of the runs that are running together, each with its outline: the number and the size of its
/// items and sums.
pub struct RankWork<'s, 'a, W: Work> {
    /// What carries out the rounds, for each run of the job.
    pub works: &'a [W],
    pub assignments: &'s [Assignment<W::Round>],
    pub outlines: &'s [Outline],
    /// Whether bad input ends only the run that meets it.
    pub runs_fail_alone: bool,
}

/// What one worker did, or all the workers of a rank.
pub struct Done<'a> {
    /// The sums of each round. They stay empty until an item of that round is taken.
    pub sums: Vec<Sums>,
    pub blocks: Vec<Block<'a>>,
    /// The items that were not started, each with its round.
    pub not_started: Vec<(usize, Range<u64>)>,
    /// The blocks that failed, each with its round.
    pub failed: Vec<(usize, FailedBlock)>,
    pub busy_until: Instant,
}

impl Done<'_> {
    fn nothing(rounds: usize) -> Self {
        Done {
            sums: vec![Sums::default(); rounds],
            blocks: Vec::new(),
            not_started: Vec::new(),
            failed: Vec::new(),
            busy_until: Instant::now(),
        }
    }

    fn and(mut self, other: Self) -> Self {
        for (sums, other) in self.sums.iter_mut().zip(other.sums) {
            sums.merge(other);
        }
        self.blocks.extend(other.blocks);
        self.not_started.extend(other.not_started);
        self.failed.extend(other.failed);
        self.busy_until = self.busy_until.max(other.busy_until);
        self
    }
}

impl<'a, W: Work> RankWork<'_, 'a, W> {
    /// Collective: the workers take this rank's unfinished `blocks`, and then new items.
    pub fn carry_out(
        &self,
        workers: Workers,
        blocks: &mut Vec<Block<'a>>,
        watch: &mut dyn FnMut(u64, &Control),
    ) -> Result<Done<'a>> {
        let rounds = self.assignments.len();
        let started = Done::nothing(rounds);
        let numbering = Numbering::new(self.outlines);
        let local = self.local_items(workers, blocks);
        let items = Items {
            shared: &self.shared_items(&numbering),
            local_count: local.len() as u64,
            are_brief: self.outlines.iter().all(|outline| outline.is_brief),
        };
        let local = Mutex::new(local.into_iter());
        let control = Control::default();
        let work_on = |number: Option<u64>, done: &mut Done<'a>| {
            let shared = number.map(|number| numbering.find(number));
            let (round, item) = match shared {
                Some((round, item)) => (round, Item::New(item)),
                None => local
                    .lock()
                    .ok()
                    .and_then(|mut queue| queue.next())
                    .expect("counted above"),
            };
            self.work_on(round, item, done, &control)
        };
        let (by_worker, not_started) = workers.share(
            items,
            &control,
            || Done::nothing(rounds),
            work_on,
            &mut |progress| watch(progress, &control),
        )?;
        let mut done = by_worker.into_iter().fold(started, Done::and);
        for numbers in not_started {
            let (round, first) = numbering.find(numbers.start);
            done.not_started
                .push((round, first..first + (numbers.end - numbers.start)));
        }
        for (round, item) in local.into_inner().unwrap_or_default() {
            match item {
                Item::New(item) => done.not_started.push((round, item..item + 1)),
                Item::Begun(block) => done.blocks.push(block),
            }
        }
        // A rank that had nothing to do still takes part in the reduction.
        for (sums, outline) in done.sums.iter_mut().zip(self.outlines) {
            sums.exact.resize(outline.sums, Default::default());
            sums.visited.resize(outline.tracked_states, false);
        }
        Ok(done)
    }

    /// The items that only this rank can do, each with its round.
    fn local_items(&self, workers: Workers, blocks: &mut Vec<Block<'a>>) -> Vec<(usize, Item<'a>)> {
        let rank = workers.world.rank() as u64;
        let ranks = workers.world.ranks() as u64;
        let mut local = Vec::new();
        for (round, assignment) in self.assignments.iter().enumerate() {
            let is_due =
                |block: &mut Block| block.record.run == assignment.run && !block.record.finished;
            local.extend(
                blocks
                    .extract_if(.., is_due)
                    .map(|block| (round, Item::Begun(block))),
            );
            let new = assignment.local_items(&self.outlines[round], rank, ranks);
            local.extend(new.into_iter().map(|item| (round, Item::New(item))));
        }
        local
    }

    /// The items that any rank may do. Rounds with the longest items come first, so that short ones fill the
    /// gaps at the end.
    fn shared_items(&self, numbering: &Numbering) -> Vec<Range<u64>> {
        let mut rounds: Vec<usize> = (0..self.assignments.len()).collect();
        rounds.retain(|&round| self.outlines[round].retention != Retention::Keep);
        let each = |round: &usize| {
            let outline = &self.outlines[*round];
            outline.expected_progress / outline.new_items as f64
        };
        rounds.sort_by(|a, b| each(b).total_cmp(&each(a)));
        let of_round = |round: usize| {
            let not_started = self.assignments[round].not_started.iter();
            not_started.map(move |items| numbering.numbers(round, items))
        };
        rounds.into_iter().flat_map(of_round).collect()
    }

    fn work_on(
        &self,
        round: usize,
        item: Item<'a>,
        done: &mut Done<'a>,
        control: &Control,
    ) -> Result<()> {
        let assignment = &self.assignments[round];
        let outline = &self.outlines[round];
        let sums = &mut done.sums[round];
        sums.exact.resize(outline.sums, Default::default());
        let (new, first_replication) = match &item {
            &Item::New(item) => (
                Some((round, item..item + 1)),
                outline.first_replication + item * outline.block_size,
            ),
            Item::Begun(block) => (None, block.record.replications.start),
        };
        match self.works[assignment.run].work_on(&assignment.round, item, sums, control) {
            Ok(Leftover::Nothing) => {}
            Ok(Leftover::Block(mut block)) => {
                block.record.run = assignment.run;
                done.blocks.push(block);
            }
            Ok(Leftover::Abandoned) => done.not_started.extend(new),
            Err(Error::Input(cause)) if self.runs_fail_alone => {
                done.failed.push((
                    round,
                    FailedBlock {
                        first_replication,
                        cause,
                    },
                ));
                // Halting the round lets every rank learn which blocks are no longer needed.
                control.halt();
            }
            Err(error) => return Err(error),
        }
        done.busy_until = Instant::now();
        Ok(())
    }
}
