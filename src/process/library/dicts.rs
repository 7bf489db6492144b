//! Dicts, which keep their entries in the order of insertion.

use super::context::Context;
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::objects::{Body, Object, Table, View};
use crate::process::value::{Kind, Value};

const FEWEST_SLOTS: usize = 8;

fn table(object: &Object) -> &Table {
    match &object.body {
        Body::Dict(table) => table,
        _ => unreachable!("a value of the kind Dict refers to one"),
    }
}

fn table_mut(body: &mut Body) -> &mut Table {
    match body {
        Body::Dict(table) => table,
        _ => unreachable!("a value of the kind Dict refers to one"),
    }
}

fn add_slot(table: &mut Table, hash: u64, entry: usize) {
    let mask = table.slots.len() - 1;
    let mut slot = hash as usize & mask;
    while table.slots[slot] != 0 {
        slot = (slot + 1) & mask;
    }
    table.slots[slot] = entry as u32 + 1;
    table.used += 1;
}

impl Context<'_> {
    pub fn new_dict(&mut self) -> Value {
        self.heap
            .make_with(Kind::Dict, 0, Body::Dict(Box::default()))
    }

    pub fn dict_length(&self, dict: Value) -> usize {
        table(self.heap.read(dict)).length
    }

    /// The index of the entry with `key`.
    fn find(&self, dict: Value, key: Value, hash: u64, depth: usize) -> Result<Option<usize>> {
        let object = self.heap.read(dict);
        let slots = &table(object).slots;
        let mut slot = hash as usize;
        loop {
            slot &= slots.len().wrapping_sub(1);
            let Some(entry) = slots
                .get(slot)
                .and_then(|&entry| (entry as usize).checked_sub(1))
            else {
                return Ok(None);
            };
            if let Some(&other) = object.items.get(2 * entry)
                && self.matches(other, key, depth)?
            {
                return Ok(Some(entry));
            }
            self.heap.spend(1)?;
            slot += 1;
        }
    }

    pub fn look_up(&self, dict: Value, key: Value) -> Result<Option<Value>> {
        let entry = self.find(dict, key, self.hash(key, 0)?, 0)?;
        Ok(entry.map(|entry| self.heap.peek(dict).items[2 * entry + 1]))
    }

    #[cold]
    pub fn missing_key(&self, key: Value) -> Fault {
        fault!("the dict has no key {}", self.shown(key))
    }

    pub fn insert(&mut self, dict: Value, key: Value, value: Value) -> Result<()> {
        let hash = self.hash(key, 0)?;
        if let Some(entry) = self.find(dict, key, hash, 0)? {
            self.heap.change(dict)?.items[2 * entry + 1] = value;
            return Ok(());
        }
        let Table { slots, used, .. } = table(self.heap.peek(dict));
        if 2 * used >= slots.len() {
            self.rebuild(dict)?;
        }
        self.heap.count_entries(2);
        let Object { items, body, .. } = self.heap.change(dict)?;
        let table = table_mut(body);
        add_slot(table, hash, items.len() / 2);
        table.length += 1;
        items.extend([key, value]);
        Ok(())
    }

    /// Drops the deleted entries, and makes room for as many again as are left.
    fn rebuild(&mut self, dict: Value) -> Result<()> {
        let entries = Vec::from_iter(self.entries(dict));
        let mut rebuilt = Table {
            slots: vec![0; (4 * entries.len()).next_power_of_two().max(FEWEST_SLOTS)],
            length: entries.len(),
            ..Table::default()
        };
        for (entry, &[key, _]) in entries.iter().enumerate() {
            add_slot(&mut rebuilt, self.hash(key, 0)?, entry);
        }
        let object = self.heap.change(dict)?;
        *table_mut(&mut object.body) = rebuilt;
        object.items.clear();
        object.items.extend(entries.into_iter().flatten());
        Ok(())
    }

    /// Returns the value that the key had.
    pub fn remove_key(&mut self, dict: Value, key: Value) -> Result<Option<Value>> {
        let Some(entry) = self.find(dict, key, self.hash(key, 0)?, 0)? else {
            return Ok(None);
        };
        let Object { items, body, .. } = self.heap.change(dict)?;
        let value = std::mem::take(&mut items[2 * entry + 1]);
        items[2 * entry] = Value::UNSET;
        while items.len() >= 2 && items[items.len() - 2].is_unset() {
            items.truncate(items.len() - 2);
        }
        let table = table_mut(body);
        table.length -= 1;
        table.first = table.first.min(items.len() / 2);
        while items.get(2 * table.first).is_some_and(|key| key.is_unset()) {
            table.first += 1;
        }
        Ok(Some(value))
    }

    pub fn clear_dict(&mut self, dict: Value) -> Result<()> {
        let object = self.heap.change(dict)?;
        object.items.clear();
        *table_mut(&mut object.body) = Table::default();
        Ok(())
    }

    /// The first entry from the index `from` on: its index, key and value.
    pub fn entry_from(&self, dict: Value, from: usize) -> Option<(usize, [Value; 2])> {
        let object = self.heap.read(dict);
        let mut entries = from.max(table(object).first)..object.items.len() / 2;
        let entry = entries.find(|entry| !object.items[2 * entry].is_unset())?;
        Some((
            entry,
            [object.items[2 * entry], object.items[2 * entry + 1]],
        ))
    }

    pub fn entries(&self, dict: Value) -> impl Iterator<Item = [Value; 2]> {
        let next = move |&(entry, _): &(usize, _)| self.entry_from(dict, entry + 1);
        std::iter::successors(self.entry_from(dict, 0), next).map(|(_, pair)| pair)
    }

    /// The dict behind a dict or a view, and the part that a loop over it sees.
    pub fn viewed(&self, value: Value) -> (Value, View) {
        let object = self.heap.peek(value);
        match value.kind {
            Kind::View => (object.items[0], View::ALL[object.tag as usize]),
            _ => (value, View::Keys),
        }
    }

    pub fn part_of_entry(&mut self, view: View, [key, value]: [Value; 2]) -> Value {
        match view {
            View::Keys => key,
            View::Values => value,
            View::Items => self.heap.make(Kind::Tuple, 0, [key, value]),
        }
    }

    pub fn are_equal_dicts(&self, left: Value, right: Value, depth: usize) -> Result<bool> {
        if self.dict_length(left) != self.dict_length(right) {
            return Ok(false);
        }
        self.heap.spend(self.dict_length(left))?;
        for [key, value] in self.entries(left) {
            match self.find(right, key, self.hash(key, depth)?, depth)? {
                Some(entry)
                    if self.matches(
                        value,
                        self.heap.peek(right).items[2 * entry + 1],
                        depth,
                    )? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Adds the entries of a dict, or a sequence of pairs.
    pub fn update(&mut self, dict: Value, from: Value) -> Result<()> {
        if from.kind == Kind::Dict {
            self.heap.spend(self.dict_length(from))?;
            for [key, value] in Vec::from_iter(self.entries(from)) {
                self.insert(dict, key, value)?;
            }
            return Ok(());
        }
        for pair in self.elements(from)? {
            let pair = self.elements(pair)?;
            ensure!(
                pair.len() == 2,
                "a dict is made of pairs, and this has {} items",
                pair.len()
            );
            self.insert(dict, pair[0], pair[1])?;
        }
        Ok(())
    }

    pub fn copy_dict(&mut self, from: Value) -> Result<Value> {
        let dict = self.new_dict();
        self.update(dict, from)?;
        Ok(dict)
    }
}
