//! What the detailed form of the event loop remembers about a job, beyond its basic record.
//!
//! A slot is a part of the horizon, or of a timetable's period, that gets its own estimates.

use serde::{Deserialize, Serialize};

use crate::engines::events::patience::state::Deadline;
use crate::engines::events::places::NONE;
use crate::engines::events::regions::plan::RegionSet;

/// One job's visit to its present station.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Visit {
    /// The job before it in its line.
    pub previous: u32,
    /// The next job in its batch.
    pub follower: u32,
    pub server: u32,
    /// The slot in which it came to this station.
    pub slot: u32,
    /// The slot in which it entered the network, or began a round of a closed one.
    pub entry_slot: u32,
    /// Whether it has been in any station or line.
    pub has_entered: bool,
    /// False for a job that was at its station from the start.
    pub was_offered: bool,
    pub has_begun: bool,
    pub deadline: Deadline,
    /// Under processor sharing, the time that its station had so far cost each job (`lost`) when it came.
    pub lost_before: f64,
    /// The regions, or groups of stations with a shared capacity, that it is in.
    pub regions: RegionSet,
    /// Its serial number in a line that is served by length, or its index in one that is served in random order.
    #[serde(default)]
    pub rank: u64,
    /// For a forked job: whether enough of its tasks have joined for it to go on.
    #[serde(default)]
    pub has_gone_on: bool,
    /// The service that it had before it was last interrupted.
    #[serde(default)]
    pub served: f64,
}

impl Visit {
    pub fn new(entry_slot: u32) -> Visit {
        Visit {
            previous: NONE,
            follower: NONE,
            server: NONE,
            slot: NONE,
            entry_slot,
            has_entered: false,
            was_offered: true,
            has_begun: false,
            deadline: Deadline::NEVER,
            lost_before: 0.0,
            regions: RegionSet::EMPTY,
            rank: 0,
            has_gone_on: false,
            served: 0.0,
        }
    }

    /// The job comes to a station in `slot`.
    #[inline(always)]
    pub fn begin(&mut self, slot: u32) {
        self.slot = slot;
        self.has_entered = true;
        self.was_offered = true;
        self.has_begun = false;
        self.served = 0.0;
    }
}
