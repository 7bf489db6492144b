//! The main thread's part in a round: rank 0 hands out items, and the other ranks ask for them.
//!
//! This is guided self-scheduling. Each chunk is a fixed share of what is left, so a rank asks only
//! about log(items) times, and the last chunks are small enough for all ranks to finish together.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::queue::{Backlog, Queue};
use super::world::World;

/// A chunk is this many times smaller than an even split, which allows for a rank that much slower.
const CAUTION: u64 = 4;
/// MPI has no timed wait, so rank 0 sleeps between polls. The sleep doubles while nobody asks.
const SHORTEST_SLEEP: Duration = Duration::from_micros(50);
const LONGEST_SLEEP_WITH_MESSAGES: Duration = Duration::from_millis(4);
/// Often enough for a progress bar and for the checkpoint's timer.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);
/// About the time that rank 0 takes to answer.
const REPLY_POLL: Duration = Duration::from_micros(200);
const SHORTEST_REPORT_GAP: Duration = Duration::from_millis(200);
/// Reports get rarer in a large job, so that rank 0 sees at most 20,000 a second.
const REPORT_GAP_PER_RANK: Duration = Duration::from_micros(50);

#[derive(Serialize, Deserialize)]
struct Report {
    progress: u64,
    halted: bool,
    wants_items: bool,
    /// The last report of the round, which gets no reply.
    finished: bool,
}

#[derive(Serialize, Deserialize)]
struct Reply {
    items: Range<u64>,
    halted: bool,
}

/// The items a rank starts with unasked, and those left for rank 0 to hand out.
pub fn first_chunk(world: &World, items: u64, evenly: bool) -> (Range<u64>, Range<u64>) {
    let rank = world.rank() as u64;
    let ranks = world.ranks() as u64;
    let given = if ranks > 1 && !evenly {
        (items / CAUTION).max(ranks).min(items)
    } else {
        items
    };
    let edge = |rank: u64| (u128::from(given) * u128::from(rank)).div_ceil(ranks.into()) as u64;
    (edge(rank)..edge(rank + 1), given..items)
}

/// Returns when this rank's workers have ended and, on rank 0, every other rank's too.
pub fn keep_supplied(
    world: &World,
    queue: &Queue,
    unassigned: &mut Range<u64>,
    watch: &mut dyn FnMut(u64),
) {
    if unassigned.is_empty() {
        queue.close();
    }
    if world.is_root() {
        let root = Root {
            world,
            queue,
            unassigned,
            progress: vec![0; world.ranks()],
            reported: 0,
            unfinished: world.ranks() - 1,
        };
        root.hand_out_items(watch);
    } else {
        ask_for_items(world, queue, watch);
    }
}

/// Whether to fetch items now. After small chunks, fetching ahead would unbalance the finish.
fn wants_items(backlog: &Backlog, last_chunk: u64) -> bool {
    !backlog.closed && backlog.ranges.is_empty() && (backlog.idle_workers > 0 || last_chunk > 1)
}

/// Rank 0's view of a round.
struct Root<'a> {
    world: &'a World,
    queue: &'a Queue<'a>,
    unassigned: &'a mut Range<u64>,
    /// What each other rank last reported, and the sum of that.
    progress: Vec<u64>,
    reported: u64,
    /// The other ranks that are still at work.
    unfinished: usize,
}

impl Root<'_> {
    fn hand_out_items(mut self, watch: &mut dyn FnMut(u64)) {
        let queue = self.queue;
        let longest_sleep = if self.world.ranks() > 1 {
            LONGEST_SLEEP_WITH_MESSAGES
        } else {
            LONGEST_SLEEP
        };
        let mut sleep = SHORTEST_SLEEP;
        let mut last_chunk = 0;
        loop {
            while let Some((rank, report)) = self.world.poll::<Report>() {
                self.answer(rank, &report);
                if report.wants_items {
                    sleep = SHORTEST_SLEEP;
                }
            }
            watch(self.reported + queue.control.progress());
            if queue.control.is_halted() {
                queue.close();
            }
            let backlog = queue.lock();
            let idle = backlog.live_workers == 0;
            if idle && self.unfinished == 0 {
                return;
            }
            if wants_items(&backlog, last_chunk) {
                drop(backlog);
                let items = self.next_chunk();
                last_chunk = items.end - items.start;
                queue.push(items);
                continue;
            }
            queue.sleep(backlog, if idle { SHORTEST_SLEEP } else { sleep });
            sleep = (sleep * 2).min(longest_sleep);
        }
    }

    fn answer(&mut self, rank: usize, report: &Report) {
        self.reported += report.progress - self.progress[rank];
        self.progress[rank] = report.progress;
        if report.halted {
            self.queue.control.halt();
        }
        if report.finished {
            self.unfinished -= 1;
            return;
        }
        let halted = self.queue.control.is_halted();
        let items = if report.wants_items && !halted {
            self.next_chunk()
        } else {
            0..0
        };
        self.world.send(rank, &Reply { items, halted });
    }

    fn next_chunk(&mut self) -> Range<u64> {
        let start = self.unassigned.start;
        let size = (self.unassigned.end - start).div_ceil(CAUTION * self.world.ranks() as u64);
        self.unassigned.start += size;
        start..start + size
    }
}

fn ask_for_items(world: &World, queue: &Queue, watch: &mut dyn FnMut(u64)) {
    let report_gap = SHORTEST_REPORT_GAP.max(REPORT_GAP_PER_RANK * world.ranks() as u32);
    let control = queue.control;
    let mut last_report = Instant::now();
    let mut last_chunk = 0;
    let mut root_knows_of_halt = false;
    loop {
        watch(control.progress());
        let halted = control.is_halted();
        if halted {
            queue.close();
        }
        let backlog = queue.lock();
        let finished = backlog.live_workers == 0;
        let wants_items = wants_items(&backlog, last_chunk);
        let has_news = finished || wants_items || halted != root_knows_of_halt;
        if !has_news && last_report.elapsed() < report_gap {
            queue.sleep(backlog, LONGEST_SLEEP);
            continue;
        }
        drop(backlog);
        let report = Report {
            progress: control.progress(),
            halted: control.is_halted(),
            wants_items,
            finished,
        };
        world.send(0, &report);
        if finished {
            return;
        }
        let reply = await_reply(world);
        last_report = Instant::now();
        root_knows_of_halt = reply.halted;
        if reply.halted {
            control.halt();
        } else if wants_items {
            last_chunk = reply.items.end - reply.items.start;
            queue.push(reply.items);
        }
    }
}

fn await_reply(world: &World) -> Reply {
    loop {
        match world.poll::<Reply>() {
            Some((_, reply)) => return reply,
            None => std::thread::sleep(REPLY_POLL),
        }
    }
}
