//! Works out how much more simulation each estimate needs to reach the precision that was asked for.
//!
//! An estimate is of the whole run or of one time slot, such as an hour of the day. Its doubts are its warnings.
//! `goal.fills_the_time` means that the run's length was given in wall-clock time.

use std::collections::HashMap;

use crate::config::Goal;
use crate::estimators::binomial::TRIALS;
use crate::estimators::{CONSTANT, Doubt, TAIL_PRECISION};
use crate::results::Estimate;

/// A mean within this many half-widths of zero may be zero.
const NEAR_ZERO_HALF_WIDTHS: f64 = 2.0;
/// An interval with a warning needs at least this many times the work so far, however narrow it is.
const NEED_WHEN_IN_DOUBT: f64 = 1.5;
/// A time slot below this fraction of the whole run's value rests on rare events. Its skewness is reported,
/// and not waited out.
const QUIET_SLOT_FRACTION: f64 = 0.1;

/// How far one estimate is from the precision.
pub struct Demand<'a> {
    pub estimate: &'a Estimate,
    /// The work needed, over the work in the estimate. At most 1 when the goal is met.
    pub need: f64,
    /// Whether the value may be zero, or its formula may divide by zero or jump. Then no run may reach the goal.
    pub is_near_zero: bool,
    /// Whether a quantile's histogram bins keep it from the goal, however long the run.
    pub is_limited_by_bins: bool,
}

impl<'a> Demand<'a> {
    /// The demand of each estimate, except for time slots in which next to nothing was observed.
    pub fn of_each(goal: &Goal, estimates: &'a [Estimate]) -> Vec<Demand<'a>> {
        let key =
            |estimate: &'a Estimate| (&estimate.measure, &estimate.method, &estimate.scenario);
        let wholes = estimates.iter().filter(|estimate| estimate.slot.is_none());
        let wholes: HashMap<_, f64> = wholes
            .map(|whole| (key(whole), whole.estimate.abs()))
            .collect();
        let demand = |estimate: &'a Estimate| match estimate.slot {
            None => Some(Demand::new(goal, estimate, 0.0)),
            Some(_) if !estimate.half_width.is_finite() => None,
            Some(_) => Some(Demand::new(goal, estimate, *wholes.get(&key(estimate))?)),
        };
        estimates.iter().filter_map(demand).collect()
    }

    /// The demand of one estimate. A relative precision is a fraction of the estimate, or of `whole` if that
    /// is larger. Otherwise the quietest hour of the night, which matters least, would set the length of the
    /// run.
    fn new(goal: &Goal, estimate: &'a Estimate, whole: f64) -> Demand<'a> {
        let size = estimate.estimate.abs().max(whole);
        let allowed = goal.allowed(size);
        // An event that some trial has seen has a probability above zero.
        let may_be_zero = size <= NEAR_ZERO_HALF_WIDTHS * estimate.half_width
            && estimate.detail(TRIALS).is_none();
        let is_skewed =
            estimate.has_doubt("skewed") && estimate.estimate.abs() >= QUIET_SLOT_FRACTION * whole;
        let need = match need(goal, estimate, allowed) {
            _ if estimate.detail(CONSTANT).is_some() && !goal.fills_the_time => 0.0,
            need if need.is_nan() => f64::INFINITY,
            need if estimate.has_doubt("too_short") || is_skewed => need.max(NEED_WHEN_IN_DOUBT),
            // More work would not help.
            _ if estimate.has_doubt("resolution") => 0.0,
            need => need,
        };
        Demand {
            estimate,
            need,
            is_near_zero: estimate.half_width.is_nan()
                || estimate.has_doubt(Doubt::NOT_SMOOTH)
                || goal.absolute.is_none() && may_be_zero,
            is_limited_by_bins: estimate.has_doubt("resolution") && estimate.half_width > allowed,
        }
    }
}

/// The work needed over the work so far, given that the half-width shrinks with the square root of the work.
fn need(goal: &Goal, estimate: &Estimate, allowed: f64) -> f64 {
    let need = (estimate.half_width / allowed).powi(2);
    let Some(tail_precision) = estimate.detail(TAIL_PRECISION) else {
        return need;
    };
    // A quantile of a count may lie right between two whole numbers, and then no run can choose. So it is enough
    // that its tail probability is precise.
    let relative = goal
        .relative
        .unwrap_or(allowed / estimate.estimate.abs().max(1.0));
    match estimate.half_width {
        0.0 if !goal.fills_the_time => 0.0,
        _ => need.min((tail_precision / relative).powi(2)),
    }
}
