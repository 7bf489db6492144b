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
            if self.state.controls.boundary.is_empty() {
                self.read_boundary();
            }
            self.add_boundary(-1.0);
            self.state.controls.boundary.clear();
            self.note_waits_so_far(-1.0);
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
        self.read_boundary();
        self.add_boundary(1.0);
        self.complete_sums(true);
        controls.rows.report(
            &self.state.controls.sums,
            &mut self.totals[controls.first_column..],
        );
    }

    /// Ends the span in which jobs were followed past the horizon, and adds its controls to their own columns.
    pub fn close_controls_past_horizon(&mut self, have_arrivals_gone_on: bool) {
        let controls = &self.plan.controls;
        let Some(first) = controls.first_past_horizon else {
            return;
        };
        self.complete_sums(have_arrivals_gone_on);
        let totals = &mut self.totals[first..][..controls.rows.count()];
        controls.rows.report(&self.state.controls.sums, totals);
        // Once arrivals have stopped, the time until the next is infinite, and its products mean nothing.
        for total in totals.iter_mut().filter(|total| !total.is_finite()) {
            *total = 0.0;
        }
    }

    /// Takes off the sums what was expected of the events that come at a rate, up to now.
    fn complete_sums(&mut self, have_arrivals_gone_on: bool) {
        let controls = &self.plan.controls;
        self.note_waits_so_far(1.0);
        let now = self.state.now;
        let ControlState {
            jobs_at_risk,
            servers_at_risk,
            sums,
            ..
        } = &mut self.state.controls;
        // The expected counts of events that come at a rate are complete only once each rate is brought to zero.
        for (inputs, at_risk) in controls.inputs.places.iter().zip(jobs_at_risk) {
            if have_arrivals_gone_on {
                inputs.arrival.expose(sums, now, -1.0);
            }
            inputs.patience.end_span(sums, now, *at_risk);
        }
        for (inputs, at_risk) in controls.inputs.breakdowns.iter().zip(servers_at_risk) {
            inputs.end_span(sums, now, *at_risk);
        }
    }

    /// Gives a span its share of the waits that are in progress. `sign` is −1 at its start, and 1 at its end.
    fn note_waits_so_far(&mut self, sign: f64) {
        let places = &self.plan.controls.inputs.places;
        if !DETAILED || !places.iter().any(|inputs| inputs.patience.goes_by_wait()) {
            return;
        }
        let state = &mut *self.state;
        for (job, visit) in state.jobs.iter().zip(&state.details.visits) {
            if visit.deadline.is_set() {
                let inputs = &places[job.cell as usize].patience;
                inputs.note_wait_so_far(&mut state.controls.sums, state.now, job, sign);
            }
        }
    }

    /// Works out the functions of the state whose changes are controls.
    fn read_boundary(&mut self) {
        let controls = &self.plan.controls;
        self.state
            .stations
            .iter_mut()
            .for_each(|station| station.serving.sum_ends_anew());
        if controls.boundary.columns() == 0 {
            return;
        }
        let readings = readings::<DETAILED>(self.plan, self.state, &controls.observers);
        controls
            .boundary
            .evaluate(&readings, &mut self.state.controls.boundary);
    }

    /// Adds the controls that are changes of the state. `sign` is −1 at the start of a span, and 1 at its end.
    fn add_boundary(&mut self, sign: f64) {
        let controls = &self.plan.controls;
        let totals = &mut self.totals[controls.first_column + controls.rows.count()..];
        for (total, value) in totals.iter_mut().zip(&self.state.controls.boundary) {
            *total += sign * value;
        }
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

    /// An arrival of `source` has come to `place`. Draws the time until the next.
    #[inline(always)]
    pub fn draw_gap(&mut self, source: usize, place: u32) -> f64 {
        let station = self.station_of(place);
        let state = &mut *self.state;
        let (feed, sampler) = (&mut state.arrivals[source], &self.plan.sources[source].1);
        let Some(inputs) = self.plan.controls.inputs.places.get(place as usize) else {
            return feed.draw(sampler);
        };
        inputs.draw_gap(
            (feed, sampler),
            &mut state.stations[station],
            &mut state.controls.sums,
            state.now,
        )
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
