//! The parts of a replication's state: its jobs, stations, cells and lines.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A passage is one round of a job through a closed network.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use crate::engines::events::in_service::InService;
use crate::engines::events::places::{NONE, Place};
use crate::random::Feed;

/// A delay below this share of a service is the rounding of the clock.
const CLOCK_ROUNDING: f64 = 1e-7;

/// Marks a served job whose route leads through a router that ends its passage.
pub const ENDS_PASSAGE_AT_ROUTER: u32 = NONE - 1;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Job {
    /// When it entered the network or began its passage.
    pub entered: f64,
    /// How long it has waited at the stations that it has left since `entered`.
    pub total_wait: f64,
    /// When it came to this station.
    pub arrived: f64,
    /// How long it has waited at this station.
    pub wait: f64,
    /// When it last joined a line or was blocked.
    pub held_since: f64,
    /// The service it still needs.
    pub work: f64,
    /// Its cell, or its place where stations have copies.
    pub cell: u32,
    /// The class in which it entered.
    pub origin: u32,
    /// For a task of a fork, the record of the job that was forked.
    pub parent: u32,
    /// The next job in its line. In a forked job's record, the number of tasks still out. After its service, perhaps
    /// [`ENDS_PASSAGE_AT_ROUTER`].
    pub next: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct JoinedTask {
    pub cell: u32,
    pub arrived: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct StationState {
    pub present: u32,
    pub waiting: u32,
    /// The jobs in service. Their ends are times, or under processor sharing readings of `shared_clock`.
    pub serving: InService,
    /// Under processor sharing, the service that one job has received, as of `shared_until`.
    pub shared_clock: f64,
    pub shared_until: f64,
    /// Jobs that are blocked here, and the cells they are bound for.
    pub blocked: Vec<(u32, u32)>,
    /// Jobs elsewhere that wait for room here, oldest first.
    #[serde(rename = "entrants")]
    pub blocked_upstream: VecDeque<u32>,
    /// For the control variates: the sum of the ranks of its jobs' classes, by urgency or by mean service.
    #[serde(default, rename = "marked")]
    pub rank_sum: f64,
    /// For the control variates of bursts: how much later than on average the arrivals after the next are expected.
    #[serde(default)]
    pub outlook: f64,
}

#[derive(Serialize, Deserialize)]
#[repr(C)]
pub struct CellState {
    /// Sums over the jobs that have left since the counters were last taken.
    pub departed: VisitSums,
    /// Buffered random streams: for the service times, and for the choices of route.
    pub services: Feed,
    pub choices: Feed,
    /// The position of the round robin.
    pub turn: usize,
    pub dropped: f64,
    /// Sums over the jobs that were present when the counters were last taken.
    pub present_at_start: VisitSums,
}

/// Sums over some jobs of one cell.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct VisitSums {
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
    pub const EMPTY: Line = Line {
        first: NONE,
        last: NONE,
    };

    #[inline(always)]
    pub fn push_back(&mut self, jobs: &mut [Job], job: u32) {
        let is_empty = self.first == NONE;
        jobs[select_unpredictable(is_empty, job, self.last) as usize].next = job;
        jobs[job as usize].next = NONE;
        self.first = select_unpredictable(is_empty, job, self.first);
        self.last = job;
    }
}

impl Job {
    /// A job of the class `origin` that enters the network `now`.
    #[inline(always)]
    pub fn new(origin: u32, now: f64) -> Job {
        Job {
            entered: now,
            origin,
            parent: NONE,
            ..Job::default()
        }
    }

    /// Begins a visit to `cell`, where the job needs so much `work`.
    #[inline(always)]
    pub fn arrive(&mut self, cell: u32, now: f64, work: f64) {
        self.cell = cell;
        self.arrived = now;
        self.held_since = now;
        self.wait = 0.0;
        self.work = work;
    }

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

    /// Brings the clock of processor sharing up to `now`, and returns its reading.
    #[inline(always)]
    pub fn run_shared_clock(&mut self, now: f64, servers: u32) -> f64 {
        self.shared_clock = self.shared_clock_at(now, servers);
        self.shared_until = now;
        self.shared_clock
    }

    /// When the next service ends in the plain loop. Under processor sharing the jobs share so many `servers`, and the
    /// clock must be up to date.
    #[inline(always)]
    pub fn next_end(&self, now: f64, servers: Option<u32>) -> f64 {
        let end = self.serving.next_end();
        match servers {
            Some(servers) => now + (end - self.shared_clock).max(0.0) * self.slowdown(servers),
            None => end,
        }
    }

    /// Takes `job` off the list of blocked jobs, and returns the place that it is bound for.
    #[inline(always)]
    pub fn release_blocked(&mut self, job: u32) -> u32 {
        if let Some((_, target)) = self.blocked.pop_if(|last| last.0 == job) {
            return target;
        }
        let index = self.blocked.iter().position(|entry| entry.0 == job);
        self.blocked
            .remove(index.expect("an entrant is blocked at its station"))
            .1
    }

    /// The job in service that is preempted first, as its line, the job and the end of its service. In the least urgent
    /// line it is the latest to arrive, or the earliest if `by_age`.
    ///
    /// Among jobs that came together, `tie_break` draws a uniform to choose.
    pub fn first_to_preempt(
        &self,
        places: &[Place],
        jobs: &[Job],
        by_age: bool,
        tie_break: Option<impl FnOnce() -> f64>,
    ) -> Option<(u32, u32, f64)> {
        let standing = |job: u32| {
            let record = &jobs[job as usize];
            let line = places[record.cell as usize].line;
            (
                line,
                if by_age {
                    -record.arrived
                } else {
                    record.arrived
                },
            )
        };
        let candidates = || {
            self.serving
                .iter()
                .map(|(end, job)| (standing(job), job, end))
        };
        let mut first_to_yield =
            candidates().max_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal))?;
        if let Some(tie_break) = tie_break {
            let least = first_to_yield.0;
            let is_tied = |candidate: &((u32, f64), u32, f64)| candidate.0 == least;
            let count = candidates().filter(is_tied).count();
            if count > 1 {
                first_to_yield = candidates()
                    .filter(is_tied)
                    .nth((tie_break() * count as f64) as usize)?;
            }
        }
        Some((first_to_yield.0.0, first_to_yield.1, first_to_yield.2))
    }
}
