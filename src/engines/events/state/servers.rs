//! The state of a station's servers, where they work in shifts, fail, take batches or share their time.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::engines::events::breakdowns::state::TimeToFailure;
use crate::engines::events::places::NONE;

/// The servers of one station.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ServerPool {
    pub on_shift: u32,
    /// The servers that hold jobs or are down.
    pub occupied: u32,
    pub down: u32,
    /// The servers as last counted: those on shift, and those that stay on after it.
    pub present: u32,
    /// A record for each server. Only a station whose servers are told apart has them.
    pub servers: Vec<Server>,
    /// The free servers that have records, longest free first.
    pub free: VecDeque<u32>,
    pub off_duty: Vec<u32>,
    /// The service that a job gets in a unit of time.
    pub rate: f64,
    /// The share of time that a job loses to sharing, and that share's integral since the station was last idle.
    pub losing: f64,
    pub lost: f64,
    /// The streams of arrivals whose next job waits outside for room, oldest first.
    #[serde(default)]
    pub paused: VecDeque<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Server {
    /// The first job of the service in progress.
    pub job: u32,
    /// The number of its jobs, in service or blocked.
    pub holds: u32,
    pub is_down: bool,
    #[serde(rename = "life")]
    pub time_to_failure: TimeToFailure,
}

impl Server {
    pub const NEW: Server = Server {
        job: NONE,
        holds: 0,
        is_down: false,
        time_to_failure: TimeToFailure::NOT_DRAWN,
    };
}
