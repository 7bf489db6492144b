//! The jobs that a station is serving, ordered by when they end.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::places::NONE;

/// A job, after the bits of the time at which its service ends. Those bits order as non-negative doubles do.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Entry(u64, u32);

const VACANT: Entry = Entry(f64::INFINITY.to_bits(), NONE);

impl Entry {
    /// The entry as one number, which is compared with no branch to mispredict.
    #[inline(always)]
    fn key(self) -> u128 {
        u128::from(self.0) << 64 | u128::from(self.1)
    }
}

impl Ord for Entry {
    #[inline(always)]
    fn cmp(&self, other: &Entry) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Entry {
    #[inline(always)]
    fn partial_cmp(&self, other: &Entry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A priority queue of services. The soonest is kept out of the heap, so a single server never touches one.
#[derive(Clone, Serialize, Deserialize)]
pub struct InService {
    soonest: Entry,
    later: BinaryHeap<Reverse<Entry>>,
    /// The sum of all the end times, for the control variates. Rounding builds up in it, so it is summed anew before it
    /// is read.
    #[serde(skip)]
    sum_of_ends: f64,
}

impl Default for InService {
    fn default() -> InService {
        InService {
            soonest: VACANT,
            later: BinaryHeap::new(),
            sum_of_ends: 0.0,
        }
    }
}

impl InService {
    pub fn is_empty(&self) -> bool {
        self.soonest.1 == NONE
    }

    pub fn len(&self) -> usize {
        usize::from(!self.is_empty()) + self.later.len()
    }

    #[inline(always)]
    pub fn sum_of_ends(&self) -> f64 {
        self.sum_of_ends
    }

    pub fn sum_ends_anew(&mut self) {
        self.sum_of_ends = self.iter().map(|(end, _)| end).sum();
    }

    /// When the next service ends. It is infinite if none is in progress.
    #[inline(always)]
    pub fn next_end(&self) -> f64 {
        f64::from_bits(self.soonest.0)
    }

    /// The time from the next end of a service to the one after it. It is infinite if there is none.
    #[inline(always)]
    pub fn gap_to_second(&self) -> f64 {
        let second = self.later.peek().map(|entry| f64::from_bits(entry.0.0));
        second.map_or(f64::INFINITY, |end| end - self.next_end())
    }

    #[inline(always)]
    pub fn push(&mut self, end: f64, job: u32) {
        let entry = Entry(end.to_bits(), job);
        self.sum_of_ends += end;
        if self.is_empty() {
            self.soonest = entry;
        } else {
            self.later.push(Reverse(entry.max(self.soonest)));
            self.soonest = entry.min(self.soonest);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> u32 {
        let next = if self.later.is_empty() {
            VACANT
        } else {
            self.later.pop().map_or(VACANT, |entry| entry.0)
        };
        self.sum_of_ends -= self.next_end();
        std::mem::replace(&mut self.soonest, next).1
    }

    pub fn clear(&mut self) {
        self.soonest = VACANT;
        self.later.clear();
        self.sum_of_ends = 0.0;
    }

    /// The job that ends next.
    pub fn next_job(&self) -> u32 {
        self.soonest.1
    }

    /// Removes `job`, and returns its end.
    pub fn take(&mut self, job: u32) -> f64 {
        let found = self.iter().find(|entry| entry.1 == job);
        self.remove(job);
        found.expect("the job is in service").0
    }

    pub fn remove(&mut self, job: u32) {
        if self.soonest.1 == job {
            self.pop();
        } else {
            self.later.retain(|entry| entry.0.1 != job);
            self.sum_ends_anew();
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, u32)> {
        let entries = (!self.is_empty())
            .then_some(self.soonest)
            .into_iter()
            .chain(self.later.iter().map(|entry| entry.0));
        entries.map(|Entry(end, job)| (f64::from_bits(end), job))
    }

    pub fn shift_back(&mut self, time: f64) {
        let earlier = |Entry(end, job)| Entry((f64::from_bits(end) - time).max(0.0).to_bits(), job);
        self.soonest = earlier(self.soonest);
        self.later = std::mem::take(&mut self.later)
            .into_iter()
            .map(|entry| Reverse(earlier(entry.0)))
            .collect();
        self.sum_ends_anew();
    }
}
