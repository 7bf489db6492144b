//! What a replication remembers about patience: each job's deadline, their order, and the random numbers.
//!
//! A cell is one class at one station. A feed is a buffered stream of random variates.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::engines::events::substreams::Draw;
use crate::models::Network;
use crate::models::network::Cell;
use crate::random::{Feed, Stream};

/// The time at which a waiting job abandons.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Deadline(pub(super) f64);

/// The bits of each deadline, with its job, earliest first. An entry goes stale when its job is served in time,
/// and stays until it is swept out.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Deadlines(pub(super) BinaryHeap<Reverse<(u64, u32)>>);

/// The jobs whose deadlines fall in the instant that is being simulated.
#[derive(Default)]
pub struct ExpiringJobs(pub(super) Vec<u32>);

/// The random numbers for patience, by cell.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PatienceFeeds(pub(super) Vec<Option<Box<Feed>>>);

impl Deadline {
    pub const NEVER: Deadline = Deadline(f64::INFINITY);

    pub fn is_set(self) -> bool {
        self.0.is_finite()
    }

    /// Returns whether it was set.
    #[inline(always)]
    pub fn cancel(&mut self) -> bool {
        std::mem::replace(&mut self.0, f64::INFINITY) != f64::INFINITY
    }

    pub fn shift_back(&mut self, time: f64) {
        self.0 = (self.0 - time).max(0.0);
    }
}

impl Deadlines {
    /// The second earliest deadline, stale or not.
    pub fn second(&self) -> f64 {
        // In a binary heap it is a child of the root.
        let children = self.0.as_slice().iter().skip(1).take(2);
        children
            .map(|Reverse((bits, _))| f64::from_bits(*bits))
            .fold(f64::INFINITY, f64::min)
    }

    pub fn shift_back(&mut self, time: f64) {
        let earlier =
            |Reverse((bits, job))| Reverse(((f64::from_bits(bits) - time).max(0.0).to_bits(), job));
        self.0 = std::mem::take(&mut self.0)
            .into_iter()
            .map(earlier)
            .collect();
    }

    /// Becomes a copy of `other` without allocating.
    pub fn take_state_of(&mut self, other: &Deadlines) {
        self.0.clone_from(&other.0);
    }
}

impl PatienceFeeds {
    pub fn new(network: &Network, stream: &Stream) -> PatienceFeeds {
        let feed = |cell: &Cell| {
            let feed = || Box::new(Draw::Patience.feed(stream, cell.station, cell.class));
            cell.patience.is_some().then(feed)
        };
        PatienceFeeds(network.cells.iter().map(feed).collect())
    }
}
