//! The stopping rule that every sequential procedure shares.

use serde::{Deserialize, Serialize};

use super::{Estimate, StopReason};
use crate::config::Goal;
use crate::engines::{CLOCKS, CUSTOMERS, EVENTS};
use crate::text::{grouped, rounded, significant};

/// A mean that is still within two half-widths of zero after this many events, and this many times
/// the first look's, is taken to be too near zero for a relative precision.
const PATIENCE_EVENTS: f64 = 2e7;
const PATIENCE_GROWTH: f64 = 64.0;

/// Until this share of a time limit has passed, the pace of the work is too uncertain to stake the rest on it.
const TIME_TO_LEARN_THE_PACE: f64 = 0.04;

/// What has been spent, and what the last look found wanting.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Effort {
    pub clocks: [f64; CLOCKS],
    pub seconds: f64,
    /// Whether the wall clock has shaped any decision.
    pub cut_by_clock: bool,
    events_at_first_look: f64,
    limiting: String,
    /// The events and seconds from which the pace is measured. A resumed run goes by its whole past.
    #[serde(skip)]
    paced_from: (f64, f64),
}

/// How far the estimates are from the goal.
pub struct Verdict {
    /// The work needed, over the work in the estimates. At most 1 when the goal is met.
    pub need: f64,
    pub near_zero: bool,
    pub activity: String,
}

impl Effort {
    pub fn add(&mut self, clocks: [f64; CLOCKS]) {
        self.clocks
            .iter_mut()
            .zip(clocks)
            .for_each(|(total, clock)| *total += clock);
    }

    /// Finds the estimate that is furthest from the goal.
    pub fn judge<'a>(
        &mut self,
        goal: &Goal,
        estimates: impl Iterator<Item = &'a Estimate>,
    ) -> Verdict {
        let events = self.clocks[EVENTS];
        self.events_at_first_look = if self.events_at_first_look > 0.0 {
            self.events_at_first_look
        } else {
            events
        };
        let patient = goal.fills_the_time
            || events < PATIENCE_EVENTS.max(PATIENCE_GROWTH * self.events_at_first_look);
        let hopeless = |estimate: &Estimate| !patient && is_near_zero(goal, estimate);
        // The other measures get their precision before a hopeless one ends the run.
        let rank = |estimate: &Estimate| {
            if hopeless(estimate) && need(goal, estimate) > 1.0 {
                1.0 + f64::EPSILON
            } else {
                need(goal, estimate)
            }
        };
        let Some(worst) = estimates.max_by(|a, b| rank(a).total_cmp(&rank(b))) else {
            return Verdict {
                need: 0.0,
                near_zero: false,
                activity: String::new(),
            };
        };
        let need = need(goal, worst);
        self.limiting = format!(
            "{} is {} ± {}",
            worst.label(),
            rounded(worst.estimate),
            significant(worst.half_width, 2)
        );
        let left = match need.is_finite() {
            _ if goal.fills_the_time => "going on until the time is up".into(),
            true => format!(
                "about {} more observations are needed",
                grouped(((need - 1.0).max(0.0) * self.clocks[CUSTOMERS]) as u64)
            ),
            false => "the work left cannot be predicted yet".into(),
        };
        Verdict {
            need,
            near_zero: need > 1.0 && hopeless(worst),
            activity: format!("{}; {left}", self.limiting),
        }
    }

    /// The share of a round of `events` for which there is time, or `None` if the time is up.
    pub fn affordable(&mut self, goal: &Goal, events: f64) -> Option<f64> {
        let Some(limit) = goal.max_seconds.filter(|_| self.clocks[EVENTS] > 0.0) else {
            return Some(1.0);
        };
        let pace = (self.clocks[EVENTS] - self.paced_from.0) / (self.seconds - self.paced_from.1);
        let share = (limit - self.seconds) * pace / events;
        self.cut_by_clock |= share < 1.0;
        (share >= 1.0 || self.seconds < 0.97 * limit).then_some(share.min(1.0))
    }

    /// The share of the time left to spend on learning the pace, before a round that cannot be added to.
    pub fn trial_share(&self, goal: &Goal) -> Option<f64> {
        let passed = self.seconds / goal.max_seconds?;
        (passed < TIME_TO_LEARN_THE_PACE).then_some(2.0 * TIME_TO_LEARN_THE_PACE - passed)
    }

    /// Leaves the start-up and the pilot, which are slow, out of the pace.
    pub fn begin_trial(&mut self) {
        self.paced_from = (self.clocks[EVENTS], self.seconds);
    }

    /// Why the run ended short of its precision, if it did.
    pub fn shortfall(&self, reason: StopReason) -> Option<String> {
        let advice = match reason {
            StopReason::MaxLength => "run.max_length was reached before the precision",
            StopReason::MaxSeconds => "run.max_seconds was reached before the precision",
            StopReason::MaxReplications => {
                "the limit on replications was reached before the precision"
            }
            StopReason::NearZero => {
                "a mean this near zero has no relative precision. Give run.absolute_precision, or leave the measure out"
            }
            StopReason::NoSteadyState => "no steady state was found: the process still drifts",
            StopReason::Length | StopReason::Precision | StopReason::Interrupted => return None,
        };
        Some(if self.limiting.is_empty() {
            advice.into()
        } else {
            format!("{}: {advice}", self.limiting)
        })
    }
}

fn is_near_zero(goal: &Goal, estimate: &Estimate) -> bool {
    estimate.half_width.is_nan()
        || goal.absolute.is_none() && estimate.estimate.abs() <= 2.0 * estimate.half_width
}

/// The half-width shrinks with the square root of the work. An interval that is in doubt needs more, however narrow.
fn need(goal: &Goal, estimate: &Estimate) -> f64 {
    let allowed =
        (goal.relative.unwrap_or(0.0) * estimate.estimate.abs()).max(goal.absolute.unwrap_or(0.0));
    let need = (estimate.half_width / allowed).powi(2);
    let has = |code: &str| estimate.doubts.iter().any(|doubt| doubt == code);
    match need {
        _ if need.is_nan() => f64::INFINITY,
        _ if has("too_short") || has("skewed") => need.max(1.5),
        // More work would not help.
        _ if has("resolution") => 0.0,
        _ => need,
    }
}
