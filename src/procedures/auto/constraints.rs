//! What the user fixed in the config, and so what is left for the `auto` method to choose.
//!
//! A narrow pilot run has a few long replications, and a wide one has many short ones. A span is a length of
//! simulation with its unit, such as 500 customers.

use crate::config::{Adaptive, LARGEST_PILOT};
use crate::models::{Span, Unit};

/// With `run.parallelism`, a number of replications that the user gave all join the pilot run if they are at most
/// this many for each thread. That is the most that an engine advances together in SIMD lanes.
const PILOT_REPLICATIONS_PER_THREAD: u64 = 16;

/// What grows until the precision is reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Growth {
    /// The length of the pilot's replications.
    PilotLength,
    /// The length of this many replications, which are rerun from their start each time.
    Length(u64),
    /// The number of replications.
    Replications,
}

/// The limits on `auto`. Lengths are in the pilot's unit, and counted from the end of a given warm-up.
pub struct Constraints {
    pub growth: Growth,
    /// Whether the pilot has as many replications as `run.parallelism` allows.
    pub is_wide: bool,
    /// A warm-up that the user gave. It is zero if it is in another unit than the pilot's.
    pub given_warmup: Option<f64>,
    pub shortest: f64,
    pub longest: f64,
}

/// Whether the pilot has as many replications as `run.parallelism` allows.
pub fn plans_for_threads(plan: &Adaptive) -> bool {
    let threads = plan.parallelism.filter(|_| plan.goal.has_precision());
    threads.is_some_and(|threads| {
        let fits =
            |count| count > LARGEST_PILOT && count <= PILOT_REPLICATIONS_PER_THREAD * threads;
        plan.replications.is_none_or(fits)
    })
}

impl Constraints {
    pub fn new(plan: &Adaptive, unit: Unit) -> Constraints {
        let is_wide = plans_for_threads(plan);
        let growth = match plan.replications {
            Some(count) if count > LARGEST_PILOT && !is_wide => Growth::Length(count),
            None if plan.goal.has_precision() && plan.goal.max_length.is_none() => {
                Growth::Replications
            }
            _ => Growth::PilotLength,
        };
        let given_warmup = plan
            .given_warmup()
            .map(|span| if span.unit == unit { span.amount } else { 0.0 });
        let after_warmup = |length: Span| length.amount - given_warmup.unwrap_or(0.0);
        Constraints {
            growth,
            is_wide,
            given_warmup,
            shortest: plan
                .length
                .or(plan.goal.min_length)
                .map_or(0.0, after_warmup),
            longest: plan.longest().map_or(f64::INFINITY, after_warmup),
        }
    }

    /// The length that passes before `auto` sees any output.
    pub fn skipped(&self) -> f64 {
        self.given_warmup.unwrap_or(0.0)
    }
}
