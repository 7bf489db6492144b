//! The arena that holds a replication's lists, dicts, records, resources and other objects.
//!
//! Values refer to objects by index, so a heap can be cloned and saved. machine/collector.rs frees the unreachable ones.

use std::cell::Cell;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::code::Constant;
use super::fault::{Fault, Result, ensure, fault};
use super::objects::{Body, Object, Resource, Store};
use super::value::{Kind, Value};
use super::watch::{Key, Watch, mixed};
use crate::text::grouped;

/// The most rounds of loops, calls, and items that built-in functions go through, between two waits of a process.
/// The unit tests have a lower limit, since their fuzzer makes many endless loops.
pub const MOST_STEPS: i64 = if cfg!(test) { 1_000_000 } else { 100_000_000 };
/// An empty object takes about as much memory as this many entries of a list.
pub const OBJECT_SIZE: usize = 5;
/// The bytes of a string that count as one entry.
pub const ENTRY_BYTES: usize = 16;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Heap {
    pub objects: Vec<Object>,
    pub free: Vec<u32>,
    /// The entries that may still be added before the next collection.
    pub allowance: i64,
    pub watch: Watch,
    /// The limit on the entries of all objects.
    #[serde(skip)]
    pub most_entries: usize,
    /// What is left of [`MOST_STEPS`].
    #[serde(skip)]
    pub steps_left: Cell<i64>,
}

impl Heap {
    pub fn with(constants: &[Constant]) -> Heap {
        let mut heap = Heap::default();
        for constant in constants {
            match constant {
                Constant::Text(text) => heap.new_text(text),
                Constant::Tuple(items) => heap.make(Kind::Tuple, 0, items.iter().copied()),
            };
        }
        heap
    }

    #[inline(always)]
    pub fn spend(&self, steps: usize) -> Result<()> {
        let left = self.steps_left.get() - steps as i64;
        self.steps_left.set(left);
        match left < 0 {
            true => Err(never_waits()),
            false => Ok(()),
        }
    }

    /// Refuses an object of so many entries before it is made, if it would pass the limit by itself.
    pub fn reserve(&mut self, entries: usize) -> Result<()> {
        ensure!(
            entries <= self.most_entries,
            "this would have {} entries, and the limit is {}; a larger run.max_jobs raises it",
            grouped(entries as u64),
            grouped(self.most_entries as u64)
        );
        self.spend(entries)
    }

    #[inline(always)]
    pub fn count_entries(&mut self, entries: usize) {
        self.allowance -= entries as i64;
    }

    #[inline]
    pub fn make(&mut self, kind: Kind, tag: u32, items: impl IntoIterator<Item = Value>) -> Value {
        let id = self.free.pop().unwrap_or_else(|| {
            self.objects.push(Object::default());
            self.objects.len() as u32 - 1
        });
        let object = &mut self.objects[id as usize];
        object.tag = tag;
        object.made_in_test = self.watch.test;
        for item in items {
            object.items.push_back(item);
        }
        self.allowance -= (OBJECT_SIZE + object.items.len()) as i64;
        Value::of(kind, id)
    }

    pub fn make_with(&mut self, kind: Kind, tag: u32, body: Body) -> Value {
        let value = self.make(kind, tag, []);
        self.objects[value.id() as usize].body = body;
        value
    }

    pub fn new_text(&mut self, text: &str) -> Value {
        let value = self.make_with(Kind::Text, 0, Body::Text(text.into()));
        self.objects[value.id() as usize].stamp = hash_of_text(text);
        self.count_entries(text.len() / ENTRY_BYTES);
        value
    }

    /// An object whose contents cannot change, or do not matter to the model.
    #[inline(always)]
    pub fn peek(&self, value: Value) -> &Object {
        &self.objects[value.id() as usize]
    }

    /// An object that the model reads.
    #[inline(always)]
    pub fn read(&self, value: Value) -> &Object {
        self.watch.read(Key::object(value.id()));
        self.peek(value)
    }

    #[inline(always)]
    pub fn items(&self, value: Value) -> &VecDeque<Value> {
        &self.read(value).items
    }

    /// An object that the model is about to change.
    #[inline(always)]
    pub fn change(&mut self, value: Value) -> Result<&mut Object> {
        let object = &mut self.objects[value.id() as usize];
        if self.watch.is_testing() && object.made_in_test != self.watch.test {
            return Err(not_in_a_condition("change anything"));
        }
        self.watch.changed(Key::object(value.id()));
        object.stamp = 0;
        Ok(object)
    }

    pub fn text(&self, value: Value) -> &str {
        match &self.peek(value).body {
            Body::Text(text) => text,
            _ => "",
        }
    }

    /// The resource with this id, and its first series.
    #[inline(always)]
    pub fn resource(&mut self, id: u32) -> (&mut Resource, u32) {
        let object = &mut self.objects[id as usize];
        match &mut object.body {
            Body::Resource(resource) => (resource, object.tag),
            _ => unreachable!("a value of the kind Resource refers to one"),
        }
    }

    /// The store with this id, its items and its first series.
    #[inline(always)]
    pub fn store(&mut self, id: u32) -> (&mut Store, &mut VecDeque<Value>, u32) {
        let object = &mut self.objects[id as usize];
        match &mut object.body {
            Body::Store(store) => (store, &mut object.items, object.tag),
            _ => unreachable!("a value of the kind Store refers to one"),
        }
    }
}

/// The same on every machine and in every release, since it also picks the substream of a draw.
pub fn hash_of_text(text: &str) -> u64 {
    text.bytes()
        .fold(1, |hash, byte| mixed(hash ^ u64::from(byte)))
}

#[cold]
fn never_waits() -> Fault {
    fault!(
        "this has gone on for {} steps and never waits; a loop needs a delay, or some other wait, in every round",
        grouped(MOST_STEPS as u64)
    )
}

#[cold]
pub fn not_in_a_condition(what: &str) -> Fault {
    fault!(
        "a condition of wait_until cannot {what}; it is tested whenever something that it read has changed"
    )
}
