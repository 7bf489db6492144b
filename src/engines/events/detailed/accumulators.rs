//! Collects the statistics of a network: sums over jobs, time integrals, and the distributions of queue lengths.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. A passage is one
//! round of a job through a closed network. The projection turns counters into the output columns of the measures.

use crate::engines::events::simulation::Simulation;
use crate::models::network::{CellCounter, ClassCounter, JobCounter};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Adds one job's `value` to a counter. The job came in `slot`. A counter is `followed` if its single values are
    /// needed, and not only their sum.
    #[inline(always)]
    pub fn tally(&mut self, counter: usize, value: f64, slot: u32) {
        self.state.details.accumulators.sums[counter] += value;
        if self.plan.followed.counters[counter] {
            self.record_value(counter, value, slot);
        }
    }

    #[inline(always)]
    pub fn tally_at(&mut self, cell: usize, counter: CellCounter, value: f64, slot: u32) {
        self.tally(self.plan.counters.cell(cell, counter), value, slot);
    }

    /// Passes one job's `value` on to the quantiles, tails and slots that need it.
    #[inline(never)]
    fn record_value(&mut self, counter: usize, value: f64, slot: u32) {
        let rounding = self.tolerance(self.state.now);
        if self.counts_in_the_whole(slot) {
            self.plan
                .projection
                .file(counter, value, rounding, self.totals);
        }
        self.plan
            .followed
            .file_in_slot(slot, (counter, value), rounding, self.totals);
    }

    /// A job leaves the network or ends a passage. `completed` is 1, or 0 if it leaves unserved.
    #[inline(always)]
    pub fn tally_passage(&mut self, job: u32, completed: f64) {
        let record = self.state.jobs[job as usize];
        let slot = self.state.details.visits[job as usize].entry_slot;
        for (counter, value) in [
            (ClassCounter::Completed, completed),
            (ClassCounter::Ended, 1.0),
            (ClassCounter::Response, self.state.now - record.entered),
            (ClassCounter::Wait, record.total_wait),
        ] {
            self.tally(
                self.plan.counters.class(record.origin as usize, counter),
                value,
                slot,
            );
        }
        if completed > 0.0 {
            let counters = &self.plan.counters;
            let cell = self.cell_of(record.cell);
            self.tally(counters.job(cell, JobCounter::Finished), 1.0, slot);
            self.tally(
                counters.job(cell, JobCounter::FinishedTime),
                self.state.now - record.entered,
                slot,
            );
        }
        self.state.customers += 1;
    }

    /// Changes the integrand (the level) of a time integral, at one `copy` of a station.
    #[inline(always)]
    pub fn change(&mut self, counter: usize, copy: u32, by: f64) {
        let accumulators = &mut self.state.details.accumulators;
        accumulators.levels[counter] += by;
        accumulators.sums[counter] -= by * (self.state.now - accumulators.since);
        if self.plan.followed.counters[counter] {
            self.change_queue_lengths(counter, copy, by);
        }
    }

    #[inline(always)]
    pub fn change_at(&mut self, place: u32, counter: CellCounter, by: f64) {
        self.note_jobs(place, counter, by);
        let place = self.plan.places[place as usize];
        self.change(
            self.plan.counters.cell(place.cell as usize, counter),
            place.copy,
            by,
        );
    }

    /// Changes every queue length that `counter` is part of.
    #[inline(never)]
    fn change_queue_lengths(&mut self, counter: usize, copy: u32, by: f64) {
        for &length in &self.plan.followed.lengths_of[counter] {
            let length = length as usize;
            // The length of the whole network is one number for all copies.
            let copy = (copy as usize)
                .min(self.state.details.accumulators.queue_lengths[length].len() - 1);
            self.record_queue_length(length, copy);
            self.state.details.accumulators.queue_lengths[length][copy].level += by;
        }
    }

    /// Records the time for which a queue has had its present length.
    fn record_queue_length(&mut self, length: usize, copy: usize) {
        let details = &mut self.state.details;
        if details.is_past_horizon {
            return;
        }
        let copies = details.accumulators.queue_lengths[length].len() as f64;
        let queue_length = &mut details.accumulators.queue_lengths[length][copy];
        let weight =
            (self.state.now - std::mem::replace(&mut queue_length.since, self.state.now)) / copies;
        // Under processor sharing the level is a sum of fractions.
        let level = queue_length.level.round();
        self.plan.projection.lengths[length]
            .1
            .record_with_weight(level, weight, self.totals);
        if let Some((slots, projection)) = &self.plan.followed.slots
            && (details.slot as usize) < slots.count
        {
            let totals = slots.of(details.slot as usize, self.totals);
            projection.lengths[length]
                .1
                .record_with_weight(level, weight, totals);
        }
    }

    /// Returns the counters, and clears them.
    pub fn take_accumulated(&mut self) -> Vec<f64> {
        for length in 0..self.state.details.accumulators.queue_lengths.len() {
            (0..self.state.details.accumulators.queue_lengths[length].len())
                .for_each(|copy| self.record_queue_length(length, copy));
        }
        let accumulators = &mut self.state.details.accumulators;
        let elapsed = self.state.now - std::mem::replace(&mut accumulators.since, self.state.now);
        let take = |(sum, level): (&mut f64, &f64)| std::mem::take(sum) + level * elapsed;
        let mut counters: Vec<f64> = accumulators
            .sums
            .iter_mut()
            .zip(&accumulators.levels)
            .map(take)
            .collect();
        for of_cell in counters
            .chunks_exact_mut(CellCounter::COUNT)
            .take(self.plan.cells.len())
        {
            use CellCounter::*;
            // A batch takes one server, so all but one of its jobs are `ExtraInBatch`.
            let without_a_server: f64 = [Waiting, Blocked, ExtraInBatch]
                .iter()
                .map(|&part| of_cell[part as usize])
                .sum();
            of_cell[Busy as usize] = of_cell[Number as usize] - without_a_server;
        }
        counters
    }
}
