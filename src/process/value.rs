//! The values of a process model. Each is a kind and 64 bits: a number itself, or the index of something larger.

use serde::{Deserialize, Serialize};

use crate::expr::arithmetic::Number;

/// The type of a value. Those from `Resource` on are objects of the heap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
pub enum Kind {
    /// A variable that has no value yet, or an argument that was left out.
    Unset,
    None,
    Bool,
    Int,
    Float,
    /// A function that needs nothing but its code.
    Function,
    /// One of `model.inputs`, as the index of its place of drawing.
    Input,
    /// The head of a frame that is running or has called another.
    Link,
    /// The head of a generator's frame between two items.
    Paused,
    Process,
    Resource,
    Store,
    Tally,
    Level,
    Text,
    Tuple,
    List,
    Dict,
    Range,
    /// The keys, values or items of a dict.
    View,
    Record,
    /// A function with its defaults and the variables that it captured.
    Closure,
    /// A function with its first argument.
    Method,
    Generator,
    /// A variable that an inner function shares.
    Cell,
}

/// Every kind in the order of its declaration, with its words in a message.
const KINDS: [(Kind, &str); 25] = [
    (Kind::Unset, "nothing"),
    (Kind::None, "None"),
    (Kind::Bool, "a bool"),
    (Kind::Int, "an int"),
    (Kind::Float, "a float"),
    (Kind::Function, "a function"),
    (Kind::Input, "a distribution"),
    (Kind::Link, "a frame"),
    (Kind::Paused, "a frame"),
    (Kind::Process, "a process"),
    (Kind::Resource, "a Resource"),
    (Kind::Store, "a Store"),
    (Kind::Tally, "a Tally"),
    (Kind::Level, "a Level"),
    (Kind::Text, "a string"),
    (Kind::Tuple, "a tuple"),
    (Kind::List, "a list"),
    (Kind::Dict, "a dict"),
    (Kind::Range, "a range"),
    (Kind::View, "a view of a dict"),
    (Kind::Record, "a record"),
    (Kind::Closure, "a function"),
    (Kind::Method, "a method"),
    (Kind::Generator, "an iterator"),
    (Kind::Cell, "a variable"),
];

impl std::fmt::Display for Kind {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(KINDS[*self as usize].1)
    }
}

/// `==` here is Python's `is`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "(u8, u64)", try_from = "(u8, u64)")]
pub struct Value {
    pub kind: Kind,
    pub bits: u64,
}

impl From<Value> for (u8, u64) {
    fn from(value: Value) -> (u8, u64) {
        (value.kind as u8, value.bits)
    }
}

impl TryFrom<(u8, u64)> for Value {
    type Error = &'static str;

    fn try_from((kind, bits): (u8, u64)) -> Result<Value, Self::Error> {
        let &(kind, _) = KINDS
            .get(usize::from(kind))
            .ok_or("unknown kind of value")?;
        Ok(Value { kind, bits })
    }
}

impl From<Number> for Value {
    fn from(number: Number) -> Value {
        match number {
            Number::Int(number) => Value::int(number),
            Number::Float(number) => Value::float(number),
        }
    }
}

impl Default for Value {
    fn default() -> Value {
        Value::NONE
    }
}

impl Value {
    pub const UNSET: Value = Value::of(Kind::Unset, 0);
    pub const NONE: Value = Value::of(Kind::None, 0);
    /// The first object of every heap.
    pub const EMPTY_TUPLE: Value = Value::of(Kind::Tuple, 0);

    pub const fn of(kind: Kind, id: u32) -> Value {
        let bits = id as u64;
        Value { kind, bits }
    }

    /// Two numbers in one value, for the head of a frame.
    pub const fn pair(kind: Kind, high: u32, low: u32) -> Value {
        let bits = (high as u64) << 32 | low as u64;
        Value { kind, bits }
    }

    pub const fn bool(truth: bool) -> Value {
        Value::of(Kind::Bool, truth as u32)
    }

    pub const fn int(number: i64) -> Value {
        let (kind, bits) = (Kind::Int, number as u64);
        Value { kind, bits }
    }

    pub const fn count(number: usize) -> Value {
        Value::int(number as i64)
    }

    pub const fn float(number: f64) -> Value {
        let (kind, bits) = (Kind::Float, number.to_bits());
        Value { kind, bits }
    }

    pub fn id(self) -> u32 {
        self.bits as u32
    }

    pub fn halves(self) -> (u32, u32) {
        ((self.bits >> 32) as u32, self.bits as u32)
    }

    pub fn is_object(self) -> bool {
        self.kind >= Kind::Resource
    }

    pub fn is_sequence(self) -> bool {
        matches!(self.kind, Kind::List | Kind::Tuple)
    }

    pub fn is_unset(self) -> bool {
        self.kind == Kind::Unset
    }

    #[inline(always)]
    pub fn as_int(self) -> Option<i64> {
        matches!(self.kind, Kind::Int | Kind::Bool).then_some(self.bits as i64)
    }

    #[inline(always)]
    pub fn as_f64(self) -> Option<f64> {
        match self.kind {
            Kind::Float => Some(f64::from_bits(self.bits)),
            _ => self.as_int().map(|whole| whole as f64),
        }
    }

    #[inline(always)]
    pub fn as_number(self) -> Option<Number> {
        match self.kind {
            Kind::Float => Some(Number::Float(f64::from_bits(self.bits))),
            _ => self.as_int().map(Number::Int),
        }
    }
}
