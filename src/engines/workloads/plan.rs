//! Recognises a network that is one G/G/c queue, prepares it for the vectorised Kiefer–Wolfowitz recursion, and
//! holds the state of one replication. A gap is a time between arrivals.

use serde::{Deserialize, Serialize};

use super::controls::Controls;

use crate::engines::projection::Projection;
use crate::engines::recursion;
use crate::engines::request::Request;
use crate::engines::rounding;
use crate::models::Network;
use crate::models::network::{CellCounter, ClassCounter, Counters, Feature, Features};
use crate::random::{Law, Sampler, SimdLevel, State};

/// Each customer costs time for every server. With more, the event engine is no longer three times slower.
const MOST_SERVERS: u32 = 300;

/// The features that the queue may have: one station that serves in order of arrival, with any distributions.
const ACCEPTS: Features = Features::of(&[
    Feature::SeveralServers,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::CorrelatedArrivals,
    Feature::CorrelatedTimes,
    Feature::HeavyTails,
    Feature::Ties,
]);

/// A time of each customer that goes into a histogram or is compared with a threshold.
pub struct ProbedTime {
    /// The counter that sums this time.
    pub counter: usize,
    /// True for a response time, and false for a wait.
    pub is_response: bool,
}

/// The engine for one station with several servers.
pub struct Workloads {
    pub servers: usize,
    pub arrivals: Sampler,
    pub services: Sampler,
    pub mean_gap: f64,
    /// Turns the counters, which are running sums, into the columns of the measures.
    pub projection: Projection,
    pub counters: Counters,
    /// The times whose quantiles or tails are asked for.
    pub probed: Vec<ProbedTime>,
    pub controls: Option<Controls>,
    /// Times that differ by no more than this are one instant.
    pub rounding: f64,
    pub simd: SimdLevel,
}

/// A replication, stopped as its next customer comes.
#[derive(Serialize, Deserialize)]
pub struct Replication {
    pub arrivals: State,
    pub services: State,
    /// The work that each server has left, in rising order.
    pub workloads: Vec<f64>,
}

/// The law of the gaps, if the recursion can simulate `network`.
fn gaps_of_a_lone_station(network: &Network) -> Option<&Law> {
    let ([station], [cell]) = (&network.stations[..], &network.cells[..]) else {
        return None;
    };
    let fits = network.features().are_within(ACCEPTS)
        && network.is_random()
        && station.servers <= MOST_SERVERS
        && cell.service.mean() > 0.0;
    cell.arrival.as_ref().filter(|_| fits)
}

impl Workloads {
    /// Returns `None` unless the network is one such queue and the recursion can give all that is requested.
    pub fn new(network: &Network, request: &Request) -> Option<Workloads> {
        if !recursion::may_serve(request) {
            return None;
        }
        let gap = gaps_of_a_lone_station(network)?;
        let service = &network.cells[0].service;
        let servers = network.stations[0].servers as usize;
        let mut projection = Projection::new(network, request.measures);
        if !projection.lengths.is_empty() {
            return None;
        }
        let counters = network.counters();
        let times = [
            (counters.cell(0, CellCounter::Wait), false),
            (counters.cell(0, CellCounter::FirstWait), false),
            (counters.cell(0, CellCounter::Response), true),
            (counters.class(0, ClassCounter::Wait), false),
            (counters.class(0, ClassCounter::Response), true),
        ];
        Some(Workloads {
            servers,
            arrivals: Sampler::new(gap, request.simd),
            services: Sampler::new(service, request.simd),
            mean_gap: gap.mean(),
            counters,
            probed: times
                .into_iter()
                .map(|(counter, is_response)| ProbedTime {
                    counter,
                    is_response,
                })
                .filter(|time| projection.is_probed(time.counter))
                .collect(),
            controls: Controls::new(gap, service, servers, &mut projection.layout),
            projection,
            rounding: rounding::in_a_recursion([gap, service].into_iter(), 2),
            simd: request.simd,
        })
    }
}
