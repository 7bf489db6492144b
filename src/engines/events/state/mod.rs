//! Everything that one replication of a network must remember.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A feed is a buffered stream of random variates. The event loop has a plain form for simple networks, and a
//! detailed form for any.

pub mod accumulators;
mod detailed;
pub mod disciplines;
mod feeds;
pub mod records;
pub mod servers;
pub mod visit;

use serde::{Deserialize, Serialize};

use super::controls::ControlState;
use super::event_list::EventList;
use super::plan::{NONE, Plan};
use super::substreams::Draw;
use super::ties::state::TieState;
use crate::models::network::Discipline;
use crate::random::{Feed, Stream};
use detailed::DetailedState;
use records::{CellState, Job, JoinedTask, Line, StationState, VisitSums};

/// The plain loop keeps this many of the counters of a class: those up to `ClassCounter::Lost`.
pub const CLASS_COUNTERS: usize = 6;

/// A run that stops at its horizon warns if more than this share of its jobs are unfinished.
pub const MANY_UNFINISHED: f64 = 0.05;

/// What a replication has done in all its spans. The totals of a span need not hold the earlier ones. A checkpoint of an
/// earlier release lacks these counts, and its totals then say more.
#[derive(Default, Serialize, Deserialize)]
pub struct SoFar {
    pub events: f64,
    /// The jobs that have left since the horizon began.
    pub customers: f64,
}

#[derive(Serialize, Deserialize)]
pub struct State {
    pub now: f64,
    /// Jobs that left, or ended a round of a closed network, since the counters were last taken.
    pub customers: u64,
    #[serde(rename = "agenda")]
    pub event_list: EventList,
    pub stations: Vec<StationState>,
    pub cells: Vec<CellState>,
    pub lines: Vec<Line>,
    pub arrivals: Vec<Feed>,
    pub classes: Vec<[f64; CLASS_COUNTERS]>,
    /// Jobs, the tasks of forked jobs, and spare records chained from `spare`.
    pub jobs: Vec<Job>,
    pub spare: u32,
    pub live_jobs: u32,
    /// By the record of a forked job: its tasks that wait at the join.
    #[serde(default)]
    pub joined: Vec<Vec<JoinedTask>>,
    /// What only the detailed loop needs.
    #[serde(default)]
    pub details: DetailedState,
    /// The state of the control variates.
    #[serde(default, rename = "tracker")]
    pub controls: ControlState,
    /// Whether the means over the horizon lack jobs. Under `at_horizon = "cut"` it is set if many are unfinished, and
    /// otherwise if any is.
    #[serde(default)]
    pub leaves_jobs_out: bool,
    #[serde(default)]
    pub so_far: SoFar,
    #[serde(default)]
    pub ties: TieState,
    /// Room for the deadlock search.
    #[serde(skip)]
    pub scratch: Vec<usize>,
}

impl State {
    pub fn new(plan: &Plan, stream: &Stream) -> State {
        // Substreams go by station and class, so that similar networks share their random numbers. `source` is 0 for
        // arrivals, 1 for services and 2 for routes.
        let feed = |cell: usize, source: u64| {
            let cell = &plan.cells[cell];
            Feed::new(
                stream
                    .substream(u64::from(cell.class) << 16 | u64::from(cell.station) << 2 | source),
            )
        };
        let cell = |index| CellState {
            departed: VisitSums::default(),
            dropped: 0.0,
            present_at_start: VisitSums::default(),
            turn: 0,
            services: feed(index, 1),
            choices: feed(index, 2),
        };
        State {
            now: 0.0,
            customers: 0,
            event_list: EventList::new(plan.timers.count),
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
            controls: plan.controls.new_state(),
            leaves_jobs_out: false,
            so_far: SoFar::default(),
            ties: TieState::new(
                plan.ties
                    .are_ordered
                    .then(|| Draw::TieBreaks.feed(stream, 0, 0)),
            ),
            scratch: Vec::new(),
        }
    }

    /// Goes on with the random numbers of `stream`.
    pub fn reseed(&mut self, plan: &Plan, stream: &Stream) {
        let fresh = State::new(plan, stream);
        self.arrivals = fresh.arrivals;
        self.ties.tie_breaks = fresh.ties.tie_breaks;
        self.details.feeds = fresh.details.feeds;
        for (cell, fresh) in self.cells.iter_mut().zip(fresh.cells) {
            cell.services = fresh.services;
            cell.choices = fresh.choices;
        }
    }

    /// Becomes a copy of `other`, but keeps its random numbers.
    ///
    /// Every field is named, so that a new one cannot be forgotten. Sums are not copied, since the caller reads and
    /// clears those that it needs at every step.
    pub fn take_state_of(&mut self, other: &State) {
        let State {
            now,
            event_list,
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
            controls: _,
            leaves_jobs_out: _,
            so_far: _,
            scratch: _,
        } = other;
        self.now = *now;
        self.event_list.take_times_of(event_list);
        self.stations.clone_from(stations);
        self.cells
            .iter_mut()
            .zip(cells)
            .for_each(|(cell, other)| cell.turn = other.turn);
        self.lines.clone_from(lines);
        self.jobs.clone_from(jobs);
        self.spare = *spare;
        self.live_jobs = *live_jobs;
        self.joined.clone_from(joined);
        self.details.take_state_of(details);
        self.ties.origin = ties.origin;
        self.ties.last_restart = ties.last_restart;
    }

    /// Records whether many jobs are unfinished at the horizon, beside so many that have `finished`.
    pub fn note_unfinished_jobs(&mut self, finished: f64) {
        let finished = finished.max(self.so_far.customers);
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
    pub fn service_clock(&mut self, plan: &Plan, station: usize) -> f64 {
        if !plan.stations[station].has_variable_speed {
            return self.now;
        }
        let pool = &mut self.details.server_pools[station];
        let station = &mut self.stations[station];
        let elapsed = self.now - std::mem::replace(&mut station.shared_until, self.now);
        station.shared_clock += elapsed * pool.rate;
        pool.lost += elapsed * pool.losing;
        station.shared_clock
    }

    /// Brings the service clocks of a station that shares by weight up to the present time, and returns that time.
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
                true => self.service_clock(plan, index),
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
        self.controls.sums.shift_back(now);
        self.event_list.shift_back(now);
        self.ties
            .shift_back(now, plan.ties.time_step, plan.ties.rounding);
        self.now = 0.0;
    }
}
