//! Solves the traffic equations of a queueing network, and derives the loads and rough event rates from them.
//!
//! A cell is one class of jobs at one station. A passage is one trip of a closed job from its reference station back to
//! it. A station's `copies` are the identical stations that it stands for, and a network's `period` is the length of
//! its repeating timetable.

use super::parts::{Chain, Kind, Network, Station, UNLIMITED, UnservedExit};
use crate::models::clock::Unit;
use crate::models::graph::reachable;
use crate::models::stationary::stationary_law;

/// The least probability of leaving. It keeps a network with no way out solvable, for a finite horizon.
const TRICKLE: f64 = 1e-30;
/// A bound on the visits of jobs that hardly ever leave.
const MOST_VISITS: f64 = 1e6;
/// A guess at the customers in a regeneration cycle. It only sizes work.
const CUSTOMERS_PER_CYCLE: f64 = 50.0;

/// A guess at the fraction of arrivals that abandon, balk or are dropped. It only sizes work and initial states.
const DIVERTED: f64 = 0.1;

/// What is taken to become of a cell's arrivals.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Served,
    /// The jobs leave the network at that cell.
    Lost,
    /// Most jobs are served, and some take each of the routes for unserved jobs.
    Mixed,
}

impl Network {
    /// Arrivals at each cell per unit of time, if every job were served. In a closed chain, per passage.
    pub fn flows(&self) -> Vec<f64> {
        self.flows_if(|_| Fate::Served)
    }

    /// Like [`Network::flows`], with a guess at retrials and overflows, so that every cell has a flow.
    pub fn rough_flows(&self) -> Vec<f64> {
        self.flows_if(|_| Fate::Mixed)
    }

    /// Like [`Network::rough_flows`], but per unit of time in closed chains too, from a bound on their
    /// throughputs.
    pub(super) fn rough_rates(&self) -> Vec<f64> {
        let flows = self.rough_flows();
        let mut rates = flows.clone();
        for chain in &self.chains {
            let passages = chain
                .population
                .map_or(1.0, |jobs| self.most_passages(chain, &flows, jobs as f64));
            chain.cells.iter().for_each(|&cell| rates[cell] *= passages);
        }
        rates
    }

    /// The cells that a cell's arrivals go on to, each with its probability, and the probability of leaving.
    fn outcomes(&self, cell: usize, fate: Fate) -> (Vec<(usize, f64)>, f64) {
        let this_cell = &self.cells[cell];
        let diverted: Vec<_> = match fate {
            Fate::Lost => return (Vec::new(), 1.0),
            Fate::Served => Vec::new(),
            Fate::Mixed => {
                let is_taken = |&unserved_exit: &UnservedExit| {
                    !this_cell.diversion(unserved_exit).routes.is_empty()
                        || unserved_exit == UnservedExit::Abandon && this_cell.patience.is_some()
                };
                UnservedExit::ALL
                    .into_iter()
                    .filter(is_taken)
                    .map(|unserved_exit| this_cell.diversion(unserved_exit))
                    .collect()
            }
        };
        let served = 1.0 - DIVERTED * diverted.len() as f64;
        let mut routes: Vec<_> = this_cell
            .routes
            .iter()
            .map(|&(to, p)| (to, served * p))
            .collect();
        let mut exit = served * this_cell.exit;
        for diversion in diverted {
            routes.extend(diversion.routes.iter().map(|&(to, p)| (to, DIVERTED * p)));
            exit += DIVERTED * diversion.exit;
        }
        (routes, exit)
    }

    /// Like [`Network::flows`], with a `fate` for the arrivals at each cell.
    pub(super) fn flows_if(&self, fate: impl Fn(usize) -> Fate) -> Vec<f64> {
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
                let (routes, exit) = self.outcomes(index, fate(index));
                rates.push((from, 0, exit.max(TRICKLE)));
                let end = |to: usize| if closed && to == first { 0 } else { state(to) };
                rates.extend(routes.into_iter().map(|(to, p)| (from, end(to), p)));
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
        self.chains[self.cells[cell].chain].population.is_none()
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

    /// Each queue's name and load. That is the exact utilization where closed jobs visit, and elsewhere the
    /// offered load, with choices of queue split evenly.
    pub fn loads(&self) -> Vec<(String, f64)> {
        let flows = self.flows();
        let exact = self.exact_values();
        // The traffic equations do not know how many jobs come back, or overflow.
        let diverted = self.cells.iter().flat_map(|cell| cell.diverted_to());
        let after_diversion = reachable(self.cells.len(), self.edges(), diverted);
        let only_after_diversion = |cell: usize| after_diversion[cell] && flows[cell] == 0.0;
        let load = |station: &Station| match station.cells.clone().all(|cell| self.is_open(cell)) {
            true if station.cells.clone().any(only_after_diversion) => None,
            true => Some(self.open_work(station, &flows) / station.work_rate()),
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

    /// Roughly the events in one unit of run length, such as one customer, from bounds on the throughputs.
    pub fn events_per(&self) -> impl Fn(Unit) -> f64 + use<> {
        let flows = self.rough_flows();
        let mut events = self.interruptions();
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
                let most = match self.cells[cell].patience {
                    Some(_) => f64::INFINITY,
                    None => self.service_rate(cell),
                };
                (passages * flows[cell])
                    .min(most)
                    .min(MOST_VISITS * arrivals.max(passages))
            });
            events += arrivals + completions.sum::<f64>();
            customers += if chain.population.is_some() {
                passages
            } else {
                arrivals
            };
        }
        let period = self.period.unwrap_or(f64::NAN);
        move |unit| match unit {
            Unit::Periods => events * period,
            Unit::Time => events,
            Unit::Customers => events / customers,
            Unit::Cycles => CUSTOMERS_PER_CYCLE * events / customers,
            Unit::Events | Unit::Seconds => 1.0,
        }
    }

    /// Failures, repairs and changes of shift per unit of time.
    fn interruptions(&self) -> f64 {
        let of_station = |station: &Station| {
            let servers = station.mean_servers() * f64::from(station.copies);
            let breakdowns = station
                .breakdown
                .as_ref()
                .map_or(0.0, |breakdown| 2.0 * servers / breakdown.cycle());
            breakdowns
                + self
                    .period
                    .map_or(0.0, |period| station.shifts.len() as f64 / period)
        };
        self.stations
            .iter()
            .map(of_station)
            .fold(0.0, |sum, rate| sum + rate)
    }

    fn service_rate(&self, cell: usize) -> f64 {
        self.station_of(cell).work_rate() / self.cells[cell].service.mean()
    }

    /// A bound on the passages per unit of time of a closed chain: with no waiting, or with its bottleneck always busy.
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
