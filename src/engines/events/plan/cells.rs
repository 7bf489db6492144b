//! The fixed rules of each class at each station: its samplers, its routes and its copies.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A passage is one round of a job through a closed network.

use super::choices::{Branches, RandomSplit};
use crate::engines::events::controls::ClassRank;
use crate::engines::events::places::{NONE, Places};
use crate::models::Network;
use crate::models::network::{Cell, Kind, Rule, Split, UNLIMITED};
use crate::random::{Law, Sampler, SimdLevel, branch};

/// Up to this many thresholds of routes are kept in the plan itself, and all are compared with each draw.
const FEW_THRESHOLDS: usize = 4;

/// The fields that every event reads come first, so that they share a cache line.
#[repr(C, align(64))]
pub struct CellPlan {
    pub station: u32,
    pub class: u32,
    pub line: u32,
    /// Whether a job of a closed chain ends a passage when it leaves this cell.
    pub ends_passage: bool,
    /// Whether it is a router that leads to a blocking station. Jobs cross it only once they know that they can go on.
    pub is_router_before_blocking: bool,
    /// Whether its routes lead to a station with a capacity, or to a router before a blocking station.
    pub may_meet_a_limit: bool,
    /// Whether its jobs must leave in random order when several services end at once, because the order matters.
    pub leaves_in_random_order: bool,
    /// Whether it, or a router that its jobs cross, chooses by the state of other stations.
    pub looks_ahead: bool,
    pub may_balk: bool,
    pub rule: Rule,
    /// Whether it has several routes, so that one is drawn.
    pub has_branches: bool,
    has_few_branches: bool,
    /// The first of `targets`.
    first_targets: [u32; FEW_THRESHOLDS + 1],
    /// The rank of the class at its station, by urgency or by mean service, for the control variates.
    pub class_rank: ClassRank,
    /// The bits of the first of `thresholds`, filled up with ones. They order as the numbers do, and compare sooner.
    first_thresholds: [u64; FEW_THRESHOLDS],
    /// The cells that its routes lead to, or `NONE` for the way out. A fork whose tasks are fixed has one for each
    /// task.
    pub targets: Vec<u32>,
    /// The cumulative probabilities of the targets.
    thresholds: Vec<f64>,
    pub service: Sampler,
    pub copies: u32,
    /// Its place at the second copy of its station.
    second_copy: u32,
    /// The distance from its place at one later copy to its place at the next.
    stride: u32,
    /// Under a rule of routing, or at a fork that chooses copies: every place that a job can be sent to.
    pub candidates: Vec<u32>,
    pub arrival_batch: Option<Sampler>,
    /// Where a job goes after it abandons, balks or is dropped, in the order of `UnservedExit`.
    pub diversions: [Branches; 3],
    pub routing_by_load: Vec<Branches>,
    pub service_by_load: Vec<Sampler>,
    /// For each service by load that is a Markovian arrival process, the number of its random stream.
    pub bursts_by_load: Vec<Option<usize>>,
    pub split: Option<RandomSplit>,
    /// With varying arrival rates: the operational time (the cumulative rate, scaled to the mean gap) at the start of
    /// each part of the timetable's period, and at its end.
    pub operational_times: Vec<f64>,
}

