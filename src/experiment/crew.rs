//! Carries out one order on every rank, and moves blocks to and from checkpoints.

use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::coverage::Batch;
use super::harvest::Harvest;
use super::round::{Gather, Life, Round};
use super::{Progress, Study, Watcher};
use crate::error::Result;
use crate::parallel::{Items, Pulse, Team, interrupted};

/// What rank 0 asks of all ranks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Order {
    Round(Round),
    Experiments(Batch),
}

/// An order and how much of it is done.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Task {
    pub assignment: Assignment,
    pub activity: String,
    pub harvest: Harvest,
    progress: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Assignment {
    pub order: Order,
    /// The blocks or experiments that nobody has begun.
    untouched: Vec<Range<u64>>,
    begun: bool,
}

#[derive(Serialize, Deserialize)]
enum Command {
    Work(Assignment),
    SendBlocks,
    ReceiveBlocks,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Finished,
    Paused,
    Interrupted,
}

/// Rank 0's seconds in each phase.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Timings {
    /// Until its own threads had finished.
    pub simulate: f64,
    /// From then until the slowest rank had.
    pub wait: f64,
    pub reduce: f64,
    pub analyse: f64,
    /// Checkpoints and the result file.
    pub write: f64,
}

pub struct Crew<'a> {
    pub study: &'a Study,
    pub team: Team<'a>,
    pub timings: Timings,
    watcher: &'a mut dyn Watcher,
    /// This rank's part of the pool, and its blocks that were stopped part-way.
    blocks: Vec<Block<'a>>,
}

/// What one thread did.
struct Share<'a> {
    harvest: Harvest,
    blocks: Vec<Block<'a>>,
    abandoned: Vec<Range<u64>>,
    busy_until: Instant,
}

impl Timings {
    pub fn plus(self, other: Timings) -> Timings {
        Timings {
            simulate: self.simulate + other.simulate,
            wait: self.wait + other.wait,
            reduce: self.reduce + other.reduce,
            analyse: self.analyse + other.analyse,
            write: self.write + other.write,
        }
    }
}

impl Order {
    fn harvest_size(&self, study: &Study) -> usize {
        match self {
            Order::Round(round) => round.harvest_size(study),
            Order::Experiments(batch) => batch.harvest_size(),
        }
    }
}

impl Task {
    pub fn new(study: &Study, order: Order, activity: String) -> Task {
        let items = match &order {
            Order::Round(round) if round.life == Life::Continue => 0,
            Order::Round(round) => round.cohort.blocks(),
            Order::Experiments(batch) => batch.len(),
        };
        let harvest = Harvest::zeros(order.harvest_size(study));
        Task {
            assignment: Assignment {
                order,
                untouched: std::iter::once(0..items).collect(),
                begun: false,
            },
            activity,
            harvest,
            progress: 0,
        }
    }
}

impl<'a> Crew<'a> {
    pub fn new(study: &'a Study, team: Team<'a>, watcher: &'a mut dyn Watcher) -> Self {
        Crew {
            study,
            team,
            watcher,
            timings: Timings::default(),
            blocks: Vec::new(),
        }
    }

    pub fn warn(&mut self, message: &str) {
        self.watcher.warn(message);
    }

    /// Collective: rank 0 runs `procedure` and gets its result; the others follow its commands.
    pub fn conduct<T>(
        &mut self,
        procedure: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let world = self.team.world;
        if world.is_root() {
            let outcome = procedure(self);
            world.broadcast(|| None::<Command>);
            return outcome.map(Some);
        }
        while let Some(command) = world.broadcast(|| None::<Command>) {
            // Rank 0 gets any error too, and reports it.
            match command {
                Command::Work(mut assignment) => {
                    drop(self.carry_out(&mut assignment, None, &mut |_, _| ()))
                }
                Command::SendBlocks => world
                    .stream_to_root(self.blocks.iter().map(Block::save))
                    .for_each(drop),
                Command::ReceiveBlocks => drop(self.take_blocks(&mut std::iter::empty())),
            }
        }
        Ok(None)
    }

    /// On rank 0: works on `task` until it is finished, `pause_at` has come, or a signal has.
    pub fn work_on(&mut self, task: &mut Task, pause_at: Option<Instant>) -> Result<Status> {
        self.team
            .world
            .broadcast(|| Some(Command::Work(task.assignment.clone())));
        let expected = match &task.assignment.order {
            Order::Round(round) => round.expected_events(self.study.engine()),
            Order::Experiments(batch) => batch.len() as f64,
        };
        let before = task.progress;
        let (harvest, status) =
            self.carry_out(&mut task.assignment, pause_at, &mut |watcher, done| {
                task.progress = before + done;
                watcher.update(Progress {
                    activity: &task.activity,
                    fraction: task.progress as f64 / expected.max(1.0),
                });
            })?;
        task.harvest.merge(harvest);
        Ok(status)
    }

