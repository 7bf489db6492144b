//! A network laid out for the event loop. It does not change during a run.

use super::observe::Controls;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::Network;
use crate::models::network::{Discipline, Kind, Rule};
use crate::random::{Sampler, thresholds};

/// As a cell, a job or a fork: none.
pub const NONE: u32 = u32::MAX;

pub struct Plan {
    pub network: Network,
    pub stations: Vec<StationPlan>,
    pub cells: Vec<CellPlan>,
    /// Cells with arrivals from outside. Their timers follow the stations'.
    pub sources: Vec<(u32, Sampler)>,
    pub lines: usize,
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
    pub rule: Rule,
    /// Cells, or [`NONE`] for the way out.
    pub targets: Vec<u32>,
    pub thresholds: Vec<f64>,
    pub service: Sampler,
}

impl Plan {
    pub fn new(network: &Network, request: &Request) -> Plan {
        let mut stations = Vec::new();
        let mut cells = Vec::new();
        let mut lines = 0;
        for station in &network.stations {
            let ranked = matches!(
                station.discipline,
                Discipline::Priority | Discipline::PreemptivePriority
            );
            let priority = |class: usize| {
                if ranked {
                    network.classes[class].priority
                } else {
                    0
                }
            };
            let mut priorities: Vec<u64> = network
                .cells_at(station)
                .iter()
                .map(|cell| priority(cell.class))
                .collect();
            priorities.sort_unstable();
            priorities.dedup();
            for cell in network.cells_at(station) {
                let mut routes: Vec<(u32, f64)> =
                    cell.routes.iter().map(|&(to, p)| (to as u32, p)).collect();
                routes.extend((cell.exit > 0.0).then_some((NONE, cell.exit)));
                cells.push(CellPlan {
                    station: cell.station as u32,
                    class: cell.class as u32,
                    line: lines
                        + priorities.partition_point(|&other| other < priority(cell.class)) as u32,
                    ends_passage: cell.ends_passage,
                    rule: cell.rule,
                    targets: routes.iter().map(|route| route.0).collect(),
                    thresholds: thresholds(routes.iter().map(|route| route.1)),
                    service: Sampler::new(&cell.service, request.simd),
                });
            }
            let own_lines = lines..lines + priorities.len() as u32;
            lines = own_lines.end;
            let servers = station.servers;
            let capacity = station.capacity;
            let blocks = station.blocks();
            stations.push(StationPlan {
                servers,
                capacity,
                blocks,
                kind: station.kind,
                discipline: station.discipline,
                lines: own_lines,
            });
        }
        let source = |(index, cell): (u32, &crate::models::network::Cell)| {
            Some((index, Sampler::new(cell.arrival.as_ref()?, request.simd)))
        };
        let means = network
            .cells
            .iter()
            .flat_map(|cell| cell.arrival.iter().chain([&cell.service]))
            .map(|law| law.mean());
        let initial: u64 = network
            .cells
            .iter()
            .map(|cell| u64::from(cell.initial))
            .sum();
        let mut projection = Projection::new(network, request.measures);
        let sources_before = |cell: usize| {
            network.cells[..cell]
                .iter()
                .filter(|cell| cell.arrival.is_some())
                .count()
        };
        Plan {
            controls: request
                .controls
                .then(|| Controls::new(network, &mut projection.layout))
                .flatten(),
            projection,
            renewing_timer: network
                .renewing_cell()
                .map_or(usize::MAX, |cell| stations.len() + sources_before(cell)),
            network: network.clone(),
            stations,
            cells,
            sources: (0..).zip(&network.cells).filter_map(source).collect(),
            lines: lines as usize,
            uniform: Sampler::uniform(request.simd),
            most_growth: request.most_jobs,
            most_jobs: (initial + request.most_jobs) as usize,
            largest_clock: 1e8
                * means
                    .filter(|&mean| mean > 0.0)
                    .fold(f64::INFINITY, f64::min),
        }
    }
}
