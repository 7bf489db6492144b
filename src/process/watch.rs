//! Finds the conditions of `wait_until` that must be tested again, because something that they read has changed.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::hash::{BuildHasherDefault, Hasher};

use serde::{Deserialize, Serialize};

/// Something that a condition can read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Key(u32);

impl Key {
    pub fn object(id: u32) -> Key {
        Key(id << 2)
    }

    pub fn global(index: u32) -> Key {
        Key(index << 2 | 1)
    }

    pub fn process(id: u32) -> Key {
        Key(id << 2 | 2)
    }
}

/// Keys are small numbers of our own making, so one multiplication spreads them well enough.
#[derive(Default)]
struct KeyHasher(u64);

impl Hasher for KeyHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.write_u32(byte.into());
        }
    }

    fn write_u32(&mut self, word: u32) {
        self.0 = mixed(self.0 ^ u64::from(word));
    }
}

/// Spreads the bits of a word, by Fibonacci hashing with the two halves of the product folded together.
#[inline(always)]
pub fn mixed(word: u64) -> u64 {
    let product = u128::from(word) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// A process in `wait_until`. Both numbers are 0 for any other.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Waiter {
    /// Its place in the order in which processes began to wait.
    order: u64,
    /// Its latest test, or 0 if another is due.
    test: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Watch {
    /// By process.
    waiters: Vec<Waiter>,
    waiting: usize,
    /// The processes that read each thing, with the test in which they did. Those of earlier tests are stale.
    readers: HashMap<Key, Vec<(u32, u64)>, BuildHasherDefault<KeyHasher>>,
    /// The order and the process of each condition that must be tested again.
    due: BinaryHeap<Reverse<(u64, u32)>>,
    tests: u64,
    /// The number of the test in progress, or 0.
    #[serde(skip)]
    pub test: u64,
    #[serde(skip)]
    reads: RefCell<Vec<Key>>,
}

impl Watch {
    #[inline(always)]
    pub fn is_testing(&self) -> bool {
        self.test != 0
    }

    #[inline(always)]
    pub fn read(&self, key: Key) {
        if self.is_testing() {
            self.note_read(key);
        }
    }

    #[inline(never)]
    fn note_read(&self, key: Key) {
        let mut reads = self.reads.borrow_mut();
        if reads.len() == reads.capacity() {
            reads.sort_unstable();
            reads.dedup();
            let distinct = reads.len();
            reads.reserve(distinct);
        }
        if reads.last() != Some(&key) {
            reads.push(key);
        }
    }

    #[inline(always)]
    pub fn changed(&mut self, key: Key) {
        if self.waiting > 0 {
            self.make_readers_due(key);
        }
    }

    #[inline(never)]
    fn make_readers_due(&mut self, key: Key) {
        let Some(readers) = self.readers.get_mut(&key) else {
            return;
        };
        for (process, test) in readers.drain(..) {
            let waiter = &mut self.waiters[process as usize];
            if waiter.test == test {
                waiter.test = 0;
                self.due.push(Reverse((waiter.order, process)));
            }
        }
    }

    pub fn begin_test(&mut self) {
        self.tests += 1;
        self.test = self.tests;
        self.reads.get_mut().clear();
    }

    pub fn end_test(&mut self) {
        self.test = 0;
    }

    /// Makes `process` wait for a change of what the latest test read.
    pub fn wait(&mut self, process: u32) {
        if self.waiters.len() <= process as usize {
            self.waiters.resize(process as usize + 1, Waiter::default());
        }
        let (waiter, test) = (&mut self.waiters[process as usize], self.tests);
        if waiter.order == 0 {
            waiter.order = test;
            self.waiting += 1;
        }
        waiter.test = test;
        for key in self.reads.get_mut().drain(..) {
            let readers = self.readers.entry(key).or_default();
            if readers.len() == readers.capacity() {
                readers.retain(|&(process, test)| self.waiters[process as usize].test == test);
                readers.reserve(readers.len());
            }
            readers.push((process, test));
        }
    }

    /// Ends the wait of a process that is in `wait_until`.
    pub fn forget(&mut self, process: u32) {
        self.waiters[process as usize] = Waiter::default();
        self.waiting -= 1;
    }

    /// Of the processes whose conditions must be tested again, the one that has waited longest.
    #[inline(always)]
    pub fn next_due(&mut self) -> Option<u32> {
        while !self.due.is_empty() {
            let Reverse((order, process)) = self.due.pop()?;
            if self.waiters[process as usize].order == order {
                return Some(process);
            }
        }
        None
    }

    /// Drops the stale readers.
    pub fn tidy(&mut self) {
        self.readers.retain(|_, readers| {
            readers.retain(|&(process, test)| self.waiters[process as usize].test == test);
            !readers.is_empty()
        });
    }
}
