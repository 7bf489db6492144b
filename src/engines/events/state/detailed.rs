//! The part of a replication's state that only the detailed loop has. In a plain replication it is all empty.
//!
//! Each module (patience, breakdowns, regions of stations) defines its state, and has a field here. The methods name
//! every field, so a new one does not compile until it is started, moved with the clock and copied.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. A feed is a
//! buffered stream of random variates. The event loop has a plain form for simple networks, and a detailed form for
//! any.

use serde::{Deserialize, Serialize};

use super::accumulators::{Accumulators, History, QueueLength};
use super::disciplines::{Ranking, Sharing, WeightedClass};
use super::feeds::Feeds;
use super::servers::ServerPool;
use super::visit::Visit;
use crate::engines::events::patience::state::Deadlines;
use crate::engines::events::plan::stations::StationPlan;
use crate::engines::events::plan::{NONE, Plan};
use crate::engines::events::regions::state::RegionStates;
use crate::random::Stream;

#[derive(Default, Serialize, Deserialize)]
pub struct DetailedState {
    /// By the record of a job.
    pub visits: Vec<Visit>,
    /// By copy of a station.
    #[serde(rename = "crews")]
    pub server_pools: Vec<ServerPool>,
    /// By place.
    pub sharing: Vec<Sharing>,
    pub feeds: Feeds,
    /// By cell: the places that it can route to, in the order that the last random sample of them left.
    pub shuffled: Vec<Vec<u32>>,
    pub deadlines: Deadlines,
    #[serde(rename = "gates")]
    pub regions: RegionStates,
    /// The running sums behind the measures.
    #[serde(rename = "ledger")]
    pub accumulators: Accumulators,
    /// Stations that will start batches when all else at this time has happened.
    #[serde(rename = "gathering")]
    pub batches_due: Vec<u32>,
    /// Stations that may have room for blocked jobs. It is empty between events.
    pub freed: Vec<u32>,
    /// The number of the next change of shift.
    pub change: usize,
    /// The time of the next change of shift.
    pub next_change: f64,
    /// The slot that the clock is in.
    pub slot: u32,
    /// The position on the timeline of a terminating run. The plain loop keeps it too.
    pub passed: f64,
    /// Whether the horizon has ended, and the jobs that are inside are being followed. No replication is saved in that
    /// phase.
    #[serde(skip)]
    pub is_past_horizon: bool,
    /// By place, in a network that shares by weight.
    #[serde(default, rename = "shares")]
    pub weighted_classes: Vec<WeightedClass>,
    /// By line, in a network that serves in random order or by length of service.
    #[serde(default)]
    pub rankings: Vec<Ranking>,
    /// By place, for the rules of routing that use past response and service times.
    #[serde(default)]
    pub histories: Vec<History>,
    /// By place: the position of the round robin at each later copy of a station.
    #[serde(default)]
    pub turns: Vec<usize>,
}

fn blanks<T: Default>(count: usize, are_needed: bool) -> Vec<T> {
    std::iter::repeat_with(T::default)
        .take(if are_needed { count } else { 0 })
        .collect()
}

/// By cell: the places that it can route to, if it compares a random sample of them.
fn candidates_to_sample(plan: &Plan) -> Vec<Vec<u32>> {
    let cells = plan.network.cells.iter().zip(&plan.cells);
    cells
        .map(|(cell, rules)| {
            cell.choices
                .map_or(Vec::new(), |_| rules.candidates.clone())
        })
        .collect()
}

impl DetailedState {
    pub fn new(plan: &Plan, stream: &Stream) -> DetailedState {
        let passed = plan.timeline.map_or(0.0, |timeline| timeline.start());
        if !plan.is_detailed {
            return DetailedState {
                passed,
                ..DetailedState::default()
            };
        }
        let pool = |station: &StationPlan| {
            let shifts = &plan.network.stations[station.index].shifts;
            ServerPool {
                on_shift: shifts.first().copied().unwrap_or(station.servers),
                rate: 1.0,
                ..ServerPool::default()
            }
        };
        let lengths = plan.projection.lengths.iter();
        let queue_lengths =
            lengths.map(|(length, _)| vec![QueueLength::default(); length.copies as usize]);
        let has_weights = plan.stations.iter().any(|station| station.is_weighted);
        let picks = plan.stations.iter().any(|station| station.picks);
        DetailedState {
            visits: Vec::new(),
            server_pools: plan.stations.iter().map(pool).collect(),
            sharing: vec![Sharing::default(); plan.places.len()],
            feeds: Feeds::new(plan, stream),
            shuffled: candidates_to_sample(plan),
            deadlines: Deadlines::default(),
            regions: RegionStates::new(&plan.network),
            accumulators: Accumulators {
                sums: vec![0.0; plan.counters.count],
                levels: vec![0.0; plan.counters.count],
                since: 0.0,
                queue_lengths: queue_lengths.collect(),
            },
            batches_due: Vec::new(),
            freed: Vec::new(),
            change: 0,
            next_change: f64::INFINITY,
            slot: NONE,
            passed,
            is_past_horizon: false,
            weighted_classes: blanks(plan.places.len(), has_weights),
            rankings: blanks(plan.line_count(), picks),
            histories: blanks(plan.places.len(), plan.keeps_histories),
            turns: Vec::new(),
        }
    }

    /// Moves every time back by `now`, except that of the next change of shift, which is a time of day.
    pub fn shift_back(&mut self, now: f64) {
        let DetailedState {
            visits,
            deadlines,
            regions,
            weighted_classes,
            accumulators,
            server_pools: _,
            sharing: _,
            feeds: _,
            shuffled: _,
            batches_due: _,
            freed: _,
            change: _,
            next_change: _,
            slot: _,
            passed: _,
            is_past_horizon: _,
            rankings: _,
            histories: _,
            turns: _,
        } = self;
        visits
            .iter_mut()
            .for_each(|visit| visit.deadline.shift_back(now));
        deadlines.shift_back(now);
        regions.shift_back(now);
        for class in weighted_classes {
            class.jobs.shift_back(std::mem::take(&mut class.clock));
        }
        accumulators.since -= now;
        for queue_length in accumulators.queue_lengths.iter_mut().flatten() {
            queue_length.since -= now;
        }
    }

    /// Becomes a copy of `other`, but keeps its random numbers. The shifts are not copied, since no model with a
    /// timetable is ever split or forced. Nor is the order of shuffled candidates, which has no effect on any
    /// distribution.
    pub(super) fn take_state_of(&mut self, other: &DetailedState) {
        let DetailedState {
            visits,
            server_pools,
            sharing,
            deadlines,
            regions,
            accumulators,
            batches_due,
            weighted_classes,
            rankings,
            histories,
            turns,
            feeds: _,
            shuffled: _,
            freed: _,
            change: _,
            next_change: _,
            slot: _,
            passed: _,
            is_past_horizon: _,
        } = other;
        self.visits.clone_from(visits);
        self.server_pools.clone_from(server_pools);
        self.sharing.clone_from(sharing);
        self.deadlines.take_state_of(deadlines);
        self.regions.take_state_of(regions);
        self.accumulators.levels.clone_from(&accumulators.levels);
        self.accumulators
            .queue_lengths
            .clone_from(&accumulators.queue_lengths);
        self.batches_due.clone_from(batches_due);
        self.weighted_classes.clone_from(weighted_classes);
        self.rankings.clone_from(rankings);
        self.histories.clone_from(histories);
        self.turns.clone_from(turns);
    }
}
