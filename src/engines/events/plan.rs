//! A network laid out for the event loop. It does not change during a run.

use super::controls::{ACCEPTS, Mark, Wiring, first_version};

use super::order_free;
pub use super::places::{NONE, StationPlan};
use super::places::{Place, Places};
use super::plan_cells::Branches;
use super::plan_details::Details;
use crate::config::{AtHorizon, ControlsVersion};
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::engines::rounding;
use crate::models::network::{Cell, Feature, Kind, Rule, Split, UNLIMITED};
use crate::models::{FarStarts, Network};
use crate::random::{Sampler, SimdLevel};

/// On a clock of this many shortest mean times, those still keep eight digits.
const LARGEST_CLOCK: f64 = 1e8;
/// On a clock of this many steps of the fixed times, one step is still far more than rounding.
const MOST_STEPS_ON_CLOCK: f64 = 1e10;

/// The second version of the controls reads every copy at both ends of each span. With more, that would outlast the pilot's events.
const MOST_COPIES_WIRED: usize = 1000;

pub struct Plan {
    pub network: Network,
    /// The first copy of each, and then all the other copies.
    pub stations: Vec<StationPlan>,
    pub cells: Vec<CellPlan>,
    pub places: Vec<Place>,
    /// Whether the detailed loop is needed, and what it needs.
    pub is_detailed: bool,
    pub details: Details,
    /// Cells with arrivals from outside. Their timers follow the stations'.
    pub sources: Vec<(u32, Sampler)>,
    pub lines: usize,
    /// Whether any cell is crossed.
    pub crosses_routers: bool,
    pub far_starts: FarStarts,
    /// Whether its sources start at a random point of their gaps.
    pub ages_sources: bool,
    pub projection: Projection,
    /// `None` without a horizon, or if no measure is a mean over jobs.
    pub at_horizon: Option<AtHorizon>,
    /// It is empty in a run without controls, or with those of the first version.
    pub wiring: Wiring,
    pub first_controls: Option<first_version::Controls>,
    /// The source whose arrivals at an empty network end cycles.
    pub renewing_timer: usize,
    pub uniform: Sampler,
    #[cfg(target_arch = "x86_64")]
    pub avx2: Option<fearless_simd::x86::Avx2>,
    pub most_growth: u64,
    pub most_jobs: usize,
    /// Past this, times are moved back to zero, so that short services keep their digits.
    pub largest_clock: f64,
    /// Whether separate events can fall in one instant.
    pub has_ties: bool,
    /// Whether their order can change an answer.
    pub orders_ties: bool,
    /// Times that differ by this share of the clock are one instant.
    pub rounding: f64,
    /// Of the grid on which the fixed times lie.
    pub time_step: Option<f64>,
}

pub struct CellPlan {
    pub station: u32,
    pub class: u32,
    pub line: u32,
    pub ends_passage: bool,
    /// A router before a station that blocks. Jobs cross it only once they know that they can go on.
    pub is_crossed: bool,
    /// Whether its routes lead to a station with a capacity, or to a router that is crossed.
    pub may_meet_a_limit: bool,
    /// Whether the order matters in which its jobs leave, when several services end in one instant.
    pub leaves_by_lot: bool,
    /// Whether it, or a router that its jobs cross, chooses by the state of other stations.
    pub looks_ahead: bool,
    pub rule: Rule,
    /// Cells, or [`NONE`] for the way out. A fork whose tasks are fixed has one for each.
    pub targets: Vec<u32>,
    pub thresholds: Vec<f64>,
    pub service: Sampler,
    pub mark: Mark,
}

impl Plan {
    pub fn new(network: &Network, request: &Request) -> Plan {
        Plan::for_a_loop(network, request, false)
    }

    /// For the detailed loop, whether the network needs it or not.
    pub fn detailed(network: &Network, request: &Request) -> Plan {
        Plan::for_a_loop(network, request, true)
    }

    fn for_a_loop(network: &Network, request: &Request, wants_details: bool) -> Plan {
        let projection = match request.at_horizon {
            AtHorizon::Cut => Projection::new(network, request.measures),
            _ => Projection::filing_jobs(network, request.measures),
        };
        Plan::with_projection(network, request, projection, wants_details)
    }

