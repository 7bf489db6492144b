//! Solves stations that get all their jobs from outside: M/M/c/K, M/G/1 with priorities, and G/M/1. A cell is
//! one class of jobs at one station.

use super::solved::Solved;
use crate::models::network::feature_set::{Feature, Features};
use crate::models::network::parts::{Cell, Discipline, Network, Station, UNLIMITED};
use crate::models::waits;
use crate::random::Law;

/// Larger capacities and numbers of servers are not summed over.
const MOST_TERMS: u32 = 10_000_000;

/// The features that the station itself may have.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES
    .union(Features::WAYS_ON)
    .and(&[
        Feature::Classes,
        Feature::InitialJobs,
        Feature::Routers,
        Feature::Forks,
        Feature::SeveralServers,
        Feature::InfiniteServers,
        Feature::Dropping,
        Feature::Blocking,
        Feature::GeneralArrivals,
        Feature::GeneralServices,
        Feature::HeavyTails,
    ]);

/// Fills in the cells of `station`, if a formula applies.
pub fn solve(network: &Network, station: &Station, solved: &mut [Solved]) {
    let cells = network.cells_at(station);
    let fed_from_inside = cells.iter().any(|cell| cell.entered_from_inside);
    let is_accepted = network.features_at(station).are_within(ACCEPTS);
    if !is_accepted || cells.is_empty() || fed_from_inside || network.can_be_blocked(station) {
        return;
    }
    let poisson = cells
        .iter()
        .all(|cell| cell.arrival.as_ref().is_some_and(Law::is_exponential));
    if poisson && is_symmetric(station, cells) {
        return solve_symmetric(station, cells, solved);
    }
    if station.servers != 1 || station.capacity != UNLIMITED {
        return;
    }
    for (cell, solved) in cells.iter().zip(solved) {
        let response = match &cell.arrival {
            _ if poisson => priority_response(network, station, cell),
            Some(arrival) if cells.len() == 1 && cell.service.is_exponential() => {
                waits::mean_wait(arrival, &cell.service).unwrap_or(f64::NAN) + cell.service.mean()
            }
            _ => return,
        };
        *solved = Solved {
            throughput: cell.arrival_rate(),
            number: cell.arrival_rate() * response,
            dropped: 0.0,
        };
    }
}

fn solve_symmetric(station: &Station, cells: &[Cell], solved: &mut [Solved]) {
    let total_work: f64 = cells.iter().map(work).sum();
    let Some((number, loss)) = birth_and_death(total_work, station.servers, station.capacity)
    else {
        return;
    };
    for (cell, solved) in cells.iter().zip(solved) {
        *solved = Solved {
            throughput: cell.arrival_rate() * (1.0 - loss),
            number: number * (work(cell) / total_work),
            dropped: cell.arrival_rate() * loss,
        };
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
            Discipline::Fcfs | Discipline::Lcfs | Discipline::Random => alike,
            Discipline::ShortestFirst | Discipline::LongestFirst => false,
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
    let rank = |cell: &Cell| network.priority_of(cell);
    let sum = |value: fn(&Cell) -> f64, counts: &dyn Fn(u64) -> bool| {
        network
            .cells_at(station)
            .iter()
            .filter(|other| counts(rank(other)))
            .map(value)
            .sum::<f64>()
    };
    let residual = |other: &Cell| other.arrival_rate() * other.service.second_moment() / 2.0;
    let its_rank = rank(cell);
    let preempts = station.discipline == Discipline::PreemptivePriority;
    let ahead = 1.0 - sum(work, &|other| other < its_rank);
    let through = 1.0 - sum(work, &|other| other <= its_rank);
    let first_wait = sum(residual, &|other| other <= its_rank || !preempts) / (ahead * through);
    first_wait + cell.service.mean() / if preempts { ahead } else { 1.0 }
}
