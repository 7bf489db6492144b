//! The kinds of random draw that the plain loop does not make. Each has substreams of its own, so a new kind moves no other.

use crate::random::{Feed, State, Stream};

/// The kind is shifted by this many bits in the number of a substream, above the bits that the plain loop uses.
const KIND_SHIFT: u32 = 26;

#[derive(Clone, Copy)]
pub enum Draw {
    Patience = 1,
    /// For balking, and for the way on after an unserved exit.
    Chance,
    BatchSize,
    Up,
    Repair,
    /// How long the servers have been in use at the start.
    Age,
    /// For a service that depends on the load, and for service in random order.
    ByLoad,
    Order,
    /// For the numbers of copies, and for the times that they draw again.
    Splitting,
    /// Among jobs that tie.
    Lots,
    /// For a map or mmpp among the services by load.
    BurstsByLoad,
    /// For the choices and the seeds of forced inputs.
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