    /// On rank 0: every rank's blocks, one at a time. The iterator must be used up.
    pub fn saved_blocks(&self) -> impl Iterator<Item = Vec<u8>> {
        self.team.world.broadcast(|| Some(Command::SendBlocks));
        self.team
            .world
            .stream_to_root(self.blocks.iter().map(Block::save))
    }

    /// On rank 0: deals saved blocks out to the ranks, one at a time.
    pub fn restore_blocks(&mut self, saved: &mut dyn Iterator<Item = Vec<u8>>) -> Result<()> {
        self.team.world.broadcast(|| Some(Command::ReceiveBlocks));
        self.take_blocks(saved)
    }

    fn take_blocks(&mut self, saved: &mut dyn Iterator<Item = Vec<u8>>) -> Result<()> {
        let mut restored = Vec::new();
        self.team.world.deal_from_root(saved, |bytes| {
            restored.push(Block::restore(self.study.engine(), &bytes))
        });
        self.blocks = self.team.world.agree(restored.into_iter().collect())?;
        Ok(())
    }

    fn carry_out(
        &mut self,
        assignment: &mut Assignment,
        pause_at: Option<Instant>,
        report: &mut dyn FnMut(&mut dyn Watcher, u64),
    ) -> Result<(Harvest, Status)> {
        let study = self.study;
        let world = self.team.world;
        let started = Instant::now();
        let order = &assignment.order;
        let life = if let Order::Round(round) = order {
            round.life
        } else {
            Life::Once
        };
        if !std::mem::replace(&mut assignment.begun, true) {
            self.blocks.retain(|_| life == Life::Continue);
            self.blocks.iter_mut().for_each(Block::wake);
        }
        let (own, resting): (Vec<_>, Vec<_>) = self
            .blocks
            .drain(..)
            .partition(|block| !block.record.resting);
        let items = Items {
            shared: &assignment.untouched,
            own: own.len() as u64,
            evenly: life == Life::Begin,
        };
        let own = Mutex::new(own);
        let pulse = Pulse::default();
        let size = order.harvest_size(study);
        let mut watch = |done: u64| {
            if interrupted() || pause_at.is_some_and(|moment| Instant::now() >= moment) {
                pulse.halt();
            }
            report(self.watcher, done);
        };
        let share = || Share {
            harvest: Harvest::zeros(size),
            blocks: Vec::new(),
            abandoned: Vec::new(),
            busy_until: started,
        };
        let work =
            |item: Option<u64>, share: &mut Share<'a>| share.work(study, order, item, &own, &pulse);
        let (shares, mut untouched) =
            world.agree(self.team.share(items, &pulse, share, work, &mut watch))?;
        let all_done = Instant::now();
        let mut own_done = started;
        let mut harvest = Harvest::zeros(size);
        self.blocks = resting
            .into_iter()
            .chain(own.into_inner().unwrap_or_default())
            .collect();
        for share in shares {
            own_done = own_done.max(share.busy_until);
            harvest.merge(share.harvest);
            untouched.extend(share.abandoned);
            self.blocks.extend(share.blocks);
        }
        let mut flags = [
            !untouched.is_empty() || self.blocks.iter().any(|block| !block.record.resting),
            interrupted(),
        ]
        .map(i32::from);
        world.max_everywhere(&mut flags);
        harvest.reduce(
            world,
            matches!(order, Order::Round(round) if round.gather != Gather::Nothing),
        );
        assignment.untouched = if flags[0] == 1 {
            world.gather(untouched).concat()
        } else {
            Vec::new()
        };
        self.timings.simulate += (own_done - started).as_secs_f64();
        self.timings.wait += (all_done - own_done).as_secs_f64();
        self.timings.reduce += all_done.elapsed().as_secs_f64();
        Ok((
            harvest,
            match flags {
                [0, _] => Status::Finished,
                [_, 0] => Status::Paused,
                _ => Status::Interrupted,
            },
        ))
    }
}

impl<'a> Share<'a> {
    /// Does a shared item, or with `None` one of the rank's own blocks.
    fn work(
        &mut self,
        study: &'a Study,
        order: &Order,
        item: Option<u64>,
        own: &Mutex<Vec<Block<'a>>>,
        pulse: &Pulse,
    ) -> Result<()> {
        match (order, item) {
            (Order::Round(round), _) => {
                let mut block = match item {
                    Some(index) => {
                        Block::start(study.engine(), study.streams(), round.cohort.block(index))?
                    }
                    None => own
                        .lock()
                        .ok()
                        .and_then(|mut own| own.pop())
                        .expect("one block for each own item"),
                };
                let finished =
                    block.run(&round.steps, &|events| pulse.add_progress(events as u64))?;
                if finished {
                    self.harvest.add(study, round, &mut block);
                }
                self.blocks
                    .extend((!finished || round.life != Life::Once).then_some(block));
            }
            (Order::Experiments(batch), Some(index)) => {
                match batch.run_experiment(study, index, &mut self.harvest)? {
                    true => _ = pulse.add_progress(1),
                    false => self.abandoned.push(index..index + 1),
                }
            }
            (Order::Experiments(_), None) => {}
        }
        self.busy_until = Instant::now();
        Ok(())
    }
}
