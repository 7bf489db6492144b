//! The data types that describe a queueing network: its stations, classes, routes and regions.
//!
//! A cell is one class of jobs at one station. A `Law` is a probability distribution. A passage is one trip of a
//! closed job from its reference station back to it.

use std::ops::Range;

use crate::random::Law;

/// The number of servers or the capacity that stands for no limit.
pub const UNLIMITED: u32 = u32::MAX;

/// A queueing network that has been checked.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub stations: Vec<Station>,
    pub classes: Vec<Class>,
    /// The cells that a job can reach, in the order of their stations.
    pub cells: Vec<Cell>,
    pub chains: Vec<Chain>,
    pub regions: Vec<Region>,
    /// The length of the repeating timetable: the time after which lists of rates and servers begin again.
    pub period: Option<f64>,
    /// Whether a blocked job counts, and takes room, at the station that it waits for and not at the one that holds it.
    pub blocks_at_destination: bool,
}

/// A queue with its servers, or a router, fork or join.
#[derive(Debug, Clone, PartialEq)]
pub struct Station {
    pub name: String,
    pub kind: Kind,
    /// The number of identical stations that this one stands for. The other fields are those of one copy.
    pub copies: u32,
    /// The number of servers. With shifts, it is the most at any time.
    pub servers: u32,
    /// The servers in each part of the period, or nothing.
    pub shifts: Vec<u32>,
    /// The most jobs present, with those in service and the blocked ones.
    pub capacity: u32,
    pub when_full: WhenFull,
    pub discipline: Discipline,
    /// Whether priorities go first, and the discipline orders only the jobs of one priority.
    pub by_priority: bool,
    /// Under processor sharing, whether a weight is that of a whole class and not of each job.
    pub shares_by_class: bool,
    pub breakdown: Option<Breakdown>,
    pub batch: Option<ServiceBatch>,
    /// The factor on each server's rate with 1, 2, 3, ... jobs present, or nothing. The last holds beyond.
    pub speed: Vec<f64>,
    pub cells: Range<usize>,
    /// A bit for each region that the station lies in.
    pub regions: u64,
}

/// The up times and repair times of a station's servers. Each server fails and is repaired by itself.
#[derive(Debug, Clone, PartialEq)]
pub struct Breakdown {
    pub up: Law,
    pub repair: Law,
    /// Whether a server's time to failure runs only while it works.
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
    /// How the region treats each class.
    pub admissions: Vec<Admission>,
    /// Whether the line outside goes by the classes' priorities.
    pub by_priority: bool,
}

/// How a region treats the jobs that come to it in one class.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Admission {
    /// The most jobs of this class inside.
    pub capacity: u32,
    /// The places of the region's capacity that each job takes.
    pub size: u32,
    /// Whether jobs wait outside when there is no room. Otherwise they are dropped.
    pub waits: bool,
}

/// How a fork splits a job. The lists have an entry for each of its routes.
#[derive(Debug, Clone, PartialEq)]
pub struct Split {
    pub tasks: Vec<Law>,
    pub chances: Vec<f64>,
    /// How many of the branches are taken, if not all.
    pub choose: Option<Law>,
    /// How many branches each route is. Under `choose`, each copy of its station is one.
    pub branches: Vec<u32>,
    /// The cell that a job with no task goes to.
    pub join: usize,
}

/// The ways in which a job leaves a station unserved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnservedExit {
    Abandon,
    Balk,
    Drop,
}

impl UnservedExit {
    /// Every kind of exit, in the order of their declaration.
    pub const ALL: [UnservedExit; 3] = [
        UnservedExit::Abandon,
        UnservedExit::Balk,
        UnservedExit::Drop,
    ];

    /// The config key that routes such jobs.
    pub fn key(self) -> &'static str {
        match self {
            UnservedExit::Abandon => "on_abandon",
            UnservedExit::Balk => "on_balk",
            UnservedExit::Drop => "on_drop",
        }
    }
}

/// Where jobs go after they leave a station unserved, or at one load: cells with their probabilities, and the
/// probability of leaving the network.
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

/// The kind of a station. All but `Queue` take no time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Queue,
    Router,
    /// Sends a task along each of its routes.
    Fork,
    /// Lets a job go on when the last of its tasks arrives.
    Join,
}

