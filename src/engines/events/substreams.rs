//! The kinds of random draw other than arrivals, services and routes. Each has separate substreams, so a new kind moves
//! no other.
//!
//! A feed is a buffered stream of random variates.

use crate::random::{Feed, State, Stream};

/// The kind is shifted by this many bits in the number of a substream, above the bits of the class and the station.
const KIND_SHIFT: u32 = 26;

#[derive(Clone, Copy)]
pub enum Draw {
    Patience = 1,
    /// For balking, and for the route of a job that leaves a station unserved.
    Chance,
    BatchSize,
    Up,
    Repair,
    /// How long the servers have been in use at the start.
    Age,
    /// For a service time that depends on the number of jobs present.
    ByLoad,
    /// For service in random order.
    Order,
    /// For rare-event splitting: the numbers of copies of a path, and the residual times that they draw again.
    Splitting,
    /// For the order of simultaneous events.
    TieBreaks,
    /// For a service that depends on the load and is a Markovian arrival process (map or mmpp).
    BurstsByLoad,
    /// For events too rare to wait for, such as a failure, which are made to happen in side runs.
    Forcing = 16,
}

impl Draw {
    /// Substreams go by station and class, so that similar networks share their random numbers.
    pub fn substream(self, stream: &Stream, station: usize, class: usize) -> State {
        stream.substream((self as u64) << KIND_SHIFT | (class as u64) << 16 | (station as u64) << 2)
    }

    pub fn feed(self, stream: &Stream, station: usize, class: usize) -> Feed {
        Feed::new(self.substream(stream, station, class))
    }
}
