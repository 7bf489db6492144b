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

    pub fn add_progress(&self, amount: u64) {
        self.progress.fetch_add(amount, Relaxed);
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

pub struct Team<'a> {
    pub world: &'a World,
    pub threads: usize,
}

impl Team<'_> {
    /// Collective: calls `work` once for each item, with its thread's accumulator.
    ///
    /// The main thread calls `watch` now and then, on rank 0 with the progress of all ranks. An
    /// error or a halt on any rank ends the work on all; the error is returned where it arose.
    pub fn share<A: Send>(
        &self,
        items: u64,
        pulse: &Pulse,
        accumulator: impl Fn() -> A + Sync,
        work: impl Fn(u64, &mut A) -> Result<()> + Sync,
        watch: &mut dyn FnMut(u64),
    ) -> Result<Vec<A>> {
        let (first, stock) = dealer::opening_hand(self.world, items);
        let workers = self.threads.min(items as usize);
        let hand = Hand { ranges: [first].into(), closed: false, idle_workers: 0, live_workers: 0 };
        let table = Table { hand: Mutex::new(hand), dealt: Condvar::new(), attention: Condvar::new(), pulse };
        let worker = || {
            let _departure = Departure(&table);
            let mut total = accumulator();
            while let Some(item) = table.take() {
                work(item, &mut total).inspect_err(|_| pulse.halt())?;
            }
            Ok(total)
        };
        std::thread::scope(|scope| {
            let spawn = |_| {
                table.lock().live_workers += 1;
                std::thread::Builder::new().spawn_scoped(scope, worker).map_err(|error| {
                    pulse.halt();
                    table.lock().live_workers -= 1;
                    failure!("cannot start {workers} threads: {error}")
                })
            };
            let handles: Vec<_> = (0..workers).map(spawn).collect();
            dealer::attend(self.world, &table, stock, watch);
            let join = |handle: Result<std::thread::ScopedJoinHandle<_>>| {
                handle?.join().unwrap_or_else(|_| Err(failure!("a simulation thread panicked")))
            };
            let outcomes: Vec<Result<A>> = handles.into_iter().map(join).collect();
            outcomes.into_iter().collect()
        })
    }
}

impl Table<'_> {
    pub fn lock(&self) -> MutexGuard<'_, Hand> {
        self.hand.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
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
            hand = self.dealt.wait(hand).unwrap_or_else(|poisoned| poisoned.into_inner());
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

    fn share(items: u64, threads: usize, fails_at: u64) -> Result<Vec<u64>> {
        let work = |item, seen: &mut Vec<u64>| {
            seen.push(item);
            if item == fails_at { Err(failure!("item {item}")) } else { Ok(()) }
        };
        let team = Team { world: &World::alone(), threads };
        let mut seen = team.share(items, &Pulse::default(), Vec::new, work, &mut |_| ())?.concat();
        seen.sort_unstable();
        Ok(seen)
    }

    #[test]
    fn each_item_is_done_once_and_an_error_ends_the_work() {
        for (items, threads) in [(0, 2), (1, 4), (1000, 1), (1000, 3)] {
            assert_eq!(share(items, threads, u64::MAX), Ok((0..items).collect()));
        }
        assert_eq!(share(1 << 60, 3, 500), Err(failure!("item 500")));
    }
}