    /// `projection` may be that of another network with the same cells.
    pub fn with_projection(
        network: &Network,
        request: &Request,
        mut projection: Projection,
        wants_details: bool,
    ) -> Plan {
        let (mut stations, cells) = stations_and_cells(network, request.simd);
        let places = add_copies(network, &cells, &mut stations);
        let sources = sources(network, request.simd);
        let initial: u64 = network.cells.iter().map(Cell::initial_jobs).sum();
        let (wiring, first_controls) = controls(network, request, &places, &mut projection);
        let is_detailed = wants_details || Details::are_needed(network, request, &projection);
        let details = match is_detailed {
            true => Details::new(network, request, &places, &mut projection),
            false => Details::without_any(network, stations.len() + sources.len()),
        };
        let features = network.features();
        let is_order_free = features.are_within(order_free::ACCEPTS) && !projection.has_probes();
        Plan {
            wiring,
            first_controls,
            at_horizon: Some(request.at_horizon)
                .filter(|_| request.horizon.is_some() && projection.has_means_over_jobs),
            projection,
            renewing_timer: renewing_timer(network, &sources, stations.len()),
            network: network.clone(),
            crosses_routers: cells.iter().any(|cell| cell.is_crossed),
            far_starts: request.far_starts.clone(),
            ages_sources: request.ages_sources,
            lines: stations
                .last()
                .map_or(0, |station| station.lines.end as usize),
            stations,
            cells,
            places: places.all,
            is_detailed,
            details,
            sources,
            uniform: Sampler::uniform(request.simd),
            #[cfg(target_arch = "x86_64")]
            avx2: request.simd.avx2(),
            most_growth: request.most_jobs,
            most_jobs: (initial + request.most_jobs) as usize,
            largest_clock: largest_clock(network),
            has_ties: features.has(Feature::Ties),
            orders_ties: features.has(Feature::Ties) && !is_order_free,
            rounding: rounding::share_of_clock(network),
            time_step: network.time_step(),
        }
    }

    /// The places, in the order in which they get their initial jobs. Where ties are put in order, the start is an
    /// instant like any other, and the more urgent go first.
    pub fn places_at_the_start(&self) -> Vec<u32> {
        let mut places = Vec::from_iter(0..self.places.len() as u32);
        if self.orders_ties {
            places.sort_by_key(|&place| self.places[place as usize].line);
        }
        places
    }

    /// Whether the jobs that are inside at the horizon count in the measures of the whole.
    pub fn follows_past_horizon(&self) -> bool {
        self.at_horizon.is_some_and(|rule| rule != AtHorizon::Cut)
    }
}

fn sources(network: &Network, simd: SimdLevel) -> Vec<(u32, Sampler)> {
    let source =
        |(index, cell): (u32, &Cell)| Some((index, Sampler::new(cell.arrival.as_ref()?, simd)));
    (0..).zip(&network.cells).filter_map(source).collect()
}

/// The timers of the `sources` follow those of so many `stations`.
fn renewing_timer(network: &Network, sources: &[(u32, Sampler)], stations: usize) -> usize {
    let source = |cell| sources.iter().position(|source| source.0 as usize == cell);
    network
        .renewing_cell()
        .and_then(source)
        .map_or(usize::MAX, |source| stations + source)
}

/// Adds their columns to `projection`.
fn controls(
    network: &Network,
    request: &Request,
    places: &Places,
    projection: &mut Projection,
) -> (Wiring, Option<first_version::Controls>) {
    let has_many_copies = places.of_stations.len() > network.stations.len() + MOST_COPIES_WIRED;
    let is_accepted = network.features().are_within(ACCEPTS);
    match request.controls.filter(|_| is_accepted) {
        None => (Wiring::default(), None),
        Some(ControlsVersion::Second) if !has_many_copies => (
            Wiring::new(network, places, projection).unwrap_or_default(),
            None,
        ),
        Some(_) => (
            Wiring::default(),
            first_version::Controls::new(network, &mut projection.layout),
        ),
    }
}

/// A periodic model's clock is the time of day.
fn largest_clock(network: &Network) -> f64 {
    let means = network
        .times()
        .map(|law| law.mean())
        .filter(|&mean| mean > 0.0);
    let by_step = network
        .time_step()
        .map_or(f64::INFINITY, |step| MOST_STEPS_ON_CLOCK * step);
    let by_means = LARGEST_CLOCK * means.fold(f64::INFINITY, f64::min);
    network.period.map_or(by_means.min(by_step), f64::next_down)
}

