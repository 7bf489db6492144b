//! The jobs that a station is serving, ordered by when they end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::plan::NONE;

/// The bits of an end, which order as non-negative doubles do, and a job.
type Entry = (u64, u32);

const VACANT: Entry = (f64::INFINITY.to_bits(), NONE);

/// The soonest is kept out of the heap, so a single server never touches one.
#[derive(Serialize, Deserialize)]
pub struct InService {
    soonest: Entry,
    later: BinaryHeap<Reverse<Entry>>,
}

impl Default for InService {
    fn default() -> InService {
        InService {
            soonest: VACANT,
            later: BinaryHeap::new(),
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

    /// Infinite when idle.
    #[inline(always)]
    pub fn next_end(&self) -> f64 {
        f64::from_bits(self.soonest.0)
    }

    #[inline(always)]
    pub fn push(&mut self, end: f64, job: u32) {
        let entry = (end.to_bits(), job);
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
        std::mem::replace(&mut self.soonest, next).1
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
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, u32)> {
        let entries = (!self.is_empty())
            .then_some(self.soonest)
            .into_iter()
            .chain(self.later.iter().map(|entry| entry.0));
        entries.map(|(end, job)| (f64::from_bits(end), job))
    }

    pub fn shift_back(&mut self, time: f64) {
        let earlier = |(end, job): Entry| ((f64::from_bits(end) - time).max(0.0).to_bits(), job);
        self.soonest = earlier(self.soonest);
        self.later = std::mem::take(&mut self.later)
            .into_iter()
            .map(|entry| Reverse(earlier(entry.0)))
            .collect();
    }
}
