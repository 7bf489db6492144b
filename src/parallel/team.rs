//! Spreads numbered items of work over the threads of every rank.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard};
use std::time::Duration;

use super::{World, dealer};
use crate::error::{Result, failure};

/// What running work and its rank's main thread tell each other.
#[derive(Default)]
pub struct Pulse {
    halt: AtomicBool,
    progress: AtomicU64,
}

impl Pulse {
    pub fn halt(&self) {
        self.halt.store(true, Relaxed);
    }

    pub fn is_halted(&self) -> bool {
        self.halt.load(Relaxed)
    }

    /// Returns whether to go on.
    pub fn add_progress(&self, amount: u64) -> bool {
        self.progress.fetch_add(amount, Relaxed);
        !self.is_halted()
    }

    pub(super) fn progress(&self) -> u64 {
        self.progress.load(Relaxed)
    }
}

/// The items that this rank holds but has not begun.
pub(super) struct Hand {
    pub ranges: VecDeque<Range<u64>>,
    /// No more will be dealt.
    pub closed: bool,
    pub idle_workers: usize,
    pub live_workers: usize,
}

/// What the threads of one rank share during a round.
pub(super) struct Table<'a> {
    hand: Mutex<Hand>,
    dealt: Condvar,
    attention: Condvar,
    pub pulse: &'a Pulse,
}

/// The work of one round.
pub struct Items<'a> {
    /// Items that any rank may do.
    pub shared: &'a [Range<u64>],
    /// How many more this rank has to do first, which are not numbered.
    pub own: u64,
    /// Whether to split the shared items evenly at once, rather than as ranks ask for them.
    pub evenly: bool,
}

#[derive(Clone, Copy)]
pub struct Team<'a> {
    pub world: &'a World,
    pub threads: usize,
}

impl Team<'_> {
    /// Collective: calls `work` once for each item, with its thread's accumulator.
    ///
    /// The main thread calls `watch` now and then, on rank 0 with the progress of all ranks. An
    /// error or a halt on any rank ends the work on all; the error is returned where it arose.
    /// Beside the accumulators come the shared items that this rank holds and never began.
    pub fn share<A: Send>(
        &self,
        items: Items,
        pulse: &Pulse,
        accumulator: impl Fn() -> A + Sync,
        work: impl Fn(Option<u64>, &mut A) -> Result<()> + Sync,
        watch: &mut dyn FnMut(u64),
    ) -> Result<(Vec<A>, Vec<Range<u64>>)> {
        // Places count through the shared items, and go on into the rank's own.
        let places: u64 = items
            .shared
            .iter()
            .map(|range| range.end - range.start)
            .sum();
        let (first, mut stock) = dealer::opening_hand(self.world, places, items.evenly);
        let workers = self.threads.min((places + items.own) as usize);
        let hand = Hand {
            ranges: [places..places + items.own, first].into(),
            closed: false,
            idle_workers: 0,
            live_workers: 0,
        };
        let table = Table {
            hand: Mutex::new(hand),
            dealt: Condvar::new(),
            attention: Condvar::new(),
            pulse,
        };
        let worker = || {
            let _departure = Departure(&table);
            let mut total = accumulator();
            while let Some(place) = table.take() {
                work(
                    at_places(items.shared, place..place + 1)
                        .next()
                        .map(|item| item.start),
                    &mut total,
                )
                .inspect_err(|_| pulse.halt())?;
            }
            Ok(total)
        };
        std::thread::scope(|scope| {
            let spawn = |_| {
                table.lock().live_workers += 1;
                std::thread::Builder::new()
                    .spawn_scoped(scope, worker)
                    .map_err(|error| {
                        pulse.halt();
                        table.lock().live_workers -= 1;
                        failure!("cannot start {workers} threads: {error}")
                    })
            };
            let handles: Vec<_> = (0..workers).map(spawn).collect();
            dealer::attend(self.world, &table, &mut stock, watch);
            let join = |handle: Result<std::thread::ScopedJoinHandle<_>>| {
                handle?
                    .join()
                    .unwrap_or_else(|_| Err(failure!("a simulation thread panicked")))
            };
            let outcomes: Vec<Result<A>> = handles.into_iter().map(join).collect();
            let held = std::mem::take(&mut table.lock().ranges)
                .into_iter()
                .chain(self.world.is_root().then_some(stock));
            Ok((
                outcomes.into_iter().collect::<Result<_>>()?,
                held.flat_map(|places| at_places(items.shared, places))
                    .collect(),
            ))
        })
    }
}

