//! Checks that forks and joins nest, so that every task of a job comes back to it.

use std::collections::HashMap;

use super::{Kind, Network};
use crate::error::{Result, require};

const MOST_TASKS: f64 = 100_000.0;

/// Sets each cell's `tasks`.
pub fn label(network: &mut Network) -> Result<()> {
    if network
        .stations
        .iter()
        .all(|station| !matches!(station.kind, Kind::Fork | Kind::Join))
    {
        return Ok(());
    }
    // For each cell, the fork cells that a task there is still inside.
    let mut nests: Vec<Option<Vec<usize>>> = vec![None; network.cells.len()];
    let mut joins = HashMap::new();
    let starts = (0..nests.len())
        .filter(|&cell| network.cells[cell].arrival.is_some() || network.cells[cell].initial > 0);
    let mut open: Vec<(usize, Vec<usize>)> = starts.map(|cell| (cell, Vec::new())).collect();
    while let Some((index, mut nest)) = open.pop() {
        let cell = &network.cells[index];
        let station = network.station_of(index);
        let place = network.place(index);
        if let Some(known) = &nests[index] {
            require!(
                *known == nest,
                "{place} is reached both inside and outside a fork, or from two forks; use a class for each"
            );
            continue;
        }
        nests[index] = Some(nest.clone());
        let stays = cell.exit == 0.0 && !cell.ends_passage && !network.can_drop(station);
        match station.kind {
            Kind::Fork => {
                require!(
                    !cell.ends_passage,
                    "{place} is a fork, and cannot be a reference station"
                );
                nest.push(index);
            }
            Kind::Join => {
                let fork = nest.pop();
                require!(
                    fork.is_some(),
                    "{place} is a join, but jobs reach it without passing a fork"
                );
                let join = *joins.entry(fork).or_insert(cell.station);
                require!(
                    join == cell.station,
                    "the tasks of one fork reach two joins: {place} and {:?}",
                    network.stations[join].name
                );
            }
            Kind::Queue | Kind::Router => {}
        }
        require!(
            nest.is_empty() || stays,
            "a task can leave or be dropped at {place} before it is joined"
        );
        open.extend(cell.routes.iter().map(|&(to, _)| (to, nest.clone())));
    }
    for (index, nest) in nests.into_iter().enumerate() {
        let tasks = nest
            .iter()
            .flatten()
            .map(|&fork| network.cells[fork].routes.len() as f64)
            .product();
        require!(
            tasks <= MOST_TASKS,
            "a job is split into more than {MOST_TASKS} tasks at {}",
            network.place(index)
        );
        network.cells[index].tasks = tasks;
    }
    Ok(())
}
