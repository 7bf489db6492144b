//! Failures that are too rare to wait for, and so are made to happen in a side run that branches off a replication.
//!
//! A cell is one class at one station. A station may have several identical copies. A timer is an entry of the future
//! event list, and a server ages while its time to failure runs down.

use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;
use crate::models::Network;
use crate::models::network::{CellCounter, ServerCounter, Terms};

/// The failures of the servers at all the copies of one station of the network.
#[derive(Clone, Copy)]
pub struct RareFailures {
    pub station: usize,
}

impl RareFailures {
    /// How many failures a run should have had: so many for each unit of time, plus a weighted sum of counters.
    /// Together these give the time for which the servers have aged, over their mean time to failure.
    pub fn expected(self, network: &Network) -> (f64, Terms) {
        let station = &network.stations[self.station];
        let Some(breakdown) = &station.breakdown else {
            return (0.0, Terms::new());
        };
        let rate = 1.0 / breakdown.up.mean();
        if breakdown.only_when_busy {
            let busy = |cell| (network.cell_counter(cell, CellCounter::Busy), rate);
            return (0.0, station.cells.clone().map(busy).collect());
        }
        let servers = f64::from(station.servers) * f64::from(station.copies);
        let down = network
            .counters()
            .servers(self.station, ServerCounter::Down);
        (servers * rate, vec![(down, -rate)])
    }

    /// Each server's copy of the station, its number there, and its timer.
    fn servers(self, plan: &Plan) -> impl Iterator<Item = (usize, u32, usize)> {
        let copies = plan.modules.breakdowns.stations.iter().enumerate();
        copies
            .filter_map(|(copy, servers)| Some((copy, (*servers)?)))
            .filter(move |(_, servers)| servers.original == self.station)
            .flat_map(|(copy, servers)| {
                (0..servers.count).map(move |server| (copy, server, servers.timer(server)))
            })
    }

    pub fn timers(self, plan: &Plan) -> Vec<usize> {
        self.servers(plan).map(|(_, _, timer)| timer).collect()
    }

    /// Gives each server a new time to failure, which `exponential` draws from its mean.
    pub fn restart(self, plan: &Plan, state: &mut State, mut exponential: impl FnMut(f64) -> f64) {
        let Some(breakdown) = &plan.network.stations[self.station].breakdown else {
            return;
        };
        for (copy, server, timer) in self.servers(plan) {
            let time_to_failure = exponential(breakdown.up.mean());
            let record = &mut state.details.server_pools[copy].servers[server as usize];
            record.time_to_failure.0 = time_to_failure;
            if state.event_list.time_of(timer).is_finite() {
                state.event_list.set(timer, state.now + time_to_failure);
            }
        }
    }
}

/// The repairs in progress, by station of the network. They tell whether a forced failure has worn off.
pub struct Outages {
    pub servers_down: Vec<f64>,
    pub longest_time_left: Vec<f64>,
}

impl Outages {
    pub fn of(plan: &Plan, state: &State) -> Outages {
        let mut servers_down = vec![0.0; plan.network.stations.len()];
        let mut longest_time_left = servers_down.clone();
        for (copy, pool) in state.details.server_pools.iter().enumerate() {
            let original = plan.stations[copy].index;
            servers_down[original] += f64::from(pool.down);
            for end in plan
                .modules
                .breakdowns
                .repair_ends(copy, pool, &state.event_list)
            {
                longest_time_left[original] = (end - state.now).max(longest_time_left[original]);
            }
        }
        Outages {
            servers_down,
            longest_time_left,
        }
    }
}
