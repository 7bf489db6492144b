//! Everything that one replication of a network must remember.

mod detailed;
pub mod disciplines;
mod feeds;
pub mod ledger;
pub mod records;
pub mod servers;
pub mod visit;

use serde::{Deserialize, Serialize};

use super::agenda::Agenda;
use super::controls::Tracker;
use super::plan::{NONE, Plan};
use super::substreams::Draw;
use super::ties::state::TieState;
use crate::models::network::Discipline;
use crate::random::{Feed, Stream};
use detailed::DetailedState;
use records::{CellState, Job, JoinedTask, Line, StationState, Stays};

/// The plain loop keeps the first of the counters of a class.
const CLASS_COUNTERS: usize = 6;

/// A horizon that is cut leaves out many jobs if they are over this share of its jobs.
pub const MANY_UNFINISHED: f64 = 0.05;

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
    pub spare: u32,
    pub live_jobs: u32,
    /// By the record of a forked job: its tasks that wait at the join.
    #[serde(default)]
    pub joined: Vec<Vec<JoinedTask>>,
    #[serde(default)]
    pub details: DetailedState,
    #[serde(default)]
    pub tracker: Tracker,
    /// Whether the means over its horizon lack jobs: many under `"cut"`, and otherwise any.
    #[serde(default)]
    pub leaves_jobs_out: bool,
    #[serde(default)]
    pub ties: TieState,
    /// Room for the deadlock search.
    #[serde(skip)]
    pub scratch: Vec<usize>,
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
            agenda: Agenda::new(plan.timers.count),
            stations: Vec::from_iter(plan.stations.iter().map(|_| StationState::default())),
            cells: (0..plan.cells.len()).map(cell).collect(),
            lines: vec![Line::EMPTY; plan.line_count()],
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
            details: DetailedState::new(plan, stream),
            tracker: plan.controls.tracker(),
            leaves_jobs_out: false,
            ties: TieState::new(plan.ties.are_ordered.then(|| Draw::Lots.feed(stream, 0, 0))),
            scratch: Vec::new(),
        }
    }

    /// Goes on with the random numbers of `stream`.
    pub fn reseed(&mut self, plan: &Plan, stream: &Stream) {
        let fresh = State::new(plan, stream);
        self.arrivals = fresh.arrivals;
        self.ties.lots = fresh.ties.lots;
        self.details.feeds = fresh.details.feeds;
        for (cell, fresh) in self.cells.iter_mut().zip(fresh.cells) {
            cell.services = fresh.services;
            cell.choices = fresh.choices;
        }
    }

    /// Becomes a copy of `other`, but keeps its own random numbers.
    ///
    /// Every field is named, so that a new one cannot be forgotten. Sums are not copied, since a path reads
    /// and clears those that it needs at every step.
    pub fn take_state_of(&mut self, other: &State) {
        let State {
            now,
            agenda,
            stations,
            cells,
            lines,
            jobs,
            spare,
            live_jobs,
            joined,
            details,
            ties,
            customers: _,
            arrivals: _,
            classes: _,
            tracker: _,
            leaves_jobs_out: _,
            scratch: _,
        } = other;
        self.now = *now;
        self.agenda.take_times_of(agenda);
        self.stations.clone_from(stations);
        self.cells
            .iter_mut()
            .zip(cells)
            .for_each(|(own, other)| own.turn = other.turn);
        self.lines.clone_from(lines);
        self.jobs.clone_from(jobs);
        self.spare = *spare;
        self.live_jobs = *live_jobs;
        self.joined.clone_from(joined);
        self.details.take_state_of(details);
        self.ties.origin = ties.origin;
        self.ties.last_restart = ties.last_restart;
    }

    /// For a horizon that is cut, within which so many jobs have `finished`.
    pub fn note_unfinished_jobs(&mut self, finished: f64) {
        let unfinished = f64::from(self.live_jobs);
        self.leaves_jobs_out = unfinished > MANY_UNFINISHED * (finished + unfinished);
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

    /// The clock on which service ends are read in the detailed loop, where speeds and sharing set its rate.
    #[inline(always)]
    pub fn paced_clock(&mut self, plan: &Plan, station: usize) -> f64 {
        if !plan.stations[station].is_paced {
            return self.now;
        }
        let pool = &mut self.details.server_pools[station];
        let station = &mut self.stations[station];
        let elapsed = self.now - std::mem::replace(&mut station.shared_until, self.now);
        station.shared_clock += elapsed * pool.rate;
        pool.lost += elapsed * pool.losing;
        station.shared_clock
    }

    /// Brings the clocks of a station that shares by weight up to now, and returns that.
    pub fn run_class_clocks(&mut self, plan: &Plan, station: usize) -> f64 {
        let elapsed =
            self.now - std::mem::replace(&mut self.stations[station].shared_until, self.now);
        for place in plan.stations[station].places.clone() {
            let class = &mut self.details.weighted_classes[place as usize];
            class.clock += elapsed * class.rate;
            class.lost += elapsed * class.losing;
        }
        self.now
    }

    /// Moves every time back, so that now is zero.
    #[cold]
    pub fn restart_clock(&mut self, plan: &Plan) {
        let now = self.now;
        for index in 0..self.stations.len() {
            let clock = match plan.is_detailed {
                true if plan.stations[index].is_weighted => self.run_class_clocks(plan, index),
                true => self.paced_clock(plan, index),
                false if plan.stations[index].discipline == Discipline::ProcessorSharing => {
                    self.stations[index].run_shared_clock(now, plan.stations[index].servers)
                }
                false => now,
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
        self.tracker.sums.shift_back(now);
        self.agenda.shift_back(now);
        self.ties
            .shift_back(now, plan.ties.time_step, plan.ties.rounding);
        self.now = 0.0;
    }
}
