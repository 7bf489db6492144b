//! Which servers are on duty, and which of them hold jobs.
//!
//! A station that `tracks_each_server`, as batches and failures need, has a record for each. Any other only counts
//! them.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::models::network::ServerCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub fn has_free_server(&self, station: usize) -> bool {
        self.state.details.server_pools[station].has_free_server()
    }

    /// Gives the server that has been free longest so many `jobs`, of which `first` leads.
    #[inline(always)]
    pub fn engage_server(&mut self, station: usize, first: u32, jobs: u32) {
        let pool = &mut self.state.details.server_pools[station];
        pool.occupied += 1;
        if !self.plan.stations[station].tracks_each_server {
            return;
        }
        let index = pool.assign(first, jobs);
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
        let index = self.plan.stations[station]
            .tracks_each_server
            .then_some(index);
        self.state.details.server_pools[station].release(index);
    }

    /// Updates the count of servers that are present.
    pub fn count_servers(&mut self, station: usize) {
        if let Some(more) = self.state.details.server_pools[station].recount() {
            self.change_servers(station, ServerCounter::Present, more);
        }
    }

    pub fn change_servers(&mut self, station: usize, counter: ServerCounter, by: f64) {
        let index = self.plan.stations[station].index;
        self.change(self.plan.counters.servers(index, counter), 0, by);
    }
}
