//! Solves Jackson and BCMP networks: open, closed and mixed. A cell is one class of jobs at one station.

use super::closed::{self, Centre};
use super::single_station::{birth_and_death, is_symmetric};
use super::solved::Solved;
use crate::models::network::feature_set::{Feature, Features};
use crate::models::network::parts::{Chain, Network, Station, UNLIMITED};

/// The features of a product-form network. Each station must also behave as M/M/c (`is_symmetric`).
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::Routers,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::GeneralServices,
    Feature::HeavyTails,
    Feature::Ties,
]);

pub fn applies(network: &Network) -> bool {
    let is_symmetric = |station: &Station| is_symmetric(station, network.cells_at(station));
    network.features().are_within(ACCEPTS) && network.stations.iter().all(is_symmetric)
}

/// Fills in every cell, unless the network has no product form or is too large. `flows` solve the traffic equations.
pub fn solve(network: &Network, flows: &[f64], solved: &mut [Solved]) -> Option<()> {
    if !applies(network) {
        return None;
    }
    let (closed, open): (Vec<&Chain>, Vec<&Chain>) = network
        .chains
        .iter()
        .partition(|chain| chain.population.is_some());
    let work = |cell: usize| flows[cell] * network.cells[cell].service.mean();
    let demand = |chain: &Chain, station: &Station| -> f64 {
        let visited = station
            .cells
            .clone()
            .filter(|cell| chain.cells.binary_search(cell).is_ok());
        visited.map(work).sum()
    };
    let populations = closed.iter().filter_map(|chain| chain.population);
    let populations: Vec<usize> = populations.map(|jobs| jobs as usize).collect();
    if closed::is_too_large(network.stations.len(), &populations, false) {
        return None;
    }
    let mut centres = Vec::new();
    for station in &network.stations {
        let demands = closed.iter().map(|chain| demand(chain, station)).collect();
        centres.push(centre(station, demands, network.open_work(station, flows))?);
    }
    let solution = closed::solve(&centres, &populations)?;

    for (place, chain) in closed.iter().enumerate() {
        for &cell in &chain.cells {
            let of_chain = solution.numbers[network.cells[cell].station][place];
            let chain_work = demand(chain, network.station_of(cell));
            solved[cell].throughput = solution.throughputs[place] * flows[cell];
            solved[cell].number = of_chain * share(work(cell), chain_work);
        }
    }
    for &cell in open.iter().flat_map(|chain| &chain.cells) {
        let station = network.station_of(cell);
        let open_work = network.open_work(station, flows);
        let alone = birth_and_death(open_work, station.servers, UNLIMITED);
        let alone = alone.map_or(f64::NAN, |(number, _)| number);
        let closed_jobs: f64 = solution.numbers[network.cells[cell].station].iter().sum();
        let crowding = if station.servers == 1 {
            1.0 + closed_jobs
        } else {
            1.0
        };
        solved[cell].number = alone * share(work(cell), open_work) * crowding;
    }
    Some(())
}

/// The station as its closed jobs see it. Open jobs slow a single server; for several there is no such rule.
fn centre(station: &Station, demands: Vec<f64>, open_work: f64) -> Option<Centre> {
    let unshared = open_work == 0.0 || demands.iter().all(|&demand| demand == 0.0);
    let slowdown = match station.servers {
        1 => 1.0 / (1.0 - open_work),
        UNLIMITED => 1.0,
        _ if unshared => 1.0,
        _ => return None,
    };
    Some(Centre {
        servers: station.servers,
        demands: demands.iter().map(|demand| demand * slowdown).collect(),
    })
}

fn share(part: f64, whole: f64) -> f64 {
    if part > 0.0 { part / whole } else { 0.0 }
}
