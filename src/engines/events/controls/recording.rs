//! What the event loop tells the control variates. Each method does nothing in a run without them. A control is a
//! random input less its mean times a function of the state, or else a change of the state over a span.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A span is a stretch of a run, such as 500 customers.

use super::covariates::ServerStatus;
use super::readings::readings;
use super::state::ControlState;
use crate::engines::events::simulation::Simulation;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Begins the controls of a span.
    pub fn open_controls(&mut self) {
        self.note_first_boundary(-1.0);
        let controls = &self.plan.controls;
        if !controls.is_empty() {
            self.state
                .controls
                .begin_span(controls.rows.size, self.state.now);
            self.note_boundary(-1.0);
            (0..controls.observers.len()).for_each(|station| self.note_change(station));
        }
    }

    /// Adds the controls of the span to the totals.
    pub fn close_controls(&mut self) {
        self.note_first_boundary(1.0);
        let controls = &self.plan.controls;
        if controls.is_empty() {
            return;
        }
        self.note_boundary(1.0);
        let now = self.state.now;
        let ControlState {
            jobs_at_risk,
            servers_at_risk,
            sums,
        } = &mut self.state.controls;
        // The expected counts of events that come at a rate are complete only once each rate is brought to zero.
        for (inputs, at_risk) in controls.inputs.places.iter().zip(jobs_at_risk) {
            inputs.arrival.expose(sums, now, -1.0);
            inputs.patience.end_span(sums, now, *at_risk);
        }
        for (inputs, at_risk) in controls.inputs.breakdowns.iter().zip(servers_at_risk) {
            inputs.end_span(sums, now, *at_risk);
        }
        controls
            .rows
            .report(sums, &mut self.totals[controls.first_column..]);
    }

    /// Adds the controls that are changes of the state. `sign` is −1 at the start of a span, and 1 at its end.
    fn note_boundary(&mut self, sign: f64) {
        let controls = &self.plan.controls;
        self.state
            .stations
            .iter_mut()
            .for_each(|station| station.serving.sum_ends_anew());
        let readings = readings::<DETAILED>(self.plan, self.state, &controls.observers);
        let totals = &mut self.totals[controls.first_column + controls.rows.count()..];
        controls.boundary.add(&readings, sign, totals);
    }

    /// Records the state of `station`, once a change there is complete.
    #[inline(always)]
    pub fn note_change(&mut self, station: usize) {
        let controls = &self.plan.controls;
        let Some(observer) = controls.observer(station) else {
            return;
        };
        let status = ServerStatus::at::<DETAILED>(self.plan, self.state, station);
        let now = self.state.now;
        let ControlState {
            servers_at_risk,
            sums,
            ..
        } = &mut self.state.controls;
        observer.note(
            sums,
            now,
            &self.state.stations[station],
            &self.state.event_list,
            || status,
        );
        controls.inputs.breakdowns[station].note_change(sums, now, &mut servers_at_risk[station]);
    }

    /// The jobs that are present or waiting at `place`, as `counter` says, have changed `by` so many. This updates the
    /// station's sum of the ranks of its jobs' classes.
    #[inline(always)]
    pub fn note_jobs(&mut self, place: u32, counter: CellCounter, by: f64) {
        if !self.plan.controls.classes_share_a_station {
            return;
        }
        let class_rank = match counter {
            CellCounter::Number => self.plan.cells[self.cell_of(place)].class_rank.present,
            CellCounter::Waiting => self.plan.cells[self.cell_of(place)].class_rank.waiting,
            _ => return,
        };
        let station = self.station_of(place);
        self.state.stations[station].rank_sum += by * class_rank;
    }

    /// An arrival has come to `place`, and the next is `gap` away.
    #[inline(always)]
    pub fn note_arrival(&mut self, place: u32, gap: f64) {
        if let Some(inputs) = self.plan.controls.inputs.places.get(place as usize) {
            inputs.note_arrival(&mut self.state.controls.sums, self.state.now, gap);
        }
    }

    pub fn note_batch(&mut self, place: u32, jobs: f64) {
        if let Some(inputs) = self.plan.controls.inputs.places.get(place as usize) {
            inputs
                .batch
                .note(&mut self.state.controls.sums, self.state.now, jobs);
        }
    }

    #[inline(always)]
    pub fn note_route(&mut self, cell: usize, branch: usize) {
        let sums = &mut self.state.controls.sums;
        self.plan
            .controls
            .inputs
            .note_route(sums, self.state.now, cell, branch);
    }

    pub fn note_balking(&mut self, place: u32, balks: bool, chance: f64) {
        if let Some(inputs) = self.plan.controls.inputs.places.get(place as usize) {
            self.state.controls.sums.add(
                &inputs.balking,
                self.state.now,
                f64::from(balks) - chance,
            );
        }
    }
}
