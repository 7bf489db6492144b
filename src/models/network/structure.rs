//! Puts a network together: which cells exist, and which chains of cells are open or closed.

use super::parts::{Cell, Chain, Class, Kind, Network, Station, UNLIMITED, WhenFull};
use super::{forks, routers};
use crate::error::{Result, bad_input, require};
use crate::models::stationary::{MOST_STATES, reachable};

impl Network {
    /// `cells` are those that a job can reach, in the order of their stations.
    pub fn new(
        mut stations: Vec<Station>,
        classes: Vec<Class>,
        cells: Vec<Cell>,
    ) -> Result<Network> {
        require!(
            !cells.is_empty(),
            "the network has no jobs: give a station an arrival, or some initial jobs"
        );
        require!(
            cells.len() <= MOST_STATES,
            "jobs visit {} pairs of station and class, and the limit is {MOST_STATES}",
            cells.len()
        );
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
        };
        network.find_chains();
        network.lift_limits_that_never_bind();
        routers::label(&mut network);
        network.mark_passages()?;
        forks::label(&mut network)?;
        network.check_names()?;
        Ok(network)
    }

    fn find_chains(&mut self) {
        let mut placed = vec![false; self.cells.len()];
        while let Some(first) = placed.iter().position(|placed| !placed) {
            let member = reachable(
                placed.len(),
                self.edges().flat_map(|(from, to)| [(from, to), (to, from)]),
                [first],
            );
            let cells: Vec<usize> = (0..placed.len()).filter(|&cell| member[cell]).collect();
            cells.iter().for_each(|&cell| placed[cell] = true);
            let closed = cells.iter().all(|&cell| self.cells[cell].arrival.is_none());
            let population = closed.then(|| {
                cells
                    .iter()
                    .map(|&cell| u64::from(self.cells[cell].initial))
                    .sum()
            });
            self.chains.push(Chain { cells, population });
        }
    }

    fn lift_limits_that_never_bind(&mut self) {
        let forks = self
            .stations
            .iter()
            .any(|station| station.kind == Kind::Fork);
        for station in self
            .stations
            .iter_mut()
            .filter(|station| station.capacity != UNLIMITED && !forks)
        {
            let visiting = self
                .chains
                .iter()
                .filter(|chain| chain.cells.iter().any(|cell| station.cells.contains(cell)));
            if visiting
                .map(|chain| chain.population)
                .sum::<Option<u64>>()
                .is_some_and(|most| most <= station.capacity.into())
            {
                station.capacity = UNLIMITED;
            }
        }
    }

    /// A closed chain's passages end at its reference station: by default the first that starts with jobs.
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
                cells().any(|cell| cell.service.mean() > 0.0),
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
        let exits = (0..self.cells.len()).filter(|&cell| self.cells[cell].exit > 0.0);
        let can_leave = reachable(self.cells.len(), backward(), exits);
        for chain in &self.chains {
            if chain.population.is_some() {
                self.check_closed(chain)?;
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

    fn check_closed(&self, chain: &Chain) -> Result<()> {
        for &cell in &chain.cells {
            let place = self.place(cell);
            let station = self.station_of(cell);
            let exit = self.cells[cell].exit;
            require!(
                exit == 0.0,
                "routing from {place} sums to {:.6}, so jobs leave; with no arrival the network would drain",
                1.0 - exit
            );
            require!(
                station.capacity == UNLIMITED || station.when_full == WhenFull::Block,
                "{place} would drop jobs that never arrive again; set when_full = \"block\""
            );
        }
        let first = chain.cells[0];
        let onward = reachable(self.cells.len(), self.edges(), [first]);
        let back = reachable(
            self.cells.len(),
            self.edges().map(|(from, to)| (to, from)),
            [first],
        );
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
