//! The events that are neither an arrival nor the end of a service, and what follows every event.

use super::calendar::CALENDAR;
use crate::engines::events::simulation::Simulation;
use crate::error::Result;

/// A deadlock is looked for after this many events, and at the end of each span.
const EVENTS_BETWEEN_SEARCHES: u64 = 1 << 16;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Returns whether it counts as an event.
    pub fn take_other_event(&mut self, timer: usize) -> bool {
        let timers = &self.plan.details.timers;
        if timer == timers.deadlines {
            return self.take_deadline();
        }
        if timer == timers.batches {
            self.start_batches();
            return false;
        }
        match timer {
            CALENDAR => self.change_shifts(),
            _ => self.fail_or_return(timer),
        }
        true
    }

    /// Follows the events that have taken their count from `before` to `after`.
    #[inline(always)]
    pub fn settle(&mut self, before: u64, after: u64) -> Result<()> {
        if !self.plan.details.can_deadlock {
            return Ok(());
        }
        self.let_in_those_held_up();
        match before / EVENTS_BETWEEN_SEARCHES < after / EVENTS_BETWEEN_SEARCHES {
            true => self.deadlock().map_or(Ok(()), Err),
            false => Ok(()),
        }
    }

    /// Lets blocked jobs, and those outside regions, take the room that has been made.
    #[inline(always)]
    pub fn let_in_those_held_up(&mut self) {
        loop {
            match self.state.details.freed.pop() {
                Some(station) => self.unblock(station as usize),
                None if DETAILED && self.open_a_gate() => {}
                None => break,
            }
        }
    }
}
