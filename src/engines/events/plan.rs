//! A network laid out for the event loop. It does not change during a run.

use super::controls::Controls;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::network::{Cell, Discipline, Kind, Rule};
use crate::models::{FarStarts, Network};
use crate::random::{Sampler, SimdLevel, thresholds};

/// As a cell, a job or a fork: none.
pub const NONE: u32 = u32::MAX;

/// On a clock of this many shortest mean times, those still keep eight digits.
const LARGEST_CLOCK: f64 = 1e8;

pub struct Plan {
    pub network: Network,
    pub stations: Vec<StationPlan>,
    pub cells: Vec<CellPlan>,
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
        let (stations, cells) = stations_and_cells(network, request.simd);
        let source = |(index, cell): (u32, &Cell)| {
            Some((index, Sampler::new(cell.arrival.as_ref()?, request.simd)))
        };
        let sources: Vec<(u32, Sampler)> = (0..).zip(&network.cells).filter_map(source).collect();
        let renewing_source = network
            .renewing_cell()
            .and_then(|cell| sources.iter().position(|source| source.0 as usize == cell));
        let laws = network
            .cells
            .iter()
            .flat_map(|cell| cell.arrival.iter().chain([&cell.service]));
        let means = laws.map(|law| law.mean()).filter(|&mean| mean > 0.0);
        let initial: u64 = network
            .cells
            .iter()
            .map(|cell| u64::from(cell.initial))
            .sum();
        let mut projection = Projection::new(network, request.measures);
        Plan {
            controls: request
                .controls
                .then(|| Controls::new(network, &mut projection.layout))
                .flatten(),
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
            sources,
            uniform: Sampler::uniform(request.simd),
            most_growth: request.most_jobs,
            most_jobs: (initial + request.most_jobs) as usize,
            largest_clock: LARGEST_CLOCK * means.fold(f64::INFINITY, f64::min),
        }
    }

    /// Counts one job's time, which `counter` sums.
    #[inline(never)]
    pub fn note_time(&self, counter: usize, value: f64, totals: &mut [f64]) {
        self.projection
            .probes_of(counter)
            .for_each(|probe| probe.record(value, totals));
    }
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
        let mut routes: Vec<(u32, f64)> =
            cell.routes.iter().map(|&(to, p)| (to as u32, p)).collect();
        if cell.exit > 0.0 {
            routes.push((NONE, cell.exit));
        }
        CellPlan {
            station: cell.station as u32,
            class: cell.class as u32,
            line,
            ends_passage: cell.ends_passage,
            is_crossed: kind == Kind::Router && cell.leads_to_blocking,
            rule: cell.rule,
            targets: routes.iter().map(|route| route.0).collect(),
            thresholds: thresholds(routes.iter().map(|route| route.1)),
            service: Sampler::new(&cell.service, simd),
        }
    }
}
