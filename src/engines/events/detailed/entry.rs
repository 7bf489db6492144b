//! Offers a job to a station, and sends it on if it balks or is dropped there.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. A feed is a
//! buffered stream of random variates.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::visit::Visit;
use crate::models::network::{CellCounter, ClassCounter, UnservedExit, entry_or_last};
use crate::random::branch;

/// A job that was not served, the place that it leaves, and why.
type Refusal = (u32, u32, UnservedExit);

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Takes a job that is at no station to `place`, or wherever it goes if it is turned away there. `on_approach` may
    /// first hold it outside a full group of stations.
    #[inline(always)]
    pub fn send(&mut self, job: u32, place: u32) {
        self.out_of_line(
            #[inline(always)]
            |mut simulation| simulation.offer_until_accepted(job, place),
        );
    }

    #[inline(always)]
    fn offer_until_accepted(&mut self, mut job: u32, mut place: u32) {
        while self.on_approach(job, place) {
            let Some((refused, from, exit)) = self.offer(job, place) else {
                return;
            };
            let Some(target) = self.divert(refused, from, exit) else {
                return;
            };
            job = refused;
            place = target;
        }
    }

    /// Offers `job` to a station. The job that is turned away may be another, which it has pushed out.
    #[inline(always)]
    fn offer(&mut self, job: u32, place: u32) -> Option<Refusal> {
        let cell = self.cell_of(place);
        let slot = self.slot_of_visit(job);
        self.tally_at(cell, CellCounter::Offered, 1.0, slot);
        let is_full = self.is_full(place);
        let victim = if is_full {
            self.job_to_push_out(place)
        } else {
            None
        };
        if is_full && victim.is_none() {
            self.tally_at(cell, CellCounter::Dropped, 1.0, slot);
            return Some((job, place, UnservedExit::Drop));
        }
        let present = self.state.stations[self.station_of(place)].present;
        if let Some(&chance) =
            entry_or_last(&self.plan.network.cells[cell].balking, present as usize)
            && self.balks(place, chance)
        {
            self.tally_at(cell, CellCounter::Balked, 1.0, slot);
            return Some((job, place, UnservedExit::Balk));
        }
        let refusal = victim.map(|victim| (victim.job, self.push_out(victim), UnservedExit::Drop));
        self.take_in(job, place);
        refusal
    }

    fn balks(&mut self, place: u32, chance: f64) -> bool {
        let balks = self.draw_chance(self.cell_of(place)) < chance;
        self.note_balking(place, balks, chance);
        balks
    }

    fn draw_chance(&mut self, cell: usize) -> f64 {
        let feed = self.state.details.feeds.chance[cell].as_mut();
        feed.map_or(0.0, |feed| feed.draw(&self.plan.uniform))
    }

    /// Takes a job that neither waits nor has a server any more out of its station, and adds it to `counter`.
    pub fn depart_unserved(&mut self, job: u32, counter: CellCounter) {
        let record = &mut self.state.jobs[job as usize];
        record.total_wait += record.wait;
        let place = record.cell;
        self.on_end_of_wait(job);
        let Visit {
            was_offered, slot, ..
        } = self.state.details.visits[job as usize];
        self.tally_at(self.cell_of(place), counter, f64::from(was_offered), slot);
        self.change_at(place, CellCounter::Number, -1.0);
        self.make_room(self.station_of(place));
    }

    /// The place that a job goes to after an unserved `exit` at `place`. `None` if it has left the network.
    pub fn divert(&mut self, job: u32, place: u32, exit: UnservedExit) -> Option<u32> {
        let cell = self.cell_of(place);
        let ways = &self.plan.cells[cell].diversions[exit as usize];
        let target = match ways.thresholds.is_empty() {
            true => ways.targets[0],
            false => ways.targets[branch(&ways.thresholds, self.draw_chance(cell))],
        };
        if target == NONE {
            self.lose(job, exit);
            return None;
        }
        let target = self.any_copy(cell, target);
        let (behind_routers, _) = self.cross_routers(target, NONE);
        if behind_routers == NONE {
            self.leave(job);
            return None;
        }
        Some(behind_routers)
    }

    /// A job leaves the network after an unserved `exit`. If it never got in, it has no response time.
    pub fn lose(&mut self, job: u32, exit: UnservedExit) {
        let counter = match exit {
            UnservedExit::Abandon => ClassCounter::Abandoned,
            UnservedExit::Balk => ClassCounter::Balked,
            UnservedExit::Drop => ClassCounter::Lost,
        };
        let origin = self.state.jobs[job as usize].origin as usize;
        let Visit {
            entry_slot,
            has_entered,
            was_offered,
            ..
        } = self.state.details.visits[job as usize];
        self.tally(
            self.plan.counters.class(origin, counter),
            f64::from(was_offered),
            entry_slot,
        );
        match has_entered {
            true => self.tally_passage(job, 0.0),
            false => self.state.customers += 1,
        }
        self.close_visit(job);
        self.state.discard_job(job);
    }

    /// Closes the records of a job that leaves the network.
    #[inline(always)]
    pub fn close_visit(&mut self, job: u32) {
        self.on_exit(job);
        let visit = &mut self.state.details.visits[job as usize];
        visit.slot = NONE;
        visit.entry_slot = NONE;
    }
}
