//! Python's truth, equality, order and hashes.

use std::cmp::Ordering;

use super::context::Context;
use crate::expr::arithmetic::order;
use crate::process::code::{Class, Constructs, Relation};
use crate::process::fault::{Result, ensure, fault};
use crate::process::objects::View;
use crate::process::value::{Kind, Value};
use crate::process::watch::mixed;

impl<'a> Context<'a> {
    pub fn is_true(&self, value: Value) -> bool {
        match value.kind {
            Kind::None | Kind::Unset => false,
            Kind::Bool | Kind::Int => value.bits != 0,
            Kind::Float => f64::from_bits(value.bits) != 0.0,
            Kind::Text => !self.heap.text(value).is_empty(),
            _ => self.size(value) != Some(0),
        }
    }

    pub fn class_of(&self, record: Value) -> &'a Class {
        &self.code.classes[self.heap.peek(record).tag as usize]
    }

    /// Python's `is`, by which equal strings are the same.
    pub fn is_same(&self, left: Value, right: Value) -> bool {
        let are_texts = left.kind == Kind::Text && right.kind == Kind::Text;
        left == right
            || are_texts
                && self.heap.peek(left).stamp == self.heap.peek(right).stamp
                && self.heap.text(left) == self.heap.text(right)
    }

    /// Equality as containers test it, under which a thing is always equal to itself.
    #[inline]
    pub fn matches(&self, left: Value, right: Value, depth: usize) -> Result<bool> {
        match left == right {
            true => Ok(true),
            false if left.kind == Kind::Int && right.kind == Kind::Int => Ok(false),
            false => self.are_equal(left, right, depth),
        }
    }

    fn are_equal(&self, left: Value, right: Value, depth: usize) -> Result<bool> {
        if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
            return Ok(order(left, right) == Some(Ordering::Equal));
        }
        if left.kind != right.kind || left == right {
            return Ok(left == right);
        }
        Ok(match left.kind {
            Kind::List | Kind::Tuple => {
                self.size(left) == self.size(right)
                    && self.first_difference(left, right, depth)?.is_none()
            }
            Kind::Record => {
                self.heap.peek(left).tag == self.heap.peek(right).tag
                    && self.class_of(left).has_equality
                    && self.first_difference(left, right, depth)?.is_none()
            }
            Kind::Method => self.heap.items(left) == self.heap.items(right),
            Kind::Dict => self.are_equal_dicts(left, right, self.deeper(depth)?)?,
            Kind::Range => self.range(left).normalized() == self.range(right).normalized(),
            Kind::View => {
                let view = View::ALL[self.heap.peek(left).tag as usize];
                ensure!(
                    view == View::Values,
                    "the keys or items of dicts cannot be compared; compare sorted() of them"
                );
                false
            }
            _ => self.is_same(left, right),
        })
    }

    /// The first items of two sequences, or compared fields of two records, that are not equal.
    fn first_difference(
        &self,
        left: Value,
        right: Value,
        depth: usize,
    ) -> Result<Option<[Value; 2]>> {
        let depth = self.deeper(depth)?;
        let fields = (left.kind == Kind::Record).then(|| &self.class_of(left).fields);
        let pairs = self.heap.items(left).iter().zip(self.heap.items(right));
        for (index, (&left, &right)) in pairs.enumerate() {
            self.heap.spend(1)?;
            let is_compared = fields.is_none_or(|fields| fields[index].is_compared);
            if is_compared && !self.matches(left, right, depth)? {
                return Ok(Some([left, right]));
            }
        }
        Ok(None)
    }

    pub fn compare(&self, left: Value, relation: Relation, right: Value) -> Result<bool> {
        match relation {
            Relation::Equal => self.are_equal(left, right, 0),
            Relation::NotEqual => Ok(!self.are_equal(left, right, 0)?),
            _ => Ok(relation.holds_for(self.order(left, right, 0)?)),
        }
    }

    pub fn order(&self, left: Value, right: Value, depth: usize) -> Result<Option<Ordering>> {
        if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
            return Ok(order(left, right));
        }
        let is_ordered = match left.kind {
            _ if left.kind != right.kind => false,
            Kind::Text => return Ok(Some(self.string("", left)?.cmp(self.heap.text(right)))),
            Kind::Record => {
                self.heap.peek(left).tag == self.heap.peek(right).tag
                    && self.class_of(left).has_order
            }
            _ => left.is_sequence(),
        };
        ensure!(
            is_ordered,
            "{} and {} have no order, so <, min, max and sorting cannot compare them",
            self.kind_of(left),
            self.kind_of(right)
        );
        match self.first_difference(left, right, depth)? {
            Some([left, right]) => self.order(left, right, depth + 1),
            None => Ok(Some(
                self.heap
                    .items(left)
                    .len()
                    .cmp(&self.heap.items(right).len()),
            )),
        }
    }

    /// Equal values have equal hashes.
    pub fn hash(&self, value: Value, depth: usize) -> Result<u64> {
        let of_items = |is_hashed: &dyn Fn(usize) -> bool| {
            let depth = self.deeper(depth)?;
            let items = self.heap.items(value).iter().enumerate();
            self.heap.spend(items.len())?;
            let mut hashed = items.filter(|&(index, _)| is_hashed(index));
            hashed.try_fold(1, |hash, (_, &item)| {
                Ok(mixed(hash ^ self.hash(item, depth)?))
            })
        };
        match value.kind {
            Kind::Float => {
                let number = f64::from_bits(value.bits);
                let is_whole = number as i64 as f64 == number;
                Ok(mixed(if is_whole {
                    number as i64 as u64
                } else {
                    value.bits
                }))
            }
            Kind::Text => Ok(self.heap.peek(value).stamp),
            Kind::Tuple => of_items(&|_| true),
            Kind::Range | Kind::Method => Ok(0),
            Kind::Record if self.class_of(value).has_equality => {
                let class = self.class_of(value);
                ensure!(
                    class.is_frozen,
                    "a {} cannot be the key of a dict; write @dataclass(eq=False) or @dataclass(frozen=True)",
                    class.name
                );
                of_items(&|index| class.fields[index].is_compared)
            }
            Kind::List | Kind::Dict | Kind::View => Err(fault!(
                "{} cannot be the key of a dict; use a tuple",
                value.kind
            )),
            _ => Ok(mixed(value.bits)),
        }
    }

    pub fn is_instance(&self, value: Value, of: Value, depth: usize) -> Result<bool> {
        let function = match of.kind {
            Kind::Tuple => {
                for &one in self.heap.items(of) {
                    if self.is_instance(value, one, self.deeper(depth)?)? {
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
            Kind::Function => Some(of.id()),
            Kind::Closure => Some(self.heap.peek(of).tag),
            _ => None,
        };
        match function.map(|function| self.code.functions[function as usize].constructs) {
            Some(Constructs::Kind(Kind::Int)) => Ok(value.as_int().is_some()),
            Some(Constructs::Kind(kind)) => Ok(value.kind == kind),
            Some(Constructs::Class(class)) => {
                Ok(value.kind == Kind::Record && self.heap.peek(value).tag == class)
            }
            _ => Err(fault!("isinstance needs a type, or a tuple of types")),
        }
    }

    /// The indices of `keys` in sorted order, by a stable merge sort that asks only "less than", as Python's does.
    pub fn sorted_order(&self, keys: &[Value], is_reversed: bool) -> Result<Vec<usize>> {
        let goes_before = |later: usize, earlier: usize| {
            let (low, high) = if is_reversed {
                (earlier, later)
            } else {
                (later, earlier)
            };
            Ok(self.order(keys[low], keys[high], 0)? == Some(Ordering::Less))
        };
        let mut order = Vec::from_iter(0..keys.len());
        let mut merged = Vec::with_capacity(keys.len());
        let mut width = 1;
        while width < keys.len() {
            self.heap.spend(keys.len())?;
            for pair in order.chunks(2 * width) {
                merge(
                    pair.split_at(width.min(pair.len())),
                    &mut merged,
                    &goes_before,
                )?;
            }
            std::mem::swap(&mut order, &mut merged);
            merged.clear();
            width *= 2;
        }
        Ok(order)
    }
}

fn merge(
    (mut early, mut late): (&[usize], &[usize]),
    merged: &mut Vec<usize>,
    goes_before: &impl Fn(usize, usize) -> Result<bool>,
) -> Result<()> {
    // A list that is sorted again after one more item was added is mostly in order already.
    if let (Some(&last), Some(&first)) = (early.last(), late.first())
        && goes_before(first, last)?
    {
        while let (Some(&earlier), Some(&later)) = (early.first(), late.first()) {
            let side = if goes_before(later, earlier)? {
                &mut late
            } else {
                &mut early
            };
            merged.push(side[0]);
            *side = &side[1..];
        }
    }
    merged.extend(early.iter().chain(late));
    Ok(())
}
