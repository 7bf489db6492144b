//! What a replication needs for the events that fall in one instant.

use serde::{Deserialize, Serialize};

use crate::engines::events::patience::state::ExpiringJobs;
use crate::random::{Feed, Sampler};

#[derive(Default, Serialize, Deserialize)]
pub struct TieState {
    /// Only in a network in which jobs can tie.
    pub lots: Option<Box<Feed>>,
    /// A reading of the clock that lies on the grid of the fixed times.
    pub origin: f64,
    /// The reading at which the clock last started again. Times that were set before then have its rounding.
    pub last_restart: f64,
    #[serde(skip)]
    pub instant: Instant,
}

/// The instant in hand. Its lists are empty between instants.
#[derive(Default)]
pub struct Instant {
    /// The latest time that belongs to it.
    pub end: f64,
    pub events: u64,
    pub changes_shifts: bool,
    pub pause: Pause,
    /// The stations whose free servers are yet to take jobs: those that wait for the newcomers, and the rest.
    pub ranking: Vec<u32>,
    pub paused: Vec<u32>,
    /// Served jobs that are still at their stations.
    pub finished: Vec<Finished>,
    /// Those of them that have chosen a station that can block them, with their own station and the place.
    pub asking: Vec<(u32, usize, u32)>,
    /// The stations at which a job has been blocked.
    pub blocked: Vec<usize>,
    pub expiring: ExpiringJobs,
    /// Jobs that are about to ask for room, with their lots. The last goes first.
    pub moves: Vec<(f64, Move)>,
}

/// Which free servers do not take a job yet.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Pause {
    #[default]
    None,
    /// Those that go by priority wait until all the jobs of the instant are in line.
    WithPriorities,
    All,
}

#[derive(Clone, Copy)]
pub struct Finished {
    pub job: u32,
    pub station: usize,
    pub lot: f64,
    /// Whether it chooses its way by the state of other stations.
    pub looks_ahead: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Move {
    /// From outside. The next arrival at this inlet is already set.
    Arrive {
        inlet: usize,
    },
    /// From outside, at a station that may make it wait there.
    ArriveOrPause {
        inlet: usize,
    },
    /// A served job that has left its station, and has yet to apply its rule of routing.
    Choose {
        job: u32,
    },
    GoOn {
        job: u32,
        target: u32,
    },
    /// A job that has given up elsewhere.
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
    pub fn new(lots: Option<Feed>) -> TieState {
        TieState {
            lots: lots.map(Box::new),
            ..TieState::default()
        }
    }

    /// A replication that was saved with no stream of lots keeps its ties in the order of their timers.
    #[inline(always)]
    pub fn draw_lot(&mut self, uniform: &Sampler) -> f64 {
        self.lots.as_mut().map_or(0.0, |feed| feed.draw(uniform))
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

    /// The clock starts again at what was `now`.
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
            Pause::WithPriorities | Pause::All if awaits_newcomers => &mut self.ranking,
            Pause::All => &mut self.paused,
            _ => return false,
        };
        if stations.last() != Some(&(station as u32)) {
            stations.push(station as u32);
        }
        true
    }
}

/// Puts the least lot last. The jobs of a batch share one lot, and keep their order.
#[inline(always)]
pub fn order_by_lot(moves: &mut [(f64, Move)]) {
    if let [first, second] = moves {
        let is_reversed = first.0 <= second.0;
        moves.swap(0, usize::from(is_reversed));
    } else if moves.len() > 2 {
        moves.reverse();
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
    }
}
