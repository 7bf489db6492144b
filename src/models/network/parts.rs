//! What a network is made of.

use std::ops::Range;

use crate::random::Law;

/// As a number of servers or a capacity: no limit.
pub const UNLIMITED: u32 = u32::MAX;

#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub stations: Vec<Station>,
    pub classes: Vec<Class>,
    /// Only those that a job can reach, in the order of their stations.
    pub cells: Vec<Cell>,
    pub chains: Vec<Chain>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Station {
    pub name: String,
    pub kind: Kind,
    pub servers: u32,
    /// Counts the jobs in service and the blocked ones.
    pub capacity: u32,
    pub when_full: WhenFull,
    pub discipline: Discipline,
    pub cells: Range<usize>,
}

/// All but `Queue` take no time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Queue,
    Router,
    /// Sends a task along each of its routes.
    Fork,
    /// Lets a job go on when the last of its tasks arrives.
    Join,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WhenFull {
    Drop,
    /// The job stays in the server it has finished with. Arrivals from outside are still dropped.
    Block,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Discipline {
    Fcfs,
    Lcfs,
    PreemptiveLcfs,
    ProcessorSharing,
    Priority,
    PreemptivePriority,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Probabilistic,
    RoundRobin,
    ShortestQueue,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Class {
    pub name: String,
    /// Smaller is served first.
    pub priority: u64,
    /// For closed jobs, the station whose service ends a passage.
    pub reference: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    pub station: usize,
    pub class: usize,
    pub arrival: Option<Law>,
    pub service: Law,
    /// Cells, and their positive probabilities.
    pub routes: Vec<(usize, f64)>,
    /// The probability of leaving the network.
    pub exit: f64,
    pub rule: Rule,
    pub initial: u32,
    /// Whether a closed job ends a passage when it leaves this cell.
    pub ends_passage: bool,
    /// How many tasks a job is split into here.
    pub tasks: f64,
    /// Between a fork and its join, the branches of the innermost fork.
    pub branches: Option<usize>,
    /// Whether jobs come here from outside, at once or through routers.
    pub entered_from_outside: bool,
    /// Whether its routes lead to a station that blocks, at once or through routers.
    pub leads_to_blocking: bool,
}

/// Cells that routes connect. Its jobs never meet another chain's, except in queues.
#[derive(Debug, Clone, PartialEq)]
pub struct Chain {
    pub cells: Vec<usize>,
    /// The number of jobs, if none arrive from outside.
    pub population: Option<u64>,
}

impl Cell {
    /// A cell as a config gives it; [`Network::new`] works out the rest.
    pub fn new(station: usize, class: usize, service: Law) -> Cell {
        let routes = Vec::new();
        let rule = Rule::Probabilistic;
        Cell {
            station,
            class,
            arrival: None,
            service,
            routes,
            exit: 1.0,
            rule,
            initial: 0,
            ends_passage: false,
            tasks: 1.0,
            branches: None,
            entered_from_outside: false,
            leads_to_blocking: false,
        }
    }

    pub fn arrival_rate(&self) -> f64 {
        self.arrival.as_ref().map_or(0.0, |law| 1.0 / law.mean())
    }
}

impl Station {
    /// One server, first come first served, with no limit.
    pub fn new(name: &str) -> Station {
        let when_full = WhenFull::Drop;
        let discipline = Discipline::Fcfs;
        Station {
            name: name.into(),
            kind: Kind::Queue,
            servers: 1,
            capacity: UNLIMITED,
            when_full,
            discipline,
            cells: 0..0,
        }
    }

    pub fn blocks(&self) -> bool {
        self.capacity != UNLIMITED && self.when_full == WhenFull::Block
    }
}

impl Network {
    pub fn cells_at(&self, station: &Station) -> &[Cell] {
        &self.cells[station.cells.clone()]
    }

    pub fn station_of(&self, cell: usize) -> &Station {
        &self.stations[self.cells[cell].station]
    }

    /// The smaller is served first. A station that serves in another order sees no difference.
    pub fn priority_of(&self, cell: &Cell) -> u64 {
        match self.stations[cell.station].discipline {
            Discipline::Priority | Discipline::PreemptivePriority => {
                self.classes[cell.class].priority
            }
            _ => 0,
        }
    }

    /// Whether a job can be lost at `station`.
    pub fn can_drop(&self, station: &Station) -> bool {
        let entered = || {
            self.cells_at(station)
                .iter()
                .any(|cell| cell.entered_from_outside)
        };
        station.capacity != UNLIMITED && (station.when_full == WhenFull::Drop || entered())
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
        let mut edges = self.edges();
        edges.any(|(from, to)| {
            station.cells.contains(&to) && self.station_of(from).kind == Kind::Fork
        })
    }

    /// Whether any time or route is drawn at random.
    pub fn is_random(&self) -> bool {
        self.cells.iter().any(|cell| {
            let ways_out = cell.routes.len() + usize::from(cell.exit > 0.0);
            let in_turn = cell.rule == Rule::RoundRobin && cell.exit == 0.0;
            let draws_route =
                ways_out > 1 && !in_turn && self.stations[cell.station].kind != Kind::Fork;
            draws_route
                || cell
                    .arrival
                    .iter()
                    .chain([&cell.service])
                    .any(Law::is_random)
        })
    }

    /// Whether the numbers of jobs at the stations form a Markov chain by themselves.
    pub fn is_markovian(&self) -> bool {
        let plain = |cell: &Cell| {
            let station = &self.stations[cell.station];
            let memoryless = cell.service.is_exponential()
                && cell.arrival.as_ref().is_none_or(Law::is_exponential);
            memoryless
                && cell.rule == Rule::Probabilistic
                && station.cells.len() == 1
                && !station.blocks()
        };
        self.classes.len() == 1 && self.cells.iter().all(plain)
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.cells
            .iter()
            .enumerate()
            .flat_map(|(from, cell)| cell.routes.iter().map(move |&(to, _)| (from, to)))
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
