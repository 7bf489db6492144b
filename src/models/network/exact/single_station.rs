//! Stations that get all their jobs from outside: M/M/c/K, M/G/1 with priorities, and G/M/1.

use super::Solved;
use crate::models::network::{Cell, Discipline, Network, Station, UNLIMITED};
use crate::models::{InitialWait, Queue};
use crate::random::Law;

/// Larger capacities and numbers of servers are not summed over.
const MOST_TERMS: u32 = 10_000_000;

/// Fills in the cells of `station`, if a formula applies.
pub fn solve(network: &Network, station: &Station, solved: &mut [Solved]) {
    let cells = network.cells_at(station);
    if cells.is_empty()
        || network.edges().any(|(_, to)| station.cells.contains(&to))
        || network.can_be_blocked(station)
    {
        return;
    }
    let poisson = cells
        .iter()
        .all(|cell| cell.arrival.as_ref().is_some_and(Law::is_exponential));
    let single = station.servers == 1 && station.capacity == UNLIMITED;
    let lossless = |cell: &Cell, number: f64| Solved {
        throughput: cell.arrival_rate(),
        number,
        dropped: 0.0,
    };
    if poisson && is_symmetric(station, cells) {
        let Some((number, loss)) = birth_and_death(
            cells.iter().map(work).sum(),
            station.servers,
            station.capacity,
        ) else {
            return;
        };
        for (cell, solved) in cells.iter().zip(solved) {
            let share = work(cell) / cells.iter().map(work).sum::<f64>();
            *solved = Solved {
                throughput: cell.arrival_rate() * (1.0 - loss),
                number: number * share,
                dropped: cell.arrival_rate() * loss,
            };
        }
    } else if poisson && single {
        for (cell, solved) in cells.iter().zip(solved) {
            *solved = lossless(
                cell,
                cell.arrival_rate() * priority_response(network, station, cell),
            );
        }
    } else if let (
        [
            cell @ Cell {
                arrival: Some(arrival),
                service: Law::Exponential { mean },
                ..
            },
        ],
        true,
    ) = (cells, single)
    {
        let queue = Queue {
            arrival: arrival.clone(),
            service: cell.service.clone(),
            initial_wait: InitialWait::Fixed(0.0),
        };
        solved[0] = lossless(
            cell,
            cell.arrival_rate() * (queue.exact_wait().unwrap_or(f64::NAN) + mean),
        );
    }
}

fn work(cell: &Cell) -> f64 {
    cell.arrival_rate() * cell.service.mean()
}

/// Whether the station behaves as M/M/c/K, with the classes present in proportion to their work.
pub fn is_symmetric(station: &Station, cells: &[Cell]) -> bool {
    let alike = cells
        .iter()
        .all(|cell| cell.service.is_exponential() && cell.service == cells[0].service);
    let never_waits = station.servers >= station.capacity;
    never_waits
        || match station.discipline {
            Discipline::ProcessorSharing => true,
            Discipline::PreemptiveLcfs => alike || station.servers == 1,
            Discipline::Fcfs | Discipline::Lcfs => alike,
            Discipline::Priority | Discipline::PreemptivePriority => alike && cells.len() == 1,
        }
}

/// The mean number present and the loss probability of M/M/c/K with the offered work `work`.
pub fn birth_and_death(work: f64, servers: u32, capacity: u32) -> Option<(f64, f64)> {
    if servers == UNLIMITED && capacity == UNLIMITED {
        return Some((work, 0.0));
    }
    let last = Some(if capacity == UNLIMITED {
        servers
    } else {
        capacity
    })
    .filter(|&last| last <= MOST_TERMS)?;
    // The queue cut off at n places, for n = 1, 2, ...: no term can overflow.
    let mut number = 0.0;
    let mut full = 1.0;
    for places in 1..=last {
        let odds = full * work / f64::from(places.min(servers));
        full = odds / (1.0 + odds);
        number += (f64::from(places) - number) * full;
    }
    if capacity != UNLIMITED {
        return Some((number, full));
    }
    let load = work / f64::from(servers);
    let waits = full / (1.0 - load * (1.0 - full));
    Some((work + waits * load / (1.0 - load), 0.0))
}

/// The mean response of M/G/1 (Cobham, and its preemptive form). Without priorities it is Pollaczek and Khinchine's.
fn priority_response(network: &Network, station: &Station, cell: &Cell) -> f64 {
    let ranked = matches!(
        station.discipline,
        Discipline::Priority | Discipline::PreemptivePriority
    );
    let rank = |cell: &Cell| {
        if ranked {
            network.classes[cell.class].priority
        } else {
            0
        }
    };
    let sum = |value: fn(&Cell) -> f64, counts: &dyn Fn(u64) -> bool| {
        network
            .cells_at(station)
            .iter()
            .filter(|other| counts(rank(other)))
            .map(value)
            .sum::<f64>()
    };
    let residual = |other: &Cell| other.arrival_rate() * other.service.second_moment() / 2.0;
    let own = rank(cell);
    let preempts = station.discipline == Discipline::PreemptivePriority;
    let ahead = 1.0 - sum(work, &|other| other < own);
    let through = 1.0 - sum(work, &|other| other <= own);
    let first_wait = sum(residual, &|other| other <= own || !preempts) / (ahead * through);
    first_wait + cell.service.mean() / if preempts { ahead } else { 1.0 }
}
