//! What is normal for the network without its slow inputs: how soon it forgets, and how far its state ranges.

use super::plans::Plans;
use crate::engines::events::breakdowns::forcing::Outages;
use crate::engines::events::engine::{advance, start};
use crate::engines::events::plan::NONE;
use crate::engines::events::state::State;
use crate::engines::layout::{EVENTS, TIME};
use crate::estimators::auto::two_starts::{FEWEST_BATCHES, Meeting, Path, meeting};
use crate::models::{Span, Unit};
use crate::random::Stream;

pub const PATHS: usize = 8;
const LOOKS: usize = 64;
const FIRST_EVENTS_BETWEEN_LOOKS: f64 = 8.0;
/// A network that has not settled after so many events, about a second's worth, is not forced.
const MOST_EVENTS: f64 = 2e7;
/// A reading is normal up to this many times as far above its mean as it was ever seen.
const REACH: f64 = 1.5;

pub struct Normal {
    /// The highest normal value of each of [`readings`].
    limits: Vec<f64>,
    /// In time.
    pub relaxation: f64,
    /// The events in a unit of time.
    pub event_rate: f64,
    /// The totals of each path over a steady stretch.
    pub totals: Vec<Vec<f64>>,
}

/// The jobs at each station come first, and then all the jobs, the servers that are down, the longest service that a
/// job of each cell needs, and the times to the ends of forced gaps and of repairs. An excursion raises at least one of these.
fn readings(plans: &Plans, state: &State) -> Vec<f64> {
    let plan = &plans.main;
    let stations = plan.network.stations.len();
    let mut present = vec![0.0; stations];

    for (copy, details) in plan.stations.iter().enumerate() {
        present[details.index] += f64::from(state.stations[copy].present);
    }
    let mut is_live = vec![true; state.jobs.len()];
    let mut spare = state.spare;
    while spare != NONE {
        is_live[spare as usize] = false;
        spare = state.jobs[spare as usize].next;
    }
    let mut longest = vec![0.0; plan.cells.len()];
    for (job, _) in state.jobs.iter().zip(is_live).filter(|own| own.1) {
        let cell = plan.places[job.cell as usize].cell as usize;
        longest[cell] = job.work.max(longest[cell]);
    }
    let mut until_arrival = vec![0.0; plan.sources.len()];

    let inlets = plan.inlets.iter().enumerate();
    for (inlet, &(source, _)) in
        inlets.filter(|own| plans.forces_a_gap(plan.sources[own.1.0 as usize].0 as usize))
    {
        let wait = state.agenda.time_of(plan.stations.len() + inlet) - state.now;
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

impl Normal {
    /// Runs paths on `streams` until they are steady, and returns their states too. `None` if they fail or never settle.
    pub fn find(plans: &Plans, streams: &[Stream]) -> Option<(Normal, Vec<State>)> {
        let plan = &plans.main;
        let mut states: Vec<State> = streams.iter().map(|stream| start(plan, stream)).collect();
        let mut between_looks = Span {
            unit: Unit::Time,
            amount: FIRST_EVENTS_BETWEEN_LOOKS / plan.network.events_per()(Unit::Time),
        };
        let mut events = 0.0;
        let mut has_warmed_up = false;
        while events < MOST_EVENTS && between_looks.amount.is_finite() {
            let mut totals = vec![plans.empty_totals(); states.len()];
            let mut seen = vec![Vec::new(); states.len()];
            for ((state, totals), seen) in states.iter_mut().zip(&mut totals).zip(&mut seen) {
                for _ in 0..LOOKS {
                    advance(plan, state, between_looks, totals).ok()?;
                    seen.push(readings(plans, state));
                }
                events += totals[EVENTS].max(LOOKS as f64);
            }
            if let Some(looks) =
                relaxation(&seen, plan.network.stations.len()).filter(|_| has_warmed_up)
            {
                let normal = Normal {
                    limits: limits(&seen.concat()),
                    event_rate: sum_of(&totals, EVENTS) / sum_of(&totals, TIME),
                    relaxation: looks * between_looks.amount,
                    totals,
                };
                return Some((normal, states));
            }
            between_looks.amount *= 2.0;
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
    totals.iter().map(|own| own[column]).sum()
}

/// In looks, and at least one. `seen` has each path's readings at each look. `None` while the numbers of jobs are not steady.
fn relaxation(seen: &[Vec<Vec<f64>>], stations: usize) -> Option<f64> {
    let mut slowest: f64 = 1.0;
    for reading in 0..=stations {
        let path = |(index, looks): (usize, &Vec<Vec<f64>>)| Path {
            is_far: index % 2 == 1,
            sums: looks.iter().map(|readings| readings[reading]).collect(),
            weights: vec![1.0; looks.len()],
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

fn limits(looks: &[Vec<f64>]) -> Vec<f64> {
    let limit = |reading: usize| {
        let values = || looks.iter().map(|readings| readings[reading]);
        let mean = values().sum::<f64>() / looks.len() as f64;
        let most = values().fold(0.0, f64::max);
        most + (REACH - 1.0) * (most - mean).max(0.0)
    };
    (0..looks[0].len()).map(limit).collect()
}
