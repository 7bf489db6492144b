//! Everything that one replication of a network must remember.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::agenda::Agenda;

use super::in_service::InService;
use super::plan::{NONE, Plan};
use super::state_details::StateDetails;
use crate::models::network::Discipline;
use crate::random::{Feed, Stream};

/// A delay below this share of a service is the rounding of the clock.
const CLOCK_ROUNDING: f64 = 1e-7;

/// The plain loop keeps the first of the counters of a class.
const CLASS_COUNTERS: usize = 6;

/// Marks a served job whose way on leads through a router that ends its passage.
pub const CROSSED_REFERENCE: u32 = NONE - 1;

#[derive(Serialize, Deserialize)]
pub struct State {
    pub now: f64,
    /// Jobs that left or ended a passage since the counters were last taken.
    pub customers: u64,
    pub agenda: Agenda,
    pub stations: Vec<StationState>,
    pub cells: Vec<CellState>,
    pub lines: Vec<Line>,
    pub arrivals: Vec<Feed>,
    pub classes: Vec<[f64; CLASS_COUNTERS]>,
    /// Jobs, tasks, and spare records chained from `spare`.
    pub jobs: Vec<Job>,
    spare: u32,
    pub live_jobs: u32,
    /// By the record of a forked job: its tasks that wait at the join.
    #[serde(default)]
    pub joined: Vec<Vec<JoinedTask>>,
    #[serde(default)]
    pub details: StateDetails,
    /// Room for the deadlock search.
    #[serde(skip)]
    pub scratch: Vec<usize>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Job {
    /// When it entered the network or began its passage, and how long it has waited since.
    pub entered: f64,
    pub total_wait: f64,
    /// When it came to this station, and how long it has waited here.
    pub arrived: f64,
    pub wait: f64,
    /// When it last joined a line or was blocked.
    pub held_since: f64,
    /// The service it still needs.
    pub work: f64,
    /// Its place, where stations have copies.
    pub cell: u32,
    /// The class in which it entered.
    pub origin: u32,
    /// For a task, the record of the job that was forked.
    pub parent: u32,
    /// The next in its line. In a forked job's record, the number of tasks still out. After
    /// its service, perhaps [`CROSSED_REFERENCE`].
    pub next: u32,
}

#[derive(Serialize, Deserialize)]
pub struct JoinedTask {
    pub cell: u32,
    pub arrived: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct StationState {
    pub present: u32,
    pub waiting: u32,
    /// Their ends are readings of the service clock.
    pub serving: InService,
    /// Under processor sharing, the service that one job has received, as of `shared_until`.
    pub shared_clock: f64,
    pub shared_until: f64,
    /// Jobs that are blocked here, and the cells they are bound for.
    pub blocked: Vec<(u32, u32)>,
    /// Jobs elsewhere that wait for room here, oldest first.
    pub entrants: VecDeque<u32>,
}

#[derive(Serialize, Deserialize)]
#[repr(C)]
pub struct CellState {
    pub departed: Stays,
    pub services: Feed,
    pub choices: Feed,
    pub turn: usize,
    pub dropped: f64,
    pub present_at_start: Stays,
}

/// Sums over some jobs of one cell.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Stays {
    pub jobs: f64,
    pub time: f64,
    pub waiting: f64,
    pub blocked: f64,
}

/// A waiting line, linked through the jobs.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Line {
    pub first: u32,
    pub last: u32,
}

impl Line {
    const EMPTY: Line = Line {
        first: NONE,
        last: NONE,
    };
}

impl Job {
    /// The time that processor sharing has cost so far. For a job that never shared, it is exactly zero.
    pub fn lost_to_sharing(&self, now: f64, work_left: f64) -> f64 {
        let lost = now - self.arrived - (self.work - work_left);
        if lost > CLOCK_ROUNDING * self.work {
            lost
        } else {
            0.0
        }
    }
}

impl StationState {
    /// How many times longer than alone a service takes under processor sharing.
    #[inline(always)]
    pub fn slowdown(&self, servers: u32) -> f64 {
        (self.serving.len() as f64 / f64::from(servers)).max(1.0)
    }

    #[inline(always)]
    pub fn shared_clock_at(&self, now: f64, servers: u32) -> f64 {
        self.shared_clock + (now - self.shared_until) / self.slowdown(servers)
    }
}

