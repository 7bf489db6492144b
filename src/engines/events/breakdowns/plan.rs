//! Which servers can fail, their timers, and the distributions of their times up and their repairs.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A feed is a buffered stream of random variates. A timer is an entry of the future event list.

use std::ops::Range;

use super::state::{BreakdownFeeds, Phase};
use crate::engines::events::event_list::EventList;
use crate::engines::events::places::Places;
use crate::engines::events::state::servers::{Server, ServerPool};
use crate::models::Network;
use crate::models::network::Station;
use crate::random::{Sampler, SimdLevel};

pub struct BreakdownPlan {
    /// For each [`Phase`], by station of the network.
    samplers: Vec<Option<[Sampler; 2]>>,
    /// By copy of a station. `None` where servers never fail.
    pub(super) stations: Vec<Option<FailingServers>>,
    /// The copy of a station and the server that each timer belongs to, from `first_timer` on.
    servers_of_timers: Vec<(u32, u32)>,
    first_timer: usize,
    mean_cycles: Vec<f64>,
}

/// The servers of one copy of a station. Each has a timer for its next failure or the end of its repair.
#[derive(Clone, Copy)]
pub struct FailingServers {
    /// The network's station that it is a copy of.
    pub original: usize,
    pub count: u32,
    first_timer: usize,
    /// If false, a server's time to failure runs down whenever it is on duty.
    pub ages_only_while_busy: bool,
}

impl FailingServers {
    #[inline(always)]
    pub fn timer(self, server: u32) -> usize {
        self.first_timer + server as usize
    }

    /// Starts the timer of a server's failure, or stops it and keeps the time that was left. Times within `tolerance` of
    /// `now` are the present. Returns the change in the number of servers that age.
    #[inline(always)]
    pub fn set_ageing(
        self,
        (index, server): (u32, &mut Server),
        event_list: &mut EventList,
        (now, tolerance): (f64, f64),
        ages: bool,
    ) -> f64 {
        let timer = self.timer(index);
        let due = event_list.time_of(timer);
        if ages {
            event_list.set(timer, now + server.time_to_failure.0);
        } else {
            let left = due - now;
            server.time_to_failure.0 = if left > 2.0 * tolerance { left } else { 0.0 };
            event_list.set(timer, f64::INFINITY);
        }
        f64::from(ages) - f64::from(due != f64::INFINITY)
    }
}

impl BreakdownPlan {
    /// The timers of the servers are numbered from `first_timer`.
    pub fn new(
        network: &Network,
        places: &Places,
        first_timer: usize,
        simd: SimdLevel,
    ) -> BreakdownPlan {
        let mut stations = Vec::new();
        let mut servers_of_timers = Vec::new();
        for (copy, &(original, _)) in (0..).zip(&places.of_stations) {
            let station = &network.stations[original];
            let servers = station.breakdown.as_ref().map(|breakdown| FailingServers {
                original,
                count: station.servers,
                first_timer: first_timer + servers_of_timers.len(),
                ages_only_while_busy: breakdown.only_when_busy,
            });
            let count = servers.map_or(0, |servers| servers.count);
            servers_of_timers.extend((0..count).map(|server| (copy, server)));
            stations.push(servers);
        }
        let cycle = |station: &Station| Some(station.breakdown.as_ref()?.cycle());
        let samplers = |station: &Station| {
            let breakdown = station.breakdown.as_ref()?;
            Some([&breakdown.up, &breakdown.repair].map(|law| Sampler::new(law, simd)))
        };
        BreakdownPlan {
            mean_cycles: network.stations.iter().filter_map(cycle).collect(),
            samplers: network.stations.iter().map(samplers).collect(),
            stations,
            servers_of_timers,
            first_timer,
        }
    }

    /// The mean time from one failure of a server to the next, at each station whose servers fail.
    pub fn mean_cycles(&self) -> impl Iterator<Item = f64> {
        self.mean_cycles.iter().copied()
    }

    /// Whether the servers of `station` can fail.
    pub fn applies_to(station: &Station) -> bool {
        station.breakdown.is_some()
    }

    pub fn timers(&self) -> Range<usize> {
        self.first_timer..self.first_timer + self.servers_of_timers.len()
    }

    /// The copy of a station, and its server, that `timer` belongs to.
    #[inline]
    pub(super) fn server_of(&self, timer: usize) -> (usize, u32) {
        let (station, server) = self.servers_of_timers[timer - self.first_timer];
        (station as usize, server)
    }

    /// The servers of a copy of a station, which must be one where they fail.
    #[inline]
    pub(super) fn servers_at(&self, station: usize) -> FailingServers {
        self.stations[station].expect("only servers that can fail have breakdown events")
    }

    /// The servers of a copy of a station, if they age only while they are busy.
    #[inline(always)]
    pub fn ageing_while_busy(&self, station: usize) -> Option<FailingServers> {
        self.stations[station].filter(|servers| servers.ages_only_while_busy)
    }

    /// The length of a new `phase` at a copy of a station.
    #[inline]
    pub(super) fn draw(&self, feeds: &mut BreakdownFeeds, station: usize, phase: Phase) -> f64 {
        let original = self.servers_at(station).original;
        match (feeds.get(original, phase), &self.samplers[original]) {
            (Some(feed), Some(samplers)) => feed.draw(&samplers[phase as usize]),
            _ => f64::INFINITY,
        }
    }

    /// The times at which the repairs in progress end, at the copy of a station that has this `pool`.
    #[inline]
    pub fn repair_ends(
        &self,
        station: usize,
        pool: &ServerPool,
        event_list: &EventList,
    ) -> impl Iterator<Item = f64> {
        let failing = self.stations[station];
        let down = (0..)
            .zip(&pool.servers)
            .filter(|(_, server)| server.is_down);
        down.filter_map(move |(server, _)| Some(event_list.time_of(failing?.timer(server))))
    }
}
