//! Lengths, indices, slices and membership, for every type that has them.

use super::context::Context;
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::objects::View;
use crate::process::value::{Kind, Value};
use crate::text::counted;

/// The numbers of a range, or the indices of a slice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progression {
    pub start: i64,
    pub step: i64,
    pub length: usize,
}

impl Progression {
    /// `step` is not zero.
    pub fn new(start: i64, stop: i64, step: i64) -> Progression {
        let distance = (i128::from(stop) - i128::from(start)) * i128::from(step.signum());
        let length = (distance.max(0) as u128).div_ceil(step.unsigned_abs().into());
        Progression {
            start,
            step,
            length: length.min(i64::MAX as u128) as usize,
        }
    }

    pub fn at(self, index: usize) -> i64 {
        self.start
            .wrapping_add(self.step.wrapping_mul(index as i64))
    }

    fn indices(self) -> impl Iterator<Item = usize> {
        (0..self.length).map(move |index| self.at(index) as usize)
    }

    /// The same for any two that have the same numbers.
    pub fn normalized(self) -> Progression {
        Progression {
            start: if self.length > 0 { self.start } else { 0 },
            step: if self.length > 1 { self.step } else { 1 },
            ..self
        }
    }

    fn contains(self, number: i64) -> bool {
        let (distance, step) = (
            i128::from(number) - i128::from(self.start),
            i128::from(self.step),
        );
        distance % step == 0 && (0..self.length as i128).contains(&(distance / step))
    }
}

