//! Routers, which pass jobs on in no time, that lead to a station which blocks its senders when it is full. A job
//! chooses its way through them before it leaves its server, since it may have to stay there.
//!
//! A cell is one class at one station. A passage is one round of a job through a closed network.

use super::plan::NONE;
use super::simulation::Simulation;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Follows a job from the cell `target` through any routers that lead to a blocking station, and returns the cell
    /// behind them.
    ///
    /// `leaving` is the station at which the job still counts, or [`NONE`]. The flag tells whether one of the routers
    /// ends a passage.
    #[inline(never)]
    pub(super) fn cross_routers(&mut self, mut target: u32, leaving: u32) -> (u32, bool) {
        let mut ends_passage = false;
        while let Some(router) = self
            .plan
            .cells
            .get(target as usize)
            .filter(|cell| cell.is_router_before_blocking)
        {
            ends_passage |= router.ends_passage;
            self.count_crossing(target as usize);
            target = self.choose_target(target as usize, target, leaving);
        }
        (target, ends_passage)
    }

    fn count_crossing(&mut self, router: usize) {
        use CellCounter::*;
        if DETAILED {
            for (counter, value) in [
                (Offered, 1.0),
                (Departures, 1.0),
                (Wait, 0.0),
                (Response, 0.0),
            ] {
                self.tally_at(router, counter, value, self.state.details.slot);
            }
            return;
        }
        self.state.cells[router].departed.jobs += 1.0;
        for counter in [Wait, Response] {
            self.record_time(self.plan.counters.cell(router, counter), 0.0);
        }
    }

    /// Takes in an arrival from outside at a router that leads to a blocking station. It is dropped if that station is
    /// full.
    #[inline(never)]
    pub(super) fn arrive_at_router(&mut self, router: u32) {
        let class = self.plan.cells[router as usize].class;
        match self.cross_routers(router, NONE).0 {
            NONE => {
                let job = self.new_job(class);
                self.leave(job);
            }
            cell => self.enter(cell, class),
        }
    }
}
