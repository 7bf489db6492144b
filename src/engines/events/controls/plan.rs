//! Lays out a network's control variates. The layout does not change during a run.
//!
//! A control is a random input less its mean, times a covariate such as a queue length. A small network has separate
//! controls for each input, and a large one pools its inputs.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. The projection turns counters into the output columns of the measures.

use std::ops::Range;

use super::boundary::Boundary;
use super::covariates::Observer;
use super::inputs::Inputs;
use super::pooled::Pooled;
use super::scheme::{Rows, Stations};
use super::separate::Separate;
use super::state::ControlState;
use super::sums::Sums;
use crate::config::{AtHorizon, ControlsVersion};
use crate::engines::events::places::Places;
use crate::engines::events::state::records::Job;
use crate::engines::layout::{ControlKind, HorizonSums};
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::network::{CellCounter, Station};
use crate::models::{Network, Unit};
use crate::random::Law;

/// An input of a small network is multiplied by the covariates of at most this many stations.
const LONGEST_REACH: usize = 8;
/// A network counts as large if the limit on columns leaves each input the covariates of fewer stations than this.
const SHORTEST_REACH: usize = 3;
/// With more columns than this, a pilot run would have too few observations to choose among them.
const MOST_SEPARATE_COLUMNS: usize = 720;
/// A network with more places than this counts as large.
const MOST_SEPARATE_PLACES: usize = 64;

/// A network in which more stations than this hold jobs counts as large.
const MOST_SEPARATE_STATIONS: usize = 16;

/// The utilization assumed where arrival rates give none below 1: at an overloaded station, or the busiest of a closed network.
const CLOSED_LOAD: f64 = 0.9;

#[derive(Default)]
pub struct ControlPlan {
    /// One for each copy of each station. An observer works out its station's covariates.
    pub observers: Vec<Observer>,

    pub inputs: Inputs,
    pub(super) classes_share_a_station: bool,
    pub(super) rows: Rows,
    pub(super) boundary: Boundary,
    /// The first output column. The sums of inputs times covariates (`rows`) come first, and then the changes of the
    /// state over a stretch of the run (`boundary`).
    pub(super) first_column: usize,
    /// The first column of the sums that are made while jobs are followed past a horizon, if there are any.
    pub(super) first_past_horizon: Option<usize>,
}

type Parts = (Inputs, Rows, Boundary);

impl ControlPlan {
    /// Lays out the controls, and adds their columns to `projection`.
    ///
    /// `None` where nothing is random.
    pub fn new(
        network: &Network,
        places: &Places,
        (version, request): (ControlsVersion, &Request),
        projection: &mut Projection,
    ) -> Option<ControlPlan> {
        if !network.is_random() {
            return None;
        }
        let observers = observers(network, places);
        let stations = Stations::new(network, places, &observers, version);
        let (inputs, mut rows, mut boundary) = separate(&stations)
            .unwrap_or_else(|| pooled(&stations, &measured_stations(network, projection)));
        rows.size.integrates = inputs.have_hazards();
        let (columns, past_horizon) = match request.horizon {
            Some(horizon) => {
                boundary = Boundary::default();
                let sums = HorizonSums {
                    count: rows.count(),
                    // Simultaneous events can overshoot a count, so more cuts would lengthen such a horizon.
                    can_be_cut: horizon.unit == Unit::Time,
                    go_on_past_horizon: projection.has_means_over_jobs
                        && request.at_horizon != AtHorizon::Cut,
                };
                projection.layout.add_controls_over_horizon(sums)
            }
            None => {
                let count = rows.count() + boundary.columns();
                (
                    projection
                        .layout
                        .add_controls_of_kind(ControlKind::Candidates, count),
                    None,
                )
            }
        };
        Some(ControlPlan {
            observers,
            classes_share_a_station: network
                .stations
                .iter()
                .any(|station| station.cells.len() > 1),
            inputs,
            rows,
            boundary,
            first_column: columns.start,
            first_past_horizon: past_horizon,
        })
    }

    /// The columns of the sums of inputs times covariates.
    pub fn columns_of_inputs(&self) -> Range<usize> {
        self.first_column..self.first_column + self.rows.count()
    }

    pub fn is_empty(&self) -> bool {
        self.observers.is_empty()
    }

    #[inline(always)]
    pub fn observer(&self, station: usize) -> Option<&Observer> {
        self.observers.get(station)
    }

    /// Records that the service of a job begins or resumes. Its length is a random input only at its beginning.
    #[inline(always)]
    pub fn note_service(&self, sums: &mut Sums, now: f64, job: &Job) {
        // A job that has been in line since it arrived has not been served and preempted.
        if let Some(inputs) = self.inputs.places.get(job.cell as usize)
            && job.held_since == job.arrived
        {
            inputs.service.note(sums, now, job.work);
        }
    }

    /// The state of the controls in a new replication.
    pub fn new_state(&self) -> ControlState {
        ControlState::new(
            self.observers.len(),
            self.inputs.places.len(),
            self.rows.size,
        )
    }
}

fn observers(network: &Network, places: &Places) -> Vec<Observer> {
    // The event list has a timer for each station, and after those one for each stream of arrivals.
    let mut timers = vec![None; places.of_stations.len()];
    for (timer, (_, place)) in (timers.len()..).zip(places.arrival_streams(network)) {
        let place = places.all[place as usize];
        let cell = &network.cells[place.cell as usize];
        if !cell.rates.is_empty() || !cell.arrival.as_ref().is_some_and(Law::is_exponential) {
            timers[place.station as usize] = Some(timer);
        }
    }
    let loads = rough_loads(network);
    let mut trends = 0;
    let observer = |(copy, (&(index, _), timer)): (usize, (&(usize, u32), _))| {
        let station = &network.stations[index];
        let observer = Observer::new(network, (copy, station), (trends, loads[index]), timer);
        trends = observer.trends.end;
        observer
    };
    places
        .of_stations
        .iter()
        .zip(timers)
        .enumerate()
        .map(observer)
        .collect()
}

/// The utilization of each station. It only shapes covariates, so a guess will do where a closed chain or losses set
/// the flows.
fn rough_loads(network: &Network) -> Vec<f64> {
    let flows = network.rough_flows();
    let load = |station: &Station| {
        let work = station
            .cells
            .clone()
            .map(|cell| flows[cell] * network.cells[cell].service.mean());
        work.sum::<f64>() / station.work_rate()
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

/// The controls of a small network, with the longest reach that fits. `None` if the network counts as large.
fn separate(stations: &Stations) -> Option<Parts> {
    let holding_jobs =
        (0..stations.observers.len()).filter(|&station| stations.holds_jobs(station));
    let with_reach = |reach: usize| {
        let mut scheme = Separate {
            stations,
            reach,
            rows: Rows::default(),
        };
        scheme.rows.size.trends = stations.observers.last()?.trends.end;
        let inputs = Inputs::new(stations, &mut scheme);
        let boundary = Boundary::of_separate(&scheme);
        (scheme.rows.count() + boundary.columns() <= MOST_SEPARATE_COLUMNS).then_some((
            inputs,
            scheme.rows,
            boundary,
        ))
    };
    if stations.places.all.len() > MOST_SEPARATE_PLACES
        || !(1..=MOST_SEPARATE_STATIONS).contains(&holding_jobs.count())
    {
        return None;
    }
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
