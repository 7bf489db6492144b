//! What a running model reports, and to whom: the engine that adds up its measures, or a trace.

use super::state::State;
use crate::expr::tree::Place;
use crate::trace::Outcome;

/// The cohort of what counts in no measure: the warm-up, and the time past the horizon. Any other is a slot.
pub const UNCOUNTED: u32 = u32::MAX;

/// One stream of numbers from a resource, a store, a tally or a level. Each of those has [`Series::COUNT`] numbers in a
/// row for its series. All that have no name share those from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Series {
    /// Observed: a wait, or what is added to a tally.
    Observation,
    /// Observed: the time until a request is first granted, which is infinite if it gave up.
    FirstWait,
    /// Observed: 1 for a request that gave up, and 0 for one that was granted.
    GaveUp,
    /// Observed where it happens: 1 for a request that is served, or what is added to a tally.
    Flow,
    /// Held: the requests in line, the items in a store, or the value of a level.
    Number,
    /// Held: the units in use.
    Busy,
    /// Held: the units that utilization is a share of.
    Present,
}

impl Series {
    pub const COUNT: u32 = 7;

    #[inline(always)]
    pub fn of(self, first: u32) -> usize {
        first as usize + self as usize
    }
}

/// A step that only a trace wants to know of. A request is known by its `order`, and a resource by its first series.
pub enum Step {
    Requested {
        order: u64,
        job: i64,
        function: u32,
        resources: Vec<u32>,
    },
    Granted {
        order: u64,
        resource: u32,
    },
    Ended {
        order: u64,
        outcome: Outcome,
    },
    Printed(String),
}

/// One draw.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(not(test), expect(dead_code))]
pub struct Drawn {
    pub site: u32,
    /// The call. That of an input differs from its site's place.
    pub place: Place,
    /// For `choice` it is the index, and for `next_arrival` the time.
    pub value: f64,
    /// The draw less its mean, and the variance of that. For `next_arrival`, time is counted in expected arrivals.
    pub innovation: f64,
    pub variance: f64,
}

/// A machine is compiled once for each observer, so what one does not ask for costs nothing.
pub trait Observer {
    /// Whether `step` is called, and `print` prints.
    const TRACES: bool;
    /// Whether `drawn` is called.
    const SEES_DRAWS: bool;

    /// A value of a series that is averaged over its observations.
    fn observe(&mut self, series: usize, value: f64, cohort: u32);

    /// A series that is averaged over time has had `value` for `duration`, which lies within the present cohort.
    fn hold(&mut self, series: usize, value: f64, duration: f64);

    /// `state` is that just before the draw is used.
    fn drawn(&mut self, draw: Drawn, state: &State);

    fn step(&mut self, step: Step, now: f64);
}
