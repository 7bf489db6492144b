//! Jackson and BCMP networks: open, closed and mixed.

use super::Solved;
use super::closed::{self, Centre};
use super::single_station::{birth_and_death, is_symmetric};
use crate::models::network::{Chain, Kind, Network, Rule, Station, UNLIMITED};
use crate::random::Law;

/// Fills in every cell, unless the network has no product form or is too large.
pub fn solve(network: &Network, flows: &[f64], solved: &mut [Solved]) -> Option<()> {
    let suits = |station: &Station| {
        let cells = network.cells_at(station);
        let poisson = cells.iter().all(|cell| {
            cell.rule == Rule::Probabilistic
                && cell.arrival.as_ref().is_none_or(Law::is_exponential)
        });
        poisson
            && is_symmetric(station, cells)
            && station.capacity == UNLIMITED
            && station.kind != Kind::Fork
    };
    network.stations.iter().all(suits).then_some(())?;
    let work = |cell: usize| flows[cell] * network.cells[cell].service.mean();
    let (closed, open): (Vec<&Chain>, Vec<&Chain>) = network
        .chains
        .iter()
        .partition(|chain| chain.population.is_some());
    let demand = |chain: &Chain, station: &Station| {
        chain
            .cells
            .iter()
            .filter(|cell| station.cells.contains(cell))
            .map(|&cell| work(cell))
            .sum::<f64>()
    };
    let mut centres = Vec::new();
    for station in &network.stations {
        let open_work = network.open_work(station, flows);
        let demands = closed.iter().map(|chain| demand(chain, station));
        // Open jobs slow a single server for the closed ones. For several servers there is no such rule.
        let slowdown = match station.servers {
            1 => 1.0 / (1.0 - open_work),
            UNLIMITED => 1.0,
            _ => {
                (open_work == 0.0 || demands.clone().all(|demand| demand == 0.0)).then_some(1.0)?
            }
        };
        centres.push(Centre {
            servers: station.servers,
            demands: demands.map(|demand| demand * slowdown).collect(),
        });
    }
    let populations: Vec<usize> = closed
        .iter()
        .filter_map(|chain| chain.population)
        .map(|jobs| jobs as usize)
        .collect();
    let solution = closed::solve(&centres, &populations)?;
    let share = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
    for (place, chain) in closed.iter().enumerate() {
        for &cell in &chain.cells {
            let station = network.cells[cell].station;
            solved[cell].throughput = solution.throughputs[place] * flows[cell];
            solved[cell].number = solution.numbers[station][place]
                * share(work(cell), demand(chain, &network.stations[station]));
        }
    }
    for &cell in open.iter().flat_map(|chain| &chain.cells) {
        let station = network.station_of(cell);
        let closed_jobs = solution.numbers[network.cells[cell].station]
            .iter()
            .sum::<f64>();
        let open_work = network.open_work(station, flows);
        let alone = birth_and_death(open_work, station.servers, UNLIMITED)
            .map_or(f64::NAN, |(number, _)| number);
        solved[cell].number = alone
            * share(work(cell), open_work)
            * if station.servers == 1 {
                1.0 + closed_jobs
            } else {
                1.0
            };
    }
    Some(())
}
