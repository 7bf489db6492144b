//! What a replication remembers about breakdowns: the condition of each server, and the random numbers.
//!
//! A server ages while its time to failure runs down. One that is ageing or under repair has its next event in the
//! future event list.
//!
//! A feed is a buffered stream of random variates.

use serde::{Deserialize, Serialize};

use crate::engines::events::substreams::Draw;
use crate::models::Network;
use crate::models::network::Station;
use crate::random::{Feed, Stream};

/// The two times that alternate at a server, in the order of their samplers and feeds.
#[derive(Clone, Copy)]
pub(super) enum Phase {
    Up,
    Repair,
}

/// The time until a server fails, as of when it last stopped ageing or was repaired.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TimeToFailure(pub(super) f64);

/// The random numbers for each [`Phase`], by station of the network.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BreakdownFeeds(Vec<Option<Box<[Feed; 2]>>>);

impl TimeToFailure {
    pub const NOT_DRAWN: TimeToFailure = TimeToFailure(0.0);
}

impl BreakdownFeeds {
    pub fn new(network: &Network, stream: &Stream) -> BreakdownFeeds {
        let feeds = |(index, station): (usize, &Station)| {
            let feeds =
                || Box::new([Draw::Up, Draw::Repair].map(|draw| draw.feed(stream, index, 0)));
            station.breakdown.is_some().then(feeds)
        };
        BreakdownFeeds(network.stations.iter().enumerate().map(feeds).collect())
    }

    /// `None` if the servers of the network's `station` never fail.
    #[inline]
    pub(super) fn get(&mut self, station: usize, phase: Phase) -> Option<&mut Feed> {
        Some(&mut self.0[station].as_mut()?[phase as usize])
    }

    /// The feed of the repair times at the network's `station`, so that a long repair can be forced.
    pub fn repairs(&mut self, station: usize) -> Option<&mut Feed> {
        self.get(station, Phase::Repair)
    }
}
