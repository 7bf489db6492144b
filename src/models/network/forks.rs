//! Checks that the forks and joins of a network nest, so that every task of a job comes back to it, and links
//! each fork to its join. A cell is one class of jobs at one station.
//!
//! A passage is one trip of a closed job from its reference station back to it.

use std::collections::HashMap;

use super::parts::{Cell, Kind, Network, Split, UnservedExit};
use crate::error::{Result, bad_input, require};
use crate::random::Law;

/// The most tasks of one job. Each takes a record, in every replication.
const MOST_TASKS: f64 = 100_000.0;

/// The fork cells that a task is still inside, the outermost first.
type Nest = Vec<usize>;

impl Split {
    /// The mean number of tasks along each route.
    pub fn mean_tasks(&self) -> impl Iterator<Item = f64> + Clone {
        let all = f64::from(self.branches.iter().sum::<u32>());
        let chosen = self.choose.as_ref().map_or(1.0, |count| count.mean() / all);
        let routes = self.tasks.iter().zip(&self.chances).zip(&self.branches);
        routes.map(move |((tasks, chance), &branches)| {
            chosen * chance * tasks.mean() * f64::from(branches)
        })
    }

    /// Whether `choose` picks among the copies of a station: the identical stations that it stands for.
    pub fn chooses_copies(&self) -> bool {
        self.branches.iter().any(|&branches| branches > 1)
    }

    /// The tasks along each branch, if nothing is left to chance.
    pub fn fixed_tasks(&self) -> Option<Vec<u32>> {
        let is_fixed = self.choose.is_none()
            && self.chances.iter().all(|&chance| chance == 1.0)
            && !self.tasks.iter().any(Law::is_random);
        is_fixed.then(|| {
            self.mean_tasks()
                .map(|tasks| tasks.round() as u32)
                .collect()
        })
    }

    fn most_tasks(&self) -> f64 {
        let each = self.tasks.iter().map(Law::largest_count);
        match self.choose.as_ref().filter(|_| self.chooses_copies()) {
            Some(choose) => choose.largest_count() * each.fold(0.0, f64::max),
            None => each.sum(),
        }
    }
}

/// Sets each cell's `tasks` and `fork`, and each fork's join.
pub fn label(network: &mut Network) -> Result<()> {
    if network
        .stations
        .iter()
        .all(|station| !matches!(station.kind, Kind::Fork | Kind::Join))
    {
        return Ok(());
    }
    for (index, nest) in nests(network)?.into_iter().enumerate() {
        let nest = nest.unwrap_or_default();
        let splits = || {
            nest.iter()
                .filter_map(|&fork| network.cells[fork].split.as_ref())
        };
        let split_here = network.cells[index].split.as_ref();
        require!(
            splits()
                .chain(split_here)
                .map(Split::most_tasks)
                .product::<f64>()
                <= MOST_TASKS,
            "a job is split into more than {MOST_TASKS} tasks at {}",
            network.place(index)
        );
        let tasks = splits()
            .map(|split| split.mean_tasks().sum::<f64>())
            .product();
        network.cells[index].tasks = tasks;
        network.cells[index].fork = nest.last().copied();
    }
    (0..network.cells.len()).try_for_each(|cell| link_to_join(network, cell))?;
    // `join` is `usize::MAX` until it is set.
    let has_no_join = |cell: &Cell| {
        cell.split
            .as_ref()
            .is_some_and(|split| split.join == usize::MAX)
    };
    match network.cells.iter().position(has_no_join) {
        None => Ok(()),
        Some(fork) => Err(bad_input!(
            "the tasks of {} never reach a join",
            network.place(fork)
        )),
    }
}

