//! The fast loop itself: takes events off the future event list for as long as they are ordinary.
//!
//! A cell is one class at one station. A timer is a numbered entry of the future event list.

use super::parts::{FastLoop, Limits, Unfinished};
use crate::engines::events::detailed::arrivals::time_of_arrival;
use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Takes ordinary events until the `limits`, or until the general loop is needed. Returns their number, and what is
    /// left of the last.
    #[inline(never)]
    pub fn run_fast_loop(&mut self, mut limits: Limits) -> (u64, Option<Unfinished>) {
        let mut outcome = (0, None);
        if DETAILED {
            if self.state.details.is_past_horizon {
                return outcome;
            }
            // A shift ends before anything simultaneous.
            limits.time = limits.time.min(self.state.details.next_change.next_down());
        }
        match self.plan.controls.is_empty() {
            true => self.out_of_line(
                #[inline(always)]
                |simulation| outcome = FastLoop::<DETAILED, false>::new(simulation).run(limits),
            ),
            false => self.out_of_line(
                #[inline(always)]
                |simulation| outcome = FastLoop::<DETAILED, true>::new(simulation).run(limits),
            ),
        }
        outcome
    }
}

impl<const DETAILED: bool, const CONTROLS: bool> FastLoop<'_, DETAILED, CONTROLS> {
    #[inline(always)]
    fn run(mut self, limits: Limits) -> (u64, Option<Unfinished>) {
        let mut events_left = limits.events;
        let mut unfinished = None;
        while unfinished.is_none() && events_left > 0 && *self.customers < limits.customers {
            let (time, timer) = self.event_list.earliest();
            if time > limits.time {
                break;
            }
            if let Some(station) = self.stations.get(timer) {
                if DETAILED && !station.blocked_upstream.is_empty() {
                    break;
                }
                *self.now = time;
                unfinished = match DETAILED {
                    true => self.finish_in_detail(timer),
                    false => self.finish(timer),
                };
            } else {
                let source = timer - self.stations.len();
                // Only the general loop makes more records for jobs.
                if source >= self.arrivals.len() || *self.spare == NONE {
                    break;
                }
                *self.now = time;
                let cell = self.set_next_arrival(source, timer);
                match DETAILED {
                    true => unfinished = self.arrive_in_detail(cell),
                    false => self.arrive(cell),
                }
            }
            events_left -= 1;
        }
        (limits.events - events_left, unfinished)
    }

    /// Sets the `timer` of `source` to its next arrival, and returns its cell.
    #[inline(always)]
    fn set_next_arrival(&mut self, source: usize, timer: usize) -> u32 {
        let now = *self.now;
        let (cell, sampler) = &self.plan.sources[source];
        let feed = &mut self.arrivals[source];
        let gap = if CONTROLS {
            let inputs = &self.plan.controls.inputs.places[*cell as usize];
            let station = &mut self.stations[self.cell_plans[*cell as usize].station as usize];
            inputs.draw_gap((feed, sampler), station, &mut self.controls.sums, now)
        } else {
            feed.draw(sampler)
        };
        let time = match DETAILED {
            true => time_of_arrival(self.plan, *cell, now, gap),
            false => now + gap,
        };
        self.event_list.set(timer, time);
        *cell
    }
}
