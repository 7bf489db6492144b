//! The clock, and the queues of the processes that are to run now or later.
//!
//! Nothing is ever taken out of the middle of a queue. An entry has a ticket instead, and is stale once its process has
//! been given another.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

/// Two times are one instant if they differ by no more than this share. It allows for a thousand additions that all
/// round the same way.
pub const ROUNDING: f64 = 512.0 * f64::EPSILON;

/// The last time that belongs to the instant of `time`.
#[inline(always)]
pub fn end_of_instant(time: f64) -> f64 {
    time + time * ROUNDING
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Entry {
    pub process: u32,
    pub ticket: u32,
}

/// The end of a delay, or a timeout. The earliest is the greatest.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Timer {
    pub time: f64,
    pub entry: Entry,
}

impl Ord for Timer {
    #[inline(always)]
    fn cmp(&self, other: &Timer) -> Ordering {
        // Times are not negative, so their bits are in their order.
        other.time.to_bits().cmp(&self.time.to_bits())
    }
}

impl PartialOrd for Timer {
    #[inline(always)]
    fn partial_cmp(&self, other: &Timer) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Timer {
    fn eq(&self, other: &Timer) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Timer {}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Calendar {
    pub now: f64,
    pub ready: VecDeque<Entry>,
    pub timeouts: VecDeque<Entry>,
    /// Those of later instants.
    pub timers: BinaryHeap<Timer>,
    /// Counts timers and requests, so that ties go in the order in which they were made.
    orders: u64,
}

impl Calendar {
    #[inline(always)]
    pub fn next_order(&mut self) -> u64 {
        self.orders += 1;
        self.orders
    }
}
