//! The part of a replication's state that only the detailed loop has. In a plain replication it is all empty.
//!
//! Each feature's module defines its own state, and has a field here. The methods name every field, so a new
//! one does not compile until it is started, moved with the clock and copied.

use serde::{Deserialize, Serialize};

use super::disciplines::{Ranking, Sharing, WeightedClass};
use super::feeds::Feeds;
use super::ledger::{Gauge, History, Ledger};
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
    /// By cell: its candidates, in the order that the last draw of choices left them.
    pub shuffled: Vec<Vec<u32>>,
    pub deadlines: Deadlines,
    #[serde(rename = "gates")]
    pub regions: RegionStates,
    pub ledger: Ledger,
    /// Stations that will start batches when all else at this moment has happened.
    pub gathering: Vec<u32>,
    /// Stations that may have room for blocked jobs. It is empty between events.
    pub freed: Vec<u32>,
    /// The next change of shift, and its time.
    pub change: usize,
    pub next_change: f64,
    /// The slot that time is in.
    pub slot: u32,
    /// How much of the horizon has passed.
    pub passed: f64,
    /// A replication is never saved past its horizon until it has finished.
    #[serde(skip)]
    pub is_past_horizon: bool,
    /// By place, in a network that shares by weight.
    #[serde(default, rename = "shares")]
    pub weighted_classes: Vec<WeightedClass>,
    /// By line, in a network with a discipline that picks.
    #[serde(default)]
    pub rankings: Vec<Ranking>,
    /// By place, for the rules of routing that remember.
    #[serde(default)]
    pub histories: Vec<History>,
    /// By place, for the later copies of a station that routes in turn.
    #[serde(default)]
    pub turns: Vec<usize>,
}

fn blanks<T: Default>(count: usize, are_needed: bool) -> Vec<T> {
    std::iter::repeat_with(T::default)
        .take(if are_needed { count } else { 0 })
        .collect()
}

impl DetailedState {
    pub fn new(plan: &Plan, stream: &Stream) -> DetailedState {
        if !plan.is_detailed {
            return DetailedState::default();
        }
        let pool = |station: &StationPlan| {
            let shifts = &plan.network.stations[station.index].shifts;
            ServerPool {
                on_shift: shifts.first().copied().unwrap_or(station.servers),
                rate: 1.0,
                ..ServerPool::default()
            }
        };
        let shuffled = plan
            .network
            .cells
            .iter()
            .zip(&plan.cells)
            .map(|(cell, rules)| {
                cell.choices
                    .map_or(Vec::new(), |_| rules.candidates.clone())
            });
        let lengths = plan.projection.lengths.iter();
        let gauges = lengths.map(|(length, _)| vec![Gauge::default(); length.copies as usize]);
        let has_weights = plan.stations.iter().any(|station| station.is_weighted);
        let picks = plan.stations.iter().any(|station| station.picks);
        DetailedState {
            visits: Vec::new(),
            server_pools: plan.stations.iter().map(pool).collect(),
            sharing: vec![Sharing::default(); plan.places.len()],
            feeds: Feeds::new(plan, stream),
            shuffled: shuffled.collect(),
            deadlines: Deadlines::default(),
            regions: RegionStates::new(&plan.network),
            ledger: Ledger {
                sums: vec![0.0; plan.counters.count],
                levels: vec![0.0; plan.counters.count],
                since: 0.0,
                gauges: gauges.collect(),
            },
            gathering: Vec::new(),
            freed: Vec::new(),
            change: 0,
            next_change: f64::INFINITY,
            slot: NONE,
            passed: 0.0,
            is_past_horizon: false,
            weighted_classes: blanks(plan.places.len(), has_weights),
            rankings: blanks(plan.line_count(), picks),
            histories: blanks(plan.places.len(), plan.keeps_histories),
            turns: Vec::new(),
        }
    }

    /// Moves every time back by `now`. The time of the next change of shift is set by the calendar.
    pub fn shift_back(&mut self, now: f64) {
        let DetailedState {
            visits,
            deadlines,
            regions,
            weighted_classes,
            ledger,
            server_pools: _,
            sharing: _,
            feeds: _,
            shuffled: _,
            gathering: _,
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
        ledger.since -= now;
        for gauge in ledger.gauges.iter_mut().flatten() {
            gauge.since -= now;
        }
    }

    /// Becomes a copy of `other`, but for its random numbers. The calendar is not copied, since no path with a
    /// period is split. Nor is the order of shuffled candidates, which has no effect on any distribution.
    pub(super) fn take_state_of(&mut self, other: &DetailedState) {
        let DetailedState {
            visits,
            server_pools,
            sharing,
            deadlines,
            regions,
            ledger,
            gathering,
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
        self.ledger.levels.clone_from(&ledger.levels);
        self.ledger.gauges.clone_from(&ledger.gauges);
        self.gathering.clone_from(gathering);
        self.weighted_classes.clone_from(weighted_classes);
        self.rankings.clone_from(rankings);
        self.histories.clone_from(histories);
        self.turns.clone_from(turns);
    }
}
