//! Carries out one round on every rank, and moves blocks to and from checkpoints.

use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::round::Pool;
use super::store::Frames;
use super::sums::Sums;
use super::work::{Item, Leftover, Outline, Work};
use crate::error::Result;
use crate::parallel::{Control, Items, Workers, interrupted};
use crate::results::Timings;

/// A round, and which of its items are still to be started.
#[derive(Clone, Serialize, Deserialize)]
pub struct Assignment<R> {
    pub round: R,
    not_started: Vec<Range<u64>>,
    /// False until the ranks have made their pools ready for this round.
    begun: bool,
}

/// What rank 0 asks of the others.
#[derive(Serialize, Deserialize)]
enum Command<R> {
    Work(Assignment<R>),
    SendBlocks,
    ReceiveBlocks,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Finished,
    /// For a checkpoint.
    Paused,
    Interrupted,
}

/// One rank's part in every round.
pub struct Runner<'a, W> {
    work: &'a W,
    workers: Workers<'a>,
    /// This rank's part of the pool, and its blocks that were halted.
    blocks: Vec<Block<'a>>,
    pub timings: Timings,
}

/// What one worker did, or all those of a rank.
struct Done<'a> {
    sums: Sums,
    blocks: Vec<Block<'a>>,
    not_started: Vec<Range<u64>>,
    busy_until: Instant,
}

impl Done<'_> {
    fn nothing(sums: Sums) -> Self {
        Done {
            sums,
            blocks: Vec::new(),
            not_started: Vec::new(),
            busy_until: Instant::now(),
        }
    }

    fn and(mut self, other: Self) -> Self {
        self.sums.merge(other.sums);
        self.blocks.extend(other.blocks);
        self.not_started.extend(other.not_started);
        self.busy_until = self.busy_until.max(other.busy_until);
        self
    }
}

