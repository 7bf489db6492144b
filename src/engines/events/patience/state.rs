//! What a replication remembers about patience: each job's deadline, their order, and the random numbers.
//!
//! A cell is one class at one station. A feed is a buffered stream of random variates.

use serde::{Deserialize, Serialize};

use crate::engines::events::heap::Heap;
use crate::engines::events::substreams::Draw;
use crate::models::Network;
use crate::models::network::Cell;
use crate::random::{Feed, Stream};

/// The time at which a waiting job abandons.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Deadline(pub(super) f64);

/// Each deadline, with its job, earliest first. An entry goes stale when its job is served in time,
/// and stays until it is swept out.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Deadlines(pub(super) Heap);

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
        let children = self.0.entries().iter().skip(1).take(2);
        children
            .map(|entry| entry.time())
            .fold(f64::INFINITY, f64::min)
    }

    pub fn shift_back(&mut self, time: f64) {
        self.0.shift_back(time);
    }

    /// Becomes a copy of `other` without allocating.
    pub fn take_state_of(&mut self, other: &Deadlines) {
        self.0.take_entries_of(&other.0);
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
