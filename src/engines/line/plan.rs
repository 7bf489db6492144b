//! Recognises a network that is a production line, prepares it for the vectorised recursion, and holds the state
//! of one replication. A cell is one class of jobs at one station.

use serde::{Deserialize, Serialize};

use super::breakdowns::{FailureState, Failures};
use super::controls::Controls;
use crate::engines::projection::Projection;
use crate::engines::recursion;
use crate::engines::request::Request;
use crate::engines::rounding;
use crate::models::network::{CellCounter, ClassCounter, Counters, Feature, Features, UNLIMITED};
use crate::models::{Network, Unit};
use crate::random::{Law, Sampler, SimdLevel, State};

/// A longer line would have too many control variates.
const MOST_MACHINES: usize = 20;
/// The most buffer places and circulating jobs. Each of them costs time after every chunk of jobs.
const MOST_PLACES: usize = 2048;

/// The features that a line may have: single servers that serve in order of arrival, each with one successor.
const ACCEPTS: Features = Features::of(&[
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Blocking,
    Feature::BusyBreakdowns,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::CorrelatedArrivals,
    Feature::CorrelatedTimes,
    Feature::HeavyTails,
    Feature::Ties,
]);

/// The engine for a production line.
pub struct Line {
    /// The machines, in the order in which jobs visit them.
    pub machines: Vec<Machine>,
    pub supply: Supply,
    /// Turns the counters, which are running sums, into the columns of the measures.
    pub projection: Projection,
    pub counters: Counters,
    pub probed: Vec<(usize, Time)>,
    pub controls: Option<Controls>,
    pub events_per: Box<dyn Fn(Unit) -> f64 + Sync>,
    pub first_station: String,
    pub most_jobs: u64,
    /// Times that differ by no more than this are one instant.
    pub rounding: f64,
    pub simd: SimdLevel,
}

/// Where a line's jobs come from.
pub enum Supply {
    Arrivals(Sampler),
    /// This many jobs circulate.
    Closed(usize),
}

/// What does not change of one machine in a run.
pub struct Machine {
    pub cell: usize,
    pub station: usize,
    pub service: Sampler,
    pub failures: Option<Failures>,
    /// The machine's capacity, if it is finite. It can then block the machine before it.
    pub capacity: Option<usize>,
    /// How many of the machine's latest departures affect later jobs.
    pub memory: usize,
}

/// One of a job's times, at a machine or in the whole line.
#[derive(Clone, Copy)]
pub enum Time {
    /// The time until its service begins. `Wait` adds the repairs during that service.
    FirstWait(usize),
    Wait(usize),
    Response(usize),
    InTheLine,
}

/// A replication between two jobs. Its clock reads zero at the next arrival, or in a closed line at the latest
/// departure from the last machine.
#[derive(Serialize, Deserialize)]
pub struct Replication {
    pub arrivals: State,
    pub machines: Vec<MachineState>,
}

/// The state of one machine in one replication.
#[derive(Serialize, Deserialize)]
pub struct MachineState {
    pub services: State,
    #[serde(rename = "wear")]
    pub failure_state: Option<FailureState>,
    /// The times of the latest departures, with the latest last.
    pub departures: Vec<f64>,
}

/// The network's cells in order, if it is one line, open or closed, whose first machine has no limit and holds
/// any initial jobs.
fn cells_in_line(network: &Network) -> Option<Vec<usize>> {
    let cells = &network.cells;
    let fits = network.features().are_within(ACCEPTS)
        && network.is_random()
        && (2..=MOST_MACHINES).contains(&cells.len());
    if !fits {
        return None;
    }
    let has_supply = |&cell: &usize| cells[cell].arrival.is_some() || cells[cell].initial > 0;
    let [head] = Vec::from_iter((0..cells.len()).filter(has_supply))[..] else {
        return None;
    };
    let next = |&cell: &usize| cells[cell].routes.first().map(|route| route.0);
    let mut order: Vec<usize> = std::iter::successors(Some(head), next)
        .take(cells.len() + 1)
        .collect();
    let is_whole = match cells[head].arrival {
        Some(_) => order.len() == cells.len() && cells[head].initial == 0,
        None => {
            order.pop() == Some(head) && !order[1..].contains(&head) && order.len() == cells.len()
        }
    };
    (is_whole && network.station_of(head).capacity == UNLIMITED).then_some(order)
}

