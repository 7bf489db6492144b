//! What a replication needs for simultaneous events, which fall in one instant.
//!
//! Each job that moves draws a uniform as its tie-break, and the least goes first.
//!
//! A feed is a buffered stream of random variates.

use serde::{Deserialize, Serialize};

use crate::engines::events::patience::state::ExpiringJobs;
use crate::random::{Feed, Sampler};

#[derive(Default, Serialize, Deserialize)]
pub struct TieState {
    /// The uniforms for tie-breaks. `None` in a network where the order of simultaneous events does not matter.
    #[serde(rename = "lots")]
    pub tie_breaks: Option<Box<Feed>>,
    /// A reading of the clock that lies on the grid: the multiples of the step that all fixed times share.
    pub origin: f64,
    /// The time at which the clock was last reset to zero. Times that were set before then have its rounding.
    pub last_restart: f64,
    #[serde(skip)]
    pub instant: Instant,
}

/// The instant that is being simulated. Its lists are empty between instants.
#[derive(Default)]
pub struct Instant {
    /// The latest time that belongs to it.
    pub end: f64,
    pub events: u64,
    pub changes_shifts: bool,
    pub pause: Pause,
    /// The stations whose free servers wait until all the newcomers are in line, so that priorities decide.
    pub awaiting_newcomers: Vec<u32>,
    /// The other stations whose free servers have yet to take jobs.
    pub paused: Vec<u32>,
    /// Served jobs that are still at their stations.
    pub finished: Vec<Finished>,
    /// Served jobs that have chosen a station that can block them, each with its station and the class and station that
    /// it wants, as one index.
    pub asking: Vec<(u32, usize, u32)>,
    /// The stations at which a job has been blocked.
    pub blocked: Vec<usize>,
    pub expiring: ExpiringJobs,
    /// Jobs that are about to ask for room, with their tie-breaks. The last goes first.
    pub moves: Vec<(f64, Move)>,
}

/// Which free servers do not take a job yet.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Pause {
    #[default]
    None,
    /// Servers that go by priority wait until all the jobs of the instant are in line.
    WithPriorities,
    All,
}

/// A job whose service has ended at this instant.
#[derive(Clone, Copy)]
pub struct Finished {
    pub job: u32,
    pub station: usize,
    pub tie_break: f64,
    /// Whether it chooses its route by the state of other stations.
    pub looks_ahead: bool,
}

/// What a job does when its turn comes in an instant.
#[derive(Clone, Copy, PartialEq)]
pub enum Move {
    /// A job comes from outside. The next arrival of its stream is already set.
    Arrive {
        arrival_stream: usize,
    },
    /// A job comes from outside to a station that may make it wait there.
    ArriveOrPause {
        arrival_stream: usize,
    },
    /// A served job that has left its station, and has yet to apply its rule of routing.
    Choose {
        job: u32,
    },
    GoOn {
        job: u32,
        target: u32,
    },
    /// A job that has abandoned another station.
    Overflow {
        job: u32,
        target: u32,
    },
    Fork {
        job: u32,
        station: usize,
    },
}

impl TieState {
    pub fn new(tie_breaks: Option<Feed>) -> TieState {
        TieState {
            tie_breaks: tie_breaks.map(Box::new),
            ..TieState::default()
        }
    }

    /// The next tie-break. A replication that was saved with no stream for them keeps its ties in the order of the
    /// future event list.
    #[inline(always)]
    pub fn draw_tie_break(&mut self, uniform: &Sampler) -> f64 {
        self.tie_breaks
            .as_mut()
            .map_or(0.0, |feed| feed.draw(uniform))
    }

    /// How far from `time` another may be and still be the same instant, where `rounding` is a share of the clock.
    #[inline(always)]
    pub fn tolerance(&self, rounding: f64, time: f64) -> f64 {
        rounding * time.max(self.last_restart)
    }

    /// The point of the grid with this `step` that is nearest to `time`.
    #[inline(always)]
    pub fn nearest_on_grid(&self, step: f64, time: f64) -> f64 {
        // Adding this drops the fraction, on any processor and without a call.
        const WHOLE: f64 = 1.5 / f64::EPSILON;
        self.origin + ((time - self.origin) / step + WHOLE - WHOLE) * step
    }

    /// Follows the clock as it is reset from `now` to zero.
    pub fn shift_back(&mut self, now: f64, step: Option<f64>, rounding: f64) {
        let offset = step.map_or(0.0, |step| self.nearest_on_grid(step, now) - now);
        let is_on_grid = offset.abs() <= self.tolerance(rounding, now);
        self.origin = if is_on_grid { 0.0 } else { offset };
        self.last_restart = now;
    }
}

impl Instant {
    /// Whether the free servers of `station` must wait. If so, it is noted for later.
    #[inline(always)]
    pub fn pauses(&mut self, station: usize, awaits_newcomers: bool) -> bool {
        let stations = match self.pause {
            Pause::WithPriorities | Pause::All if awaits_newcomers => &mut self.awaiting_newcomers,
            Pause::All => &mut self.paused,
            _ => return false,
        };
        if stations.last() != Some(&(station as u32)) {
            stations.push(station as u32);
        }
        true
    }
}

/// Sorts the moves so that the least tie-break is last. The jobs of a batch share one, and keep their order.
#[inline(always)]
pub fn sort_by_tie_break(moves: &mut [(f64, Move)]) {
    if let [first, second] = moves {
        let is_reversed = first.0 <= second.0;
        moves.swap(0, usize::from(is_reversed));
    } else if moves.len() > 2 {
        moves.reverse();
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
    }
}
