//! Carries out rank 0's commands on every MPI rank: simulate a round of each run, or move blocks of replications to
//! and from checkpoints (restart files).
//!
//! A round is all the simulation between two decisions of the sampling procedure. A block is a few replications
//! that one thread advances together. An item of work is a block or one experiment of a coverage study, and an
//! outline gives the number and the size of a round's items.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::assignment::Assignment;
use super::block::{Block, Record};
use super::rank_work::{Done, RankWork};
use super::round::Retention;
use super::store::Frames;
use super::sums::Sums;
use super::work::{Outline, Work};
use crate::error::Result;
use crate::parallel::{Control, Workers, interrupted};
use crate::results::Timings;
use crate::saved;

/// What rank 0 asks of the others.
#[derive(Serialize, Deserialize)]
enum Command<R> {
    Work(Vec<Assignment<R>>),
    PutAway(Vec<EndedRun>),
    SendBlocks,
    ReceiveBlocks(Renumbering),
    End,
}

/// For each run in a file of a checkpoint: its number from now on, or `None` if its blocks are dropped.
pub type Renumbering = Vec<Option<usize>>;

/// A run whose blocks are to be saved or dropped.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct EndedRun {
    pub run: usize,
    /// Whether the run's replications go into checkpoints, so that a resume can take it further.
    #[serde(rename = "keeps_pool")]
    pub keeps_replications: bool,
}

/// Why the work on some rounds stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Finished,
    /// The work stopped for a checkpoint, or because a block failed.
    Paused,
    /// A signal came. `replaying` is whether an outside program was still repeating the output of an earlier job.
    Interrupted {
        replaying: bool,
    },
}

/// What came of working on some rounds.
pub struct Worked {
    /// For each round, the sums of the items that were finished meanwhile.
    pub sums: Vec<Sums>,
    pub status: Status,
    pub timings: Timings,
}

/// One rank's part in every round.
pub struct Runner<'a, W> {
    /// What carries out the rounds, for each run of the job.
    works: &'a [W],
    workers: Workers<'a>,
    /// Whether bad input ends only the run that meets it.
    runs_fail_alone: bool,
    /// This rank's blocks that are kept between rounds or were halted.
    blocks: Vec<Block<'a>>,
    /// The saved blocks of runs that have ended, or that a resumed sweep leaves out. In this form they keep no
    /// outside program running.
    put_away: Vec<Vec<u8>>,
}

impl<'a, W: Work> Runner<'a, W> {
    pub fn new(works: &'a [W], workers: Workers<'a>, runs_fail_alone: bool) -> Self {
        Runner {
            works,
            workers,
            runs_fail_alone,
            blocks: Vec::new(),
            put_away: Vec::new(),
        }
    }

    /// Collective: rank 0 runs `lead` and gets its result; the others follow its commands.
    pub fn lead_or_follow<T>(
        mut self,
        lead: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let world = self.workers.world;
        if world.is_root() {
            let outcome = lead(&mut self);
            self.send(|| Command::End);
            return outcome.map(Some);
        }
        loop {
            // Rank 0 gets any error too, and reports it.
            match world.broadcast(|| Command::End) {
                Command::Work(mut assignments) => {
                    drop(self.carry_out(&mut assignments, None, &mut |_| ()))
                }
                Command::PutAway(runs) => self.put_away_here(&runs),
                Command::SendBlocks => self.stream_blocks().for_each(drop),
                Command::ReceiveBlocks(runs) => {
                    drop(self.take_blocks(&runs, &mut std::iter::empty()))
                }
                Command::End => return Ok(None),
            }
        }
    }

    fn send(&self, command: impl FnOnce() -> Command<W::Round>) {
        if self.workers.world.ranks() > 1 {
            self.workers.world.broadcast(command);
        }
    }

    /// On rank 0: makes a round of a run ready to be worked on. `seat` is the run's position among those that run
    /// at the same time.
    pub fn assign(
        &self,
        run: usize,
        seat: usize,
        mut round: W::Round,
    ) -> Result<Assignment<W::Round>> {
        self.works[run].prepare(&mut round, self.workers)?;
        let all_items = 0..self.works[run].outline(&round).new_items;
        Ok(Assignment {
            round,
            not_started: vec![all_items],
            begun: false,
            run,
            seat,
            failed: None,
        })
    }

    pub fn outlines(&self, assignments: &[Assignment<W::Round>]) -> Vec<Outline> {
        let outline =
            |assignment: &Assignment<_>| self.works[assignment.run].outline(&assignment.round);
        assignments.iter().map(outline).collect()
    }

    /// On rank 0: works until the rounds are finished, `pause_at` has come, or a signal has. `watch` is
    /// told the progress of all ranks.
    pub fn run(
        &mut self,
        assignments: &mut [Assignment<W::Round>],
        pause_at: Option<Instant>,
        watch: &mut dyn FnMut(u64),
    ) -> Result<Worked> {
        self.send(|| Command::Work(assignments.to_vec()));
        self.carry_out(assignments, pause_at, watch)
    }

    /// On rank 0: has every rank save or drop the blocks of runs that have ended.
    pub fn put_away(&mut self, runs: &[EndedRun]) {
        if !runs.is_empty() {
            self.send(|| Command::PutAway(runs.to_vec()));
            self.put_away_here(runs);
        }
    }

    fn put_away_here(&mut self, runs: &[EndedRun]) {
        for ended in runs {
            let blocks = self
                .blocks
                .extract_if(.., |block| block.record.run == ended.run);
            self.put_away.extend(
                blocks
                    .filter(|_| ended.keeps_replications)
                    .map(|block| block.save()),
            );
        }
    }