impl CellPlan {
    fn new(network: &Network, index: usize, places: &Places, simd: SimdLevel) -> CellPlan {
        let cell = &network.cells[index];
        let sampler = |law: &Law| Sampler::new(law, simd);
        let Branches {
            targets,
            thresholds,
        } = branches(cell);
        let next_cells = || cell.routes.iter().map(|&(to, _)| to);
        let looks = |cell: usize| looks_at_the_state(network.cells[cell].rule);
        let is_router_before_blocking = |cell: usize| is_router_before_blocking(network, cell);
        let has_limit = |cell: usize| network.station_of(cell).capacity != UNLIMITED;
        let diversions = cell.diversions.each_ref();
        let routings = cell.routing_by_load.iter();
        CellPlan {
            station: cell.station as u32,
            class: cell.class as u32,
            line: places.all[index].line,
            ends_passage: cell.ends_passage,
            is_router_before_blocking: is_router_before_blocking(index),
            may_meet_a_limit: next_cells().any(|to| has_limit(to) || is_router_before_blocking(to)),
            leaves_in_random_order: cell.leads_to_blocking
                || !cell.routing_by_load.is_empty()
                || matches!(network.station_of(index).kind, Kind::Fork | Kind::Join),
            looks_ahead: looks(index)
                || next_cells().any(|to| is_router_before_blocking(to) && looks(to)),
            may_balk: !cell.balking.is_empty(),
            rule: cell.rule,
            has_branches: !thresholds.is_empty(),
            has_few_branches: thresholds.len() <= FEW_THRESHOLDS,
            first_targets: std::array::from_fn(|index| *targets.get(index).unwrap_or(&NONE)),
            targets,
            first_thresholds: std::array::from_fn(|index| {
                thresholds.get(index).unwrap_or(&1.0).to_bits()
            }),
            thresholds,
            service: sampler(&cell.service),
            class_rank: ClassRank::of(network, index),
            copies: cell.copies,
            second_copy: places.second_copies[index],
            stride: network.station_of(index).cells.len() as u32,
            candidates: Vec::new(),
            arrival_batch: cell.arrival_batch.as_ref().map(sampler),
            diversions: diversions.map(|ways| Branches::new(&ways.routes, ways.exit)),
            routing_by_load: Vec::from_iter(routings.map(|to| Branches::new(&to.routes, to.exit))),
            service_by_load: cell.service_by_load.iter().map(sampler).collect(),
            bursts_by_load: Vec::new(),
            split: cell.split.as_ref().and_then(RandomSplit::new),
            operational_times: operational_times(network, cell),
        }
    }

    /// The number of the route that the uniform `u` picks.
    #[inline(always)]
    pub fn route(&self, u: f64) -> usize {
        match self.has_few_branches {
            true => self
                .first_thresholds
                .iter()
                .filter(|&&edge| edge <= u.to_bits())
                .count(),
            false => branch(&self.thresholds, u),
        }
    }

    /// The cell that a `route` leads to, or `NONE` for the way out.
    #[inline(always)]
    pub fn target(&self, route: usize) -> u32 {
        *self
            .first_targets
            .get(route)
            .unwrap_or_else(|| &self.targets[route])
    }

    /// The place of this cell, whose number is `cell`, at one copy of its station.
    #[inline(always)]
    pub fn place(&self, cell: u32, copy: u32) -> u32 {
        if copy == 0 {
            cell
        } else {
            self.second_copy + (copy - 1) * self.stride
        }
    }
}

fn looks_at_the_state(rule: Rule) -> bool {
    !matches!(rule, Rule::Probabilistic | Rule::RoundRobin)
}

fn is_router_before_blocking(network: &Network, cell: usize) -> bool {
    network.station_of(cell).kind == Kind::Router && network.cells[cell].leads_to_blocking
}

/// The routes of `cell`. At a fork whose tasks are fixed, each route is repeated for each of its tasks.
fn branches(cell: &Cell) -> Branches {
    let mut branches = Branches::new(&cell.routes, cell.exit);
    if let Some(counts) = cell.split.as_ref().and_then(Split::fixed_tasks) {
        let repeated = |(&target, count)| std::iter::repeat_n(target, count as usize);
        branches.targets = branches
            .targets
            .iter()
            .zip(counts)
            .flat_map(repeated)
            .collect();
    }
    branches
}

fn operational_times(network: &Network, cell: &Cell) -> Vec<f64> {
    let part = network.period.unwrap_or(0.0) / cell.rates.len() as f64;
    let mean_gap = cell.arrival.as_ref().map_or(0.0, Law::mean);
    let mut passed = 0.0;
    let ends = cell.rates.iter().map(|rate| {
        passed += part * rate * mean_gap;
        passed
    });
    [0.0].into_iter().chain(ends).collect()
}

pub fn cells(network: &Network, places: &Places, simd: SimdLevel) -> Vec<CellPlan> {
    let plan = |index| CellPlan::new(network, index, places, simd);
    let mut cells: Vec<CellPlan> = (0..network.cells.len()).map(plan).collect();
    let mut streams = 0..;
    for (index, cell) in network.cells.iter().enumerate() {
        if cell.rule != Rule::Probabilistic
            || cell.split.as_ref().is_some_and(Split::chooses_copies)
        {
            let all_copies = |&(to, _): &(usize, f64)| {
                let target = &cells[to];
                (0..target.copies).map(move |copy| target.place(to as u32, copy))
            };
            cells[index].candidates = cell.routes.iter().flat_map(all_copies).collect();
        }
        let stream = |law: &Law| law.is_correlated().then(|| streams.next()).flatten();
        cells[index].bursts_by_load = cell.service_by_load.iter().map(stream).collect();
    }
    cells
}
