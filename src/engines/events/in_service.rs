//! The jobs that a station is serving, ordered by when they end.

use serde::{Deserialize, Serialize};

use super::heap::{Entry, Heap};
use super::places::NONE;

const VACANT: Entry = Entry(f64::INFINITY.to_bits(), NONE);

/// A priority queue of services. The soonest is kept out of the heap, so a single server never touches one.
#[derive(Clone, Serialize, Deserialize)]
pub struct InService {
    soonest: Entry,
    later: Heap,
    /// The sum of all the end times, for the control variates. Rounding builds up in it, so it is summed anew before it
    /// is read.
    #[serde(skip)]
    sum_of_ends: f64,
}

impl Default for InService {
    fn default() -> InService {
        InService {
            soonest: VACANT,
            later: Heap::default(),
            sum_of_ends: 0.0,
        }
    }
}

impl InService {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.soonest.1 == NONE
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        usize::from(!self.is_empty()) + self.later.entries().len()
    }

    #[inline(always)]
    pub fn sum_of_ends(&self) -> f64 {
        self.sum_of_ends
    }

    pub fn sum_ends_anew(&mut self) {
        let mut sum = 0.0;
        self.for_each(|end, _| sum += end);
        self.sum_of_ends = sum;
    }

    /// When the next service ends. It is infinite if none is in progress.
    #[inline(always)]
    pub fn next_end(&self) -> f64 {
        self.soonest.time()
    }

    /// The time from the next end of a service to the one after it. It is infinite if there is none.
    #[inline(always)]
    pub fn gap_to_second(&self) -> f64 {
        let second = self.later.entries().first().map(|entry| entry.time());
        second.map_or(f64::INFINITY, |end| end - self.next_end())
    }

    #[inline(always)]
    pub fn push(&mut self, end: f64, job: u32) {
        let entry = Entry(end.to_bits(), job);
        self.sum_of_ends += end;
        if self.is_empty() {
            self.soonest = entry;
        } else {
            let (soonest, later) = entry.in_order_with(self.soonest);
            self.soonest = soonest;
            self.later.push(later);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> u32 {
        let next = self.later.pop().unwrap_or(VACANT);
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
            self.later.retain(|entry| entry.1 != job);
            self.sum_ends_anew();
        }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (f64, u32)> {
        let entries = (!self.is_empty())
            .then_some(self.soonest)
            .into_iter()
            .chain(self.later.entries().iter().copied());
        entries.map(|entry| (entry.time(), entry.1))
    }

    /// Calls `visit` with each end and its job, in the order of [`Self::iter`], which is slower.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(f64, u32)) {
        if !self.is_empty() {
            visit(self.soonest.time(), self.soonest.1);
        }
        for entry in self.later.entries() {
            visit(entry.time(), entry.1);
        }
    }

    pub fn shift_back(&mut self, time: f64) {
        self.soonest = self.soonest.shifted_back(time);
        self.later.shift_back(time);
        self.sum_ends_anew();
    }
}
