//! Advances by a span, stopping wherever a slot or a period ends.

use super::calendar::time_of_day;
use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::layout::{EVENTS, TIME};
use crate::engines::slots::Slots;
use crate::error::Result;
use crate::models::{Span, Unit};

/// After a horizon, its jobs are followed for at most this many times its events, or else this many events.
const LONGEST_RUN_OFF: f64 = 30.0;
const LEAST_RUN_OFF: f64 = 100_000.0;
/// The jobs are looked over after this many events, or after as many as there are jobs.
const FEWEST_BETWEEN_LOOKS: usize = 16;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn advance(&mut self, span: Span) -> Result<()> {
        let details = &self.plan.details;
        // A saved replication may lack the last groups of counters, which none of its measures use.
        self.state
            .details
            .ledger
            .sums
            .resize(details.counters.count, 0.0);
        self.state
            .details
            .ledger
            .levels
            .resize(details.counters.count, 0.0);
        self.open_controls();
        match (span.unit, &details.slots, details.horizon) {
            (Unit::Periods, ..) => (0..span.amount as u64).try_for_each(|_| self.run_period())?,
            (_, Some((slots, _)), Some(horizon)) => {
                return self.run_in_slots(span, *slots, horizon);
            }
            _ => drop(self.run_and_count(span)?),
        }
        self.close_books(None);
        self.close_controls();
        self.deadlock().map_or(Ok(()), Err)
    }

    fn run_period(&mut self) -> Result<()> {
        let period = self
            .plan
            .network
            .period
            .expect("only a periodic model advances by periods");
        match &self.plan.details.slots {
            None => drop(self.run_until(period)?),
            Some((slots, _)) => {
                for slot in 0..slots.count {
                    self.state.details.slot = slot as u32;
                    let time = self.run_until(time_of_day(period, (slot + 1, slots.count)))?;
                    self.close_books(Some(time));
                }
            }
        }
        self.state.restart_clock(self.plan);
        // What the first shift starts at once belongs to the next period, like any event at its beginning.
        self.state.details.next_change = 0.0;
        Ok(())
    }

    fn run_in_slots(&mut self, span: Span, slots: Slots, horizon: Span) -> Result<()> {
        for (slot, part) in slots.cut(horizon, self.state.details.passed, span) {
            self.state.details.slot = slot as u32;
            let time = self.run_and_count(part)?;
            self.close_books(Some(time));
        }
        self.state.details.passed += span.amount;
        self.deadlock().map_or(Ok(()), Err)?;
        if Slots::is_at_the_end(horizon, self.state.details.passed) {
            self.run_off(slots);
        }
        Ok(())
    }

    /// Goes on past the horizon until its jobs have left. Without them, the last slots would have only short waits.
    fn run_off(&mut self, slots: Slots) {
        let plan = self.plan;
        let filed = plan
            .details
            .slots
            .as_ref()
            .map(|(_, projection)| projection);
        let is_needed = |counter| filed.is_some_and(|own| own.follows_jobs_of(counter));
        if !(0..plan.details.counters.count).any(is_needed) {
            return;
        }
        self.state.details.slot = NONE;
        let most_events = (LONGEST_RUN_OFF * self.totals[EVENTS]).max(LEAST_RUN_OFF);
        let mut totals = vec![0.0; self.totals.len()];
        let mut after = Simulation::<DETAILED> {
            plan,
            state: self.state,
            totals: &mut totals,
        };
        while after.totals[EVENTS] < most_events && after.has_jobs_of_slots() {
            let amount = after.state.jobs.len().max(FEWEST_BETWEEN_LOOKS) as f64;
            // What goes wrong after the horizon is no fault of the run.
            if after
                .run_and_count(Span {
                    unit: Unit::Events,
                    amount,
                })
                .is_err()
            {
                break;
            }
        }
        after.take_ledger();

        for column in [EVENTS].into_iter().chain(slots.first_column..totals.len()) {
            self.totals[column] += totals[column];
        }
    }

    fn has_jobs_of_slots(&self) -> bool {
        let mut visits = self.state.details.visits.iter();
        visits.any(|visit| visit.slot != NONE || visit.entry_slot != NONE)
    }

    /// Adds the counters to the totals of the run, and to those of the slot in which `time` has just passed.
    fn close_books(&mut self, time: Option<f64>) {
        let counters = self.take_ledger();
        self.plan.projection.add(&counters, self.totals);
        if let (Some((slots, projection)), Some(time)) = (&self.plan.details.slots, time) {
            let totals = slots.of(self.state.details.slot as usize, self.totals);
            projection.add(&counters, totals);
            totals[TIME] += time;
        }
    }
}
