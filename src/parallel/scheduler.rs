//! Balances the load: each rank's main thread hands items of work to its own workers and to the ranks below it.
//!
//! This is guided self-scheduling along the tree of ranks. Each chunk is a fixed fraction of what is left, so
//! a rank asks only about log(items) times, and the last chunks are small enough for all ranks to finish
//! together. Progress and halts travel along the same tree.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::queue::Queue;
use super::world::World;
use super::{tree, waiting};

/// Rank 0's chunks are this many times smaller than an even split, which allows for a rank that much slower.
const SLOWEST_RANK_FACTOR: u64 = 4;
/// The sleep while no message can come. It is short enough for a progress bar and for the timer that saves the job.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

/// What a rank and its parent in the tree say to each other.
#[derive(Serialize, Deserialize)]
enum Message {
    /// A child's report on its whole branch of the tree. The child sends no other until it has the reply.
    Report {
        progress: u64,
        halted: bool,
        wants_items: bool,
    },
    /// A child's last message of the round.
    Finished { progress: u64, halted: bool },
    /// A parent's answer to a report. No items, where some were wanted, means that none are left.
    Reply { items: Range<u64>, halted: bool },
}

/// The items a rank starts with unasked, and those that it has left to deal. `processors` are those of all ranks.
pub fn first_chunk(world: &World, items: u64, processors: u64) -> (Range<u64>, Undealt) {
    let rank = world.rank() as u64;
    let ranks = world.ranks() as u64;
    // The items that are split evenly among the ranks at the start: at least one for each thread, if there are enough.
    let given = match ranks {
        1 => items,
        _ => (items / SLOWEST_RANK_FACTOR).max(processors).min(items),
    };
    let edge = |rank: u64| (u128::from(given) * u128::from(rank)).div_ceil(ranks.into()) as u64;
    let undealt = Undealt {
        items: if rank == 0 { given..items } else { 0..0 },
        is_the_last: rank == 0 || given == items,
    };
    (edge(rank)..edge(rank + 1), undealt)
}

/// The items that a rank has not yet dealt to its workers or to the ranks below it.
pub struct Undealt {
    pub items: Range<u64>,
    /// Whether no more items will come from the parent.
    is_the_last: bool,
}

impl Undealt {
    /// Takes 1/`parts` of the items. `None` if more must be fetched first.
    fn take(&mut self, parts: u64) -> Option<Range<u64>> {
        let start = self.items.start;
        self.items.start += (self.items.end - start).div_ceil(parts);
        Some(start..self.items.start).filter(|chunk| self.is_the_last || !chunk.is_empty())
    }
}

/// What a rank remembers of a report that it sent to its parent.
struct SentReport {
    wants_items: bool,
}

/// What a rank last heard from one of the ranks just below it.
struct Child {
    rank: usize,
    progress: u64,
    wants_items: bool,
    finished: bool,
}

/// One rank's scheduling state during a round of work.
struct Scheduler<'a> {
    world: &'a World,
    queue: &'a Queue<'a>,
    undealt: &'a mut Undealt,
    children: Vec<Child>,
    /// The size of the last chunk for this rank's own workers.
    last_chunk: u64,
    /// The report to the parent that has had no reply yet.
    unanswered: Option<SentReport>,
    last_report: Instant,
    parent_knows_of_halt: bool,
}

/// Hands out items until the workers of this rank, and of every rank below it, have ended.
pub fn keep_supplied(
    world: &World,
    queue: &Queue,
    undealt: &mut Undealt,
    watch: &mut dyn FnMut(u64),
) {
    let child = |rank| Child {
        rank,
        progress: 0,
        wants_items: false,
        finished: false,
    };
    let scheduler = Scheduler {
        world,
        queue,
        undealt,
        children: tree::children(world.rank(), world.ranks())
            .map(child)
            .collect(),
        last_chunk: 0,
        unanswered: None,
        last_report: Instant::now(),
        parent_knows_of_halt: false,
    };
    scheduler.deal(watch);
}

