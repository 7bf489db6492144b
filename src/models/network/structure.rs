//! Puts a queueing network together from its parts, and checks it: which routing chains are open or closed, and
//! whether it has a steady state.
//!
//! A cell is one class of jobs at one station. A passage is one trip of a closed job from its reference station back to
//! it. A station's copies are the identical stations that it stands for.

use std::collections::BTreeSet;

use super::parts::{Cell, Chain, Class, Kind, Network, Region, Station, UNLIMITED, UnservedExit};
use super::{forks, regions, routers, servers, unserved_exits};
use crate::error::{Result, bad_input, require};
use crate::models::graph::{Graph, reachable};
use crate::models::stationary::MOST_STATES;

/// The most cells, with each copy of a station counted.
const MOST_COPIES: u64 = 100_000;
/// The most initial jobs at stations with copies, with each copy counted.
const MOST_INITIAL_JOBS_IN_COPIES: u64 = 10_000_000;

/// A network as a config gives it.
#[derive(Default)]
pub struct Parts {
    pub stations: Vec<Station>,
    pub classes: Vec<Class>,
    /// The cells that a job can reach, in the order of their stations.
    pub cells: Vec<Cell>,
    pub regions: Vec<Region>,
    /// The length of the repeating timetable of rates and shifts.
    pub period: Option<f64>,
    /// Whether a blocked job takes room at the station that it waits for.
    pub blocks_at_destination: bool,
}

fn check_size(cells: &[Cell]) -> Result<()> {
    require!(
        !cells.is_empty(),
        "the network has no jobs: give a station an arrival, or some initial jobs"
    );
    require!(
        cells.len() <= MOST_STATES,
        "jobs visit {} pairs of station and class, and the limit is {MOST_STATES}",
        cells.len()
    );
    let places: u64 = cells.iter().map(|cell| u64::from(cell.copies)).sum();
    require!(
        places <= MOST_COPIES,
        "with their copies, jobs visit {places} pairs of station and class, and the limit is {MOST_COPIES}"
    );
    let copied = cells.iter().filter(|cell| cell.copies > 1);
    let initial: u64 = copied.map(Cell::initial_jobs).sum();
    require!(
        initial <= MOST_INITIAL_JOBS_IN_COPIES,
        "the copies start with {initial} jobs in all, and the limit is {MOST_INITIAL_JOBS_IN_COPIES}"
    );
    Ok(())
}

impl Network {
    pub fn new(parts: Parts) -> Result<Network> {
        let Parts {
            mut stations,
            classes,
            mut cells,
            regions,
            period,
            blocks_at_destination,
        } = parts;
        for cell in &mut cells {
            cell.copies = stations[cell.station].copies;
        }
        check_size(&cells)?;
        for (index, station) in stations.iter_mut().enumerate() {
            station.cells = cells.partition_point(|cell| cell.station < index)
                ..cells.partition_point(|cell| cell.station <= index);
            let initial: u64 = cells[station.cells.clone()]
                .iter()
                .map(|cell| u64::from(cell.initial))
                .sum();
            require!(
                initial <= station.capacity.into(),
                "station {:?} starts with {initial} jobs, but its capacity is {}",
                station.name,
                station.capacity
            );
        }
        let mut network = Network {
            stations,
            classes,
            cells,
            chains: Vec::new(),
            regions,
            period,
            blocks_at_destination,
        };
        network.mark_entries();
        network.find_chains();
        network.lift_limits_that_never_bind();
        network.blocks_at_destination &= network.stations.iter().any(Station::blocks);
        regions::label(&mut network)?;
        routers::label(&mut network);
        network.mark_passages()?;
        forks::label(&mut network)?;
        servers::check(&network)?;
        unserved_exits::check(&network)?;
        network.check_names()?;
        Ok(network)
    }

    fn mark_entries(&mut self) {
        for (from, to) in Vec::from_iter(self.edges()) {
            self.cells[to].entered_from_inside = true;
            self.cells[to].follows_a_fork |= self.station_of(from).kind == Kind::Fork;
        }
    }

    fn find_chains(&mut self) {
        let both_ways = self.edges().flat_map(|(from, to)| [(from, to), (to, from)]);
        let graph = Graph::new(self.cells.len(), both_ways);
        let mut placed = vec![false; self.cells.len()];
        for first in 0..placed.len() {
            let mut cells = graph.explore([first], &mut placed);
            if cells.is_empty() {
                continue;
            }
            cells.sort_unstable();
            for &cell in &cells {
                self.cells[cell].chain = self.chains.len();
            }
            let classes: BTreeSet<usize> =
                cells.iter().map(|&cell| self.cells[cell].class).collect();
            let closed = cells.iter().all(|&cell| self.cells[cell].arrival.is_none());
            let population = closed.then(|| {
                cells
                    .iter()
                    .map(|&cell| self.cells[cell].initial_jobs())
                    .sum()
            });
            self.chains.push(Chain {
                cells,
                classes: classes.into_iter().collect(),
                population,
            });
        }
    }

    /// The jobs in the chains that `cells` belong to, or `None` if one of those is open.
    pub(super) fn population_of(&self, cells: impl Iterator<Item = usize>) -> Option<u64> {
        let chains: BTreeSet<usize> = cells.map(|cell| self.cells[cell].chain).collect();
        chains
            .iter()
            .map(|&chain| self.chains[chain].population)
            .sum()
    }

