//! Which servers are on duty, and which of them hold jobs.
//!
//! A station that `tracks_each_server`, as batches and failures need, has a record for each. Any other only counts
//! them.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::servers::Server;
use crate::models::network::ServerCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub fn has_free_server(&self, station: usize) -> bool {
        let pool = &self.state.details.server_pools[station];
        pool.occupied < pool.on_shift
    }

    /// Gives the server that has been free longest so many `jobs`, of which `first` leads.
    #[inline(always)]
    pub fn engage_server(&mut self, station: usize, first: u32, jobs: u32) {
        let pool = &mut self.state.details.server_pools[station];
        pool.occupied += 1;
        if !self.plan.stations[station].tracks_each_server {
            return;
        }
        // Servers that never fail get their records as they are needed.
        let index = pool.free.pop_front().unwrap_or_else(|| {
            pool.servers.push(Server::NEW);
            pool.servers.len() as u32 - 1
        });
        pool.servers[index as usize].job = first;
        pool.servers[index as usize].holds = jobs;
        self.for_each_in_batch(first, |simulation, job| {
            simulation.state.details.visits[job as usize].server = index
        });
        self.on_busy_change(station, index, true);
    }

    pub fn hand_over_server(&mut self, station: usize, from: u32, to: u32) {
        let details = &mut self.state.details;
        let index = details.visits[from as usize].server;
        details.visits[to as usize].server = index;
        if let Some(server) = details.server_pools[station]
            .servers
            .get_mut(index as usize)
        {
            server.job = to;
        }
    }

    /// Marks a server as having finished its work. It may still hold jobs that are blocked.
    pub fn rest_server(&mut self, station: usize, server: u32) {
        self.state.details.server_pools[station].servers[server as usize].job = NONE;
        self.on_busy_change(station, server, false);
    }

    /// Takes one job off a server. `index` tells which server, at a station that tracks each of them.
    #[inline(always)]
    pub fn release_server(&mut self, station: usize, index: u32) {
        let pool = &mut self.state.details.server_pools[station];
        if self.plan.stations[station].tracks_each_server {
            let server = &mut pool.servers[index as usize];
            server.holds -= 1;
            if server.holds > 0 || server.is_down {
                return;
            }
            pool.free.push_back(index);
        }
        pool.occupied -= 1;
    }

    /// Updates the count of servers that are present. A server whose shift has ended is present until it is free.
    pub fn count_servers(&mut self, station: usize) {
        let pool = &mut self.state.details.server_pools[station];
        let present = pool.on_shift.max(pool.occupied);
        let before = std::mem::replace(&mut pool.present, present);
        if before != present {
            self.change_servers(
                station,
                ServerCounter::Present,
                f64::from(present) - f64::from(before),
            );
        }
    }

    pub fn change_servers(&mut self, station: usize, counter: ServerCounter, by: f64) {
        let index = self.plan.stations[station].index;
        self.change(self.plan.counters.servers(index, counter), 0, by);
    }
}