impl Scheduler<'_> {
    fn deal(mut self, watch: &mut dyn FnMut(u64)) {
        let mut last_news = Instant::now();
        let mut was_working = true;
        loop {
            while let Some((rank, message)) = self.world.poll() {
                self.hear(rank, message);
                last_news = Instant::now();
            }
            watch(self.progress());
            let is_short = self.supply_children() | self.supply_workers();
            if self.report(is_short) {
                last_news = Instant::now();
            }
            let listens =
                self.unanswered.is_some() || self.children.iter().any(|child| !child.finished);
            let backlog = self.queue.lock();
            let is_working = backlog.live_workers > 0;
            if !is_working && !listens {
                break;
            }
            if std::mem::replace(&mut was_working, is_working) != is_working {
                last_news = Instant::now();
            }
            if listens {
                self.queue.sleep(backlog, waiting::nap(last_news));
            } else if !backlog.wants_items(self.last_chunk) {
                self.queue.sleep(backlog, LONGEST_SLEEP);
            }
        }
        watch(self.progress());
        if let Some(parent) = tree::parent(self.world.rank()) {
            let progress = self.progress();
            let halted = self.queue.control.is_halted();
            self.world
                .send(parent, &Message::Finished { progress, halted });
        }
    }

    fn progress(&self) -> u64 {
        let below: u64 = self.children.iter().map(|child| child.progress).sum();
        below + self.queue.control.progress()
    }

    fn hear(&mut self, sender: usize, message: Message) {
        let child = self.children.iter_mut().find(|child| child.rank == sender);
        let halted = match (message, child) {
            (
                Message::Report {
                    progress,
                    halted,
                    wants_items,
                },
                Some(child),
            ) => {
                child.progress = progress;
                child.wants_items = wants_items;
                if !wants_items {
                    let halted = halted || self.queue.control.is_halted();
                    self.world.send(
                        sender,
                        &Message::Reply {
                            items: 0..0,
                            halted,
                        },
                    );
                }
                halted
            }
            (Message::Finished { progress, halted }, Some(child)) => {
                child.progress = progress;
                child.finished = true;
                halted
            }
            (Message::Reply { items, halted }, None) => {
                if self.unanswered.take().is_some_and(|sent| sent.wants_items) {
                    self.undealt.is_the_last = items.is_empty();
                    self.undealt.items = items;
                }
                self.parent_knows_of_halt = halted;
                halted
            }
            _ => unreachable!("children report and parents reply"),
        };
        if halted {
            self.queue.control.halt();
        }
    }

    /// The next chunk for `ranks` of the ranks of this branch. It is empty once there will be no more.
    fn chunk_for(&mut self, ranks: usize) -> Option<Range<u64>> {
        if self.queue.control.is_halted() {
            return Some(0..0);
        }
        let branch = tree::branch_size(self.world.rank(), self.world.ranks());
        let caution = if self.world.is_root() {
            SLOWEST_RANK_FACTOR
        } else {
            1
        };
        self.undealt.take(caution * (branch / ranks) as u64)
    }

    /// Sends items to the children that asked, and returns whether one is still waiting.
    fn supply_children(&mut self) -> bool {
        for place in 0..self.children.len() {
            let Child {
                rank, wants_items, ..
            } = self.children[place];
            if !wants_items {
                continue;
            }
            let Some(items) = self.chunk_for(tree::branch_size(rank, self.world.ranks())) else {
                return true;
            };
            let halted = self.queue.control.is_halted();
            self.world.send(rank, &Message::Reply { items, halted });
            self.children[place].wants_items = false;
        }
        false
    }

    /// Gives items to this rank's workers, and returns whether they are still waiting.
    fn supply_workers(&mut self) -> bool {
        if self.queue.control.is_halted()
            || self.undealt.is_the_last && self.undealt.items.is_empty()
        {
            self.queue.close();
        }
        if !self.queue.lock().wants_items(self.last_chunk) {
            return false;
        }
        let Some(items) = self.chunk_for(1) else {
            return true;
        };
        self.last_chunk = items.end - items.start;
        self.queue.push(items);
        false
    }

    /// Sends the parent a report if one is due, and returns whether it did.
    fn report(&mut self, wants_items: bool) -> bool {
        let halted = self.queue.control.is_halted();
        let has_news = wants_items || halted != self.parent_knows_of_halt;
        let is_due = self.unanswered.is_none()
            && (has_news || self.last_report.elapsed() >= REPORT_INTERVAL);
        let Some(parent) = tree::parent(self.world.rank()).filter(|_| is_due) else {
            return false;
        };
        let progress = self.progress();
        self.world.send(
            parent,
            &Message::Report {
                progress,
                halted,
                wants_items,
            },
        );
        self.unanswered = Some(SentReport { wants_items });
        self.last_report = Instant::now();
        true
    }
}