impl<'a, W: Work> Runner<'a, W> {
    pub fn new(work: &'a W, workers: Workers<'a>) -> Self {
        Runner {
            work,
            workers,
            blocks: Vec::new(),
            timings: Timings::default(),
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
                Command::Work(mut assignment) => {
                    drop(self.carry_out(&mut assignment, None, &mut |_| ()))
                }
                Command::SendBlocks => world
                    .stream_to_root(self.blocks.iter().map(Block::save))
                    .for_each(drop),
                Command::ReceiveBlocks => drop(self.take_blocks(&mut std::iter::empty())),
                Command::End => return Ok(None),
            }
        }
    }

    fn send(&self, command: impl FnOnce() -> Command<W::Round>) {
        if self.workers.world.ranks() > 1 {
            self.workers.world.broadcast(command);
        }
    }

    /// On rank 0: makes a round ready to be worked on.
    pub fn assign(&self, mut round: W::Round) -> Result<Assignment<W::Round>> {
        let workers = self.workers.world.ranks() * self.workers.threads;
        self.work.prepare(&mut round, workers as u64)?;
        let all_items = 0..self.work.outline(&round).new_items;
        Ok(Assignment {
            round,
            not_started: vec![all_items],
            begun: false,
        })
    }

    /// On rank 0: works until the round is finished, `pause_at` has come, or a signal has. Returns the
    /// sums of the items that were finished meanwhile. `watch` is told the progress of all ranks.
    pub fn run(
        &mut self,
        assignment: &mut Assignment<W::Round>,
        pause_at: Option<Instant>,
        watch: &mut dyn FnMut(u64),
    ) -> Result<(Sums, Status)> {
        self.send(|| Command::Work(assignment.clone()));
        self.carry_out(assignment, pause_at, watch)
    }

    /// On rank 0: every rank's blocks, one at a time. The iterator must be used up.
    pub fn saved_blocks(&self) -> impl Iterator<Item = Vec<u8>> {
        self.send(|| Command::SendBlocks);
        self.workers
            .world
            .stream_to_root(self.blocks.iter().map(Block::save))
    }

    /// On rank 0: hands saved blocks out to the ranks, one at a time.
    pub fn restore_blocks(&mut self, saved: &mut Frames) -> Result<()> {
        self.send(|| Command::ReceiveBlocks);
        self.take_blocks(saved)
    }

    fn take_blocks(&mut self, saved: &mut Frames) -> Result<()> {
        let world = self.workers.world;
        let mut restored = Vec::new();
        world.scatter_from_root(saved, |bytes| restored.push(self.work.restore(&bytes)));
        self.blocks = world.agree(restored.into_iter().collect())?;
        Ok(())
    }

    /// Collective: simulates, and then reduces.
    fn carry_out(
        &mut self,
        assignment: &mut Assignment<W::Round>,
        pause_at: Option<Instant>,
        watch: &mut dyn FnMut(u64),
    ) -> Result<(Sums, Status)> {
        let world = self.workers.world;
        let started = Instant::now();
        let outline = self.work.outline(&assignment.round);
        if !assignment.begun {
            assignment.begun = true;
            self.ready_pools(&outline);
        }
        let mut done = world.agree(self.simulate(assignment, pause_at, watch))?;
        let all_idle = Instant::now();

        self.blocks.append(&mut done.blocks);
        let status = self.status(&done.not_started);
        done.sums.visited.resize(outline.tracked_states, false);
        done.sums.reduce(world, outline.gathers);
        assignment.not_started = match status {
            Status::Finished => Vec::new(),
            Status::Paused | Status::Interrupted => world.gather(done.not_started).concat(),
        };
        self.timings.simulate += (done.busy_until - started).as_secs_f64();
        self.timings.wait += (all_idle - done.busy_until).as_secs_f64();
        self.timings.reduce += all_idle.elapsed().as_secs_f64();
        Ok((done.sums, status))
    }

    /// Collective: this rank's workers take its unfinished blocks, and then new items.
    fn simulate(
        &mut self,
        assignment: &Assignment<W::Round>,
        pause_at: Option<Instant>,
        watch: &mut dyn FnMut(u64),
    ) -> Result<Done<'a>> {
        let work = self.work;
        let outline = work.outline(&assignment.round);
        let started = Done::nothing(Sums::default());
        let unfinished: Vec<Block> = self
            .blocks
            .extract_if(.., |block| !block.record.finished)
            .collect();
        let items = Items {
            shared: &assignment.not_started,
            own: unfinished.len() as u64,
            // A pool stays where it starts.
            evenly: outline.pool == Pool::Start,
        };
        let unfinished = Mutex::new(unfinished);
        let next_unfinished = || unfinished.lock().ok().and_then(|mut blocks| blocks.pop());
        let control = Control::default();
        let work_on = |number: Option<u64>, done: &mut Done<'a>| {
            let item = match number {
                Some(number) => Item::New(number),
                None => Item::Begun(next_unfinished().expect("one block for each own item")),
            };
            match work.work_on(&assignment.round, item, &mut done.sums, &control)? {
                Leftover::Nothing => {}
                Leftover::Block(block) => done.blocks.push(block),
                Leftover::Abandoned => done.not_started.extend(number.map(|at| at..at + 1)),
            }
            done.busy_until = Instant::now();
            Ok(())
        };
        let mut watch_and_pause = |progress: u64| {
            if pause_at.is_some_and(|moment| Instant::now() >= moment) {
                control.halt();
            }
            watch(progress);
        };
        let nothing = || Done::nothing(Sums::zeros(outline.sums));
        let (by_worker, not_started) =
            self.workers
                .share(items, &control, nothing, work_on, &mut watch_and_pause)?;
        let mut done = by_worker.into_iter().fold(started, Done::and);
        // A rank that had nothing to do still takes part in the reduction.
        done.sums.exact.resize(outline.sums, Default::default());
        done.not_started.extend(not_started);
        done.blocks
            .extend(unfinished.into_inner().unwrap_or_default());
        Ok(done)
    }

    /// Drops the pools that are no longer needed, and sets the round's own to its first step.
    fn ready_pools(&mut self, outline: &Outline) {
        self.blocks.retain_mut(|block| {
            if block.record.subject != outline.subject {
                return outline.keeps_other_pool;
            }
            block.record.begin_round();
            outline.pool == Pool::Continue
        });
    }

    /// Collective.
    fn status(&self, not_started: &[Range<u64>]) -> Status {
        let halted_blocks = self.blocks.iter().any(|block| !block.record.finished);
        let mut flags = [halted_blocks || !not_started.is_empty(), interrupted()].map(i32::from);
        self.workers.world.max_everywhere(&mut flags);
        let [unfinished, signalled] = flags.map(|flag| flag == 1);
        match (unfinished, signalled) {
            (false, _) => Status::Finished,
            (true, false) => Status::Paused,
            (true, true) => Status::Interrupted,
        }
    }
}
