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
    pub regions: Vec<Region>,
    /// The time after which lists of rates and servers begin again.
    pub period: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Station {
    pub name: String,
    pub kind: Kind,
    /// It stands for this many like stations. Its other fields are those of one.
    pub copies: u32,
    /// With shifts, the most at any time.
    pub servers: u32,
    /// The servers in each part of the period, or nothing.
    pub shifts: Vec<u32>,
    /// Counts the jobs in service and the blocked ones.
    pub capacity: u32,
    pub when_full: WhenFull,
    pub discipline: Discipline,
    pub breakdown: Option<Breakdown>,
    pub batch: Option<ServiceBatch>,
    /// The factor on each server's rate with 1, 2, 3, ... jobs present, or nothing. The last holds beyond.
    pub speed: Vec<f64>,
    pub cells: Range<usize>,
    /// A bit for each region that it lies in.
    pub regions: u64,
}

/// Each server fails and is repaired by itself.
#[derive(Debug, Clone, PartialEq)]
pub struct Breakdown {
    pub up: Law,
    pub repair: Law,
    /// Whether its time to failure runs only while it works.
    pub only_when_busy: bool,
}

/// A free server starts when `min` jobs wait, and takes up to `max`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ServiceBatch {
    pub min: u32,
    pub max: u32,
}

/// Stations that together hold a limited number of jobs.
#[derive(Debug, Clone, PartialEq)]
pub struct Region {
    pub name: String,
    pub stations: Vec<usize>,
    pub capacity: u32,
    /// Whether jobs wait outside when it is full. Otherwise they are dropped.
    pub has_line: bool,
}

/// The ways in which a job leaves a station unserved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Setback {
    Abandon,
    Balk,
    Drop,
}

impl Setback {
    /// In the order of their declaration.
    pub const ALL: [Setback; 3] = [Setback::Abandon, Setback::Balk, Setback::Drop];

    /// The key that routes such jobs.
    pub fn key(self) -> &'static str {
        match self {
            Setback::Abandon => "on_abandon",
            Setback::Balk => "on_balk",
            Setback::Drop => "on_drop",
        }
    }
}

/// Where jobs go after a setback.
#[derive(Debug, Clone, PartialEq)]
pub struct Diversion {
    pub routes: Vec<(usize, f64)>,
    pub exit: f64,
}

impl Default for Diversion {
    fn default() -> Diversion {
        Diversion {
            routes: Vec::new(),
            exit: 1.0,
        }
    }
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
    /// An arrival displaces the last job of a lower priority, and is dropped if there is none.
    PushOut,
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
    /// With `rates`, it is exponential and has their mean rate.
    pub arrival: Option<Law>,
    /// The rate of arrivals in each part of the period, or nothing.
    pub rates: Vec<f64>,
    /// The jobs in one arrival, if not one.
    pub arrival_batch: Option<Law>,
    pub service: Law,
    pub patience: Option<Law>,
    /// The chances of not joining 0, 1, 2, ... jobs, or nothing. The last holds beyond.
    pub balking: Vec<f64>,
    /// For each of [`Setback::ALL`].
    pub diversions: [Diversion; 3],
    /// Cells, and their positive probabilities.
    pub routes: Vec<(usize, f64)>,
    /// The probability of leaving the network.
    pub exit: f64,
    pub rule: Rule,
    /// Under the rule of the shortest queue, how many queues are looked at, if not all.
    pub choices: Option<u32>,
    /// At each copy of its station.
    pub initial: u32,
    /// Those of its station.
    pub copies: u32,
    /// Whether a closed job ends a passage when it leaves this cell.
    pub ends_passage: bool,
    /// How many tasks a job is split into here.
    pub tasks: f64,
    /// Between a fork and its join, the branches of the innermost fork.
    pub branches: Option<usize>,
    /// Whether jobs with no server to stay in come here, at once or through routers: from outside, or after a setback.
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
            rates: Vec::new(),
            arrival_batch: None,
            service,
            patience: None,
            balking: Vec::new(),
            diversions: Default::default(),
            choices: None,
            copies: 1,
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

    /// Jobs from outside per unit of time, over all copies.
    pub fn arrival_rate(&self) -> f64 {
        let jobs = self.arrival_batch.as_ref().map_or(1.0, Law::mean) * f64::from(self.copies);
        self.arrival.as_ref().map_or(0.0, |law| jobs / law.mean())
    }