/// The items at some places, counting through `ranges` in turn.
fn at_places(ranges: &[Range<u64>], places: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let parts = ranges.iter().scan(0, move |before, range| {
        let first = std::mem::replace(before, *before + (range.end - range.start));
        let length = range.end - range.start;
        let item = |place: u64| range.start + place.saturating_sub(first).min(length);
        Some(item(places.start)..item(places.end))
    });
    parts.filter(|part| !part.is_empty())
}

impl Table<'_> {
    pub fn lock(&self) -> MutexGuard<'_, Hand> {
        self.hand
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Gives this rank's workers more items. An empty range says that none will follow.
    pub fn deal(&self, range: Range<u64>) {
        let mut hand = self.lock();
        hand.closed |= range.is_empty();
        hand.ranges.push_back(range);
        self.dealt.notify_all();
    }

    /// Sleeps until a worker wants more or ends, or for `timeout`.
    pub fn rest(&self, hand: MutexGuard<'_, Hand>, timeout: Duration) {
        drop(self.attention.wait_timeout(hand, timeout));
    }

    fn take(&self) -> Option<u64> {
        let mut hand = self.lock();
        while !self.pulse.is_halted() {
            if let Some(item) = hand.ranges.iter_mut().find_map(Iterator::next) {
                hand.ranges.retain(|range| !range.is_empty());
                if hand.ranges.is_empty() {
                    self.attention.notify_one();
                }
                return Some(item);
            }
            hand.ranges.clear();
            if hand.closed {
                break;
            }
            hand.idle_workers += 1;
            self.attention.notify_one();
            hand = self
                .dealt
                .wait(hand)
                .unwrap_or_else(|poisoned| poisoned.into_inner());
            hand.idle_workers -= 1;
        }
        None
    }
}

/// Tells the main thread that a worker has ended, even by a panic.
struct Departure<'a>(&'a Table<'a>);

impl Drop for Departure<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.pulse.halt();
        }
        self.0.lock().live_workers -= 1;
        self.0.attention.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The items done, and then those left.
    fn share(
        shared: &[Range<u64>],
        threads: usize,
        halts_at: u64,
        fails_at: u64,
    ) -> Result<(Vec<u64>, Vec<u64>)> {
        let pulse = Pulse::default();
        let work = |item: Option<u64>, seen: &mut Vec<u64>| {
            seen.extend(item);
            if item == Some(halts_at) {
                pulse.halt();
            }
            if item == Some(fails_at) {
                Err(failure!("item {fails_at}"))
            } else {
                Ok(())
            }
        };
        let team = Team {
            world: &World::alone(),
            threads,
        };
        let items = Items {
            shared,
            own: 2,
            evenly: false,
        };
        let (seen, left) = team.share(items, &pulse, Vec::new, work, &mut |_| ())?;
        Ok((seen.concat(), left.into_iter().flatten().collect()))
    }

    #[test]
    fn each_item_is_done_once_and_an_error_ends_the_work() {
        for (threads, halts_at) in [(1, 9999), (3, 9999), (1, 5), (3, 700)] {
            let (mut done, left) =
                share(&[3..10, 0..0, 500..1000], threads, halts_at, 9999).unwrap();
            assert!(halts_at != 5 || done == [3, 4, 5]);
            done.extend(left);
            done.sort_unstable();
            assert_eq!(done, Vec::from_iter((3..10).chain(500..1000)));
        }
        assert_eq!(
            share(&[0..1, 1..1 << 60], 3, u64::MAX, 500),
            Err(failure!("item 500"))
        );
    }
}
