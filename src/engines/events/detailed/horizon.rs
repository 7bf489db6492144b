//! Follows the jobs that are inside at the horizon to their end. They are the slow ones, so a mean without them is too
//! low.
//!
//! A span is a stretch of a run, such as 500 customers. A slot is a part of the horizon, or of a timetable's period,
//! that gets its own estimates.
//!
//! The rule `AtHorizon` says whether arrivals then go on (`Follow`), or stop (`Close`), or only finished jobs count
//! (`Cut`).

use crate::config::AtHorizon;
use crate::engines::events::job_slots::{WHOLE_HORIZON, after_a_warmup, is_of_the_horizon};
use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::layout::{CUSTOMERS, EVENTS, TIME};
use crate::engines::timeline::{LOWEST_EVENT_LIMIT, MOST_HORIZONS_FOLLOWED, Timeline};
use crate::models::{Span, Unit};

/// Whether the jobs have left is checked after this many events, or after as many as there are jobs.
const FEWEST_BETWEEN_CHECKS: usize = 16;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The slot in which a visit of `job` that begins now counts. Past the horizon, a visit counts only if its job
    /// entered the network before.
    #[inline(always)]
    pub fn slot_of_visit(&self, job: u32) -> u32 {
        let details = &self.state.details;
        let entry_slot = || details.visits[job as usize].entry_slot;
        if details.is_past_horizon && entry_slot() != NONE {
            WHOLE_HORIZON
        } else if self.plan.leaves_out_warmup {
            after_a_warmup(details.slot, entry_slot())
        } else {
            details.slot
        }
    }

    /// Whether a value of a job that came in `slot` counts in the measures of the whole run.
    pub fn counts_in_the_whole(&self, slot: u32) -> bool {
        match self.state.details.is_past_horizon {
            true => self.plan.follows_past_horizon() && is_of_the_horizon(slot),
            false => !self.plan.leaves_out_warmup || is_of_the_horizon(slot),
        }
    }

    /// The jobs that come from now on are those of the horizon.
    pub fn begin_horizon(&mut self) {
        self.state.so_far.customers = 0.0;
        if self.plan.follows_past_horizon() {
            self.state.details.slot = WHOLE_HORIZON;
        }
    }

    /// Moves a terminating run on by a `span` that has been simulated, which may end its warm-up or its horizon.
    pub fn pass_on_timeline(&mut self, span: Span) {
        let Some(timeline) = self.plan.timeline else {
            return;
        };
        let before = self.state.details.passed;
        let position = timeline.after(before, span);
        self.state.details.passed = position;
        if Timeline::is_in_warmup(before) && !Timeline::is_in_warmup(position) {
            self.begin_horizon();
        } else if DETAILED && timeline.is_at_the_end(position) {
            self.run_past_horizon();
        }
    }

    /// Runs on until the jobs of the horizon have left. Means over time end at the horizon, so only the means over jobs,
    /// their control variates and the count of events change.
    fn run_past_horizon(&mut self) {
        // Under every rule a slot includes the waits that end after the horizon, or the last slots would have only
        // short ones.
        let has_slots = self.plan.followed.slots.is_some();
        let Some(rule) = self
            .plan
            .at_horizon
            .filter(|&rule| has_slots || rule != AtHorizon::Cut)
        else {
            return;
        };
        if rule == AtHorizon::Cut {
            self.state.note_unfinished_jobs(self.totals[CUSTOMERS]);
        }
        self.state.details.slot = NONE;
        self.state.details.is_past_horizon = true;
        let [customers, time] = [CUSTOMERS, TIME].map(|clock| self.totals[clock]);
        self.totals[TIME] = 0.0;
        if rule == AtHorizon::Close {
            self.stop_arrivals();
        }
        self.open_controls();
        let are_done = self.finish_jobs(rule);
        self.close_controls_past_horizon(rule != AtHorizon::Close);
        self.state.leaves_jobs_out |= !are_done;
        if rule == AtHorizon::Close {
            let [overtime, closings] = self.plan.counters.closing();
            self.tally(overtime, self.totals[TIME], WHOLE_HORIZON);
            self.tally(closings, 1.0, WHOLE_HORIZON);
        }
        self.totals[CUSTOMERS] = customers;
        self.totals[TIME] = time;
    }

    fn stop_arrivals(&mut self) {
        for arrival_stream in 0..self.plan.arrival_streams.len() {
            let timer = self.plan.stations.len() + arrival_stream;
            self.state.event_list.set(timer, f64::INFINITY);
        }
        // An arrival that waits outside a full station would otherwise still get in.
        for pool in &mut self.state.details.server_pools {
            pool.paused.clear();
        }
    }

    /// Runs until the jobs of the horizon have left. False if it gave up, at the limit on events, a deadlock or an
    /// overload.
    fn finish_jobs(&mut self, rule: AtHorizon) -> bool {
        let events = self.totals[EVENTS];
        let so_far = self.state.so_far.events.max(events);
        let last_event = events + (MOST_HORIZONS_FOLLOWED * so_far).max(LOWEST_EVENT_LIMIT);
        loop {
            let (are_done, between_checks) = match rule {
                // The overtime, from the horizon until the last job leaves, ends with the very event that empties the
                // network.
                AtHorizon::Close => (self.state.live_jobs == 0, 1),
                _ => (
                    !self.has_jobs_of_horizon(),
                    self.state.jobs.len().max(FEWEST_BETWEEN_CHECKS),
                ),
            };
            let span = Span {
                unit: Unit::Events,
                amount: between_checks as f64,
            };
            if are_done || self.totals[EVENTS] >= last_event {
                return are_done;
            }
            if self.run_and_count(span).is_err() {
                // A network that has drained has no next event.
                return !self.has_jobs_of_horizon();
            }
        }
    }

    fn has_jobs_of_horizon(&self) -> bool {
        let mut visits = self.state.details.visits.iter();
        visits.any(|visit| visit.slot != NONE || visit.entry_slot != NONE)
    }
}
