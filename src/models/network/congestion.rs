//! Makes a randomised variant of a network that fills its stations of finite capacity, so as to expose a deadlock. A
//! cell is one class of jobs at one station. A gap is a time between arrivals. A station's `copies` are the identical
//! stations that it stands for.
//!
//! Only a law that can take any positive value is changed, and only into another such. Whatever happens in the
//! congested network can therefore happen in the given one too, and in the long run it will.

use super::parts::{Cell, Kind, Network, Rule, Station, UNLIMITED};
use crate::random::Law;

/// A station that can hold jobs up is made up to this many times slower than the arrivals. Any other is made
/// `FASTER` times faster.
const MOST_SLOWER: f64 = 30.0;
const FASTER: f64 = 4.0;

impl Network {
    /// Returns false if the network's structure rules a deadlock out. Jobs must wait for each other in a circle: for
    /// room at a station that blocks, for a place in a region (stations with a joint capacity), or for a batch to fill.
    pub fn might_deadlock(&self) -> bool {
        let waits_for_a_batch =
            |station: &Station| station.batch.is_some_and(|batch| batch.min > 1);
        let batching = self
            .stations
            .iter()
            .filter(|station| waits_for_a_batch(station))
            .count();
        let regions_with_a_queue = self
            .regions
            .iter()
            .filter(|region| region.has_line())
            .count();
        let blocks = self.stations.iter().any(Station::blocks);
        let is_closed = self.chains.iter().any(|chain| chain.population.is_some());
        regions_with_a_queue > 1
            || regions_with_a_queue == 1 && (blocks || batching > 0)
            || batching > 0 && (blocks || is_closed)
            || blocks && self.has_a_blocking_ring()
    }

    /// Whether routes form a circle in which every station either blocks or takes no time.
    fn has_a_blocking_ring(&self) -> bool {
        let holds_back = |station: usize| {
            self.stations[station].blocks() || self.stations[station].kind != Kind::Queue
        };
        let station = |cell: usize| self.cells[cell].station;
        let links = self.edges().map(|(from, to)| (station(from), station(to)));
        // A job that returns to its own station makes its own room.
        let is_in_ring = |&(from, to): &(usize, usize)| {
            holds_back(from) && holds_back(to) && (from != to || self.stations[from].copies > 1)
        };
        let mut onward = vec![Vec::new(); self.stations.len()];
        let mut entering = vec![0; self.stations.len()];
        for (from, to) in links.filter(is_in_ring) {
            onward[from].push(to);
            entering[to] += 1;
        }
        // Stations that no link enters are struck off. What is left lies on a ring or behind one.
        let mut unentered = Vec::from_iter((0..entering.len()).filter(|&node| entering[node] == 0));
        while let Some(from) = unentered.pop() {
            for &to in &onward[from] {
                entering[to] -= 1;
                unentered.extend((entering[to] == 0).then_some(to));
            }
        }
        entering.iter().any(|&count| count > 0)
    }

    /// The jobs that the stations and regions of finite capacity hold between them.
    pub fn total_finite_capacity(&self) -> f64 {
        let of_stations = self
            .stations
            .iter()
            .map(|station| (station.capacity, station.copies));
        let all = of_stations.chain(self.regions.iter().map(|region| (region.capacity, 1)));
        let limited = all.filter(|limit| limit.0 != UNLIMITED);
        limited
            .map(|(capacity, copies)| f64::from(capacity) * f64::from(copies))
            .sum()
    }

    /// A congested variant of the network, drawn with the random numbers of `uniform`.
    pub fn congested(&self, uniform: &mut impl FnMut() -> f64) -> Network {
        let gap = self.gap_that_congests();
        let places = self.total_finite_capacity().max(1.0);
        let mut network = self.clone();
        for cell in &mut network.cells {
            let station = &self.stations[cell.station];
            let can_hold_jobs_up =
                station.blocks() || station.regions != 0 || station.batch.is_some();
            let servers = f64::from(station.servers.min(station.capacity)).min(places);
            let service = match can_hold_jobs_up {
                true => gap * servers * libm::pow(MOST_SLOWER, uniform()),
                false => gap / FASTER,
            };
            let services = cell.service_by_load.iter_mut().chain([&mut cell.service]);
            services.for_each(|law| replace_if_unbounded(law, service));
            if !has_quiet_hours(cell) {
                cell.rates.clear();
            }
            if let (Some(law), []) = (&mut cell.arrival, &cell.rates[..]) {
                replace_if_unbounded(law, gap * (0.5 + uniform()));
            }
            if cell.rule == Rule::Probabilistic && cell.split.is_none() {
                let exit = (cell.exit > 0.0).then_some(&mut cell.exit);
                let mut chances =
                    Vec::from_iter(cell.routes.iter_mut().map(|route| &mut route.1).chain(exit));
                chances.iter_mut().for_each(|chance| **chance = uniform());
                let total: f64 = chances.iter().map(|chance| **chance).sum();
                chances.iter_mut().for_each(|chance| **chance /= total);
            }
        }
        network
    }

    /// A mean gap between arrivals that fits the times which cannot be changed.
    fn gap_that_congests(&self) -> f64 {
        let cells = || self.cells.iter();
        let fixed_gaps = cells().filter_map(|cell| {
            cell.arrival
                .as_ref()
                .filter(|law| !law.takes_any_value() || has_quiet_hours(cell))
        });
        let shortest_positive_mean = |is_unbounded: bool| {
            let services = cells()
                .map(|cell| &cell.service)
                .filter(move |law| law.takes_any_value() == is_unbounded);
            services
                .map(Law::mean)
                .filter(|&mean| mean > 0.0)
                .reduce(f64::min)
        };
        let of_services = || {
            shortest_positive_mean(false)
                .map(|shortest| shortest / FASTER)
                .or(shortest_positive_mean(true))
        };
        fixed_gaps
            .map(Law::mean)
            .reduce(f64::max)
            .or_else(of_services)
            .unwrap_or(1.0)
    }
}

/// Whether the timetable of arrival rates has a part in which no job comes. Any other varying rates allow the same
/// paths as a steady one.
fn has_quiet_hours(cell: &Cell) -> bool {
    cell.rates.contains(&0.0)
}

fn replace_if_unbounded(law: &mut Law, mean: f64) {
    if law.takes_any_value() {
        *law = Law::Exponential { mean };
    }
}