/// Appends the later copies of each station to `stations`, each with lines of its own.
fn add_copies(network: &Network, cells: &[CellPlan], stations: &mut Vec<StationPlan>) -> Places {
    let first_copy = |(cell, plan): (u32, &CellPlan)| Place {
        cell,
        station: plan.station,
        line: plan.line,
        copy: 0,
    };
    let mut places = Places {
        all: (0..).zip(cells).map(first_copy).collect(),
        of_stations: network
            .stations
            .iter()
            .enumerate()
            .map(|(index, own)| (index, own.cells.start as u32))
            .collect(),
        second_copies: vec![NONE; cells.len()],
    };
    for (index, station) in network
        .stations
        .iter()
        .enumerate()
        .filter(|own| !own.1.cells.is_empty())
    {
        let original = stations[index].clone();
        for copy in 1..station.copies {
            let lines_before = stations.last().map_or(0, |last| last.lines.end);
            let moved = |line: u32| line - original.lines.start + lines_before;
            places.of_stations.push((index, places.all.len() as u32));
            for cell in station.cells.clone() {
                places.second_copies[cell] =
                    places.second_copies[cell].min(places.all.len() as u32);
                let line = moved(cells[cell].line);
                places.all.push(Place {
                    cell: cell as u32,
                    station: stations.len() as u32,
                    line,
                    copy,
                });
            }
            let lines = moved(original.lines.start)..moved(original.lines.end);
            stations.push(StationPlan {
                lines,
                ..original.clone()
            });
        }
    }
    places
}

fn stations_and_cells(network: &Network, simd: SimdLevel) -> (Vec<StationPlan>, Vec<CellPlan>) {
    let mut stations = Vec::new();
    let mut cells = Vec::new();
    let mut first_line = 0;
    for station in &network.stations {
        let priority = |cell: &Cell| network.priority_of(cell);
        let mut priorities: Vec<u64> = network.cells_at(station).iter().map(priority).collect();
        priorities.sort_unstable();
        priorities.dedup();
        for (index, cell) in station.cells.clone().zip(network.cells_at(station)) {
            let more_urgent = priorities.partition_point(|&other| other < priority(cell));
            let line = first_line + more_urgent as u32;
            cells.push(CellPlan::new(network, index, line, simd));
        }
        let lines = first_line..first_line + priorities.len() as u32;
        first_line = lines.end;
        stations.push(StationPlan {
            servers: station.servers,
            capacity: station.capacity,
            blocks: station.blocks(),
            kind: station.kind,
            discipline: station.discipline,
            has_priorities: priorities.len() > 1,
            lines,
        });
    }
    (stations, cells)
}

impl CellPlan {
    fn new(network: &Network, index: usize, line: u32, simd: SimdLevel) -> CellPlan {
        let cell = &network.cells[index];
        let is_crossed = |cell: usize| {
            network.station_of(cell).kind == Kind::Router && network.cells[cell].leads_to_blocking
        };
        let Branches {
            mut targets,
            thresholds,
        } = Branches::new(&cell.routes, cell.exit);
        if let Some(counts) = cell.split.as_ref().and_then(Split::fixed_tasks) {
            let repeated = |(&target, count)| std::iter::repeat_n(target, count as usize);
            targets = targets.iter().zip(counts).flat_map(repeated).collect();
        }
        let looks = |cell: usize| {
            !matches!(
                network.cells[cell].rule,
                Rule::Probabilistic | Rule::RoundRobin
            )
        };
        CellPlan {
            leaves_by_lot: cell.leads_to_blocking
                || !cell.routing_by_load.is_empty()
                || matches!(network.station_of(index).kind, Kind::Fork | Kind::Join),
            looks_ahead: looks(index)
                || cell
                    .routes
                    .iter()
                    .any(|&(to, _)| is_crossed(to) && looks(to)),
            station: cell.station as u32,
            class: cell.class as u32,
            line,
            ends_passage: cell.ends_passage,
            may_meet_a_limit: cell
                .routes
                .iter()
                .any(|&(to, _)| network.station_of(to).capacity != UNLIMITED || is_crossed(to)),
            is_crossed: is_crossed(index),
            rule: cell.rule,
            targets,
            thresholds,
            service: Sampler::new(&cell.service, simd),
            mark: Mark::of(network, index),
        }
    }
}
