//! Advances a replication by a span, stopping to record the statistics wherever a slot or a period ends.
//!
//! A span is a stretch of a run, such as 500 customers. A slot is a part of the horizon, or of a timetable's period,
//! that gets its own estimates. The projection turns counters into the output columns of the measures.

use super::shifts::time_of_day;
use crate::engines::events::simulation::Simulation;
use crate::engines::layout::TIME;
use crate::engines::timeline::Timeline;
use crate::error::Result;
use crate::models::{Span, Unit};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn advance(&mut self, span: Span) -> Result<()> {
        let plan = self.plan;
        // A saved replication may lack the last groups of counters, which none of its measures use.
        self.state
            .details
            .accumulators
            .sums
            .resize(plan.counters.count, 0.0);
        self.state
            .details
            .accumulators
            .levels
            .resize(plan.counters.count, 0.0);
        self.open_controls();
        let timeline = plan
            .timeline
            .filter(|_| !Timeline::is_in_warmup(self.state.details.passed));
        match (span.unit, &plan.followed.slots, timeline) {
            (Unit::Periods, ..) => (0..span.amount as u64).try_for_each(|_| self.run_period())?,
            (_, Some((slots, _)), Some(timeline)) => {
                self.run_in_slots(span, slots.count, timeline)?;
                self.close_controls();
                return self.pass_part_of_horizon(span);
            }
            _ => drop(self.run_and_count(span)?),
        }
        self.add_counters_to_totals(None);
        self.close_controls();
        self.pass_part_of_horizon(span)
    }

    fn run_period(&mut self) -> Result<()> {
        let period = self
            .plan
            .network
            .period
            .expect("only a periodic model advances by periods");
        match &self.plan.followed.slots {
            None => drop(self.run_until(period)?),
            Some((slots, _)) => {
                for slot in 0..slots.count {
                    self.state.details.slot = slot as u32;
                    let time = self.run_until(time_of_day(period, (slot + 1, slots.count)))?;
                    self.add_counters_to_totals(Some(time));
                    self.add_controls_to_slot(slot);
                }
            }
        }
        self.state.restart_clock(self.plan);
        // What the first shift starts at once belongs to the next period, like any event at its beginning.
        self.state.details.next_change = 0.0;
        Ok(())
    }

    /// Gives `slot` what the control variates have gained since the end of the slot before it.
    fn add_controls_to_slot(&mut self, slot: usize) {
        let plan = self.plan;
        if let Some(controls) = plan
            .slot_controls
            .as_ref()
            .filter(|_| !plan.controls.is_empty())
        {
            controls.add_whole_run(slot, -1.0, self.totals);
            self.close_controls();
            controls.add_whole_run(slot, 1.0, self.totals);
            self.open_controls();
        }
    }

    fn run_in_slots(&mut self, span: Span, slots: usize, timeline: Timeline) -> Result<()> {
        for (slot, part) in timeline.cut(slots, self.state.details.passed, span) {
            self.state.details.slot = slot as u32;
            let time = self.run_and_count(part)?;
            self.add_counters_to_totals(Some(time));
        }
        Ok(())
    }

    /// Ends a span. If it was the last of a horizon, the jobs that are still inside are followed to their end.
    fn pass_part_of_horizon(&mut self, span: Span) -> Result<()> {
        self.deadlock().map_or(Ok(()), Err)?;
        self.pass_on_timeline(span);
        Ok(())
    }

    /// Adds the counters to the totals of the run, and to those of the slot in which `time` has just passed.
    fn add_counters_to_totals(&mut self, time: Option<f64>) {
        let counters = self.take_accumulated();
        self.plan.projection.add(&counters, self.totals);
        if let (Some((slots, projection)), Some(time)) = (&self.plan.followed.slots, time) {
            let totals = slots.of(self.state.details.slot as usize, self.totals);
            projection.add(&counters, totals);
            totals[TIME] += time;
        }
    }
}
