//! The objects of a model's heap, as plain data.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::value::Value;

/// The capacity `inf`.
pub const UNLIMITED: i64 = i64::MAX;

/// | Kind | `items` | `tag` |
/// |---|---|---|
/// | List, tuple | Its items | |
/// | Dict | Keys and values in turn. A deleted key is unset | |
/// | Range | Start, stop and step | |
/// | View | The dict | A [`View`] |
/// | Record | Its fields | Its class |
/// | Closure | Its defaults, and then its cells | Its function |
/// | Method | The receiver and the function | |
/// | Cell | The variable's value | |
/// | Generator | | Its frame |
/// | Resource, tally | | Its first series |
/// | Store | Its items | Its first series |
/// | Level | Its value, and since when that has held | Its first series |
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Object {
    #[serde(skip_serializing_if = "VecDeque::is_empty")]
    pub items: VecDeque<Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub tag: u32,
    /// The test of a condition that made the object, and that alone may change it.
    #[serde(skip)]
    pub made_in_test: u64,
    /// The hash of a string. For a list, a number that a draw gave it, which stays until the list changes.
    #[serde(skip_serializing_if = "is_default")]
    pub stamp: u64,
    #[serde(skip_serializing_if = "Body::is_plain")]
    pub body: Body,
}

/// Such a field is left out of a saved state, which may have very many objects and processes.
pub fn is_default<T: Default + PartialEq>(field: &T) -> bool {
    *field == T::default()
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub enum Body {
    #[default]
    Plain,
    Generator,
    Text(Box<str>),
    Dict(Box<Table>),
    Resource(Box<Resource>),
    Store(Box<Store>),
}

impl Body {
    fn is_plain(&self) -> bool {
        matches!(self, Body::Plain)
    }
}

/// Which part of a dict's entries is seen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum View {
    Keys,
    Values,
    Items,
}

impl View {
    pub const ALL: [View; 3] = [View::Keys, View::Values, View::Items];
}

/// The hash table of a dict, with linear probing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Table {
    /// One more than the index of an entry, or 0. The length is 0 or a power of two.
    pub slots: Vec<u32>,
    /// The slots that are not 0, with those of deleted entries.
    pub used: usize,
    pub length: usize,
    /// No entry before this one is left.
    pub first: usize,
}

/// One `seize`, while it waits or holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub rank: f64,
    /// Its place in the order in which all requests were made.
    pub order: u64,
    pub units: i64,
    pub process: u32,
    pub is_displaced: bool,
}

impl Request {
    #[inline(always)]
    pub fn is_ahead_of(&self, other: &Request) -> bool {
        self.rank < other.rank || self.rank == other.rank && self.order < other.order
    }
}

/// Requests by rank, and then by the order in which they were made.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Line(pub VecDeque<Request>);

impl Line {
    pub fn place_of(&self, request: &Request) -> usize {
        self.0.partition_point(|other| other.is_ahead_of(request))
    }

    #[inline]
    pub fn insert(&mut self, request: Request) {
        match self.0.back().is_none_or(|last| last.is_ahead_of(&request)) {
            true => self.0.push_back(request),
            false => self.0.insert(self.place_of(&request), request),
        }
    }

    /// `request` must be in the line.
    pub fn remove(&mut self, request: &Request) {
        self.0.remove(self.place_of(request));
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Resource {
    pub capacity: i64,
    pub busy: i64,
    pub is_preemptive: bool,
    pub has_passing: bool,
    pub line: Line,
    /// Kept only if the resource is preemptive.
    pub holders: Line,
    /// The time up to which its time averages have been counted.
    pub since: f64,
}

impl Resource {
    #[inline(always)]
    pub fn has_room_for(&self, request: &Request) -> bool {
        request.units <= self.capacity - self.busy
    }

    /// Whether there would be room for `request` without the holders that it may displace.
    pub fn can_make_room_for(&self, request: &Request) -> bool {
        let mut room = self.capacity - self.busy;
        let less_urgent = self.holders.0.iter().rev();
        less_urgent
            .take_while(|holder| holder.rank > request.rank)
            .filter(|holder| holder.process != request.process)
            .any(|holder| {
                room += holder.units;
                request.units <= room
            })
    }

    /// Whether no request in line holds back a new one.
    #[inline(always)]
    pub fn lets_through(&self, request: &Request) -> bool {
        self.line
            .0
            .front()
            .is_none_or(|first| first.rank > request.rank)
            || self.has_passing
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Store {
    pub capacity: i64,
    /// When each item came in.
    pub entered: VecDeque<f64>,
    /// The processes that wait in `get`, and in `put`.
    pub getters: VecDeque<u32>,
    pub putters: VecDeque<u32>,
    /// The time up to which its time average has been counted.
    pub since: f64,
}
