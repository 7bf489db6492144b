//! A loss or a long queue in a network, for splitting: what counts towards it, and the importance of a state.
//!
//! The rare set is reached either as a queue builds up through many ordinary events, or in a long delay, when one
//! service or repair holds a server up. A distance is minus the logarithm of a probability, and a potential is the
//! distance that so many jobs have already covered.
//!
//! A cell is one class at one station. A station may have several identical copies. The measure is a sum over a weight,
//! such as the drops over the jobs offered.

use super::services::age_of_service;
use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;
use crate::engines::splitting::height;
use crate::models::network::{
    Count, LongDelay, NetworkMeasure, PathToRareSet, Potential, Terms, UPSTREAM_WEIGHTS,
};
use crate::models::{MeasureName, Statistic};

/// A long delay is ignored if its distance is this many times that of the nearest ordinary build-up.
const FURTHEST_LONG_DELAY: f64 = 1.25;

pub struct RareEvent {
    event: Event,
    paths_to_rare_sets: Vec<PathToRareSet>,
    long_delays: Vec<LongDelay>,
    /// The distance from an empty network to the rare set.
    shortest: f64,
    /// The copies of each station of the network.
    copies: Vec<Vec<usize>>,
}

enum Event {
    /// A job is dropped. It has the counters of the drops, and of the jobs that were offered unless the measure is a
    /// rate.
    Drop(Terms, Option<Terms>),
    /// The queue that the measure is about is longer than this.
    LongQueue(f64),
}

impl RareEvent {
    /// The event behind the measure `name`, which must be the plan's only one and one that splitting serves.
    pub fn new(plan: &Plan, measure: NetworkMeasure, name: &MeasureName) -> RareEvent {
        let network = &plan.network;
        let rare_sets = network.rare_sets(&measure, name).unwrap_or_default();
        let paths_to_rare_sets = network.paths_to_rare_sets(&rare_sets);
        let usual = paths_to_rare_sets
            .iter()
            .map(PathToRareSet::length)
            .fold(f64::INFINITY, f64::min);
        let mut long_delays: Vec<LongDelay> = rare_sets
            .iter()
            .flat_map(|rare_set| network.long_delays(rare_set))
            .collect();
        long_delays.retain(|long_delay| long_delay.left(0.0, None) < FURTHEST_LONG_DELAY * usual);
        let mut copies = vec![Vec::new(); network.stations.len()];
        for (copy, station) in plan.stations.iter().enumerate() {
            copies[station.index].push(copy);
        }
        RareEvent {
            event: match name.statistic() {
                Statistic::Tail(above) => Event::LongQueue(above),
                _ => Event::Drop(measure.sum, measure.weight),
            },
            shortest: long_delays
                .iter()
                .map(|long_delay| long_delay.left(0.0, None))
                .fold(usual, f64::min),
            long_delays,
            paths_to_rare_sets,
            copies,
        }
    }

    /// Applies `value` to the number of jobs that `count` names. Over the copies of a station, `join` makes one value
    /// of many.
    fn value(
        &self,
        count: &Count,
        state: &State,
        value: impl Fn(f64) -> f64,
        join: fn(f64, f64) -> f64,
    ) -> f64 {
        match count {
            Count::Levels(terms) => {
                let levels = &state.details.accumulators.levels;
                value(
                    terms
                        .iter()
                        .map(|&(counter, size)| size * levels[counter])
                        .sum(),
                )
            }
            Count::AtCopies(station) => {
                let at_copy = |&copy: &usize| value(state.stations[copy].present.into());
                self.copies[*station].iter().map(at_copy).fold(0.0, join)
            }
        }
    }

    /// The importance of `state`, from its least distance to the rare set. `function` picks how much the jobs upstream
    /// count, and `age_of_repair` gives the age of a station's oldest repair.
    pub fn height(
        &self,
        plan: &Plan,
        state: &State,
        function: usize,
        age_of_repair: impl Fn(usize) -> Option<f64>,
    ) -> usize {
        let potential =
            |term: &Potential, join| self.value(&term.count, state, |jobs| term.at(jobs), join);
        let by_path = |path_to_set: &PathToRareSet| {
            let upstream: f64 = path_to_set
                .upstream
                .iter()
                .map(|term| potential(term, |a, b| a + b))
                .sum();
            path_to_set.left(
                potential(&path_to_set.in_set, f64::max),
                UPSTREAM_WEIGHTS[function] * upstream,
            )
        };
        let by_long_delay = |long_delay: &LongDelay| {
            let age = match long_delay.cell {
                Some(cell) => oldest_service(plan, state, long_delay.station, cell),
                None => age_of_repair(long_delay.station),
            };
            self.value(
                &long_delay.count,
                state,
                |jobs| long_delay.left(jobs, age),
                f64::max,
            )
        };
        let distances = self
            .paths_to_rare_sets
            .iter()
            .map(by_path)
            .chain(self.long_delays.iter().map(by_long_delay));
        height(1.0 - distances.fold(self.shortest, f64::min) / self.shortest)
    }

    /// What the sum gains in each unit of time, while the state stays as it is.
    pub fn rate(&self, state: &State) -> f64 {
        let Event::LongQueue(above) = self.event else {
            return 0.0;
        };
        let queue_lengths = &state.details.accumulators.queue_lengths[0];
        queue_lengths
            .iter()
            .filter(|queue_length| queue_length.level.round() > above)
            .count() as f64
            / queue_lengths.len() as f64
    }

    /// The sum and the weight of a step that took `time` at that `rate`. It clears the counters that it reads.
    pub fn collect(&self, state: &mut State, rate: f64, time: f64) -> (f64, f64) {
        let mut take = |terms: &Terms| take(state, terms);
        match &self.event {
            Event::Drop(drops, offered) => (take(drops), offered.as_ref().map_or(time, take)),
            Event::LongQueue(_) => (rate * time, time),
        }
    }
}

/// The value of `terms`, whose counters are then cleared.
pub fn take(state: &mut State, terms: &Terms) -> f64 {
    let sums = &mut state.details.accumulators.sums;
    terms
        .iter()
        .map(|&(counter, each)| each * std::mem::take(&mut sums[counter]))
        .sum()
}

/// The age of the oldest service of `cell` that is in progress.
fn oldest_service(plan: &Plan, state: &State, station: usize, cell: usize) -> Option<f64> {
    let jobs = &state.stations[station];
    let clock = match plan.stations[station].has_variable_speed {
        true => {
            jobs.shared_clock
                + (state.now - jobs.shared_until) * state.details.server_pools[station].rate
        }
        false => state.now,
    };
    let of_cell = jobs
        .serving
        .iter()
        .filter(|&(_, job)| state.jobs[job as usize].cell as usize == cell);
    of_cell
        .map(|(end, job)| age_of_service(state, job, end - clock))
        .reduce(f64::max)
}
