//! Sets and cancels the deadlines of waiting jobs, and makes a job abandon when its deadline comes.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A feed is a buffered stream of random variates. An instant is a set of simultaneous events, whose jobs
//! move in the order of random tie-breaks.

use super::plan::PatiencePlan;
use crate::engines::events::heap::Entry;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::ties::state::{Move, sort_by_tie_break};
use crate::models::network::{CellCounter, UnservedExit};

/// The events of patience in one replication.
pub struct Patience<'a, const DETAILED: bool> {
    plan: &'a PatiencePlan,
    sim: Simulation<'a, DETAILED>,
}

impl PatiencePlan {
    #[inline(always)]
    pub fn events<'a, const DETAILED: bool>(
        &'a self,
        simulation: &'a mut Simulation<'_, DETAILED>,
    ) -> Patience<'a, DETAILED> {
        Patience {
            plan: self,
            sim: simulation.reborrow(),
        }
    }
}

impl<const DETAILED: bool> Patience<'_, DETAILED> {
    /// A second handle, for a call that is not inlined. The caller can then keep its own in registers.
    #[inline(always)]
    fn reborrow(&mut self) -> Patience<'_, DETAILED> {
        self.plan.events(&mut self.sim)
    }

    /// Gives a job that has entered `cell` its deadline, if it `waits`.
    #[inline(always)]
    pub fn begin_visit(&mut self, job: u32, cell: usize, waits: bool) {
        // A patience is drawn for every job, so that compared networks keep common random numbers.
        let patience = self.draw(cell);
        if waits {
            self.set_deadline(job, self.sim.state.now + patience);
        }
    }

    /// How long a job that comes to `cell` is willing to wait.
    #[inline(always)]
    pub(super) fn draw(&mut self, cell: usize) -> f64 {
        self.plan
            .draw(&mut self.sim.state.details.feeds.patience, cell)
    }

    #[inline(always)]
    pub(super) fn set_deadline(&mut self, job: u32, deadline: f64) {
        if deadline == f64::INFINITY {
            return;
        }
        self.note_waiting(job, true);
        let state = &mut *self.sim.state;
        let details = &mut state.details;
        details
            .deadlines
            .add(&mut details.visits, state.live_jobs, job, deadline);
        self.reborrow().set_timer();
    }

    /// Cancels the deadline of a job that no longer waits. Its entry in the heap goes stale.
    #[inline(always)]
    pub fn cancel_deadline(&mut self, job: u32) {
        if self.sim.state.details.visits[job as usize]
            .deadline
            .cancel()
        {
            self.note_waiting(job, false);
        }
    }

    /// Sets the timer to the first deadline that is not stale.
    fn set_timer(&mut self) {
        let state = &mut *self.sim.state;
        let details = &mut state.details;
        details
            .deadlines
            .set_timer(&details.visits, &mut state.event_list, self.plan.timer());
    }

    /// Takes the deadline that is due, and returns whether its job abandoned. The job may have been served since
    /// the timer was set.
    pub fn take_event(&mut self) -> bool {
        let details = &mut self.sim.state.details;
        let is_due =
            |&Entry(bits, job): &Entry| details.visits[job as usize].deadline.0.to_bits() == bits;
        let due = details.deadlines.0.pop().filter(is_due);
        if let Some(Entry(_, job)) = due
            && let Some(target) = self.abandon(job)
        {
            self.sim.send(job, target);
        }
        self.set_timer();
        due.is_some()
    }

    /// Takes a job out of its line, and returns where it goes unless it leaves the network.
    #[inline(always)]
    fn abandon(&mut self, job: u32) -> Option<u32> {
        let place = self.sim.state.jobs[job as usize].cell;
        let station = self.sim.station_of(place);
        self.note_abandonment(job);
        self.sim.leave_line(job, station);
        self.sim.stop_waiting(job);
        self.sim.depart_unserved(job, CellCounter::Abandoned);
        self.sim.dispatch(station);
        self.sim.divert(job, place, UnservedExit::Abandon)
    }

    /// Lists the jobs whose deadlines are simultaneous with other events. They abandon in [`Self::abandon_expiring`],
    /// once the services that end at that instant have ended.
    pub fn list_expiring(&mut self) {
        let details = &mut self.sim.state.details;
        let instant = &mut self.sim.state.ties.instant;
        while let Some(&Entry(bits, job)) = details.deadlines.0.entries().first()
            && f64::from_bits(bits) <= instant.end
        {
            details.deadlines.0.pop();
            if details.visits[job as usize].deadline.0.to_bits() == bits {
                instant.expiring.0.push(job);
            }
        }
        self.set_timer();
    }

    /// Makes the listed jobs abandon, and returns whether any did. Until the `last_chance` of the instant, a job
    /// stays if its service may still begin in it.
    #[inline(always)]
    pub fn abandon_expiring(&mut self, last_chance: bool) -> bool {
        !self.sim.state.ties.instant.expiring.0.is_empty()
            && self.reborrow().abandon_listed(last_chance)
    }

    fn abandon_listed(&mut self, last_chance: bool) -> bool {
        let events = self.sim.state.ties.instant.events;
        let mut expiring = std::mem::take(&mut self.sim.state.ties.instant.expiring.0);
        expiring.retain(|&job| {
            let state = &self.sim.state;
            if state.details.visits[job as usize].deadline.0 > state.ties.instant.end {
                return false;
            }
            if !last_chance && self.may_still_begin(job) {
                return true;
            }
            self.sim.state.ties.instant.events += 1;
            if let Some(target) = self.abandon(job) {
                self.sim.on_departure_for(job, target);
                let tie_break = self.sim.draw_tie_break();
                let next = Move::Overflow { job, target };
                self.sim.state.ties.instant.moves.push((tie_break, next));
            }
            false
        });
        self.sim.state.ties.instant.expiring.0 = expiring;
        if last_chance {
            sort_by_tie_break(&mut self.sim.state.ties.instant.moves);
        }
        self.sim.fill_room();
        self.sim.state.ties.instant.events > events
    }

    /// Servers that go by priority or take batches choose their jobs only at the end of an instant.
    fn may_still_begin(&self, job: u32) -> bool {
        let station = self.sim.station_of(self.sim.state.jobs[job as usize].cell);
        let rules = &self.sim.plan.stations[station];
        let chooses_last = rules.has_priorities || rules.batch.is_some();
        chooses_last && (rules.preempts || self.sim.has_free_server(station))
    }

    /// Tells the control variates that a `job` which may abandon `begins` to wait, or stops.
    #[inline(always)]
    fn note_waiting(&mut self, job: u32, begins: bool) {
        let state = &mut *self.sim.state;
        let record = &state.jobs[job as usize];
        if let Some(inputs) = self
            .sim
            .plan
            .controls
            .inputs
            .places
            .get(record.cell as usize)
        {
            let sums = &mut state.controls.sums;
            let at_risk = &mut state.controls.jobs_at_risk[record.cell as usize];
            match begins {
                true => inputs.patience.note_wait(sums, state.now, at_risk),
                false => inputs
                    .patience
                    .note_end_of_wait(sums, state.now, at_risk, record),
            }
        }
    }

    /// Tells the control variates that `job` abandons.
    #[inline(always)]
    fn note_abandonment(&mut self, job: u32) {
        let state = &mut *self.sim.state;
        let record = &state.jobs[job as usize];
        if let Some(inputs) = self
            .sim
            .plan
            .controls
            .inputs
            .places
            .get(record.cell as usize)
        {
            inputs
                .patience
                .note_abandonment(&mut state.controls.sums, state.now, record);
        }
    }
}
