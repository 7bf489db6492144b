//! Describes one slow input: how seldom it comes, and how it can be made to happen.
//!
//! A slow input is something that the model makes happen so seldom that a short run would not see it, such as a
//! rare breakdown. A cell is one class of jobs at one station.

use std::ops::RangeInclusive;

use crate::random::Law;

/// Something that happens seldom, and may matter.
#[derive(Debug, Clone)]
pub struct SlowInput {
    /// A noun phrase for one occurrence, such as `a failure at station "press"`.
    pub name: String,
    /// Roughly the mean time from one occurrence to the next.
    pub interval: f64,
    /// Roughly the time or the work that one occurrence brings, and how many ordinary services that is.
    pub duration: f64,
    pub duration_in_services: f64,
    /// The [kurtosis](Law::kurtosis_about_zero) of that work. Where it is high, a few occurrences make up most of the effect.
    pub kurtosis: f64,
    pub timing: Timing,
    /// How to make it happen. `None` if it can only be waited for.
    pub trigger: Option<Trigger>,
}

/// How the chance of an occurrence depends on the past.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timing {
    /// The chance does not depend on how long ago the input last happened.
    Memoryless,
    /// Each of the `timers`, of a source or of servers, runs out after a time with the squared coefficient of
    /// variation `scv`.
    Renewal {
        scv: f64,
        timers: f64,
        is_a_source: bool,
    },
    /// The jobs of a closed chain come round to the input, and all replications begin at the same point of that
    /// cycle.
    Cycle,
}

/// What the engine must do to make a slow input happen.
#[derive(Debug, Clone)]
pub enum Trigger {
    /// An arrival from outside at this cell.
    Arrival(usize),
    /// A failure of one server of this station.
    Failure(usize),
    /// A served job takes this route. At a fork, it is a branch with a small chance.
    Route { cell: usize, route: usize },
    /// A draw of `of` lies in `values`, which happens with this `chance`. Such draws have the law `rare`.
    Draw {
        of: Drawn,
        values: RangeInclusive<f64>,
        rare: Law,
        chance: f64,
    },
    /// The arrivals at `cell` leave their usual phases.
    Burst { cell: usize, phases: RarePhases },
}

/// Which of the network's random quantities is drawn. `Repair` holds the index of a station, and the others that of a
/// cell. A gap is a time between arrivals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Drawn {
    Service(usize),
    Gap(usize),
    BatchSize(usize),
    Tasks { cell: usize, route: usize },
    Repair(usize),
}

/// The phases of a Markovian arrival process that it seldom enters.
#[derive(Debug, Clone)]
pub struct RarePhases {
    pub is_rare: Vec<bool>,
    /// For each phase, the rate at which the usual phases lead to it.
    pub entry_rates: Vec<f64>,
    /// The mean time until the process is back in its usual phases.
    pub stay: f64,
}
