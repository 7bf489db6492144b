//! Processor sharing among servers that come and go.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A station's `losing` is the share of time that each job loses to sharing, and `lost` is its integral.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn begin_sharing(&mut self, job: u32, station: usize) {
        if self.plan.stations[station].is_weighted {
            return self.begin_by_weight(job, station);
        }
        let was_idle = self.state.stations[station].serving.is_empty();
        self.begin_work(job, station);
        let details = &mut self.state.details;
        if was_idle {
            // The integral starts again, or it would grow for ever and lose its digits.
            details.server_pools[station].lost = 0.0;
        }
        details.visits[job as usize].lost_before = details.server_pools[station].lost;
        details.sharing[self.state.jobs[job as usize].cell as usize].jobs += 1;
    }

    /// Ends the share of a job that has just been taken out of service. Its wait is the time that it lost to sharing.
    pub fn end_sharing(&mut self, job: u32, station: usize) {
        if self.plan.stations[station].is_weighted {
            return self.end_by_weight(job, station);
        }
        self.state.service_clock(self.plan, station);
        let details = &mut self.state.details;
        let record = &mut self.state.jobs[job as usize];
        record.wait = details.server_pools[station].lost - details.visits[job as usize].lost_before;
        details.sharing[record.cell as usize].jobs -= 1;
    }

    /// Puts one server to work for each of so many `jobs`, as far as servers are on shift and up. Returns how many
    /// work.
    pub fn put_servers_to_share(&mut self, station: usize, jobs: u32) -> u32 {
        let pool = &mut self.state.details.server_pools[station];
        let working = jobs.min(pool.on_shift.saturating_sub(pool.down));
        match self.plan.stations[station].tracks_each_server {
            true => self.set_to_work(station, working),
            false => pool.occupied = working,
        }
        working
    }

    pub fn share_servers(&mut self, station: usize) {
        if self.plan.stations[station].is_weighted {
            return self.share_by_weight(station);
        }
        self.state.service_clock(self.plan, station);
        let jobs = self.state.stations[station].serving.len() as u32;
        let working = self.put_servers_to_share(station, jobs);
        let losing = f64::from(jobs - working) / f64::from(jobs.max(1));
        self.state.details.server_pools[station].losing = losing;
        for place in self.plan.stations[station].places.clone() {
            let sharing = &mut self.state.details.sharing[place as usize];
            let waiting = f64::from(sharing.jobs) * losing;
            let before = std::mem::replace(&mut sharing.waiting, waiting);
            self.change_at(place, CellCounter::Waiting, waiting - before);
        }
    }

    /// Makes the `wanted` number of servers busy, where they can fail. They work for all the jobs, and hold none.
    fn set_to_work(&mut self, station: usize, wanted: u32) {
        loop {
            let pool = &self.state.details.server_pools[station];
            let working = pool.occupied - pool.down;
            if working < wanted {
                self.engage_server(station, NONE, 1);
            } else if working > wanted
                && let Some(index) = pool.servers.iter().position(|server| server.holds > 0)
            {
                self.rest_server(station, index as u32);
                self.release_server(station, index as u32);
            } else {
                return self.on_staffing_change(station);
            }
        }
    }
}
