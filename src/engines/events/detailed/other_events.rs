//! The events that are neither an arrival nor the end of a service, and what follows every event.
//!
//! A timer is a numbered entry of the future event list. The modules are patience, breakdowns and regions, and a region
//! is a group of stations with a shared capacity.

use crate::engines::events::plan::timers::OtherTimer;
use crate::engines::events::simulation::Simulation;
use crate::error::Result;

/// A deadlock is looked for after this many events, and at the end of each stretch of a run.
const EVENTS_BETWEEN_SEARCHES: u64 = 1 << 16;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Takes what is due on a `timer` that is for neither a service nor an arrival. Returns whether it counts as an
    /// event.
    pub fn take_other_event(&mut self, timer: usize) -> bool {
        match self.plan.timers.other(timer) {
            Some(OtherTimer::Module) => self.on_timer(timer),
            Some(OtherTimer::Batches) => {
                self.start_batches();
                false
            }

            Some(OtherTimer::ShiftChange) => {
                self.change_shifts();
                true
            }
            None => unreachable!("the loop takes services and arrivals itself"),
        }
    }

    /// Lets waiting jobs take the room that events have freed, and now and then looks for a deadlock. Those events took
    /// the count from `before` to `after`.
    #[inline(always)]
    pub fn after_events(&mut self, before: u64, after: u64) -> Result<()> {
        if !self.plan.can_deadlock {
            return Ok(());
        }
        self.admit_jobs_waiting_for_room();
        match before / EVENTS_BETWEEN_SEARCHES < after / EVENTS_BETWEEN_SEARCHES {
            true => self.deadlock().map_or(Ok(()), Err),
            false => Ok(()),
        }
    }

    /// Lets blocked jobs, and those outside regions, take the room that has been made.
    #[inline(always)]
    pub fn admit_jobs_waiting_for_room(&mut self) {
        loop {
            match self.state.details.freed.pop() {
                Some(station) => self.unblock(station as usize),
                None if DETAILED && self.on_free_room() => {}
                None => break,
            }
        }
    }
}
