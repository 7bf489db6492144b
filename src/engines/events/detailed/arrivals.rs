//! Jobs from outside: the initial ones, batches, and rates that vary over the period of a repeating timetable.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. A feed is a
//! buffered stream of random variates.

use crate::engines::events::controls::first_version::Input;
use crate::engines::events::plan::{NONE, Plan};
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::visit::Visit;
use crate::models::network::ClassCounter;
use crate::random::Stream;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Puts the servers on duty and `initial` jobs in each copy of each cell, and sets the first arrivals.
    pub fn open(&mut self, initial: &[u32], stream: &Stream) {
        let plan = self.plan;
        if !plan.leaves_out_warmup {
            self.begin_horizon();
        }
        self.schedule_shift_change();
        self.on_start(stream);
        (0..plan.stations.len()).for_each(|station| self.dispatch(station));
        for place in plan.places_at_the_start() {
            let at = &plan.places[place as usize];
            for _ in 0..initial[at.cell as usize] {
                let job = self.new_job(plan.cells[at.cell as usize].class);
                // A full region of stations may keep the job outside.
                if self.on_approach(job, place) {
                    self.take_in(job, place);
                    self.state.details.visits[job as usize].was_offered = false;
                }
            }
        }
        (0..plan.arrival_streams.len())
            .for_each(|arrival_stream| self.set_next_arrival(arrival_stream));
        self.state.customers = 0;
        self.take_accumulated();
    }

    #[inline(always)]
    pub fn set_visit(&mut self, job: u32, visit: Visit) {
        let visits = &mut self.state.details.visits;
        match visits.get_mut(job as usize) {
            Some(old) => *old = visit,
            None => visits.push(visit),
        }
    }

    /// Takes the arrival that is due on a stream, with all the jobs of its batch.
    #[inline(always)]
    pub fn take_arrivals(&mut self, arrival_stream: usize) {
        if let Some(station) = self.station_that_pauses(arrival_stream)
            && self.reborrow().pauses(arrival_stream, station)
        {
            return;
        }
        self.set_next_arrival(arrival_stream);
        self.bring_jobs(arrival_stream);
    }

    /// The station of a stream of arrivals, if its arrivals wait outside while it is full.
    #[inline(always)]
    pub fn station_that_pauses(&self, arrival_stream: usize) -> Option<usize> {
        let station = self.station_of(self.plan.arrival_streams[arrival_stream].1);
        self.plan.stations[station].pauses.then_some(station)
    }

    /// Takes the jobs of one arrival in, one after the other.
    #[inline(always)]
    pub fn bring_jobs(&mut self, arrival_stream: usize) {
        let plan = self.plan;
        let place = plan.arrival_streams[arrival_stream].1;
        let cell = self.cell_of(place);
        let jobs = match (
            &plan.cells[cell].arrival_batch,
            &mut self.state.details.feeds.batch_size[cell],
        ) {
            (Some(sampler), Some(feed)) => {
                let jobs = feed.draw(sampler);
                self.note_batch(place, jobs);
                jobs as u32
            }
            _ => 1,
        };
        let class = plan.cells[cell].class;
        for _ in 0..jobs {
            let offered = plan.counters.class(class as usize, ClassCounter::Offered);
            self.tally(offered, 1.0, self.state.details.slot);
            let job = self.new_job(class);
            // It may leave again before it has been at any station.
            self.state.jobs[job as usize].cell = place;
            match if plan.cells[cell].is_router_before_blocking {
                self.cross_routers(place, NONE).0
            } else {
                place
            } {
                NONE => self.leave(job),
                target => self.send(job, target),
            }
        }
    }

    #[inline(always)]
    pub fn set_next_arrival(&mut self, arrival_stream: usize) {
        let plan = self.plan;
        let (source, place) = plan.arrival_streams[arrival_stream];
        let cell = plan.sources[source as usize].0;
        let gap = self.draw_gap(source as usize, place);
        self.note_draw(place, Input::Arrival, gap);
        let time = time_of_arrival(plan, cell, self.state.now, gap);
        self.state
            .event_list
            .set(plan.stations.len() + arrival_stream, time);
    }
}

/// When the next arrival comes to `cell`, if one has come `now` and the `gap` has been drawn at the mean rate.
#[inline(always)]
pub fn time_of_arrival(plan: &Plan, cell: u32, now: f64, gap: f64) -> f64 {
    match plan
        .network
        .period
        .map(|period| (period, &plan.cells[cell as usize].operational_times))
    {
        Some((period, times)) if times.len() > 1 => after_gap(times, period, now, gap),
        _ => now + gap,
    }
}

/// The time of the next arrival, from the time of day `now` and a `gap` in operational time.
///
/// `operational` has the operational time at the start of each part of the period, and at its end. A Poisson process
/// with a constant rate in operational time has the varying rates in real time.
fn after_gap(operational: &[f64], period: f64, now: f64, gap: f64) -> f64 {
    let parts = operational.len() - 1;
    let width = |part: usize| operational[part + 1] - operational[part];
    let position = now / period * parts as f64;
    let mut part = (position as usize).min(parts - 1);
    let mut reached = operational[part] + (position - part as f64) * width(part) + gap;
    let mut periods = 0.0;
    if reached >= operational[part + 1] {
        let rest = reached % operational[parts];
        periods = ((reached - rest) / operational[parts]).round();
        reached = rest;
        part = operational[1..].partition_point(|&end| end <= reached);
    }
    let into_part = (reached - operational[part]) / width(part);
    (period * (periods + (part as f64 + into_part) / parts as f64)).max(now)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_passes_faster_at_a_high_rate_and_not_at_all_at_none() {
        // Four parts of length 2, at 0, 3, 0 and 1 times the mean rate.
        let operational = [0.0, 0.0, 6.0, 6.0, 8.0];
        for (now, gap, expected) in [
            (0.5, 3.0, 3.0),
            (3.0, 3.5, 6.5),
            (5.0, 0.0, 6.0),
            (7.0, 17.75, 26.25),
        ] {
            assert!(
                (after_gap(&operational, 8.0, now, gap) - expected).abs() < 1e-12,
                "{now} {gap}"
            );
        }
    }
}
