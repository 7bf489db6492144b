//! Which servers are on duty, and which of them hold jobs.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state_details::Server;
use crate::models::network::ServerCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub fn has_free_server(&self, station: usize) -> bool {
        let crew = &self.state.details.crews[station];
        crew.occupied < crew.on_shift
    }

    /// Gives the server that has been free longest so many `jobs`, of which `first` leads.
    #[inline(always)]
    pub fn engage_server(&mut self, station: usize, first: u32, jobs: u32) {
        let crew = &mut self.state.details.crews[station];
        crew.occupied += 1;
        if !self.plan.details.stations[station].has_records {
            return;
        }
        // Servers that never fail get their records as they are needed.
        let index = crew.free.pop_front().unwrap_or_else(|| {
            crew.servers.push(Server::NEW);
            crew.servers.len() as u32 - 1
        });
        crew.servers[index as usize].job = first;
        crew.servers[index as usize].holds = jobs;
        self.for_each_in_batch(first, |simulation, job| {
            simulation.state.details.visits[job as usize].server = index
        });
        self.note_work(station, index, true);
    }

    pub fn hand_over_server(&mut self, station: usize, from: u32, to: u32) {
        let details = &mut self.state.details;
        let index = details.visits[from as usize].server;
        details.visits[to as usize].server = index;
        if let Some(server) = details.crews[station].servers.get_mut(index as usize) {
            server.job = to;
        }
    }

    /// A server with a record has finished its work. It may still hold jobs that are blocked.
    pub fn rest_server(&mut self, station: usize, server: u32) {
        self.state.details.crews[station].servers[server as usize].job = NONE;
        self.note_work(station, server, false);
    }

    /// One of its jobs has left the server at `index`, if it has a record, or else any server.
    #[inline(always)]
    pub fn release_server(&mut self, station: usize, index: u32) {
        let crew = &mut self.state.details.crews[station];
        if self.plan.details.stations[station].has_records {
            let server = &mut crew.servers[index as usize];
            server.holds -= 1;
            if server.holds > 0 || server.is_down {
                return;
            }
            crew.free.push_back(index);
        }
        crew.occupied -= 1;
    }

    /// Sends free servers home, or calls them in, until those on duty fit the shift. Only where they can fail
    /// does it matter which.
    pub fn rotate_servers(&mut self, station: usize) {
        if self.plan.details.stations[station].failing.is_none() {
            return;
        }
        loop {
            let crew = &mut self.state.details.crews[station];
            let on_duty = crew.occupied + crew.free.len() as u32;
            if on_duty > crew.on_shift
                && let Some(server) = crew.free.pop_front()
            {
                crew.off_duty.push(server);
                self.note_duty(station, server, false);
            } else if on_duty < crew.on_shift
                && let Some(server) = crew.off_duty.pop()
            {
                crew.free.push_back(server);
                self.note_duty(station, server, true);
            } else {
                return;
            }
        }
    }

    /// A server whose shift has ended is present until it is free.
    pub fn count_servers(&mut self, station: usize) {
        let crew = &mut self.state.details.crews[station];
        let present = crew.on_shift.max(crew.occupied);
        let before = std::mem::replace(&mut crew.present, present);
        if before != present {
            self.change_servers(
                station,
                ServerCounter::Present,
                f64::from(present) - f64::from(before),
            );
        }
    }

    pub fn change_servers(&mut self, station: usize, counter: ServerCounter, by: f64) {
        let details = &self.plan.details;
        self.change(
            details
                .counters
                .servers(details.stations[station].index, counter),
            0,
            by,
        );
    }
}
