//! What the controls read from a replication's whole state.

use super::boundary::{AGES, JOBS, MARKED_AGES, MARKED_WAITS, ONE, READINGS, WAITS};
use super::features::{Observer, Pace};
use super::pooled::CLASSES;
use super::snapshot::{FEATURES, SimdGroup};
use crate::engines::events::plan::{NONE, Plan};
use crate::engines::events::state::State;

impl Pace {
    #[inline(always)]
    pub fn at<const DETAILED: bool>(plan: &Plan, state: &State, index: usize) -> Pace {
        if !DETAILED {
            return Pace::of_steady_servers(&plan.stations[index], &state.stations[index]);
        }
        let pool = &state.details.server_pools[index];
        Pace {
            on_shift: pool.on_shift,
            down: pool.down,
            repairs_end: match pool.down {
                0 => 0.0,
                _ => plan
                    .modules
                    .breakdowns
                    .repair_ends(index, pool, &state.agenda)
                    .sum(),
            },
            rate: plan.stations[index].is_paced.then_some(pool.rate),
        }
    }
}

/// Those of each station, and then the ages and the waits of each class's jobs in the network. They depend on
/// the state alone, and not on the span that led to it.
pub fn readings<const DETAILED: bool>(
    plan: &Plan,
    state: &State,
    observers: &[Observer],
) -> Vec<f64> {
    let mut readings = vec![0.0; observers.len() * READINGS + 2 * CLASSES];
    let (stations, classes) = readings.split_at_mut(observers.len() * READINGS);
    let stations = stations.as_chunks_mut::<READINGS>().0;
    for (index, (observer, own)) in observers.iter().zip(&mut *stations).enumerate() {
        let mut simd_group = SimdGroup::default();

        simd_group.set(
            0,
            observer.look(
                &state.stations[index],
                &state.agenda,
                Pace::at::<DETAILED>(plan, state, index),
            ),
        );
        own[..FEATURES].copy_from_slice(
            &simd_group
                .features_at(state.now)
                .map(|feature| feature.0[0]),
        );
        own[ONE] = 1.0;
        own[JOBS] = f64::from(state.stations[index].present);
    }
    let count = |job: u32, is_waiting: bool| {
        let record = &state.jobs[job as usize];
        let place = plan.places[record.cell as usize];
        let age = state.now - record.arrived;
        let wait = record.wait
            + if is_waiting {
                state.now - record.held_since
            } else {
                0.0
            };
        let mark = plan.cells[place.cell as usize].mark;
        let own = &mut stations[place.station as usize];
        own[AGES] += age;
        own[WAITS] += wait;
        own[MARKED_AGES] += (mark.present + mark.waiting) * age;
        own[MARKED_WAITS] += (mark.present + mark.waiting) * wait;
        let class = record.origin as usize % CLASSES;
        classes[2 * class] += state.now - record.entered;
        classes[2 * class + 1] += record.total_wait + wait;
    };
    for_each_job(state, count);
    readings
}

/// With whether it waits in a line. Jobs that ride in a batch, or wait for a repair, are left out.
fn for_each_job(state: &State, mut count: impl FnMut(u32, bool)) {
    for line in &state.lines {
        let mut job = line.first;
        while job != NONE {
            count(job, true);
            job = state.jobs[job as usize].next;
        }
    }
    for station in &state.stations {
        station
            .serving
            .iter()
            .for_each(|(_, job)| count(job, false));
        station
            .blocked
            .iter()
            .for_each(|&(job, _)| count(job, false));
    }
}
