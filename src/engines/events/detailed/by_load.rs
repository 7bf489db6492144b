//! Services and routings that depend on the jobs present.
//!
//! A cell is one class at one station. A feed is a buffered stream of random variates.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::models::network::{CellCounter, entry_or_last};
use crate::random::branch;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Draws the service time of a job that is about to begin for the first time, if that depends on the load.
    pub fn draw_by_load(&mut self, job: u32, station: usize) {
        let cell = self.cell_of(self.state.jobs[job as usize].cell);
        let present = self.state.stations[station].present as usize;
        let rules = &self.plan.cells[cell];
        let feeds = &mut self.state.details.feeds;
        // A service that is a Markovian arrival process has a stream of its own, which holds its phase.
        let of_bursts = entry_or_last(&rules.bursts_by_load, present - 1)
            .copied()
            .flatten();
        let of_bursts = of_bursts.and_then(|index| feeds.bursts_by_load.get_mut(index));
        if let Some(sampler) = entry_or_last(&rules.service_by_load, present - 1)
            && let Some(stream) = of_bursts.or(feeds.by_load[cell].as_mut())
            && !self.state.details.visits[job as usize].has_begun
        {
            sampler.fill_one(
                stream,
                std::slice::from_mut(&mut self.state.jobs[job as usize].work),
            );
        }
    }

    /// Where a job goes from `cell`. It still counts at the station `leaving`, and is alone at a router that it
    /// crosses.
    pub fn route_by_load(&mut self, cell: usize, leaving: u32) -> u32 {
        let jobs = if self.plan.cells[cell].is_router_before_blocking {
            1
        } else if self.plan.network.cells[cell].routes_by_own_load {
            let counter = self.plan.counters.cell(cell, CellCounter::Number);
            self.state.details.accumulators.levels[counter] as usize
        } else {
            self.state.stations[leaving as usize].present as usize
        };
        let u = self.state.cells[cell].choices.draw(&self.plan.uniform);
        let ways = entry_or_last(&self.plan.cells[cell].routing_by_load, jobs.max(1) - 1);
        match ways.map_or(NONE, |ways| ways.targets[branch(&ways.thresholds, u)]) {
            NONE => NONE,
            target => self.any_copy(cell, target),
        }
    }
}