impl State {
    pub fn new(plan: &Plan, stream: &Stream) -> State {
        // Substreams go by station and class, so that similar networks share their random numbers.
        let feed = |cell: usize, source: u64| {
            let cell = &plan.cells[cell];
            Feed::new(
                stream
                    .substream(u64::from(cell.class) << 16 | u64::from(cell.station) << 2 | source),
            )
        };
        let cell = |index| CellState {
            departed: Stays::default(),
            dropped: 0.0,
            present_at_start: Stays::default(),
            turn: 0,
            services: feed(index, 1),
            choices: feed(index, 2),
        };
        State {
            now: 0.0,
            customers: 0,
            agenda: Agenda::new(plan.details.timers.count),
            stations: Vec::from_iter(plan.stations.iter().map(|_| StationState::default())),
            cells: (0..plan.cells.len()).map(cell).collect(),
            lines: vec![Line::EMPTY; plan.lines],
            arrivals: plan
                .sources
                .iter()
                .map(|&(cell, _)| feed(cell as usize, 0))
                .collect(),
            classes: vec![[0.0; CLASS_COUNTERS]; plan.network.classes.len()],
            jobs: Vec::new(),
            spare: NONE,
            live_jobs: 0,
            joined: Vec::new(),
            details: StateDetails::new(plan, stream),
            scratch: Vec::new(),
        }
    }

    /// Goes on with the random numbers of `stream`.
    pub fn reseed(&mut self, plan: &Plan, stream: &Stream) {
        let fresh = State::new(plan, stream);
        self.arrivals = fresh.arrivals;
        self.details.feeds = fresh.details.feeds;
        for (cell, fresh) in self.cells.iter_mut().zip(fresh.cells) {
            cell.services = fresh.services;
            cell.choices = fresh.choices;
        }
    }

    #[inline(always)]
    pub fn store_job(&mut self, job: Job) -> u32 {
        self.live_jobs += 1;
        let Some(record) = self.jobs.get_mut(self.spare as usize) else {
            self.jobs.push(job);
            return self.jobs.len() as u32 - 1;
        };
        std::mem::replace(&mut self.spare, std::mem::replace(record, job).next)
    }

    #[inline(always)]
    pub fn discard_job(&mut self, job: u32) {
        self.live_jobs -= 1;
        self.jobs[job as usize].next = std::mem::replace(&mut self.spare, job);
    }

    /// The clock on which service ends are read: time itself, except under processor sharing.
    #[inline(always)]
    pub fn service_clock(&mut self, plan: &Plan, station: usize) -> f64 {
        if plan.stations[station].discipline != Discipline::ProcessorSharing {
            return self.now;
        }
        let servers = plan.stations[station].servers;
        let station = &mut self.stations[station];
        station.shared_clock = station.shared_clock_at(self.now, servers);
        station.shared_until = self.now;
        station.shared_clock
    }

    /// The same in the detailed loop, where speeds and sharing set its rate.
    #[inline(always)]
    pub fn paced_clock(&mut self, plan: &Plan, station: usize) -> f64 {
        if !plan.details.stations[station].is_paced {
            return self.now;
        }
        let crew = &mut self.details.crews[station];
        let station = &mut self.stations[station];
        let elapsed = self.now - std::mem::replace(&mut station.shared_until, self.now);
        station.shared_clock += elapsed * crew.rate;
        crew.lost += elapsed * crew.losing;
        station.shared_clock
    }

    /// Moves every time back, so that now is zero.
    #[cold]
    pub fn restart_clock(&mut self, plan: &Plan) {
        let now = self.now;
        for index in 0..self.stations.len() {
            let clock = match plan.is_detailed {
                true => self.paced_clock(plan, index),
                false => self.service_clock(plan, index),
            };
            let station = &mut self.stations[index];
            station.serving.shift_back(clock);
            station.shared_clock = 0.0;
            station.shared_until = 0.0;
        }
        for job in &mut self.jobs {
            job.entered -= now;
            job.arrived -= now;
            job.held_since -= now;
        }
        for task in self.joined.iter_mut().flatten() {
            task.arrived -= now;
        }
        self.details.shift_back(now);
        self.agenda.shift_back(now);
        self.now = 0.0;
    }
}