/// What happens to a job that finds a station full.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WhenFull {
    Drop,
    /// The job stays in the server it has finished with. Arrivals from outside are still dropped.
    Block,
    /// An arrival displaces the last job of a lower priority, and is dropped if there is none.
    PushOut,
    /// Like `Block`, but an arrival from outside waits too, and the next interarrival time begins only when it
    /// gets in.
    Pause,
}

/// The order in which a station serves its jobs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Discipline {
    Fcfs,
    Lcfs,
    PreemptiveLcfs,
    ProcessorSharing,
    Priority,
    PreemptivePriority,
    Random,
    ShortestFirst,
    LongestFirst,
}

/// How a served job chooses among its routes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Probabilistic,
    RoundRobin,
    ShortestQueue,
    /// This rule and the next two go by what the stations have done so far. This one and the next prefer an
    /// empty station.
    ShortestResponse,
    FastestService,
    LeastUtilized,
}

/// A class of jobs.
#[derive(Debug, Clone, PartialEq)]
pub struct Class {
    pub name: String,
    /// The class with the smaller number is served first.
    pub priority: u64,
    /// For closed jobs, the station whose service ends a passage.
    pub reference: Option<usize>,
    /// The class's weight under processor sharing, unless a station gives it another.
    pub weight: f64,
}

impl Class {
    /// The only class of a network that names none.
    pub fn unnamed() -> Class {
        Class {
            name: String::new(),
            priority: 1,
            reference: None,
            weight: 1.0,
        }
    }
}

/// One class of jobs at one station: how they arrive, are served and go on.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    pub station: usize,
    pub class: usize,
    /// The time between arrivals from outside. With `rates`, it is exponential and has their mean rate.
    pub arrival: Option<Law>,
    /// The rate of arrivals in each part of the period, or nothing.
    pub rates: Vec<f64>,
    /// The jobs in one arrival, if not one.
    pub arrival_batch: Option<Law>,
    pub service: Law,
    /// The law of a service that begins with 1, 2, 3, ... jobs present, or nothing. The last holds beyond, and is `service`.
    pub service_by_load: Vec<Law>,
    /// The priority at this station, if it is not that of the class.
    pub priority: Option<u64>,
    /// The weight under processor sharing.
    pub weight: f64,
    pub patience: Option<Law>,
    /// The chances of not joining 0, 1, 2, ... jobs, or nothing. The last holds beyond.
    pub balking: Vec<f64>,
    /// Where the jobs go after each of [`UnservedExit::ALL`].
    pub diversions: [Diversion; 3],
    /// The cells that served jobs go to, each with its positive probability.
    pub routes: Vec<(usize, f64)>,
    /// The probability of leaving the network.
    pub exit: f64,
    pub rule: Rule,
    /// Under the rule of the shortest queue, how many queues are looked at, if not all.
    pub choices: Option<u32>,
    /// The routing with 1, 2, 3, ... jobs present, or nothing. The last holds beyond. `routes` and `exit` are then their mean.
    pub routing_by_load: Vec<Diversion>,
    /// Whether `routing_by_load` counts only the jobs of this class.
    pub routes_by_own_load: bool,
    /// At a fork, how jobs are split. `routes` then has each branch's fraction of the tasks.
    pub split: Option<Split>,
    /// At a join: how many tasks a job waits for, if not all.
    pub quorum: Option<u32>,
    /// The initial jobs at each copy of the station.
    pub initial: u32,
    /// The number of copies of the station.
    pub copies: u32,
    /// Whether a closed job ends a passage when it leaves this cell.
    pub ends_passage: bool,
    /// How many tasks a job is split into here, on average.
    pub tasks: f64,
    /// After a fork and up to its join, the cell of the innermost fork.
    pub fork: Option<usize>,
    /// Whether jobs with no server to stay in come here, at once or through routers: from outside, or unserved
    /// from another station.
    pub entered_from_outside: bool,
    /// Whether the routes lead to a station that blocks, at once or through routers.
    pub leads_to_blocking: bool,
    /// Whether any cell sends jobs here, served or not.
    pub entered_from_inside: bool,
    /// Whether a fork sends tasks straight here.
    pub follows_a_fork: bool,
    /// The index of the cell's chain.
    pub chain: usize,
}