/// If `cell` is at a join, tells its fork of it. A class that was not forked may pass a join, provided that some other
/// class there was forked.
fn link_to_join(network: &mut Network, cell: usize) -> Result<()> {
    let station = network.station_of(cell);
    if station.kind != Kind::Join {
        return Ok(());
    }
    require!(
        network
            .cells_at(station)
            .iter()
            .any(|other| other.fork.is_some()),
        "{} is a join, but jobs reach it without passing a fork",
        network.place(cell)
    );
    let class = network.cells[cell].class;
    if let Some(fork) = network.cells[cell]
        .fork
        .map(|fork| &mut network.cells[fork])
        && let Some(split) = &mut fork.split
        && (split.join == usize::MAX || fork.class == class)
    {
        split.join = cell;
    }
    Ok(())
}

/// The nest of the tasks that enter each cell, found by following the routes from where jobs begin.
fn nests(network: &Network) -> Result<Vec<Option<Nest>>> {
    let mut nests: Vec<Option<Nest>> = vec![None; network.cells.len()];
    let mut joins = HashMap::new();
    let begins =
        |&cell: &usize| network.cells[cell].arrival.is_some() || network.cells[cell].initial > 0;
    let mut open: Vec<(usize, Nest)> = (0..nests.len())
        .filter(begins)
        .map(|cell| (cell, Nest::new()))
        .collect();
    while let Some((index, mut nest)) = open.pop() {
        if let Some(known) = &nests[index] {
            require!(
                *known == nest,
                "{} is reached both inside and outside a fork, or from two forks; use a class for \
                 each",
                network.place(index)
            );
            continue;
        }
        nests[index] = Some(nest.clone());
        check_regions(network, index, &nest)?;
        pass_through(network, index, &mut nest, &mut joins)?;
        open.extend(network.cells[index].onward().map(|to| (to, nest.clone())));
    }
    Ok(nests)
}

/// Turns `nest` into that of the tasks that leave cell `index`. `joins` has each fork's join.
fn pass_through(
    network: &Network,
    index: usize,
    nest: &mut Nest,
    joins: &mut HashMap<usize, usize>,
) -> Result<()> {
    let cell = &network.cells[index];
    let station = network.station_of(index);
    let place = network.place(index);
    match station.kind {
        Kind::Fork => {
            require!(
                !cell.ends_passage,
                "{place} is a fork, and cannot be a reference station"
            );
            nest.push(index);
        }
        Kind::Join => {
            let Some(fork) = nest.pop() else {
                return Ok(());
            };
            let join = *joins.entry(fork).or_insert(cell.station);
            require!(
                join == cell.station,
                "the tasks of one fork reach two joins: {place} and {:?}",
                network.stations[join].name
            );
        }
        Kind::Queue | Kind::Router => {}
    }
    // A task that meets a station that blocks waits before it, unless it was sent there unserved from another
    // station.
    let is_diverted = || {
        network
            .cells
            .iter()
            .any(|other| other.diverted_to().any(|to| to == index))
    };
    let is_lost =
        |unserved_exit| unserved_exit != UnservedExit::Drop || !station.blocks() || is_diverted();
    let stays =
        cell.exit == 0.0 && !cell.ends_passage && !network.final_unserved_exits(index).any(is_lost);
    require!(
        nest.is_empty() || stays,
        "a task can leave or be dropped at {place} before it is joined"
    );
    Ok(())
}

/// A region, a set of stations with a joint capacity, counts a forked job once if it holds the fork, and otherwise
/// counts each task.
fn check_regions(network: &Network, index: usize, nest: &[usize]) -> Result<()> {
    let Some(&fork) = nest.last() else {
        return Ok(());
    };
    let station = network.station_of(index);
    for (number, region) in network.regions.iter().enumerate() {
        let holds_fork = network.station_of(fork).is_in(number);
        let holds_task = station.is_in(number);
        require!(
            holds_fork == holds_task || holds_task && station.kind != Kind::Join,
            "region {:?} holds only one of {} and {}. With a fork or its join, it must hold both and \
             all that lies between",
            region.name,
            network.place(fork),
            network.place(index)
        );
        require!(
            holds_fork || !holds_task || !region.drops(network.cells[index].class),
            "region {:?} would drop a task at {} before it is joined; set when_full = \"wait\"",
            region.name,
            network.place(index)
        );
    }
    Ok(())
}