    /// Removes each capacity that all the closed jobs which visit its station cannot exceed.
    fn lift_limits_that_never_bind(&mut self) {
        let forks = self
            .stations
            .iter()
            .any(|station| station.kind == Kind::Fork);
        for index in (0..self.stations.len()).filter(|_| !forks) {
            let station = &self.stations[index];
            let fits = |most: u64| most <= station.capacity.into();
            if station.capacity != UNLIMITED && self.most_visitors(station).is_some_and(fits) {
                self.stations[index].capacity = UNLIMITED;
            }
        }
    }

    /// Marks where each closed chain's passages end. That is its reference station: by default the first that
    /// starts with jobs.
    fn mark_passages(&mut self) -> Result<()> {
        for chain in self
            .chains
            .iter()
            .filter(|chain| chain.population.is_some())
        {
            let cells = || chain.cells.iter().map(|&cell| &self.cells[cell]);
            if cells().any(|cell| cell.exit > 0.0) {
                continue;
            }
            let named = cells().find_map(|cell| self.classes[cell.class].reference);
            let reference = named
                .or(cells()
                    .find(|cell| cell.initial > 0)
                    .map(|cell| cell.station))
                .unwrap_or(0);
            require!(
                cells().any(|cell| cell.station == reference),
                "station {:?} is the reference of jobs that never visit it",
                self.stations[reference].name
            );
            require!(
                cells()
                    .flat_map(|cell| cell.service_by_load.iter().chain([&cell.service]))
                    .any(|law| law.mean() > 0.0),
                "jobs circle through {} without taking any time",
                self.place(chain.cells[0])
            );
            chain.cells.iter().for_each(|&cell| {
                self.cells[cell].ends_passage = self.cells[cell].station == reference
            });
        }
        Ok(())
    }

    fn check_names(&self) -> Result<()> {
        let mut seen = std::collections::HashSet::new();
        match self
            .measures()
            .into_iter()
            .find(|measure| !seen.insert(measure.name.clone()))
        {
            Some(measure) => Err(bad_input!(
                "two measures would be called {:?}; rename a station or class",
                measure.name
            )),
            None => Ok(()),
        }
    }

    pub fn check_steady_state(&self) -> Result<()> {
        let backward = || self.edges().map(|(from, to)| (to, from));
        // Only patience lets a job leave whatever the others do.
        let gives_up = |cell: usize| {
            self.final_unserved_exits(cell)
                .any(|exit| exit == UnservedExit::Abandon)
        };
        let exits =
            (0..self.cells.len()).filter(|&cell| self.cells[cell].exit > 0.0 || gives_up(cell));
        let can_leave = reachable(self.cells.len(), backward(), exits);
        let firsts = || self.chains.iter().map(|chain| chain.cells[0]);
        let onward = reachable(self.cells.len(), self.edges(), firsts());
        let back = reachable(self.cells.len(), backward(), firsts());
        for chain in &self.chains {
            if chain.population.is_some() {
                self.check_closed(chain, &onward, &back)?;
            } else if let Some(&cell) = chain.cells.iter().rfind(|&&cell| !can_leave[cell]) {
                let remedy = "some routing on their way must sum to less than 1";
                return Err(bad_input!(
                    "jobs that reach {} can never leave the open network: {remedy}",
                    self.place(cell)
                ));
            }
        }
        self.check_loads()
    }

    /// Refuses a `cell` of a closed chain at which a station, or a full region around it, can lose jobs.
    fn check_that_none_are_lost(&self, cell: usize) -> Result<()> {
        let place = self.place(cell);
        require!(
            !self.is_behind_a_limit(cell),
            "the region around {place} would drop jobs that never arrive again; set its when_full = \"wait\""
        );
        match self.final_unserved_exits(cell).next() {
            None => Ok(()),
            Some(UnservedExit::Drop) if !self.station_of(cell).blocks() => Err(bad_input!(
                "{place} would drop jobs that never arrive again; set when_full = \"block\", or give on_drop"
            )),
            Some(unserved_exit) => Err(bad_input!(
                "{place} would lose jobs that never arrive again; give an {} that sums to 1",
                unserved_exit.key()
            )),
        }
    }

    /// Checks that a closed chain keeps its jobs and is irreducible. For each cell, `onward` says whether the
    /// chain's first cell leads to it, and `back` whether it leads back.
    fn check_closed(&self, chain: &Chain, onward: &[bool], back: &[bool]) -> Result<()> {
        for &cell in &chain.cells {
            let place = self.place(cell);
            let exit = self.cells[cell].exit;
            require!(
                exit == 0.0,
                "routing from {place} sums to {:.6}, so jobs leave; with no arrival the network would drain",
                1.0 - exit
            );
            self.check_that_none_are_lost(cell)?;
        }
        let first = chain.cells[0];
        let Some(&cell) = chain
            .cells
            .iter()
            .find(|&&cell| !onward[cell] || !back[cell])
        else {
            return Ok(());
        };
        let (from, to) = if onward[cell] {
            (cell, first)
        } else {
            (first, cell)
        };
        Err(bad_input!(
            "the closed network is reducible: jobs at {} never get to {}",
            self.place(from),
            self.place(to)
        ))
    }
}
