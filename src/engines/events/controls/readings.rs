//! Reads the whole state of a replication at the ends of a span. The changes in these readings are control variates.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A span is a stretch of a run, such as 500 customers.

use super::boundary::{AGES, JOBS, ONE, RANKED_AGES, RANKED_WAITS, READINGS, WAITS};
use super::covariates::{Observer, ServerStatus};
use super::pooled::CLASSES;
use super::snapshot::COVARIATES;
use crate::engines::events::plan::{NONE, Plan};
use crate::engines::events::state::State;

impl ServerStatus {
    #[inline(always)]
    pub fn at<const DETAILED: bool>(plan: &Plan, state: &State, index: usize) -> ServerStatus {
        if !DETAILED {
            return ServerStatus::of_constant_servers(
                &plan.stations[index],
                &state.stations[index],
            );
        }
        let pool = (index, &state.details.server_pools[index]);
        ServerStatus::of_pool(
            &plan.stations[index],
            pool,
            &plan.modules.breakdowns,
            &state.event_list,
        )
    }
}

/// The readings of each station, and then two for each class: the time that its jobs have spent in the network, and
/// waited there. A station's readings are its covariates (such as its queue length), its jobs, and their times there,
/// also weighted by the ranks of their classes. They depend on the state alone, and not on the span that led to it.
pub fn readings<const DETAILED: bool>(
    plan: &Plan,
    state: &State,
    observers: &[Observer],
) -> Vec<f64> {
    let mut readings = vec![0.0; observers.len() * READINGS + 2 * CLASSES];
    let (stations, classes) = readings.split_at_mut(observers.len() * READINGS);
    let stations = stations.as_chunks_mut::<READINGS>().0;
    for (index, (observer, of_station)) in observers.iter().zip(&mut *stations).enumerate() {
        let status = ServerStatus::at::<DETAILED>(plan, state, index);
        let snapshot = observer.snapshot(&state.stations[index], &state.event_list, status);
        of_station[..COVARIATES].copy_from_slice(&snapshot.covariates_at(state.now));
        of_station[ONE] = 1.0;
        of_station[JOBS] = f64::from(state.stations[index].present);
    }
    for_each_job(
        state,
        #[inline(always)]
        |job: u32, is_waiting: bool| {
            let record = &state.jobs[job as usize];
            let place = plan.places[record.cell as usize];
            let age = state.now - record.arrived;
            let wait = record.wait
                + if is_waiting {
                    state.now - record.held_since
                } else {
                    0.0
                };
            let class_rank = plan.cells[place.cell as usize].class_rank;
            let of_station = &mut stations[place.station as usize];
            of_station[AGES] += age;
            of_station[WAITS] += wait;
            of_station[RANKED_AGES] += (class_rank.present + class_rank.waiting) * age;
            of_station[RANKED_WAITS] += (class_rank.present + class_rank.waiting) * wait;
            let class = record.origin as usize % CLASSES;
            classes[2 * class] += state.now - record.entered;
            classes[2 * class + 1] += record.total_wait + wait;
        },
    );
    readings
}

/// Calls `count` with each job, and whether it waits in a line. Jobs that follow another in a batch, or wait for a
/// repair, are left out.
#[inline(always)]
fn for_each_job(state: &State, mut count: impl FnMut(u32, bool)) {
    for line in &state.lines {
        let mut job = line.first;
        while job != NONE {
            count(job, true);
            job = state.jobs[job as usize].next;
        }
    }
    for station in &state.stations {
        station.serving.for_each(
            #[inline(always)]
            |_, job| count(job, false),
        );
        for &(job, _) in &station.blocked {
            count(job, false);
        }
    }
}
