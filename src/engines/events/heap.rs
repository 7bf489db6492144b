//! A binary heap of jobs, ordered by a time such as the end of a service.
//!
//! Its entries lie exactly as in the standard library's heap, so sums over them keep their rounding. It is faster
//! because a removal takes a number of steps that depends only on the length, which the processor can predict.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

/// A job, after the bits of its time. Those bits order as non-negative doubles do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry(pub u64, pub u32);

/// The least entry is first.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Entry>", into = "Vec<Entry>")]
pub struct Heap(Vec<Entry>);

impl Entry {
    #[inline(always)]
    pub fn time(self) -> f64 {
        f64::from_bits(self.0)
    }

    /// The entry as it is once the clock has been set back by `time`.
    pub fn shifted_back(self, time: f64) -> Entry {
        Entry((self.time() - time).max(0.0).to_bits(), self.1)
    }

    /// The lesser and the greater of two entries.
    #[inline(always)]
    pub fn in_order_with(self, other: Entry) -> (Entry, Entry) {
        let swaps = other.key() < self.key();
        let pick = |a: Entry, b: Entry| {
            Entry(
                select_unpredictable(swaps, b.0, a.0),
                select_unpredictable(swaps, b.1, a.1),
            )
        };
        (pick(self, other), pick(other, self))
    }

    /// The entry as one number, which is compared with no branch to mispredict.
    #[inline(always)]
    fn key(self) -> u128 {
        u128::from(self.0) << 64 | u128::from(self.1)
    }
}

impl Ord for Entry {
    fn cmp(&self, other: &Entry) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Entry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<Vec<Entry>> for Heap {
    fn from(entries: Vec<Entry>) -> Heap {
        let mut heap = Heap::default();
        entries.into_iter().for_each(|entry| heap.push(entry));
        heap
    }
}

impl From<Heap> for Vec<Entry> {
    fn from(heap: Heap) -> Vec<Entry> {
        heap.0
    }
}

/// Puts `entry` into the `hole` or above it.
#[inline(always)]
fn sift_up(entries: &mut [Entry], mut hole: usize, entry: Entry) {
    while hole > 0 && entry.key() < entries[(hole - 1) / 2].key() {
        entries[hole] = entries[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    entries[hole] = entry;
}

impl Heap {
    #[inline(always)]
    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry) {
        let hole = self.0.len();
        self.0.push(entry);
        sift_up(&mut self.0, hole, entry);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Entry> {
        let entries = &mut self.0[..];
        let least = *entries.first()?;
        let last = entries.len() - 1;
        // The last place stands for every child that is missing.
        let mut moved = std::mem::replace(&mut entries[last], Entry(u64::MAX, 0));
        let mut hole = 0;
        if last > 1 {
            for _ in 1..last.ilog2() {
                let left = 2 * hole + 1;
                let child = left + usize::from(entries[left + 1].key() < entries[left].key());
                entries[hole] = entries[child];
                hole = child;
            }
            let (left, right) = ((2 * hole + 1).min(last), (2 * hole + 2).min(last));
            let child =
                select_unpredictable(entries[right].key() < entries[left].key(), right, left);
            (moved, entries[child]) = moved.in_order_with(entries[child]);
        }
        sift_up(entries, hole, moved);
        self.0.truncate(last);
        Some(least)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn retain(&mut self, keeps: impl Fn(Entry) -> bool) {
        let mut heap = BinaryHeap::from_iter(std::mem::take(&mut self.0).into_iter().map(Reverse));
        heap.retain(|entry| keeps(entry.0));
        self.0 = heap.into_vec().into_iter().map(|entry| entry.0).collect();
    }

    /// Follows the clock as it is set back by `time`. Rounding can make times equal, and so change their order.
    pub fn shift_back(&mut self, time: f64) {
        self.0
            .iter_mut()
            .for_each(|entry| *entry = entry.shifted_back(time));
        self.retain(|_| true);
    }

    /// Becomes a copy of `other` without allocating.
    pub fn take_entries_of(&mut self, other: &Heap) {
        self.0.clone_from(&other.0);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn the_entries_lie_as_in_the_standard_heap(steps in prop::collection::vec(prop::option::weighted(0.6, 0..30u64), 1..300)) {
            let mut heap = Heap::default();
            let mut standard = BinaryHeap::new();
            for (job, step) in (0..).zip(steps) {
                if let Some(time) = step {
                    heap.push(Entry(time, job));
                    standard.push(Reverse(Entry(time, job)));
                } else {
                    prop_assert_eq!(heap.pop(), standard.pop().map(|entry| entry.0));
                }
                prop_assert_eq!(heap.entries(), Vec::from_iter(standard.iter().map(|entry| entry.0)));
            }
        }
    }
}