impl Context<'_> {
    pub fn range(&self, range: Value) -> Progression {
        let [start, stop, step] =
            [0, 1, 2].map(|index| self.heap.peek(range).items[index].bits as i64);
        Progression::new(start, stop, step)
    }

    /// The start, stop and step of a range, checked and as ints.
    pub fn range_limits(&self, limits: [Value; 3]) -> Result<[Value; 3]> {
        let whole = |index: usize| self.whole("an argument of range", limits[index]);
        let limits = [whole(0)?, whole(1)?, whole(2)?];
        ensure!(limits[2] != 0, "the step of a range cannot be 0");
        Ok(limits.map(Value::int))
    }

    /// `None` for a type that has no length.
    pub fn size(&self, value: Value) -> Option<usize> {
        Some(match value.kind {
            Kind::List | Kind::Tuple | Kind::Store => self.heap.items(value).len(),
            Kind::Dict | Kind::View => self.dict_length(self.viewed(value).0),
            Kind::Range => self.range(value).length,
            Kind::Text => self.heap.text(value).chars().count(),
            _ => return None,
        })
    }

    pub fn length(&self, value: Value) -> Result<usize> {
        let size = self.size(value);
        size.ok_or_else(|| fault!("{} has no len()", self.kind_of(value)))
    }

    #[cold]
    pub fn not_iterable(&self, value: Value) -> Fault {
        let hint = match value.kind {
            Kind::Int => "; range(n) counts from 0 to n - 1",
            Kind::Store => "; its .items can be",
            Kind::Generator => " here; list() makes a list of it",
            _ => "",
        };
        fault!("{} cannot be looped over{hint}", self.kind_of(value))
    }

    /// All that a loop over `value` would give. A generator must have been drained.
    pub fn elements(&mut self, value: Value) -> Result<Vec<Value>> {
        self.heap.reserve(self.size(value).unwrap_or(0))?;
        Ok(match value.kind {
            Kind::List | Kind::Tuple => self.heap.items(value).iter().copied().collect(),
            Kind::Range => {
                let range = self.range(value);
                (0..range.length)
                    .map(|index| Value::int(range.at(index)))
                    .collect()
            }
            Kind::Dict | Kind::View => {
                let (dict, view) = self.viewed(value);
                let entries = Vec::from_iter(self.entries(dict)).into_iter();
                entries
                    .map(|entry| self.part_of_entry(view, entry))
                    .collect()
            }
            Kind::Text => {
                let letters = Vec::from_iter(self.heap.text(value).chars()).into_iter();
                letters.map(|letter| self.letter(letter)).collect()
            }
            _ => return Err(self.not_iterable(value)),
        })
    }

    pub fn letter(&mut self, letter: char) -> Value {
        self.heap.new_text(letter.encode_utf8(&mut [0; 4]))
    }

    /// The place in `object` that an index names, which counts from the end if it is negative.
    pub fn position(&self, object: Value, index: Value) -> Result<usize> {
        let (index, length) = (self.whole("an index", index)?, self.length(object)?);
        let place = if index < 0 {
            index + length as i64
        } else {
            index
        };
        ensure!(
            (0..length as i64).contains(&place),
            "the index {index} is out of range for {} of {}",
            object.kind,
            counted(length as u64, "item")
        );
        Ok(place as usize)
    }

    pub fn item(&mut self, object: Value, index: Value) -> Result<Value> {
        match object.kind {
            Kind::List | Kind::Tuple => Ok(self.heap.items(object)[self.position(object, index)?]),
            Kind::Dict => self
                .look_up(object, index)?
                .ok_or_else(|| self.missing_key(index)),
            Kind::Range => Ok(Value::int(
                self.range(object).at(self.position(object, index)?),
            )),
            Kind::Text => {
                let letter = self
                    .string("", object)?
                    .chars()
                    .nth(self.position(object, index)?);
                Ok(self.letter(letter.unwrap_or_default()))
            }
            _ => Err(fault!("{} cannot be indexed", self.kind_of(object))),
        }
    }

    #[cold]
    fn cannot_change(&self, object: Value) -> Fault {
        fault!(
            "the items of {} cannot be assigned or deleted",
            self.kind_of(object)
        )
    }

    pub fn set_item(&mut self, object: Value, index: Value, value: Value) -> Result<()> {
        match object.kind {
            Kind::List => {
                let place = self.position(object, index)?;
                self.heap.change(object)?.items[place] = value;
                Ok(())
            }
            Kind::Dict => self.insert(object, index, value),
            _ => Err(self.cannot_change(object)),
        }
    }

    /// Returns the item that was there.
    pub fn remove_item(&mut self, object: Value, index: Value) -> Result<Value> {
        match object.kind {
            Kind::List => {
                let place = self.position(object, index)?;
                self.spend_on_a_gap(object, place)?;
                Ok(self
                    .heap
                    .change(object)?
                    .items
                    .remove(place)
                    .unwrap_or_default())
            }
            Kind::Dict => self
                .remove_key(object, index)?
                .ok_or_else(|| self.missing_key(index)),
            _ => Err(self.cannot_change(object)),
        }
    }

    /// Counts the work of moving the items between `place` and the nearer end of a list.
    pub fn spend_on_a_gap(&self, list: Value, place: usize) -> Result<()> {
        const MOVED_IN_ONE_STEP: usize = 16;
        let moved = place.min(self.heap.peek(list).items.len() - place);
        self.heap.spend(moved / MOVED_IN_ONE_STEP)
    }

    fn slice_indices(&self, object: Value, limits: &[Value]) -> Result<Progression> {
        let length = self.length(object)? as i64;
        let step = match limits[2].kind {
            Kind::None => 1,
            _ => self.whole("the step of a slice", limits[2])?,
        };
        ensure!(step != 0, "the step of a slice cannot be 0");
        let (least, most) = if step > 0 {
            (0, length)
        } else {
            (-1, length - 1)
        };
        let limit = |value: Value, default: i64| match value.kind {
            Kind::None => Ok(default),
            _ => self
                .whole("the limit of a slice", value)
                .map(|index| if index < 0 { index + length } else { index }.clamp(least, most)),
        };
        let (first, last) = if step > 0 {
            (least, most)
        } else {
            (most, least)
        };
        Ok(Progression::new(
            limit(limits[0], first)?,
            limit(limits[1], last)?,
            step,
        ))
    }

    /// `limits` are the start, the stop and the step.
    pub fn slice(&mut self, object: Value, limits: &[Value]) -> Result<Value> {
        ensure!(
            object.is_sequence() || matches!(object.kind, Kind::Text | Kind::Range),
            "{} cannot be sliced",
            self.kind_of(object)
        );
        let slice = self.slice_indices(object, limits)?;
        if object.kind == Kind::Range {
            let range = self.range(object);
            let (start, step) = (
                range.at(slice.start as usize),
                range.step.saturating_mul(slice.step),
            );
            let stop = start.saturating_add(step.saturating_mul(slice.length as i64));
            return Ok(self
                .heap
                .make(Kind::Range, 0, [start, stop, step].map(Value::int)));
        }
        self.heap.spend(slice.length)?;
        if object.kind == Kind::Text {
            let letters = Vec::from_iter(self.string("", object)?.chars());
            return self.text_from(&String::from_iter(
                slice.indices().map(|index| letters[index]),
            ));
        }
        let items = self.heap.items(object);
        let items = Vec::from_iter(slice.indices().map(|index| items[index]));
        Ok(self.heap.make(object.kind, 0, items))
    }

    /// Assigns a slice of a list, or deletes it if there is nothing `new`.
    pub fn replace_slice(
        &mut self,
        list: Value,
        limits: &[Value],
        new: Option<Value>,
    ) -> Result<()> {
        if list.kind != Kind::List {
            return Err(self.cannot_change(list));
        }
        let slice = self.slice_indices(list, limits)?;
        let new = new.map(|new| self.elements(new)).transpose()?;
        let added = new.as_ref().map_or(0, Vec::len);
        self.heap.count_entries(added);
        let mut items = self.elements(list)?;
        match new {
            Some(new) if slice.step == 1 => {
                let start = slice.start as usize;
                items.splice(start..start + slice.length, new);
            }
            Some(new) => {
                ensure!(
                    added == slice.length,
                    "a slice with a step has {} places here, and cannot take {added} items",
                    slice.length
                );
                slice
                    .indices()
                    .zip(new)
                    .for_each(|(index, item)| items[index] = item);
            }
            None => {
                slice
                    .indices()
                    .for_each(|index| items[index] = Value::UNSET);
                items.retain(|item| !item.is_unset());
            }
        }
        self.heap.change(list)?.items = items.into();
        Ok(())
    }

    /// The first place of `item` in a list or a tuple, from `start` on.
    pub fn place_of(&self, sequence: Value, item: Value, start: usize) -> Result<Option<usize>> {
        for (index, &other) in self.heap.items(sequence).iter().enumerate().skip(start) {
            self.heap.spend(1)?;
            if self.matches(other, item, 0)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    pub fn contains(&mut self, within: Value, item: Value) -> Result<bool> {
        Ok(match (within.kind, item.as_int()) {
            (Kind::List | Kind::Tuple, _) => self.place_of(within, item, 0)?.is_some(),
            (Kind::Text, _) => self
                .string("", within)?
                .contains(self.string("what is sought in a string", item)?),
            (Kind::Range, Some(number)) => self.range(within).contains(number),
            (Kind::Dict | Kind::View, _) if self.viewed(within).1 == View::Keys => {
                self.look_up(self.viewed(within).0, item)?.is_some()
            }
            _ => {
                let all = self.collected(Kind::Tuple, within)?;
                self.place_of(all, item, 0)?.is_some()
            }
        })
    }

    /// A new list or tuple of the elements of `from`.
    pub fn collected(&mut self, kind: Kind, from: Value) -> Result<Value> {
        let items = self.elements(from)?;
        Ok(self.heap.make(kind, 0, items))
    }

    pub fn extend(&mut self, list: Value, from: Value) -> Result<()> {
        let items = self.elements(from)?;
        self.heap.count_entries(items.len());
        self.heap.change(list)?.items.extend(items);
        Ok(())
    }
}
