//! The stations of a Markovian network, as the vectorised loop needs them.
//!
//! An origin is where a job can move from: a station, or the outside world, which is always busy. The network
//! has one class, so a cell is a station.

use fearless_simd::prelude::*;

use super::column::{Column, Vectors, each};
use super::moves::{Move, OriginKey};
use crate::models::Network;
use crate::models::network::{CellCounter, ClassCounter, UNLIMITED};

/// The rates and the routes of one origin, which do not change in a run.
#[repr(align(64))]
pub struct Origin {
    pub key: OriginKey,
    pub servers: f64,
    /// The service rate of one server.
    pub rate: f64,
    pub routes: Vec<Route>,
    /// Which counters some measure needs. The others cost nothing.
    pub counts_number: bool,
    pub counts_busy: bool,
    pub counts_departures: bool,
}

/// One way out of an origin.
#[repr(align(64))]
pub struct Route {
    /// The rate of one server along the routes before this one.
    pub offset: f64,
    pub rate: f64,
    /// An index into the origins, or one past them for the way out.
    pub target: usize,
    pub capacity: f64,
    /// The move of a job that finds room at the target. `refused` is that of one that does not.
    pub admitted: Move,
    pub refused: Move,
}

/// One origin's state and counters. A `Column` has one number for each replication.
#[derive(Clone, Copy, Default)]
pub struct OriginState {
    pub jobs: Column,
    /// The total rate of the origins before this one.
    pub start: Column,
    /// The time integral of the jobs. `busy_area` is that of the busy servers.
    pub area: Column,
    pub busy_area: Column,
    pub departures: Column,
    /// Jobs refused here; for the outside world, those refused on entry.
    pub dropped: Column,
}

impl Origin {
    pub fn outside(network: &Network) -> Origin {
        let arrivals = network
            .cells
            .iter()
            .enumerate()
            .map(|(to, cell)| (Some(to), cell.arrival_rate()));
        Origin::new(network, None, arrivals)
    }

    /// The origin for the station at `index`. `used` says of each of the network's counters whether a measure
    /// needs it.
    pub fn of_cell(network: &Network, index: usize, used: &[bool]) -> Origin {
        let cell = &network.cells[index];
        let onward = cell.routes.iter().map(|&(to, p)| (Some(to), p));
        let rates = onward
            .chain([(None, cell.exit)])
            .map(|(to, p)| (to, p / cell.service.mean()));
        let uses = |counter| used[network.cell_counter(index, counter)];
        let system_uses = |counter| used[network.class_counter(0, counter)];
        let waits = uses(CellCounter::Wait) || system_uses(ClassCounter::Wait);
        let responses = uses(CellCounter::Response) || system_uses(ClassCounter::Response);
        Origin {
            counts_number: waits || responses || uses(CellCounter::Number),
            counts_busy: waits || uses(CellCounter::Busy),
            counts_departures: uses(CellCounter::Departures) || uses(CellCounter::Offered),
            ..Origin::new(network, Some(index), rates)
        }
    }

    /// An origin that keeps no counters. `rates` are one server's rates to each cell. `None` stands for the
    /// outside world.
    fn new(
        network: &Network,
        cell: Option<usize>,
        rates: impl Iterator<Item = (Option<usize>, f64)>,
    ) -> Origin {
        let index = cell.map_or(0, |cell| cell + 1);
        // A customer is counted for each job of a closed network that ends a round (a passage) here, and for each job
        // that leaves the network or is refused.
        let passages = u8::from(cell.is_some_and(|cell| network.cells[cell].ends_passage));
        let mut routes = Vec::new();
        let mut total_rate = 0.0;
        for (to, rate) in rates.filter(|(_, rate)| *rate > 0.0) {
            let target = 1 + to.unwrap_or(network.cells.len());
            let capacity = match to.map(|to| network.station_of(to).capacity) {
                None | Some(UNLIMITED) => f64::INFINITY,
                Some(capacity) => capacity.into(),
            };
            routes.push(Route {
                offset: total_rate,
                rate,
                target,
                capacity,
                admitted: Move::admitted(index, target, passages + u8::from(to.is_none())),
                refused: Move::refused(index, target, passages + 1),
            });
            total_rate += rate;
        }
        Origin {
            key: OriginKey::new(index),
            servers: cell.map_or(1.0, |cell| network.station_of(cell).servers.into()),
            rate: total_rate,
            routes,
            counts_number: false,
            counts_busy: false,
            counts_departures: false,
        }
    }
}

#[inline(always)]
pub fn busy_servers<S: Simd>(simd: S, origin: &Origin, state: &OriginState) -> Vectors<S> {
    let jobs = state.jobs.load(simd);
    each!(|v| jobs[v].min(origin.servers))
}
