//! The tail of a wait or a response, for splitting: what counts towards it, and the importance of a state.
//!
//! A job is late if its time exceeds the measure's limit. It is counted when it leaves, as in a plain run. A cell is
//! one class at one station. These networks have no blocking and no processor sharing.

use super::services::age_of_service;
use crate::engines::events::plan::{NONE, Plan};
use crate::engines::events::state::State;
use crate::engines::splitting::height;
use crate::models::network::{JobsPresent, Terms, TimeImportance, TimeTail, UPSTREAM_WEIGHTS};

pub struct LateJob {
    importance: TimeImportance,
    /// The counters of the measured jobs that have left.
    departures: Terms,
    /// By cell: whether its service is random.
    is_random: Vec<bool>,
}

impl LateJob {
    pub fn new(plan: &Plan, tail: TimeTail, departures: Terms) -> LateJob {
        let cells = plan.network.cells.iter();
        LateJob {
            importance: TimeImportance::new(&plan.network, tail),
            departures,
            is_random: cells.map(|cell| cell.service.is_random()).collect(),
        }
    }

    /// The importance of `state` as a whole number, which rises from the usual state to one with a late job.
    /// `function` is an index into `UPSTREAM_WEIGHTS`, for how much the jobs upstream count, and `present` is room for the list
    /// of jobs.
    pub fn height(
        &self,
        plan: &Plan,
        state: &State,
        function: usize,
        present: &mut JobsPresent,
    ) -> usize {
        present.clear();
        for (station, rules) in state.stations.iter().zip(&plan.stations) {
            for (end, job) in station.serving.iter() {
                let service = age_of_service(state, job, end - state.now);
                self.add(present, state, (job, true), service);
            }
            for line in rules.lines.clone() {
                let mut job = state.lines[line as usize].first;
                while job != NONE {
                    let service = state.details.visits[job as usize].served;
                    self.add(present, state, (job, false), service);
                    job = state.jobs[job as usize].next;
                }
            }
            present.end_station();
        }
        let distance = self
            .importance
            .distance(present, UPSTREAM_WEIGHTS[function]);
        height(1.0 - distance / self.importance.usual_distance)
    }

    #[inline(always)]
    fn add(
        &self,
        present: &mut JobsPresent,
        state: &State,
        (job, is_in_service): (u32, bool),
        service: f64,
    ) {
        let tail = &self.importance.tail;
        let job = &state.jobs[job as usize];
        let cell = job.cell as usize;
        // With `origins` the time is that in the whole network, by the class of entry. Otherwise it is that of one visit.
        let (is_measured, began, earlier_waits) = match &tail.origins {
            Some(origins) => (origins[job.origin as usize], job.entered, job.total_wait),
            None => (tail.cells[cell], job.arrived, 0.0),
        };
        let time = match (tail.counts_service, is_in_service) {
            (true, _) => state.now - began,
            (false, true) => earlier_waits + job.wait,
            (false, false) => earlier_waits + job.wait + (state.now - job.held_since),
        };
        let time = is_measured.then_some(time);
        present.add(&self.importance, (cell, is_in_service), service, time);
    }

    /// Moves the clock on without an event, if the next one is far off while a random service lasts. The path can then
    /// be split during that service. Returns whether it did so.
    pub fn pause(&self, state: &mut State) -> bool {
        let time = state.now + self.importance.reading_interval;
        let is_random = |job: u32| self.is_random[state.jobs[job as usize].cell as usize];
        let mut stations = state.stations.iter();
        let pauses = state.event_list.earliest().0 > time
            && stations.any(|station| station.serving.iter().any(|(_, job)| is_random(job)));
        if pauses {
            state.now = time;
        }
        pauses
    }

    /// The number of late jobs and of all measured jobs that have left, whose counts it then clears. A split run has
    /// only one measure.
    pub fn collect(&self, plan: &Plan, state: &mut State, totals: &mut [f64]) -> (f64, f64) {
        let late = std::mem::take(&mut totals[plan.projection.layout.measures[0].sum]);
        (late, super::rare_event::take(state, &self.departures))
    }
}
