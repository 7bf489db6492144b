//! Lays out a network's controls. It does not change during a run.

use super::boundary::Boundary;
use super::features::{Lens, holds_jobs};
use super::inputs::Inputs;
use super::pooled::Pooled;
use super::quartet::STATIONS;
use super::scheme::{Rows, Stations};
use super::separate::Separate;
use super::tracker::{Sums, Tracker};
use crate::engines::events::places::Places;
use crate::engines::events::records::Job;
use crate::engines::layout::ControlKind;
use crate::engines::projection::Projection;
use crate::models::Network;
use crate::models::network::{CellCounter, Station};
use crate::random::Law;

/// An input of a small network sees as many stations as the columns allow, within these limits.
const LONGEST_REACH: usize = 8;
const SHORTEST_REACH: usize = 3;
/// With more columns, a pilot would have too few rows to choose among them.
const MOST_SEPARATE_COLUMNS: usize = 720;
/// With more places than this, separate columns are not even tried.
const MOST_SEPARATE_PLACES: usize = 64;

/// Every event takes time for each.
const MOST_QUARTETS: usize = 4;

/// The load that is assumed of the busiest station of a closed network, and of any that is offered too much.
const CLOSED_LOAD: f64 = 0.9;

#[derive(Default)]
pub struct Wiring {
    /// By station, where each copy is one.
    pub(super) lenses: Vec<Lens>,

    pub(super) inputs: Inputs,
    /// Whether the features of quartets must be integrated over time.
    pub(super) integrates: bool,
    /// Whether classes share a station.
    pub(super) has_marks: bool,
    pub(super) rows: Rows,
    pub(super) boundary: Boundary,
    /// The columns of the rows come first, and then those of the boundary.
    pub(super) first_column: usize,
}

type Parts = (Inputs, Rows, Boundary);

impl Wiring {
    /// Adds its columns to `projection`.
    ///
    /// `None` where nothing is random, or a heavy tail would leave the controls without a variance.
    pub fn new(network: &Network, places: &Places, projection: &mut Projection) -> Option<Wiring> {
        network.is_random().then_some(())?;
        let lenses = lenses(network, places);
        let stations = Stations::new(network, places, &lenses);
        let (inputs, rows, boundary) = separate(&stations)
            .unwrap_or_else(|| pooled(&stations, &measured_stations(network, projection)));
        let columns = projection
            .layout
            .add_controls_of_kind(ControlKind::Candidates, rows.count() + boundary.columns());
        Some(Wiring {
            lenses,
            has_marks: network
                .stations
                .iter()
                .any(|station| station.cells.len() > 1),
            integrates: inputs.have_hazards() && rows.size.quartets > 0,
            inputs,
            rows,
            boundary,
            first_column: columns.start,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.lenses.is_empty()
    }

    #[inline(always)]
    pub fn lens(&self, station: usize) -> Option<&Lens> {
        self.lenses.get(station)
    }

    /// The service of a job begins or resumes. Only at its beginning is its length a surprise.
    #[inline(always)]
    pub fn note_service(&self, sums: &mut Sums, now: f64, job: &Job) {
        if let Some(inputs) = self.inputs.places.get(job.cell as usize)
            && job.held_since == job.arrived
        {
            inputs.service.note(sums, now, job.work);
        }
    }

    /// For a new replication.
    pub fn tracker(&self) -> Tracker {
        Tracker::new(self.lenses.len(), self.inputs.places.len(), self.rows.size)
    }
}

fn lenses(network: &Network, places: &Places) -> Vec<Lens> {
    let mut timers = vec![None; places.of_stations.len()];
    for (timer, (_, place)) in (timers.len()..).zip(places.inlets(network)) {
        let place = places.all[place as usize];
        let cell = &network.cells[place.cell as usize];
        if !cell.rates.is_empty() || !cell.arrival.as_ref().is_some_and(Law::is_exponential) {
            timers[place.station as usize] = Some(timer);
        }
    }
    let loads = rough_loads(network);
    let mut seats = 0..;
    let lens = |(copy, (&(index, _), timer)): (usize, (&(usize, u32), _))| {
        let station = &network.stations[index];
        let seat = if holds_jobs(station) {
            seats.next()
        } else {
            None
        };
        Lens::new(network, (copy, station), (seat, loads[index]), timer)
    };
    places
        .of_stations
        .iter()
        .zip(timers)
        .enumerate()
        .map(lens)
        .collect()
}

/// By station. They only shape features, so a guess will do where a closed chain or losses set the flows.
fn rough_loads(network: &Network) -> Vec<f64> {
    let flows = network.rough_flows();
    let load = |station: &Station| {
        let work = station
            .cells
            .clone()
            .map(|cell| flows[cell] * network.cells[cell].service.mean());
        work.sum::<f64>() / station.pace()
    };
    let loads = network
        .stations
        .iter()
        .map(load)
        .map(|load| if load.is_finite() { load } else { 0.0 });
    let greatest = loads.clone().fold(0.0, f64::max);
    let is_closed = network
        .chains
        .iter()
        .any(|chain| chain.population.is_some());
    let scale = if is_closed && greatest > 0.0 {
        CLOSED_LOAD / greatest
    } else {
        1.0
    };
    loads
        .map(|load| {
            if scale * load < 1.0 {
                scale * load
            } else {
                CLOSED_LOAD
            }
        })
        .collect()
}

fn separate(stations: &Stations) -> Option<Parts> {
    let quartets = stations
        .lenses
        .iter()
        .filter(|lens| lens.seat.is_some())
        .count()
        .div_ceil(STATIONS);
    let with_reach = |reach: usize| {
        let mut scheme = Separate {
            stations,
            reach,
            rows: Rows::default(),
        };
        scheme.rows.size.quartets = quartets;
        let inputs = Inputs::new(stations, &mut scheme);
        let boundary = Boundary::of_separate(&scheme);
        (scheme.rows.count() + boundary.columns() <= MOST_SEPARATE_COLUMNS).then_some((
            inputs,
            scheme.rows,
            boundary,
        ))
    };
    (stations.places.all.len() <= MOST_SEPARATE_PLACES && (1..=MOST_QUARTETS).contains(&quartets))
        .then_some(())?;
    (SHORTEST_REACH..=LONGEST_REACH).rev().find_map(with_reach)
}

fn pooled(stations: &Stations, measured: &[bool]) -> Parts {
    let mut scheme = Pooled::new(stations, measured);
    let inputs = Inputs::new(stations, &mut scheme);
    let boundary = Boundary::of_pooled(stations, &scheme);
    (inputs, scheme.rows, boundary)
}

/// For each of the network's stations, whether a measure counts anything there.
fn measured_stations(network: &Network, projection: &Projection) -> Vec<bool> {
    let used = projection.used(network);
    let by_cell = used.chunks(CellCounter::COUNT);
    let mut measured = vec![false; network.stations.len()];
    for (cell, counters) in network.cells.iter().zip(by_cell) {
        measured[cell.station] |= counters.contains(&true);
    }
    measured
}