/// A routing chain: cells that routes connect. Its jobs never meet another chain's, except in queues.
#[derive(Debug, Clone, PartialEq)]
pub struct Chain {
    pub cells: Vec<usize>,
    /// The classes of the chain's cells, in rising order.
    pub classes: Vec<usize>,
    /// The number of jobs, if none arrive from outside.
    pub population: Option<u64>,
}

impl Cell {
    /// The arrivals from outside in a unit of time, at all its copies. A batch counts once.
    pub fn arrival_events(&self) -> f64 {
        let gap = self.arrival.as_ref();
        gap.map_or(0.0, |gap| f64::from(self.copies) / gap.mean())
    }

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
            fork: None,
            service_by_load: Vec::new(),
            priority: None,
            weight: 1.0,
            routing_by_load: Vec::new(),
            routes_by_own_load: false,
            split: None,
            quorum: None,
            entered_from_outside: false,
            leads_to_blocking: false,
            entered_from_inside: false,
            follows_a_fork: false,
            chain: 0,
        }
    }

    /// Jobs from outside per unit of time, over all copies.
    pub fn arrival_rate(&self) -> f64 {
        let jobs = self.arrival_batch.as_ref().map_or(1.0, Law::mean) * f64::from(self.copies);
        self.arrival.as_ref().map_or(0.0, |law| jobs / law.mean())
    }

    /// The initial jobs, over all copies.
    pub fn initial_jobs(&self) -> u64 {
        u64::from(self.initial) * u64::from(self.copies)
    }

    pub fn diversion(&self, unserved_exit: UnservedExit) -> &Diversion {
        &self.diversions[unserved_exit as usize]
    }

    /// The cells that jobs go to after they abandon, balk or are dropped.
    pub fn diverted_to(&self) -> impl Iterator<Item = usize> + Clone {
        let routes = self
            .diversions
            .iter()
            .flat_map(|diversion| &diversion.routes);
        routes.map(|route| route.0)
    }

    /// The cells that jobs go to, served or not.
    pub fn onward(&self) -> impl Iterator<Item = usize> + Clone {
        self.routes
            .iter()
            .map(|route| route.0)
            .chain(self.diverted_to())
    }

    /// Whether the probabilities of the routes are known beforehand.
    pub fn has_known_shares(&self) -> bool {
        matches!(self.rule, Rule::Probabilistic | Rule::RoundRobin)
            && self.routing_by_load.is_empty()
    }

    /// The distribution of the service time, and those for each load.
    pub fn services(&self) -> impl Iterator<Item = &Law> {
        [&self.service].into_iter().chain(&self.service_by_load)
    }
}

/// The entry for `index` of a list whose last entry holds beyond its end.
pub fn entry_or_last<T>(list: &[T], index: usize) -> Option<&T> {
    list.get(index).or(list.last())
}

impl Rule {
    /// Whether the rule goes by what the stations have done so far.
    pub fn remembers(self) -> bool {
        matches!(
            self,
            Rule::ShortestResponse | Rule::FastestService | Rule::LeastUtilized
        )
    }
}

impl Discipline {
    pub fn preempts(self) -> bool {
        matches!(
            self,
            Discipline::PreemptiveLcfs | Discipline::PreemptivePriority
        )
    }

    pub fn looks_at_services(self) -> bool {
        matches!(self, Discipline::ShortestFirst | Discipline::LongestFirst)
    }

    /// Whether the next job can come from the middle of the line.
    pub fn picks(self) -> bool {
        self == Discipline::Random || self.looks_at_services()
    }
}

impl Station {
    /// A station with one server, first come first served, and no limit.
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
            by_priority: false,
            shares_by_class: false,
            cells: 0..0,
        }
    }

    pub fn blocks(&self) -> bool {
        self.capacity != UNLIMITED && matches!(self.when_full, WhenFull::Block | WhenFull::Pause)
    }

    pub fn pauses(&self) -> bool {
        self.capacity != UNLIMITED && self.when_full == WhenFull::Pause
    }

    pub fn is_in(&self, region: usize) -> bool {
        self.regions >> region & 1 == 1
    }

    /// Whether the servers are always there, each serving one job at one speed.
    pub fn has_steady_servers(&self) -> bool {
        self.shifts.is_empty()
            && self.breakdown.is_none()
            && self.batch.is_none()
            && self.speed.is_empty()
    }
}
