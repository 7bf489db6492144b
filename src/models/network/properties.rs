//! Answers questions about a queueing network and its stations, such as whether jobs can be dropped or blocked. A cell
//! is one class of jobs at one station. A region is a set of stations with a joint capacity, and a station's `copies`
//! are the identical stations that it stands for.

use super::parts::{Cell, Discipline, Kind, Network, Region, Rule, Station, UNLIMITED, WhenFull};
use crate::random::Law;

impl Network {
    pub fn cells_at(&self, station: &Station) -> &[Cell] {
        &self.cells[station.cells.clone()]
    }

    pub fn station_of(&self, cell: usize) -> &Station {
        &self.stations[self.cells[cell].station]
    }

    /// A cell's priority, of which the smaller is served first. It is 0 at a station that ignores priorities.
    pub fn priority_of(&self, cell: &Cell) -> u64 {
        let station = &self.stations[cell.station];
        let by_discipline = matches!(
            station.discipline,
            Discipline::Priority | Discipline::PreemptivePriority
        );
        match by_discipline || station.by_priority {
            true => cell.priority.unwrap_or(self.classes[cell.class].priority),
            false => 0,
        }
    }

    /// Whether the jobs that share the servers of `station` can get unequal parts.
    pub fn shares_by_weight(&self, station: &Station) -> bool {
        let cells = self.cells_at(station);
        let are_unequal = |cell: &Cell| station.shares_by_class || cell.weight != cells[0].weight;
        station.discipline == Discipline::ProcessorSharing && cells.iter().skip(1).any(are_unequal)
    }

    /// Whether a job can be lost at `station`.
    pub fn can_drop(&self, station: &Station) -> bool {
        let entered = || {
            self.cells_at(station)
                .iter()
                .any(|cell| cell.entered_from_outside)
        };
        station.capacity != UNLIMITED && (!station.blocks() || entered())
    }

    /// The regions that `station` lies in.
    pub fn regions_of<'a>(&'a self, station: &'a Station) -> impl Iterator<Item = &'a Region> {
        let numbered = self.regions.iter().enumerate();
        numbered.filter_map(|(index, region)| station.is_in(index).then_some(region))
    }

    /// Whether a job can be held at `station` after its service. A router holds only a fork's tasks.
    pub fn can_be_blocked(&self, station: &Station) -> bool {
        let leads_to_blocking = self
            .cells_at(station)
            .iter()
            .any(|cell| cell.leads_to_blocking);
        match station.kind {
            Kind::Queue | Kind::Join => leads_to_blocking,
            Kind::Router => leads_to_blocking && self.follows_a_fork(station),
            Kind::Fork => false,
        }
    }

    fn follows_a_fork(&self, station: &Station) -> bool {
        self.cells_at(station)
            .iter()
            .any(|cell| cell.follows_a_fork)
    }

    pub fn switches_class(&self) -> bool {
        self.edges()
            .any(|(from, to)| self.cells[from].class != self.cells[to].class)
    }

    /// Whether a job that has entered can leave unserved: at a station, or at a full region (`is_behind_a_limit`).
    pub fn loses_jobs_inside(&self) -> bool {
        let loses = |cell: usize| {
            self.final_unserved_exits(cell).next().is_some() || self.is_behind_a_limit(cell)
        };
        self.edges().any(|(_, to)| loses(to))
            || self.cells.iter().any(|cell| cell.patience.is_some())
            || self
                .stations
                .iter()
                .any(|station| station.when_full == WhenFull::PushOut)
    }

    /// Whether every job that enters is completed, and in the class in which it entered.
    pub fn finishes_as_it_began(&self) -> bool {
        !self.switches_class() && !self.loses_jobs_inside()
    }

    /// Whether any time or route is drawn at random.
    pub fn is_random(&self) -> bool {
        self.cells.iter().any(|cell| {
            let ways_out = cell.routes.len() + usize::from(cell.exit > 0.0);
            let in_turn = cell.rule == Rule::RoundRobin && cell.exit == 0.0;
            let draws_route =
                ways_out > 1 && !in_turn && self.stations[cell.station].kind != Kind::Fork;
            let draws_copy = cell.onward().any(|to| self.cells[to].copies > 1) && !in_turn;
            let draws_unserved_exit = cell
                .balking
                .iter()
                .any(|&chance| 0.0 < chance && chance < 1.0)
                || cell
                    .diversions
                    .iter()
                    .flat_map(|diversion| &diversion.routes)
                    .any(|route| route.1 < 1.0);
            let draws_tasks = cell
                .split
                .as_ref()
                .is_some_and(|split| split.fixed_tasks().is_none());
            let draws_order = self.stations[cell.station].discipline == Discipline::Random;
            draws_route
                || draws_tasks
                || draws_order
                || draws_copy
                || draws_unserved_exit
                || cell.arrival_batch.iter().any(Law::is_random)
        }) || self.times().any(Law::is_random)
    }

    /// The law of every time that is drawn.
    pub fn times(&self) -> impl Iterator<Item = &Law> {
        let of_cells = self.cells.iter().flat_map(|cell| {
            cell.arrival
                .iter()
                .chain(cell.services())
                .chain(&cell.patience)
        });
        let breakdowns = self
            .stations
            .iter()
            .filter_map(|station| station.breakdown.as_ref());
        of_cells.chain(breakdowns.flat_map(|breakdown| [&breakdown.up, &breakdown.repair]))
    }

    /// Every way from one cell to another, served or not.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.cells
            .iter()
            .enumerate()
            .flat_map(|(from, cell)| cell.onward().map(move |to| (from, to)))
    }

    /// How a message names a cell.
    pub fn place(&self, cell: usize) -> String {
        let station = &self.station_of(cell).name;
        let class = &self.classes[self.cells[cell].class].name;
        if self.classes.len() == 1 {
            format!("station {station:?}")
        } else {
            format!("station {station:?} (class {class:?})")
        }
    }
}
