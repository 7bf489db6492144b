//! Refuses a queueing network that is certainly overloaded. Abandonment, balking, drops and choices of queue may
//! hide an overload that is not found here. A cell is one class of jobs at one station.

use super::flows::Fate;
use super::parts::{Network, Rule, Station, UNLIMITED, UnservedExit};
use crate::error::{Result, require};

/// A load of 1, less enough that rounding cannot let exactly 1 pass.
const FULL_LOAD: f64 = 1.0 - 1e-12;

/// The demand on each cell that is certain however long the queues grow.
struct Demand<'a> {
    network: &'a Network,
    /// For each cell, the fraction of its arrivals that stay until they are served.
    staying: Vec<f64>,
    /// For each cell, the fewest jobs that it must serve per unit of time.
    served: Vec<f64>,
}

impl Network {
    pub(super) fn check_loads(&self) -> Result<()> {
        let staying: Vec<f64> = (0..self.cells.len())
            .map(|cell| self.share_staying(cell))
            .collect();
        let all_served: Vec<bool> = (0..self.cells.len())
            .map(|cell| staying[cell] == 1.0 && self.must_be_served(cell))
            .collect();
        let flows =
            self.flows_if(
                |cell| match all_served[cell] && self.cells[cell].has_known_shares() {
                    true => Fate::Served,
                    false => Fate::Lost,
                },
            );
        let demand = Demand {
            network: self,
            served: flows
                .iter()
                .zip(&staying)
                .map(|(flow, share)| flow * share)
                .collect(),
            staying,
        };
        self.stations
            .iter()
            .try_for_each(|station| demand.check_station(station))?;
        (0..self.cells.len()).try_for_each(|cell| demand.check_choice(cell))?;
        (0..self.regions.len()).try_for_each(|region| demand.check_region(region))
    }

    /// The fraction of a cell's arrivals that stay until they are served, when its queue is as long as it can
    /// be.
    fn share_staying(&self, cell: usize) -> f64 {
        let this_cell = &self.cells[cell];
        let station = self.station_of(cell);
        // A limit may keep the queue below the length at which its last service distribution holds. A station that
        // pauses holds up its own arrivals while it is full.
        let is_limited = station.capacity != UNLIMITED || station.regions != 0;
        if station.pauses() || is_limited && !this_cell.service_by_load.is_empty() {
            return 0.0;
        }
        // Where a station blocks some classes and drops others, none is sure of its room.
        let may_lack_room =
            self.can_drop(station) && !self.can_exit_unserved(cell, UnservedExit::Drop);
        if self.must_be_served(cell) && !may_lack_room {
            return 1.0;
        }
        // `is_behind_a_limit` is whether a full region can turn the job away.
        if this_cell.patience.is_some() || self.can_drop(station) || self.is_behind_a_limit(cell) {
            return 0.0;
        }
        match station.capacity == UNLIMITED && station.regions == 0 {
            true => 1.0 - this_cell.balking.last().unwrap_or(&0.0),
            false => 1.0 - this_cell.balking.iter().copied().fold(0.0, f64::max),
        }
    }
}

impl Demand<'_> {
    /// The servers that open jobs would certainly keep busy at `station`.
    fn work(&self, station: &Station) -> f64 {
        self.network.open_work(station, &self.served)
    }

    fn check_station(&self, station: &Station) -> Result<()> {
        if station.servers == UNLIMITED {
            return Ok(());
        }
        let work = self.work(station);
        require!(
            work / self.network.work_rate_with_overtime(station) < FULL_LOAD,
            "station {:?} is overloaded: its load is {:.4}{}, and a steady state needs less than 1",
            station.name,
            work / station.work_rate(),
            self.what_counts(station)
        );
        Ok(())
    }

    /// What the load takes into account, as words for the message.
    fn what_counts(&self, station: &Station) -> String {
        let cells = self.network.cells_at(station);
        let retried = cells.iter().any(|cell| cell.diverted_to().next().is_some());
        let clauses = [
            (self.network.period.is_some(), " over the whole period"),
            (station.breakdown.is_some(), " with repairs counted"),
            (!station.speed.is_empty(), " at its speed under load"),
            (station.batch.is_some(), " in full batches"),
            (retried, ", as its jobs try again until they are served"),
        ];
        clauses
            .iter()
            .filter_map(|&(applies, words)| applies.then_some(words))
            .collect()
    }

    /// Checks the joint load of the stations among which `cell` chooses by their state.
    fn check_choice(&self, cell: usize) -> Result<()> {
        let network = self.network;
        let this_cell = &network.cells[cell];
        let targets = || this_cell.routes.iter().map(|route| route.0);
        let can_overflow =
            |to: usize| network.station_of(to).servers != UNLIMITED && self.staying[to] == 1.0;
        if matches!(this_cell.rule, Rule::Probabilistic | Rule::RoundRobin)
            || this_cell.routes.is_empty()
            || !network.is_open(cell)
            || !targets().all(can_overflow)
        {
            return Ok(());
        }
        let rate = |to: usize| {
            network.work_rate_with_overtime(network.station_of(to))
                / network.cells[to].service.mean()
        };
        let sent = self.served[cell] * (1.0 - this_cell.exit);
        let load = sent / targets().map(rate).sum::<f64>();
        require!(
            load < FULL_LOAD,
            "the stations after {} are overloaded: together their load is {load:.4}",
            network.place(cell)
        );
        Ok(())
    }

    /// Checks the load of a region, which is a set of stations with a joint capacity. Each job holds its place for at
    /// least its services.
    fn check_region(&self, index: usize) -> Result<()> {
        let network = self.network;
        let region = &network.regions[index];
        // Stations between a fork and its join are left out, since the tasks of one job may overlap.
        let has_whole_jobs = |station: &&Station| {
            network
                .cells_at(station)
                .iter()
                .all(|cell| cell.tasks == 1.0)
        };
        let inside = network
            .stations
            .iter()
            .filter(|station| station.is_in(index))
            .filter(has_whole_jobs);
        let jobs: f64 = inside
            .map(|station| self.work(station) / station.best_speed())
            .sum();
        require!(
            jobs / f64::from(region.capacity) < FULL_LOAD,
            "region {:?} is overloaded: its services alone would keep {jobs:.4} jobs in it, and its capacity is {}",
            region.name,
            region.capacity
        );
        Ok(())
    }
}
