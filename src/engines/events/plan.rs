//! A network laid out for the event loop. It does not change during a run.

use super::controls::Controls;
pub use super::plan_details::NONE;
use super::plan_details::{Branches, Details, Place, Places};
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::network::{Cell, Discipline, Kind, Rule};
use crate::models::{FarStarts, Network};
use crate::random::{Sampler, SimdLevel};

/// On a clock of this many shortest mean times, those still keep eight digits.
const LARGEST_CLOCK: f64 = 1e8;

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
    pub projection: Projection,
    pub controls: Option<Controls>,
    /// The source whose arrivals at an empty network end cycles.
    pub renewing_timer: usize,
    pub uniform: Sampler,
    pub most_growth: u64,
    pub most_jobs: usize,
    /// Past this, times are moved back to zero, so that short services keep their digits.
    pub largest_clock: f64,
}

#[derive(Clone)]
pub struct StationPlan {
    pub servers: u32,
    pub capacity: u32,
    pub blocks: bool,
    pub kind: Kind,
    pub discipline: Discipline,
    /// One waiting line for each priority, the most urgent first.
    pub lines: std::ops::Range<u32>,
}

pub struct CellPlan {
    pub station: u32,
    pub class: u32,
    pub line: u32,
    pub ends_passage: bool,
    /// A router before a station that blocks. Jobs cross it only once they know that they can go on.
    pub is_crossed: bool,
    pub rule: Rule,
    /// Cells, or [`NONE`] for the way out.
    pub targets: Vec<u32>,
    pub thresholds: Vec<f64>,
    pub service: Sampler,
}

impl Plan {
    pub fn new(network: &Network, request: &Request) -> Plan {
        let (mut stations, cells) = stations_and_cells(network, request.simd);
        let places = add_copies(network, &cells, &mut stations);
        let source = |(index, cell): (u32, &Cell)| {
            Some((index, Sampler::new(cell.arrival.as_ref()?, request.simd)))
        };
        let sources: Vec<(u32, Sampler)> = (0..).zip(&network.cells).filter_map(source).collect();
        let renewing_source = network
            .renewing_cell()
            .and_then(|cell| sources.iter().position(|source| source.0 as usize == cell));
        let means = network
            .times()
            .map(|law| law.mean())
            .filter(|&mean| mean > 0.0);
        let initial: u64 = network.cells.iter().map(Cell::initial_jobs).sum();
        let mut projection = Projection::new(network, request.measures);
        let controls = request
            .controls
            .then(|| Controls::new(network, &mut projection.layout));
        let is_detailed = Details::are_needed(network, request, &projection);
        let details = match is_detailed {
            true => Details::new(network, request, &places, &mut projection),
            false => Details::without_any(network, stations.len() + sources.len()),
        };
        Plan {
            controls: controls.flatten(),
            projection,
            renewing_timer: renewing_source.map_or(usize::MAX, |source| stations.len() + source),
            network: network.clone(),
            crosses_routers: cells.iter().any(|cell| cell.is_crossed),
            far_starts: request.far_starts.clone(),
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
            most_growth: request.most_jobs,
            most_jobs: (initial + request.most_jobs) as usize,
            // A periodic model's clock is the time of day.
            largest_clock: network.period.map_or(
                LARGEST_CLOCK * means.fold(f64::INFINITY, f64::min),
                f64::next_down,
            ),
        }
    }

    /// Counts one job's time, which `counter` sums.
    #[inline(always)]
    pub fn note_time(&self, counter: usize, value: f64, totals: &mut [f64]) {
        if self.projection.is_probed(counter) {
            self.projection.record(counter, value, totals);
        }
    }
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
        for cell in network.cells_at(station) {
            let more_urgent = priorities.partition_point(|&other| other < priority(cell));
            let line = first_line + more_urgent as u32;
            cells.push(CellPlan::new(cell, station.kind, line, simd));
        }
        let lines = first_line..first_line + priorities.len() as u32;
        first_line = lines.end;
        stations.push(StationPlan {
            servers: station.servers,
            capacity: station.capacity,
            blocks: station.blocks(),
            kind: station.kind,
            discipline: station.discipline,
            lines,
        });
    }
    (stations, cells)
}

impl CellPlan {
    fn new(cell: &Cell, kind: Kind, line: u32, simd: SimdLevel) -> CellPlan {
        let Branches {
            targets,
            thresholds,
        } = Branches::new(&cell.routes, cell.exit);
        CellPlan {
            station: cell.station as u32,
            class: cell.class as u32,
            line,
            ends_passage: cell.ends_passage,
            is_crossed: kind == Kind::Router && cell.leads_to_blocking,
            rule: cell.rule,
            targets,
            thresholds,
            service: Sampler::new(&cell.service, simd),
        }
    }
}
