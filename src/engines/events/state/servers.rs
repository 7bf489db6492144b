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

impl ServerPool {
    #[inline(always)]
    pub fn has_free_server(&self) -> bool {
        self.occupied < self.on_shift
    }

    /// Gives the server that has been free longest so many `jobs`, of which `first` leads, and returns its number.
    #[inline(always)]
    pub fn assign(&mut self, first: u32, jobs: u32) -> u32 {
        // Servers that never fail get their records as they are needed.
        let index = self.free.pop_front().unwrap_or_else(|| {
            self.servers.push(Server::NEW);
            self.servers.len() as u32 - 1
        });
        self.servers[index as usize].job = first;
        self.servers[index as usize].holds = jobs;
        index
    }

    /// Takes one job off a server. `index` tells which server, at a station that tracks each of them.
    #[inline(always)]
    pub fn release(&mut self, index: Option<u32>) {
        if let Some(index) = index {
            let server = &mut self.servers[index as usize];
            server.holds -= 1;
            if server.holds > 0 || server.is_down {
                return;
            }
            self.free.push_back(index);
        }
        self.occupied -= 1;
    }

    /// Counts the servers that are present, and returns by how many they have changed, if they have. A server whose
    /// shift has ended is present until it is free.
    #[inline(always)]
    pub fn recount(&mut self) -> Option<f64> {
        let present = self.on_shift.max(self.occupied);
        let before = std::mem::replace(&mut self.present, present);
        (before != present).then(|| f64::from(present) - f64::from(before))
    }
}

impl Server {
    pub const NEW: Server = Server {
        job: NONE,
        holds: 0,
        is_down: false,
        time_to_failure: TimeToFailure::NOT_DRAWN,
    };
}
