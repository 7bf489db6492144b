//! The queue from which the worker threads of one MPI rank take their numbered items of work.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::control::Control;

/// The items that this rank holds but has not begun, and the workers that want them.
pub struct Backlog {
    pub ranges: VecDeque<Range<u64>>,
    /// No more items will come.
    pub closed: bool,
    pub idle_workers: usize,
    pub live_workers: usize,
}

impl Backlog {
    /// Whether to fetch items now. `last_chunk` is how many came last time. Once they come singly the work is
    /// nearly done, and fetching before a worker is idle would unbalance the finish.
    pub fn wants_items(&self, last_chunk: u64) -> bool {
        !self.closed && self.ranges.is_empty() && (self.idle_workers > 0 || last_chunk > 1)
    }
}

/// A rank's items of work, shared between its main thread and its workers.
pub struct Queue<'a> {
    backlog: Mutex<Backlog>,
    /// Wakes the workers.
    refilled: Condvar,
    /// Wakes the main thread.
    attention: Condvar,
    pub control: &'a Control,
}

impl<'a> Queue<'a> {
    pub fn new(ranges: impl Into<VecDeque<Range<u64>>>, control: &'a Control) -> Self {
        let backlog = Backlog {
            ranges: ranges.into(),
            closed: false,
            idle_workers: 0,
            live_workers: 0,
        };
        Queue {
            backlog: Mutex::new(backlog),
            refilled: Condvar::new(),
            attention: Condvar::new(),
            control,
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the workers more items. An empty range closes the queue.
    pub fn push(&self, range: Range<u64>) {
        let mut backlog = self.lock();
        backlog.closed |= range.is_empty();
        backlog.ranges.push_back(range);
        self.refilled.notify_all();
    }

    pub fn close(&self) {
        if !self.lock().closed {
            self.push(0..0);
        }
    }

    /// Sleeps until a worker wants more or ends, or for `timeout`.
    pub fn sleep(&self, backlog: MutexGuard<'_, Backlog>, timeout: Duration) {
        drop(self.attention.wait_timeout(backlog, timeout));
    }

    /// Waits for the next item. `None` once the queue is closed and empty, or the work is halted.
    pub fn take(&self) -> Option<u64> {
        let mut backlog = self.lock();
        while !self.control.is_halted() {
            if let Some(item) = backlog.ranges.iter_mut().find_map(Iterator::next) {
                backlog.ranges.retain(|range| !range.is_empty());
                if backlog.ranges.is_empty() {
                    self.attention.notify_one();
                }
                return Some(item);
            }
            backlog.ranges.clear();
            if backlog.closed {
                break;
            }
            backlog.idle_workers += 1;
            self.attention.notify_one();
            backlog = self
                .refilled
                .wait(backlog)
                .unwrap_or_else(PoisonError::into_inner);
            backlog.idle_workers -= 1;
        }
        None
    }
}

/// Tells the main thread that a worker has ended, even by a panic.
pub struct WorkerGuard<'a>(pub &'a Queue<'a>);

impl Drop for WorkerGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.control.halt();
        }
        self.0.lock().live_workers -= 1;
        self.0.attention.notify_one();
    }
}