    /// On rank 0: every rank's blocks, one at a time. The iterator must be used up.
    pub fn saved_blocks(&self) -> impl Iterator<Item = Vec<u8>> {
        self.send(|| Command::SendBlocks);
        self.stream_blocks()
    }

    fn stream_blocks(&self) -> impl Iterator<Item = Vec<u8>> {
        let local = self
            .blocks
            .iter()
            .map(Block::save)
            .chain(self.put_away.iter().cloned());
        self.workers.world.stream_to_root(local)
    }

    /// On rank 0: hands saved blocks out to the ranks.
    pub fn restore_blocks(&mut self, runs: &Renumbering, saved: &mut Frames) -> Result<()> {
        self.send(|| Command::ReceiveBlocks(runs.clone()));
        self.take_blocks(runs, saved)
    }

    fn take_blocks(&mut self, runs: &Renumbering, saved: &mut Frames) -> Result<()> {
        let world = self.workers.world;
        let mut outcome = Ok(());
        world.scatter_from_root(saved, |bytes| {
            if outcome.is_ok() {
                outcome = self.take_block(runs, &bytes);
            }
        });
        world.agree(outcome)
    }

    fn take_block(&mut self, runs: &Renumbering, bytes: &[u8]) -> Result<()> {
        let (mut record, states) = Block::open(bytes)?;
        let Some(&Some(run)) = runs.get(record.run) else {
            return Ok(());
        };
        record.run = run;
        if let Some(work) = self.works.get(run) {
            self.blocks.push(work.restore(record, states)?);
        } else {
            let mut renumbered = Vec::new();
            saved::write(&record, &mut renumbered);
            renumbered.extend(states);
            self.put_away.push(renumbered);
        }
        Ok(())
    }

    /// Collective: simulates, and then reduces.
    fn carry_out(
        &mut self,
        assignments: &mut [Assignment<W::Round>],
        pause_at: Option<Instant>,
        watch: &mut dyn FnMut(u64),
    ) -> Result<Worked> {
        let world = self.workers.world;
        let started = Instant::now();
        let outlines = self.outlines(assignments);
        for (assignment, outline) in assignments.iter_mut().zip(&outlines) {
            self.ready_blocks(assignment, outline);
        }
        let rank_work = RankWork {
            works: self.works,
            assignments,
            outlines: &outlines,
            runs_fail_alone: self.runs_fail_alone,
        };
        let mut watch_and_pause = |progress: u64, control: &Control| {
            if pause_at.is_some_and(|moment| Instant::now() >= moment) {
                control.halt();
            }
            watch(progress);
        };
        let mut done = world.agree(rank_work.carry_out(
            self.workers,
            &mut self.blocks,
            &mut watch_and_pause,
        ))?;
        let all_idle = Instant::now();

        let status = self.status(&done);
        self.blocks.append(&mut done.blocks);
        Sums::reduce(
            &mut done.sums,
            world,
            outlines.iter().any(|outline| outline.gathers),
        );
        if status != Status::Finished {
            world.join_at_root(&mut done.not_started, Extend::extend);
            world.join_at_root(&mut done.failed, Extend::extend);
        }
        note_what_is_left(&mut done, assignments, &outlines);
        let timings = Timings {
            simulate: (done.busy_until - started).as_secs_f64(),
            wait: (all_idle - done.busy_until).as_secs_f64(),
            reduce: all_idle.elapsed().as_secs_f64(),
            ..Timings::default()
        };
        Ok(Worked {
            sums: done.sums,
            status,
            timings,
        })
    }

    fn ready_blocks(&mut self, assignment: &mut Assignment<W::Round>, outline: &Outline) {
        if !std::mem::replace(&mut assignment.begun, true) {
            self.ready_kept_blocks(assignment.run, outline);
        }
        if let Some(failed) = &assignment.failed {
            self.blocks.retain(|block| {
                let Record {
                    run, replications, ..
                } = &block.record;
                *run != assignment.run || replications.start < failed.first_replication
            });
        }
    }

    /// Drops the run's blocks that are no longer needed, and sets those that the round lengthens to its first step.
    fn ready_kept_blocks(&mut self, run: usize, outline: &Outline) {
        self.blocks.retain_mut(|block| {
            if block.record.run != run {
                return true;
            }
            if block.record.kind != outline.kind {
                return outline.keeps_other_kinds;
            }
            block.record.begin_round();
            outline.retention == Retention::Continue
        });
    }

    /// Collective: whether the work is finished on every rank, and if not, why.
    fn status(&self, done: &Done) -> Status {
        let halted_blocks = done.blocks.iter().any(|block| !block.record.finished);
        let mut flags = [
            halted_blocks || !done.not_started.is_empty() || !done.failed.is_empty(),
            interrupted(),
            done.blocks.iter().any(|block| block.is_replaying),
        ]
        .map(i64::from);
        self.workers.world.max_everywhere(&mut flags);
        let [unfinished, signalled, replaying] = flags.map(|flag| flag == 1);
        match (unfinished, signalled) {
            (false, _) => Status::Finished,
            (true, false) => Status::Paused,
            (true, true) => Status::Interrupted { replaying },
        }
    }
}

/// Leaves in each assignment only the items that are still to be started.
fn note_what_is_left<R>(done: &mut Done, assignments: &mut [Assignment<R>], outlines: &[Outline]) {
    for assignment in assignments.iter_mut() {
        assignment.not_started.clear();
    }
    for (round, items) in done.not_started.drain(..) {
        assignments[round].not_started.push(items);
    }
    for (round, block) in done.failed.drain(..) {
        assignments[round].fail(block, &outlines[round]);
    }
}
