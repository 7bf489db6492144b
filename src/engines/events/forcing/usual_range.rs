//! What is usual for a network without its rare inputs, such as a long job or a failure: its relaxation time, and how
//! far its state ranges.
//!
//! A copy of a replication in which such an input was forced runs until it is back within that range.
//!
//! A cell is one class at one station.

use super::plans::Plans;
use crate::engines::events::breakdowns::forcing::Outages;
use crate::engines::events::engine::{advance, start};
use crate::engines::events::plan::NONE;
use crate::engines::events::state::State;
use crate::engines::layout::{EVENTS, TIME};
use crate::estimators::auto::two_starts::{FEWEST_BATCHES, Meeting, Path, meeting};
use crate::models::{Span, Unit};
use crate::random::Stream;

/// The number of sample paths on which the usual range is measured.
pub const PATHS: usize = 8;
/// Each path's state is read this many times in a pass. Every pass doubles the time between readings.
const CHECKS: usize = 64;
const FIRST_EVENTS_BETWEEN_CHECKS: f64 = 8.0;
/// A network that has not settled after so many events, about a second's worth, is not forced.
const MOST_EVENTS: f64 = 2e7;
/// A reading is usual up to this many times as far above its mean as it was ever seen.
const REACH: f64 = 1.5;

pub struct UsualRange {
    /// The highest usual value of each of [`readings`].
    limits: Vec<f64>,
    /// The relaxation time.
    pub relaxation: f64,
    /// The events in a unit of time.
    pub event_rate: f64,
    /// The totals of each path over a steady stretch.
    pub totals: Vec<Vec<f64>>,
}

/// The numbers that describe a state: the jobs at each station, all the jobs, the servers that are down, the longest
/// service that a job of each cell needs, and the times to the ends of repairs and of interarrival times that can be
/// forced. A rare input raises at least one.
fn readings(plans: &Plans, state: &State) -> Vec<f64> {
    let plan = &plans.main;
    let stations = plan.network.stations.len();
    let mut present = vec![0.0; stations];

    for (copy, rules) in plan.stations.iter().enumerate() {
        present[rules.index] += f64::from(state.stations[copy].present);
    }
    let mut is_live = vec![true; state.jobs.len()];
    let mut spare = state.spare;
    while spare != NONE {
        is_live[spare as usize] = false;
        spare = state.jobs[spare as usize].next;
    }
    let mut longest = vec![0.0; plan.cells.len()];
    for (job, _) in state
        .jobs
        .iter()
        .zip(is_live)
        .filter(|&(_, is_live)| is_live)
    {
        let cell = plan.places[job.cell as usize].cell as usize;
        longest[cell] = job.work.max(longest[cell]);
    }
    let mut until_arrival = vec![0.0; plan.sources.len()];

    let arrival_streams = plan.arrival_streams.iter().enumerate();
    for (arrival_stream, &(source, _)) in arrival_streams
        .filter(|(_, (source, _))| plans.forces_a_gap(plan.sources[*source as usize].0 as usize))
    {
        let wait = state
            .event_list
            .time_of(plan.stations.len() + arrival_stream)
            - state.now;
        until_arrival[source as usize] = wait.max(until_arrival[source as usize]);
    }
    let outages = Outages::of(plan, state);
    [
        present,
        vec![state.live_jobs.into()],
        outages.servers_down,
        longest,
        until_arrival,
        outages.longest_time_left,
    ]
    .concat()
}

impl UsualRange {
    /// Runs paths on `streams` until they are steady, and returns their states too. `None` if they fail or never
    /// settle.
    pub fn find(plans: &Plans, streams: &[Stream]) -> Option<(UsualRange, Vec<State>)> {
        let plan = &plans.main;
        let mut states: Vec<State> = streams.iter().map(|stream| start(plan, stream)).collect();
        let mut between_checks = Span {
            unit: Unit::Time,
            amount: FIRST_EVENTS_BETWEEN_CHECKS / plan.network.events_per()(Unit::Time),
        };
        let mut events = 0.0;
        let mut has_warmed_up = false;
        while events < MOST_EVENTS && between_checks.amount.is_finite() {
            let mut totals = vec![plans.empty_totals(); states.len()];
            let mut seen = vec![Vec::new(); states.len()];
            for ((state, totals), seen) in states.iter_mut().zip(&mut totals).zip(&mut seen) {
                for _ in 0..CHECKS {
                    advance(plan, state, between_checks, totals).ok()?;
                    seen.push(readings(plans, state));
                }
                events += totals[EVENTS].max(CHECKS as f64);
            }
            if let Some(checks) =
                relaxation(&seen, plan.network.stations.len()).filter(|_| has_warmed_up)
            {
                let usual_range = UsualRange {
                    limits: limits(&seen.concat()),
                    event_rate: sum_of(&totals, EVENTS) / sum_of(&totals, TIME),
                    relaxation: checks * between_checks.amount,
                    totals,
                };
                return Some((usual_range, states));
            }
            between_checks.amount *= 2.0;
            has_warmed_up = true;
        }
        None
    }

    pub fn holds_for(&self, plans: &Plans, state: &State) -> bool {
        let mut pairs = readings(plans, state).into_iter().zip(&self.limits);
        pairs.all(|(reading, &limit)| reading <= limit)
    }

    /// The mean of `total` over the paths, for each unit of time.
    pub fn rate_of(&self, total: impl Fn(&[f64]) -> f64) -> f64 {
        let rates = self
            .totals
            .iter()
            .map(|totals| total(totals) / totals[TIME]);
        rates.sum::<f64>() / self.totals.len() as f64
    }
}

fn sum_of(totals: &[Vec<f64>], column: usize) -> f64 {
    totals.iter().map(|of_path| of_path[column]).sum()
}

/// The relaxation time, in intervals between checks and at least one. `seen` has each path's readings at each check.
/// `None` while the numbers of jobs are not steady.
fn relaxation(seen: &[Vec<Vec<f64>>], stations: usize) -> Option<f64> {
    let mut slowest: f64 = 1.0;
    // The first readings are the jobs at each station, and then their sum.
    for reading in 0..=stations {
        // `meeting` tests whether two sets of paths have come to agree. Here both have the same start.
        let path = |(index, checks): (usize, &Vec<Vec<f64>>)| Path {
            is_far: index % 2 == 1,
            sums: checks.iter().map(|readings| readings[reading]).collect(),
            weights: vec![1.0; checks.len()],
        };
        let paths: Vec<Path> = seen.iter().enumerate().map(path).collect();
        match meeting(&paths, FEWEST_BATCHES) {
            Meeting::Met {
                relaxation,
                transient,
                ..
            } => slowest = slowest.max(relaxation).max(transient),
            Meeting::Apart(_) => return None,
        }
    }
    Some(slowest)
}

fn limits(checks: &[Vec<f64>]) -> Vec<f64> {
    let limit = |reading: usize| {
        let values = || checks.iter().map(|readings| readings[reading]);
        let mean = values().sum::<f64>() / checks.len() as f64;
        let most = values().fold(0.0, f64::max);
        most + (REACH - 1.0) * (most - mean).max(0.0)
    };
    (0..checks[0].len()).map(limit).collect()
}
