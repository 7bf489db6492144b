//! Cycles of full stations whose services end at the same instant, each blocked by the next. Their jobs all move on
//! together.
//!
//! The event loop is compiled twice: plain for simple networks, and `DETAILED` for any.

use crate::engines::events::simulation::Simulation;
use crate::error::Result;

/// A blocked job, its station, and the class and station that it is bound for, as one index.
type BlockedJob = (u32, usize, u32);

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn resolve_blocking_cycles(&mut self) {
        // Where a blocked job takes no room at its own station, there is nothing to wait for.
        if self.state.ties.instant.blocked.len() < 2 || self.plan.network.blocks_at_destination {
            return;
        }
        let mut dead_ends = std::mem::take(&mut self.state.scratch);
        dead_ends.clear();
        for index in 0..self.state.ties.instant.blocked.len() {
            let first = self.state.ties.instant.blocked[index];
            while let Some(cycle) = self.cycle_from(first, &mut dead_ends) {
                self.move_cycle_on(&cycle);
            }
        }
        self.state.scratch = dead_ends;
    }

    /// The jobs of `station` that were blocked in this instant.
    fn just_blocked(&self, station: usize) -> impl Iterator<Item = BlockedJob> {
        let blocked = self.state.stations[station].blocked.iter();
        let is_new =
            |&&(job, _): &&(u32, u32)| self.state.jobs[job as usize].held_since == self.state.now;
        blocked
            .filter(is_new)
            .map(move |&(job, target)| (job, station, target))
    }

    /// Finds a cycle of blocked jobs from `station` by depth-first search. It adds the stations that lead to none to
    /// `dead_ends`.
    fn cycle_from(
        &self,
        mut station: usize,
        dead_ends: &mut Vec<usize>,
    ) -> Option<Vec<BlockedJob>> {
        let mut path: Vec<BlockedJob> = Vec::new();
        loop {
            if let Some(start) = path.iter().position(|blocked_job| blocked_job.1 == station) {
                return Some(path.split_off(start));
            }
            let leads_on =
                |blocked_job: &BlockedJob| !dead_ends.contains(&self.station_of(blocked_job.2));
            match self.just_blocked(station).find(leads_on) {
                Some(blocked_job) => {
                    path.push(blocked_job);
                    station = self.station_of(blocked_job.2);
                }
                None => {
                    dead_ends.push(station);
                    station = path.pop()?.1;
                }
            }
        }
    }

    /// Moves every job of a cycle on to its next station.
    fn move_cycle_on(&mut self, cycle: &[BlockedJob]) {
        for &(job, station, target) in cycle {
            let next = self.station_of(target);
            self.state.stations[next]
                .blocked_upstream
                .retain(|&other| other != job);
            self.end_blocking(job, station);
        }
        for &(job, station, target) in cycle {
            self.depart_in_an_instant(job, station);
            if DETAILED {
                self.on_departure_for(job, target);
            }
        }
        for &(job, _, target) in cycle {
            self.go_on_at_once(job, self.cell_of_job(job), target);
        }
        self.fill_room();
    }

    /// At the end of an instant, the plain loop looks for a deadlock wherever a job was blocked.
    #[inline(always)]
    pub fn check_blocked_for_deadlock(&mut self) -> Result<()> {
        while let Some(station) = self.state.ties.instant.blocked.pop() {
            if !DETAILED && let Some(&(_, target)) = self.state.stations[station].blocked.last() {
                self.reborrow().check_after_blocking(station, target)?;
            }
        }
        Ok(())
    }
}
