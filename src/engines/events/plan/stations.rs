//! The rules of each copy of each station, and the numbering of their waiting lines.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use std::ops::Range;

use crate::engines::events::breakdowns::plan::BreakdownPlan;
use crate::engines::events::places::{NONE, Place, Places};
use crate::engines::events::regions::plan::RegionSet;
use crate::models::Network;
use crate::models::network::{Discipline, Kind, ServiceBatch, Station, UNLIMITED, WhenFull};

/// One copy of a station.
#[derive(Clone)]
pub struct StationPlan {
    /// The network's station that it is a copy of.
    pub index: usize,
    pub places: Range<u32>,
    pub servers: u32,
    pub capacity: u32,
    /// Whether a job that finds it full stays in its server upstream.
    pub blocks: bool,
    pub kind: Kind,
    pub discipline: Discipline,
    /// Whether it has several lines.
    pub has_priorities: bool,
    /// One waiting line for each priority, the most urgent first.
    pub lines: Range<u32>,
    /// The groups of stations with a shared capacity that it belongs to.
    pub regions: RegionSet,
    /// Whether it uses processor sharing.
    pub is_shared: bool,
    /// Whether it uses processor sharing in which classes have weights.
    pub is_weighted: bool,
    /// Whether it serves in random order or by length of service, so that the next job can come from the middle of a
    /// line.
    pub picks: bool,
    /// Whether arrivals wait outside while it is full.
    pub pauses: bool,
    /// Whether any of its services is drawn only when it begins.
    pub draws_by_load: bool,
    pub preempts: bool,
    pub pushes_out: bool,
    /// Whether its services can progress faster or slower than time.
    pub has_variable_speed: bool,
    pub batch: Option<ServiceBatch>,
    /// Whether it keeps a record for each server, as batches and failures need.
    pub tracks_each_server: bool,
    pub has_shifts: bool,
    /// Whether a measure needs the servers that are present.
    pub counts_servers: bool,
}

impl StationPlan {
    fn new(network: &Network, index: usize, lines: Range<u32>) -> StationPlan {
        let station = &network.stations[index];
        let is_shared = station.discipline == Discipline::ProcessorSharing;
        let is_weighted = network.shares_by_weight(station);
        let mut cells = network.cells_at(station).iter();
        StationPlan {
            index,
            places: station.cells.start as u32..(station.cells.start + station.cells.len()) as u32,
            servers: station.servers,
            capacity: station.capacity,
            blocks: station.blocks(),
            kind: station.kind,
            discipline: station.discipline,
            has_priorities: lines.len() > 1,
            lines,
            regions: RegionSet::around(station),
            is_shared,
            is_weighted,
            picks: station.discipline.picks(),
            pauses: station.pauses(),
            draws_by_load: cells.any(|cell| !cell.service_by_load.is_empty()),
            preempts: station.discipline.preempts(),
            pushes_out: station.when_full == WhenFull::PushOut,
            has_variable_speed: !is_weighted && (is_shared || !station.speed.is_empty()),
            batch: station.batch,
            tracks_each_server: station.batch.is_some() || BreakdownPlan::applies_to(station),
            has_shifts: !station.shifts.is_empty(),
            counts_servers: network.period.is_some() && station.servers != UNLIMITED,
        }
    }

    /// The number of servers, if the jobs share them.
    #[inline(always)]
    pub fn sharing_servers(&self) -> Option<u32> {
        self.is_shared.then_some(self.servers)
    }

    /// The number of lines that are less urgent than `line`. The control variates sum it over the waiting jobs.
    #[inline(always)]
    pub fn urgency(&self, line: u32) -> f64 {
        f64::from(self.lines.end - 1 - line)
    }
}

/// The first copy of each station, then all the later copies, and the places of their cells.
pub fn stations_and_places(network: &Network) -> (Vec<StationPlan>, Places) {
    let mut stations = Vec::new();
    let mut places = Places {
        all: Vec::new(),
        of_stations: Vec::new(),
        second_copies: vec![NONE; network.cells.len()],
    };
    let mut first_line = 0;
    for (index, station) in network.stations.iter().enumerate() {
        let priorities = distinct_priorities(network, station);
        for cell in station.cells.clone() {
            let priority = network.priority_of(&network.cells[cell]);
            let more_urgent = priorities.partition_point(|&other| other < priority);
            places.all.push(Place {
                cell: cell as u32,
                station: index as u32,
                line: first_line + more_urgent as u32,
                copy: 0,
            });
        }
        let lines = first_line..first_line + priorities.len() as u32;
        first_line = lines.end;
        places.of_stations.push((index, station.cells.start as u32));
        stations.push(StationPlan::new(network, index, lines));
    }
    for (index, station) in network.stations.iter().enumerate() {
        if !station.cells.is_empty() {
            (1..station.copies).for_each(|copy| add_copy(index, copy, &mut stations, &mut places));
        }
    }
    (stations, places)
}

fn distinct_priorities(network: &Network, station: &Station) -> Vec<u64> {
    let cells = network.cells_at(station).iter();
    let mut priorities: Vec<u64> = cells.map(|cell| network.priority_of(cell)).collect();
    priorities.sort_unstable();
    priorities.dedup();
    priorities
}

/// Appends a later `copy` of the network's station `index`, with lines and places of its own.
fn add_copy(index: usize, copy: u32, stations: &mut Vec<StationPlan>, places: &mut Places) {
    let original = stations[index].clone();
    let lines_before = stations.last().map_or(0, |last| last.lines.end);
    let moved = |line: u32| line - original.lines.start + lines_before;
    let first_place = places.all.len() as u32;
    places.of_stations.push((index, first_place));
    for cell in original.places.clone() {
        let second_copy = &mut places.second_copies[cell as usize];
        *second_copy = (places.all.len() as u32).min(*second_copy);
        places.all.push(Place {
            cell,
            station: stations.len() as u32,
            line: moved(places.all[cell as usize].line),
            copy,
        });
    }
    stations.push(StationPlan {
        lines: moved(original.lines.start)..moved(original.lines.end),
        places: first_place..places.all.len() as u32,
        ..original
    });
}
