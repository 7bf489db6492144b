//! Everything that one replication of a network must remember.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use super::agenda::Agenda;
use super::plan::{NONE, Plan};
use crate::models::network::{CellCounter, ClassCounter, Discipline};
use crate::random::{Feed, Stream};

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
    pub classes: Vec<[f64; ClassCounter::COUNT]>,
    /// Jobs, tasks, and spare records chained from `spare`.
    pub jobs: Vec<Job>,
    spare: u32,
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
    /// When it last joined a line.
    pub queued: f64,
    /// The service it still needs.
    pub work: f64,
    pub cell: u32,
    /// The class in which it entered.
    pub origin: u32,
    /// For a task, the record of the job that was forked.
    pub parent: u32,
    /// The next in its line. In a forked job's record, the number of tasks still out.
    pub next: u32,
}

#[derive(Default, Serialize, Deserialize)]
pub struct StationState {
    pub present: u32,
    pub waiting: u32,
    /// Jobs in service, by the bits of the service clock's reading at their end.
    pub serving: BinaryHeap<Reverse<(u64, u32)>>,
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
    pub counters: [f64; CellCounter::COUNT],
    pub present: f64,
    pub serving: f64,
    pub blocked: f64,
    /// How far the integrals are up to date, in time and on the service clock.
    counted_until: (f64, f64),
    pub turn: usize,
    pub services: Feed,
    pub choices: Feed,
}

/// A waiting line, linked through the jobs.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Line {
    pub first: u32,
    pub last: u32,
}

impl CellState {
    /// Brings the time integrals up to date. Call it before any count changes.
    #[inline(always)]
    pub fn integrate(&mut self, now: f64, service_clock: f64) {
        let elapsed = now - self.counted_until.0;
        self.counters[CellCounter::Number as usize] += self.present * elapsed;
        self.counters[CellCounter::Busy as usize] += self.serving * (service_clock - self.counted_until.1);
        self.counters[CellCounter::Blocked as usize] += self.blocked * elapsed;
        self.counted_until = (now, service_clock);
    }

    #[inline(always)]
    pub fn count(&mut self, counter: CellCounter, amount: f64) {
        self.counters[counter as usize] += amount;
    }
}

impl State {
    pub fn new(plan: &Plan, stream: &Stream) -> State {
        // Substreams go by station and class, so that similar networks share their random numbers.
        let feed = |cell: usize, source: u64| {
            let cell = &plan.cells[cell];
            Feed::new(stream.substream(u64::from(cell.class) << 16 | u64::from(cell.station) << 2 | source))
        };
        let cell = |index| CellState {
            counters: [0.0; CellCounter::COUNT],
            present: 0.0,
            serving: 0.0,
            blocked: 0.0,
            counted_until: (0.0, 0.0),
            turn: 0,
            services: feed(index, 1),
            choices: feed(index, 2),
        };
        State {
            now: 0.0,
            customers: 0,
            agenda: Agenda::new(plan.stations.len() + plan.sources.len()),
            stations: plan.stations.iter().map(|_| StationState::default()).collect(),
            cells: (0..plan.cells.len()).map(cell).collect(),
            lines: vec![Line { first: NONE, last: NONE }; plan.lines],
            arrivals: plan.sources.iter().map(|&(cell, _)| feed(cell as usize, 0)).collect(),
            classes: vec![[0.0; ClassCounter::COUNT]; plan.network.classes.len()],
            jobs: Vec::new(),
            spare: NONE,
            scratch: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn store_job(&mut self, job: Job) -> u32 {
        let Some(record) = self.jobs.get_mut(self.spare as usize) else {
            self.jobs.push(job);
            return self.jobs.len() as u32 - 1;
        };
        std::mem::replace(&mut self.spare, std::mem::replace(record, job).next)
    }

    #[inline(always)]
    pub fn discard_job(&mut self, job: u32) {
        self.jobs[job as usize].next = std::mem::replace(&mut self.spare, job);
    }

    /// The clock on which service ends are read: time itself, except under processor sharing.
    #[inline(always)]
    pub fn service_clock(&mut self, plan: &Plan, station: usize) -> f64 {
        if plan.stations[station].discipline != Discipline::ProcessorSharing {
            return self.now;
        }
        let (servers, station) = (f64::from(plan.stations[station].servers), &mut self.stations[station]);
        station.shared_clock += (self.now - station.shared_until) / (station.serving.len() as f64 / servers).max(1.0);
        station.shared_until = self.now;
        station.shared_clock
    }

    fn integrate_all(&mut self, plan: &Plan) {
        for (index, cell) in plan.cells.iter().enumerate() {
            let service_clock = self.service_clock(plan, cell.station as usize);
            self.cells[index].integrate(self.now, service_clock);
        }
    }

    /// Returns the counters, in the order of [`crate::models::Network::counters`], and clears them.
    pub fn take_counters(&mut self, plan: &Plan) -> Vec<f64> {
        let mut counters = Vec::with_capacity(plan.network.counters());
        self.integrate_all(plan);
        counters.extend(self.cells.iter_mut().flat_map(|cell| std::mem::take(&mut cell.counters)));
        counters.extend(self.classes.iter_mut().flat_map(std::mem::take));
        counters
    }

    /// Moves every time back, so that now is zero.
    #[cold]
    pub fn restart_clock(&mut self, plan: &Plan) {
        let now = self.now;
        self.integrate_all(plan);
        for index in 0..self.stations.len() {
            let (clock, station) = (self.service_clock(plan, index), &mut self.stations[index]);
            let earlier = |Reverse((end, job))| Reverse(((f64::from_bits(end) - clock).max(0.0).to_bits(), job));
            station.serving = std::mem::take(&mut station.serving).into_iter().map(earlier).collect();
            (station.shared_clock, station.shared_until) = (0.0, 0.0);
        }
        self.cells.iter_mut().for_each(|cell| cell.counted_until = (0.0, 0.0));
        for job in &mut self.jobs {
            (job.entered, job.arrived, job.queued) = (job.entered - now, job.arrived - now, job.queued - now);
        }
        self.agenda.shift_back(now);
        self.now = 0.0;
    }
}
