//! The traffic equations, and the loads that follow from them.

use super::parts::{Chain, Kind, Network, Rule, Station, UNLIMITED};
use crate::error::{Result, require};
use crate::models::clock::Unit;
use crate::models::stationary::stationary_law;

/// A trickle of exits keeps a network with no way out solvable, for a finite horizon.
const TRICKLE: f64 = 1e-30;
/// Rounding must not let a load of exactly 1 pass.
const FULL_LOAD: f64 = 1.0 - 1e-12;
/// Bounds the visits of jobs that hardly ever leave.
const MOST_VISITS: f64 = 1e6;
/// A guess at the customers in a regeneration cycle. It only sizes work.
const CUSTOMERS_PER_CYCLE: f64 = 50.0;

impl Network {
    /// Arrivals at each cell per unit of time, if no job were dropped. In a closed chain, per passage.
    pub fn flows(&self) -> Vec<f64> {
        self.flows_ending_at(|_| false)
    }

    /// The flows if no job went on from the cells where `ends` holds.
    fn flows_ending_at(&self, ends: impl Fn(usize) -> bool) -> Vec<f64> {
        let mut flows = vec![0.0; self.cells.len()];
        for chain in &self.chains {
            // State 0 is the outside world, through which a closed chain passes at its first cell.
            let state = |cell: usize| 1 + chain.cells.partition_point(|&other| other < cell);
            let closed = chain.population.is_some();
            let first = chain.cells[0];
            let mut rates = if closed {
                vec![(0, 1, 1.0)]
            } else {
                Vec::new()
            };
            for &index in &chain.cells {
                let cell = &self.cells[index];
                let from = state(index);
                rates.push((0, from, cell.arrival_rate()));
                if ends(index) {
                    rates.push((from, 0, 1.0));
                    continue;
                }
                rates.push((from, 0, cell.exit.max(TRICKLE)));
                rates.extend(
                    cell.routes.iter().map(|&(to, p)| {
                        (from, if closed && to == first { 0 } else { state(to) }, p)
                    }),
                );
            }
            let law = stationary_law(1 + chain.cells.len(), rates);
            let passages: f64 = chain
                .cells
                .iter()
                .filter(|&&cell| self.cells[cell].ends_passage)
                .map(|&cell| law[state(cell)])
                .sum();
            let scale = if passages > 0.0 { passages } else { law[0] };
            chain
                .cells
                .iter()
                .for_each(|&cell| flows[cell] = law[state(cell)] / scale * self.cells[cell].tasks);
        }
        flows
    }

    pub(super) fn is_open(&self, cell: usize) -> bool {
        self.chains
            .iter()
            .any(|chain| chain.population.is_none() && chain.cells.binary_search(&cell).is_ok())
    }

    /// The mean number of servers that open jobs would keep busy.
    pub(super) fn open_work(&self, station: &Station, flows: &[f64]) -> f64 {
        station
            .cells
            .clone()
            .filter(|&cell| self.is_open(cell))
            .map(|cell| flows[cell] * self.cells[cell].service.mean())
            .sum()
    }

    /// Refuses what is certainly overloaded. Drops and shortest-queue choices may hide more.
    pub(super) fn check_loads(&self) -> Result<()> {
        let uncertain = |cell: usize| {
            self.can_drop(self.station_of(cell)) || self.cells[cell].rule == Rule::ShortestQueue
        };
        let least = self.flows_ending_at(uncertain);
        let may_overflow =
            |station: &Station| station.servers != UNLIMITED && !self.can_drop(station);
        for station in self.stations.iter().filter(|station| may_overflow(station)) {
            let load = self.open_work(station, &least) / f64::from(station.servers);
            require!(
                load < FULL_LOAD,
                "station {:?} is overloaded: its load is {load:.4}, and a steady state needs less than 1",
                station.name
            );
        }
        for (index, cell) in self
            .cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.rule == Rule::ShortestQueue)
        {
            let targets = || {
                cell.routes
                    .iter()
                    .map(|&(to, _)| (self.station_of(to), self.cells[to].service.mean()))
            };
            if self.is_open(index)
                && !self.can_drop(self.station_of(index))
                && targets().all(|(to, _)| may_overflow(to))
            {
                let load = least[index] * (1.0 - cell.exit)
                    / targets()
                        .map(|(to, mean)| f64::from(to.servers) / mean)
                        .sum::<f64>();
                require!(
                    load < FULL_LOAD,
                    "the stations after {} are overloaded: together their load is {load:.4}",
                    self.place(index)
                );
            }
        }
        Ok(())
    }

    /// Where closed jobs visit, the exact utilization. Elsewhere the offered load, with choices split evenly.
    pub fn loads(&self) -> Vec<(String, f64)> {
        let flows = self.flows();
        let exact = self.exact_values();
        let load = |station: &Station| match station.cells.clone().all(|cell| self.is_open(cell)) {
            true => Some(self.open_work(station, &flows) / f64::from(station.servers)),
            false => exact
                .get(&format!("{}.utilization", station.label()))
                .copied(),
        };
        let queues = self
            .stations
            .iter()
            .filter(|station| station.kind == Kind::Queue && station.servers != UNLIMITED);
        queues
            .filter_map(|station| Some((station.name.clone(), load(station)?)))
            .collect()
    }

    /// Rough events per unit of a clock, from bounds on the throughputs.
    pub fn events_per(&self) -> impl Fn(Unit) -> f64 + use<> {
        let flows = self.flows();
        let mut events = 0.0;
        let mut customers = 0.0;
        for chain in &self.chains {
            let passages = chain
                .population
                .map_or(1.0, |jobs| self.most_passages(chain, &flows, jobs as f64));
            let arrivals: f64 = chain
                .cells
                .iter()
                .map(|&cell| self.cells[cell].arrival_rate())
                .sum();
            let completions = chain.cells.iter().map(|&cell| {
                (passages * flows[cell])
                    .min(self.service_rate(cell))
                    .min(MOST_VISITS * arrivals.max(passages))
            });
            events += arrivals + completions.sum::<f64>();
            customers += if chain.population.is_some() {
                passages
            } else {
                arrivals
            };
        }
        move |unit| match unit {
            Unit::Time => events,
            Unit::Customers => events / customers,
            Unit::Cycles => CUSTOMERS_PER_CYCLE * events / customers,
            Unit::Events | Unit::Seconds => 1.0,
        }
    }

    fn service_rate(&self, cell: usize) -> f64 {
        f64::from(self.station_of(cell).servers) / self.cells[cell].service.mean()
    }

    fn most_passages(&self, chain: &Chain, visits: &[f64], jobs: f64) -> f64 {
        let demand: f64 = chain
            .cells
            .iter()
            .map(|&cell| visits[cell] * self.cells[cell].service.mean())
            .sum();
        chain
            .cells
            .iter()
            .map(|&cell| self.service_rate(cell) / visits[cell])
            .fold(jobs / demand, f64::min)
    }
}