impl Line {
    /// Returns `None` unless the network is a line and the recursion can give all that is requested.
    pub fn new(network: &Network, request: &Request) -> Option<Line> {
        let order = recursion::may_serve(request).then(|| cells_in_line(network))??;
        let head = &network.cells[order[0]];
        let supply = match &head.arrival {
            Some(gap) => Supply::Arrivals(Sampler::new(gap, request.simd)),
            // A closed line's throughput is not known beforehand, so neither is the number of jobs in a length
            // of time.
            None if request.has_length_in_time => return None,
            None => Supply::Closed(head.initial as usize),
        };
        let mut machines: Vec<Machine> = order
            .iter()
            .map(|&cell| Machine::new(network, cell, request.simd))
            .collect();
        if let (Supply::Closed(jobs), Some(last)) = (&supply, machines.last_mut()) {
            last.memory = last.memory.max(*jobs);
        }
        let mut projection = Projection::new(network, request.measures);
        let counters = network.counters();
        let probed = probed(&machines, &counters, &projection);
        let is_probed = |counter| projection.is_probed(counters.class(0, counter));
        // The recursion has no single values of a job's total wait, nor of its time for one round of a closed line.
        let needs_passages = is_probed(ClassCounter::Wait)
            || head.arrival.is_none() && is_probed(ClassCounter::Response);
        let places: usize = machines.iter().map(|machine| machine.memory).sum();
        if places > MOST_PLACES || !projection.lengths.is_empty() || needs_passages {
            return None;
        }

        let laws = machines.iter().map(|machine| {
            let service = &network.cells[machine.cell].service;
            (service, machine.failures.is_some())
        });
        let controls = network.times().all(Law::admits_controls).then(|| {
            Controls::new(
                head.arrival.as_ref(),
                &laws.collect::<Vec<_>>(),
                &mut projection.layout,
            )
        });
        let services = network.cells.iter().map(|cell| &cell.service);
        Some(Line {
            machines,
            supply,
            projection,
            counters,
            probed,
            controls,
            events_per: Box::new(network.events_per()),
            first_station: network.stations[head.station].name.clone(),
            most_jobs: request.most_jobs,
            rounding: rounding::in_a_recursion(head.arrival.iter().chain(services), 1),
            simd: request.simd,
        })
    }
}

impl Machine {
    fn new(network: &Network, cell: usize, simd: SimdLevel) -> Machine {
        let station = network.station_of(cell);
        let capacity = station.blocks().then_some(station.capacity as usize);
        Machine {
            cell,
            station: network.cells[cell].station,
            service: Sampler::new(&network.cells[cell].service, simd),
            failures: station
                .breakdown
                .as_ref()
                .map(|breakdown| Failures::new(breakdown, simd)),
            capacity,
            memory: capacity.unwrap_or(1),
        }
    }
}

/// The times whose quantiles or tails are asked for, each with the counter that sums it.
fn probed(
    machines: &[Machine],
    counters: &Counters,
    projection: &Projection,
) -> Vec<(usize, Time)> {
    let of_machine = |(index, machine): (usize, &Machine)| {
        let times = [
            (CellCounter::FirstWait, Time::FirstWait(index)),
            (CellCounter::Wait, Time::Wait(index)),
            (CellCounter::Response, Time::Response(index)),
        ];
        times.map(|(counter, time)| (counters.cell(machine.cell, counter), time))
    };
    let all = machines.iter().enumerate().flat_map(of_machine);
    let all = all.chain([(counters.class(0, ClassCounter::Response), Time::InTheLine)]);
    all.filter(|time| projection.is_probed(time.0)).collect()
}
