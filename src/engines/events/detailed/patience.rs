//! Jobs that give up if their service has not begun in time.

use std::cmp::Reverse;

use crate::engines::events::simulation::Simulation;
use crate::models::network::{CellCounter, UnservedExit};

/// The deadlines of jobs that were served in time are swept out when they are this many more than the jobs.
const STALE_ALLOWED: usize = 64;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub fn draw_patience(&mut self, cell: usize) -> f64 {
        match (
            &self.plan.details.cells[cell].patience,
            &mut self.state.details.feeds.patience[cell],
        ) {
            (Some(sampler), Some(feed)) => feed.draw(sampler),
            _ => f64::INFINITY,
        }
    }

    #[inline(always)]
    pub fn set_deadline(&mut self, job: u32, deadline: f64) {
        if deadline == f64::INFINITY {
            return;
        }
        self.note_impatient(self.state.jobs[job as usize].cell, 1.0);
        let details = &mut self.state.details;
        details.visits[job as usize].deadline = deadline;
        details.deadlines.push(Reverse((deadline.to_bits(), job)));
        if details.deadlines.len() > 2 * self.state.live_jobs as usize + STALE_ALLOWED {
            let visits = &details.visits;
            details
                .deadlines
                .retain(|&Reverse((bits, job))| visits[job as usize].deadline.to_bits() == bits);
        }
        self.time_next_deadline();
    }

    /// Its entry among the deadlines stays, and no longer holds.
    #[inline(always)]
    pub fn lift_deadline(&mut self, job: u32) {
        let deadline = &mut self.state.details.visits[job as usize].deadline;
        if std::mem::replace(deadline, f64::INFINITY) != f64::INFINITY {
            self.note_impatient(self.state.jobs[job as usize].cell, -1.0);
        }
    }

    /// Sets the timer to the first deadline that still holds.
    fn time_next_deadline(&mut self) {
        let details = &mut self.state.details;
        let mut next = f64::INFINITY;
        while let Some(&Reverse((bits, job))) = details.deadlines.peek() {
            if details.visits[job as usize].deadline.to_bits() == bits {
                next = f64::from_bits(bits);
                break;
            }
            details.deadlines.pop();
        }
        let timer = self.plan.details.timers.deadlines;
        if next != self.state.agenda.time_of(timer) {
            self.state.agenda.set(timer, next);
        }
    }

    /// Returns whether a job gave up. It may have been served since the timer was set.
    pub fn take_deadline(&mut self) -> bool {
        let details = &mut self.state.details;
        let is_due = |&Reverse((bits, job)): &Reverse<(u64, u32)>| {
            details.visits[job as usize].deadline.to_bits() == bits
        };
        let due = details.deadlines.pop().filter(is_due);
        if let Some(Reverse((_, job))) = due
            && let Some(target) = self.give_up(job)
        {
            self.send(job, target);
        }
        self.time_next_deadline();
        due.is_some()
    }

    /// Takes a job out of its line, and returns where it goes unless it leaves the network.
    #[inline(always)]
    pub fn give_up(&mut self, job: u32) -> Option<u32> {
        let place = self.state.jobs[job as usize].cell;
        let station = self.station_of(place);
        self.note_abandonment(place);
        self.leave_line(job, station);
        self.stop_waiting(job);
        self.depart_unserved(job, CellCounter::Abandoned);
        self.dispatch(station);
        self.divert(job, place, UnservedExit::Abandon)
    }

    /// The deadline after the first, whether it still holds or not.
    pub fn second_deadline(&self) -> f64 {
        // In a binary heap it is a child of the root.
        let children = self
            .state
            .details
            .deadlines
            .as_slice()
            .iter()
            .skip(1)
            .take(2);
        children
            .map(|entry| f64::from_bits(entry.0.0))
            .fold(f64::INFINITY, f64::min)
    }

    /// Moves the deadlines of this instant to its list.
    pub fn list_the_impatient(&mut self) {
        let details = &mut self.state.details;
        let instant = &mut self.state.ties.instant;
        while let Some(&Reverse((bits, job))) = details.deadlines.peek()
            && f64::from_bits(bits) <= instant.end
        {
            details.deadlines.pop();
            if details.visits[job as usize].deadline.to_bits() == bits {
                instant.impatient.push(job);
            }
        }
        self.time_next_deadline();
    }
}
