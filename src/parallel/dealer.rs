//! The main thread's part in a round: rank 0 deals out items, and the other ranks ask for them.
//!
//! Each deal is a fixed share of what is left, so a rank asks only about log(items) times, and the
//! last deals are small enough for all ranks to finish together.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::World;
use super::team::{Hand, Table};

/// A deal is this many times smaller than an even split, which allows for a rank that much slower.
const CAUTION: u64 = 4;
const SHORTEST_REST: Duration = Duration::from_micros(50);
const LONGEST_REST_WITH_MESSAGES: Duration = Duration::from_millis(4);
const LONGEST_REST: Duration = Duration::from_millis(50);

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

/// The items a rank starts with unasked, and those left for rank 0 to deal.
pub fn opening_hand(world: &World, items: u64, evenly: bool) -> (Range<u64>, Range<u64>) {
    let rank = world.rank() as u64;
    let ranks = world.ranks() as u64;
    let dealt = if ranks > 1 && !evenly {
        (items / CAUTION).max(ranks).min(items)
    } else {
        items
    };
    let edge = |rank: u64| (u128::from(dealt) * u128::from(rank)).div_ceil(ranks.into()) as u64;
    (edge(rank)..edge(rank + 1), dealt..items)
}

/// Returns when this rank's workers have ended and, on rank 0, every other rank's too.
pub fn attend(world: &World, table: &Table, stock: &mut Range<u64>, watch: &mut dyn FnMut(u64)) {
    if stock.is_empty() {
        table.deal(stock.clone());
    }
    if world.is_root() {
        deal_out(world, table, stock, watch)
    } else {
        ask_for_items(world, table, watch)
    }
}

/// Whether to fetch items now. After small deals, fetching ahead would unbalance the finish.
fn wants_items(hand: &Hand, last_deal: u64) -> bool {
    !hand.closed && hand.ranges.is_empty() && (hand.idle_workers > 0 || last_deal > 1)
}

fn deal_out(world: &World, table: &Table, stock: &mut Range<u64>, watch: &mut dyn FnMut(u64)) {
    let ranks = world.ranks();
    let mut next_deal = || {
        let size = (stock.end - stock.start).div_ceil(CAUTION * ranks as u64);
        stock.start += size;
        stock.start - size..stock.start
    };
    let mut progress = vec![0; ranks];
    let mut reported = 0;
    let mut unfinished = ranks - 1;
    let mut last_deal = 0;
    let mut rest = SHORTEST_REST;
    let longest_rest = if ranks > 1 {
        LONGEST_REST_WITH_MESSAGES
    } else {
        LONGEST_REST
    };
    loop {
        while let Some((rank, report)) = world.poll::<Report>() {
            reported += report.progress - std::mem::replace(&mut progress[rank], report.progress);
            if report.halted {
                table.pulse.halt();
            }
            let halted = table.pulse.is_halted();
            if report.finished {
                unfinished -= 1;
            } else {
                world.send(
                    rank,
                    &Reply {
                        items: if report.wants_items && !halted {
                            next_deal()
                        } else {
                            0..0
                        },
                        halted,
                    },
                );
            }
            if report.wants_items {
                rest = SHORTEST_REST;
            }
        }
        watch(reported + table.pulse.progress());
        if table.pulse.is_halted() {
            table.deal(0..0);
        }
        let hand = table.lock();
        if hand.live_workers == 0 && unfinished == 0 {
            return;
        }
        if wants_items(&hand, last_deal) {
            drop(hand);
            let items = next_deal();
            last_deal = items.end - items.start;
            table.deal(items);
            continue;
        }
        let idle = hand.live_workers == 0;
        table.rest(hand, if idle { SHORTEST_REST } else { rest });
        rest = (rest * 2).min(longest_rest);
    }
}

fn ask_for_items(world: &World, table: &Table, watch: &mut dyn FnMut(u64)) {
    // Reports get rarer in a large job, so that rank 0 sees at most 20,000 a second.
    let report_every =
        Duration::from_millis(200).max(Duration::from_micros(50) * world.ranks() as u32);
    let mut last_report = Instant::now();
    let mut last_deal = 0;
    let mut halt_known = false;
    loop {
        watch(table.pulse.progress());
        let halted = table.pulse.is_halted();
        if halted {
            table.deal(0..0);
        }
        let hand = table.lock();
        let finished = hand.live_workers == 0;
        let wants_items = wants_items(&hand, last_deal);
        if !finished && !wants_items && halted == halt_known && last_report.elapsed() < report_every
        {
            table.rest(hand, LONGEST_REST);
            continue;
        }
        drop(hand);
        let halted = table.pulse.is_halted();
        world.send(
            0,
            &Report {
                progress: table.pulse.progress(),
                halted,
                wants_items,
                finished,
            },
        );
        if finished {
            return;
        }
        let reply = loop {
            match world.poll::<Reply>() {
                Some((_, reply)) => break reply,
                None => std::thread::sleep(4 * SHORTEST_REST),
            }
        };
        last_report = Instant::now();
        halt_known = reply.halted;
        if reply.halted {
            table.pulse.halt();
        } else if wants_items {
            last_deal = reply.items.end - reply.items.start;
            table.deal(reply.items);
        }
    }
}