    /// Over all copies.
    pub fn initial_jobs(&self) -> u64 {
        u64::from(self.initial) * u64::from(self.copies)
    }

    pub fn diversion(&self, setback: Setback) -> &Diversion {
        &self.diversions[setback as usize]
    }

    /// The cells that jobs go to after a setback.
    pub fn diverted_to(&self) -> impl Iterator<Item = usize> + Clone {
        let routes = self.diversions.iter().flat_map(|own| &own.routes);
        routes.map(|route| route.0)
    }

    /// The cells that jobs go to, served or not.
    pub fn onward(&self) -> impl Iterator<Item = usize> + Clone {
        self.routes
            .iter()
            .map(|route| route.0)
            .chain(self.diverted_to())
    }

    /// Whether it has none of the features that only the detailed event loop simulates.
    fn is_plain(&self) -> bool {
        self.arrival_batch.is_none()
            && self.patience.is_none()
            && self.balking.is_empty()
            && self.choices.is_none()
            && self.diverted_to().next().is_none()
    }
}

/// The entry for `index` of a list whose last entry holds beyond its end.
pub fn entry_or_last(list: &[f64], index: usize) -> Option<f64> {
    list.get(index).or(list.last()).copied()
}

impl Station {
    /// One server, first come first served, with no limit.
    pub fn new(name: &str) -> Station {
        let when_full = WhenFull::Drop;
        let discipline = Discipline::Fcfs;
        Station {
            name: name.into(),
            kind: Kind::Queue,
            copies: 1,
            servers: 1,
            shifts: Vec::new(),
            breakdown: None,
            batch: None,
            speed: Vec::new(),
            regions: 0,
            capacity: UNLIMITED,
            when_full,
            discipline,
            cells: 0..0,
        }
    }

    pub fn blocks(&self) -> bool {
        self.capacity != UNLIMITED && self.when_full == WhenFull::Block
    }

    pub fn is_in(&self, region: usize) -> bool {
        self.regions >> region & 1 == 1
    }

    /// Whether its servers are always there, each serving one job at one speed.
    pub fn has_steady_servers(&self) -> bool {
        self.shifts.is_empty()
            && self.breakdown.is_none()
            && self.batch.is_none()
            && self.speed.is_empty()
    }

    fn is_plain(&self) -> bool {
        self.has_steady_servers() && self.copies == 1 && self.when_full != WhenFull::PushOut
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

    /// Whether it has only steady servers, and jobs that come one by one at a steady rate and stay until served.
    pub fn is_plain(&self) -> bool {
        self.period.is_none()
            && self.regions.is_empty()
            && self.stations.iter().all(Station::is_plain)
            && self.cells.iter().all(Cell::is_plain)
    }

    /// Whether a job can be lost at `station`.
    pub fn can_drop(&self, station: &Station) -> bool {
        let entered = || {
            self.cells_at(station)
                .iter()
                .any(|cell| cell.entered_from_outside)
        };
        station.capacity != UNLIMITED && (station.when_full != WhenFull::Block || entered())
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
            let draws_copy = cell.onward().any(|to| self.cells[to].copies > 1) && !in_turn;
            let draws_setback = cell
                .balking
                .iter()
                .any(|&chance| 0.0 < chance && chance < 1.0)
                || cell
                    .diversions
                    .iter()
                    .flat_map(|own| &own.routes)
                    .any(|route| route.1 < 1.0);
            draws_route
                || draws_copy
                || draws_setback
                || cell.arrival_batch.iter().any(Law::is_random)
        }) || self.times().any(Law::is_random)
    }

    /// The law of every time that is drawn.
    pub fn times(&self) -> impl Iterator<Item = &Law> {
        let of_cells = self.cells.iter().flat_map(|cell| {
            cell.arrival
                .iter()
                .chain([&cell.service])
                .chain(&cell.patience)
        });
        let breakdowns = self
            .stations
            .iter()
            .filter_map(|station| station.breakdown.as_ref());
        of_cells.chain(breakdowns.flat_map(|own| [&own.up, &own.repair]))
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
        self.classes.len() == 1 && self.is_plain() && self.cells.iter().all(plain)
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
