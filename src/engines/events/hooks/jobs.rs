//! What the modules for patience, breakdowns and regions do as a job moves through the network. A region is a group of
//! stations with a shared capacity.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use super::plans::ModulePlans;
use crate::engines::events::simulation::Simulation;
use crate::error::Error;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// `job` is about to ask for room at `place`. False if a module keeps it waiting outside, or has dropped it.
    #[inline(always)]
    pub fn on_approach(&mut self, job: u32, place: u32) -> bool {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.events(self).move_to(job, place)
    }

    /// `job` has entered its station in `cell`, and either `waits` in line or is being served.
    #[inline(always)]
    pub fn on_entry(&mut self, job: u32, cell: usize, waits: bool) {
        let ModulePlans {
            patience,
            breakdowns: _,
            regions: _,
        } = &self.plan.modules;
        patience.events(self).begin_visit(job, cell, waits);
    }

    /// The service of `job` begins, or the job leaves its station unserved.
    #[inline(always)]
    pub fn on_end_of_wait(&mut self, job: u32) {
        let ModulePlans {
            patience,
            breakdowns: _,
            regions: _,
        } = &self.plan.modules;
        patience.events(self).cancel_deadline(job);
    }

    /// `job` has left its station for `place`, but must let simultaneous events go first.
    #[inline(always)]
    pub fn on_departure_for(&mut self, job: u32, place: u32) {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.events(self).leave_before(job, place);
    }

    /// `job` has left its station, and will choose its route once simultaneous events have gone first.
    pub fn on_unrouted_departure(&mut self, job: u32) {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.events(self).leave_before_choosing(job);
    }

    /// At a join, `task` goes on as the `job` that was forked.
    pub fn on_join(&mut self, job: u32, task: u32) {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.events(self).hand_over(job, task);
    }

    /// `job` leaves the network.
    #[inline(always)]
    pub fn on_exit(&mut self, job: u32) {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.events(self).leave_all(job);
    }

    /// Room may have been freed. Returns whether a module has let in a job that it kept waiting.
    #[inline(always)]
    pub fn on_free_room(&mut self) -> bool {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.events(self).admit_next()
    }

    /// Whether a module must admit `job` before it can reach `place`.
    pub fn needs_admission(&self, job: u32, place: u32) -> bool {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.admission(self).is_needed(job, place)
    }

    /// Whether `job` would wait for `place` in the line of a module, and so is never blocked in its server.
    pub fn would_wait_outside(&self, job: u32, place: u32) -> bool {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.admission(self).offers_a_line(job, place)
    }

    /// Whether a module will take the waiting `job` out of its line, even if no server ever comes free.
    pub fn will_leave_unserved(&self, job: u32) -> bool {
        self.state.details.visits[job as usize].deadline.is_set()
    }

    /// The error for a network that holds too many jobs, if a module is the cause.
    pub fn overload_in_a_module(&self) -> Option<Error> {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = &self.plan.modules;
        regions.admission(self).overloaded_line()
    }
}
