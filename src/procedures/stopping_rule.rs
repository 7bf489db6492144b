//! The stopping rule that every sequential procedure shares: a precision, and limits on the work.
//!
//! A round is all the simulation between two checks of the rule.

use serde::{Deserialize, Serialize};

use super::demand::Demand;
use crate::config::Goal;
use crate::engines::{CLOCKS, CUSTOMERS, EVENTS, Profile};
use crate::estimators::Doubt;
use crate::results::{Estimate, StopReason};
use crate::text::{about, grouped, rounded, significant};

/// The least events for which a run waits on a mean that may be zero. After its wait, the mean is taken to be too
/// near zero for a relative precision.
pub const PATIENCE_EVENTS: f64 = 2e7;
/// The run also waits until it has this many times the events that it had at its first check.
const NEAR_ZERO_GROWTH: f64 = 64.0;
/// Until this fraction of a time limit has passed, the speed is too uncertain to stake the rest on it.
const TIME_TO_LEARN_THE_SPEED: f64 = 0.04;
/// After this fraction of a time limit, too little is left to pay for another round.
const TIME_IS_UP: f64 = 0.97;
/// Under a time limit, the first round is at most this fraction of the events that the engine runs between two
/// chances to stop. That takes some hundredths of a second.
const FIRST_ROUND_FRACTION: f64 = 1.0 / 8.0;

pub const TO_BOUND_THE_WAIT: &str = "To bound that, set run.max_seconds or run.max_length";

/// What a run has spent, and what the last check of its precision found wanting.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct StoppingRule {
    /// The events, the customers and the simulated time, over all replications and rounds, warm-up included.
    pub clocks: [f64; CLOCKS],
    /// The replications of a horizon. Each counts as one more event, since a short one may have none.
    #[serde(default)]
    pub starts: f64,
    pub seconds: f64,
    /// Whether the wall clock has shaped any decision.
    pub cut_by_clock: bool,
    #[serde(rename = "events_at_first_look")]
    events_at_first_check: f64,
    /// The estimate that was furthest from the goal, in words.
    limiting: String,
    /// Whether that estimate has no interval, or is of a formula that is not smooth.
    #[serde(default)]
    limiting_is_ill_defined: bool,
    /// The work that the goal needs, over the work that was in the estimates.
    #[serde(skip)]
    pub need: Option<f64>,
    /// The point from which the speed is measured. A resumed run goes by its whole past.
    #[serde(skip)]
    timed_from_events: f64,
    #[serde(skip)]
    timed_from_seconds: f64,
}

/// The result of one check of the estimates against the goal.
pub struct PrecisionCheck {
    /// The work needed, over the work in the estimates. At most 1 when the goal is met.
    pub need: f64,
    pub near_zero: bool,
    /// Whether a quantile's histogram bins keep it from the goal, however long the run.
    pub limited_by_bins: bool,
    /// The progress message.
    pub activity: String,
}

impl PrecisionCheck {
    /// This check, for a run that needs `shortfall` times its work whatever its intervals say.
    pub fn at_least(mut self, shortfall: f64) -> PrecisionCheck {
        if shortfall > 1.0 {
            // So short a run can look precise, or look like zero, only because of what it has not seen.
            self.need = match self.near_zero {
                true => shortfall,
                false => self.need.max(shortfall),
            };
            self.near_zero = false;
        }
        self
    }

    /// `None` if more work is needed, and would help.
    pub fn reason_to_stop(&self) -> Option<StopReason> {
        match self.need <= 1.0 {
            true if self.limited_by_bins => Some(StopReason::Resolution),
            true => Some(StopReason::Precision),
            false => self.near_zero.then_some(StopReason::NearZero),
        }
    }
}

impl StoppingRule {
    pub fn count(&mut self, clocks: [f64; CLOCKS]) {
        for (total, reading) in self.clocks.iter_mut().zip(clocks) {
            *total += reading;
        }
    }

    /// The work so far.
    pub fn events(&self) -> f64 {
        self.clocks[EVENTS] + self.starts
    }

    /// Finds the estimate that is furthest from the goal.
    pub fn check(&mut self, goal: &Goal, estimates: &[Estimate]) -> PrecisionCheck {
        let events = self.events();
        if self.events_at_first_check == 0.0 {
            self.events_at_first_check = events;
        }
        let patience = PATIENCE_EVENTS.max(NEAR_ZERO_GROWTH * self.events_at_first_check);
        let patient = goal.fills_the_time || events < patience;
        let demands = Demand::of_each(goal, estimates);
        let hopeless = |demand: &Demand| !patient && demand.is_near_zero && demand.need > 1.0;
        // The other measures get their precision before a hopeless one ends the run.
        let urgency = |demand: &Demand| {
            if hopeless(demand) {
                1.0 + f64::EPSILON
            } else {
                demand.need
            }
        };
        let Some(most_urgent) = demands
            .iter()
            .max_by(|a, b| urgency(a).total_cmp(&urgency(b)))
        else {
            return PrecisionCheck {
                need: 0.0,
                near_zero: false,
                limited_by_bins: false,
                activity: String::new(),
            };
        };
        let need = most_urgent.need;
        self.need = Some(need);
        let limited_by_bins = demands
            .iter()
            .find(|demand| demand.is_limited_by_bins)
            .filter(|_| need <= 1.0);
        let limiting = limited_by_bins.unwrap_or(most_urgent);
        self.note_limiting(limiting.estimate);
        PrecisionCheck {
            need,
            near_zero: hopeless(limiting),
            limited_by_bins: limited_by_bins.is_some(),
            activity: format!("{}; {}", self.limiting, self.work_left(goal, need)),
        }
    }

    fn note_limiting(&mut self, worst: &Estimate) {
        self.limiting_is_ill_defined =
            worst.half_width.is_nan() || worst.has_doubt(Doubt::NOT_SMOOTH);
        self.limiting = match (worst.estimate, worst.half_width) {
            (0.0, 0.0) => format!("{} has always been 0", worst.label()),
            (value, width) => format!(
                "{} is {} ± {}",
                worst.label(),
                rounded(value),
                significant(width, 2)
            ),
        };
    }

    /// Names, in words, an estimate that is short of the goal and that [`StoppingRule::check`] has not seen.
    pub fn set_limiting(&mut self, limiting: String) {
        self.limiting = limiting;
        self.limiting_is_ill_defined = false;
    }

    /// The work that is left, in words. `goal.fills_the_time` means that the run's length was given in wall-clock time.
    fn work_left(&self, goal: &Goal, need: f64) -> String {
        if goal.fills_the_time {
            "going on until the time is up".into()
        } else if need.is_finite() {
            let observations = (need - 1.0).max(0.0) * self.clocks[CUSTOMERS];
            format!(
                "about {} more observations are needed",
                grouped(observations as u64)
            )
        } else {
            "the work left cannot be predicted yet".into()
        }
    }

    /// How long `events` more events should take, in words.
    pub fn time_for(&self, events: f64) -> String {
        about(events / self.speed())
    }

    /// The speed of the simulation, in events a second.
    fn speed(&self) -> f64 {
        (self.events() - self.timed_from_events) / (self.seconds - self.timed_from_seconds)
    }

    /// The fraction of a round of `events` for which there is time, or `None` if the time is up.
    pub fn affordable(&mut self, goal: &Goal, events: f64) -> Option<f64> {
        let Some(limit) = goal.max_seconds.filter(|_| self.events() > 0.0) else {
            return Some(1.0);
        };
        let fraction = (limit - self.seconds) * self.speed() / events;
        self.cut_by_clock |= fraction < 1.0;
        (fraction >= 1.0 || self.seconds < TIME_IS_UP * limit).then_some(fraction.min(1.0))
    }

    /// The fraction of a first round of `events` to run before the speed is known, under a time limit.
    pub fn first_fraction(goal: &Goal, events: f64, engine: &Profile) -> f64 {
        match goal.max_seconds {
            Some(_) => (FIRST_ROUND_FRACTION * engine.events_between_pauses / events).min(1.0),
            None => 1.0,
        }
    }

    /// Leaves `seconds` that went to other work out of the speed.
    pub fn set_aside(&mut self, seconds: f64) {
        self.timed_from_seconds += seconds;
    }

    /// The size of a short round that only measures the speed, for replications that cannot be lengthened later. It
    /// is a fraction of the round that would fill the time left, and ends near twice `TIME_TO_LEARN_THE_SPEED` of
    /// the limit. `None` without a limit, or once the speed is known.
    pub fn trial_fraction(&self, goal: &Goal) -> Option<f64> {
        let passed = self.seconds / goal.max_seconds?;
        (passed < TIME_TO_LEARN_THE_SPEED).then_some(2.0 * TIME_TO_LEARN_THE_SPEED - passed)
    }

    /// Starts the measurement of the speed anew, to leave out the start-up and the pilot run, which are slow.
    pub fn begin_trial(&mut self) {
        self.timed_from_events = self.clocks[EVENTS];
        self.timed_from_seconds = self.seconds;
    }

    /// Why the run ended short of its precision, if it did.
    pub fn shortfall(&self, reason: StopReason) -> Option<String> {
        let advice = match reason {
            StopReason::MaxLength => "run.max_length was reached before the precision",
            StopReason::MaxSeconds => "run.max_seconds was reached before the precision",
            StopReason::MaxReplications => {
                "the limit on replications was reached before the precision"
            }
            StopReason::NearZero if self.limiting_is_ill_defined => {
                "a longer run is unlikely to make it precise. Leave the measure out, or change its formula if it is derived"
            }
            StopReason::NearZero => {
                "a mean this near zero has no relative precision. Give run.absolute_precision, or leave the measure out"
            }
            StopReason::NoSteadyState => "no steady state was found: the process still drifts",
            StopReason::Resolution => "the bins of its histogram are too wide for this precision",
            StopReason::Length | StopReason::Precision | StopReason::Interrupted => return None,
        };
        Some(if self.limiting.is_empty() {
            advice.into()
        } else {
            format!("{}: {advice}", self.limiting)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimators::Interval;

    const TEN_PERCENT: Goal = Goal {
        relative: Some(0.1),
        absolute: None,
        min_length: None,
        max_length: None,
        max_seconds: None,
        fills_the_time: false,
    };

    fn estimate(name: &str, mean: f64, half_width: f64, doubt: Option<Doubt>) -> Estimate {
        let interval = Interval::between(mean, mean - half_width, mean + half_width, 1.0, 30.0);
        Estimate::new(name, "auto", interval.doubted(doubt))
    }

    fn after(events: f64, seconds: f64) -> StoppingRule {
        StoppingRule {
            clocks: [events, events, 0.0],
            seconds,
            ..StoppingRule::default()
        }
    }

    #[test]
    fn the_widest_interval_sets_the_need_and_a_doubt_keeps_the_run_going() {
        let estimates = [
            estimate("a", 10.0, 0.5, None),
            estimate("b", 10.0, 3.0, None),
        ];
        let check = after(100.0, 0.0).check(&TEN_PERCENT, &estimates);
        assert_eq!(check.need, 9.0);
        assert!(
            check
                .activity
                .ends_with("about 800 more observations are needed")
        );
        let doubted = [estimate("a", 10.0, 0.5, Doubt::skewed(3.0))];
        assert!(after(100.0, 0.0).check(&TEN_PERCENT, &doubted).need > 1.0);
    }

    #[test]
    fn a_mean_near_zero_ends_the_run_only_after_the_others_have_their_precision() {
        let zero = estimate("zero", 0.001, 1.0, None);
        let mut rule = after(1e3, 0.0);
        assert!(
            !rule
                .check(&TEN_PERCENT, std::slice::from_ref(&zero))
                .near_zero
        );
        rule.count([1e8, 1e8, 0.0]);
        assert!(
            !rule
                .check(
                    &TEN_PERCENT,
                    &[zero.clone(), estimate("b", 10.0, 2.0, None)]
                )
                .near_zero
        );
        assert!(
            rule.check(&TEN_PERCENT, &[zero, estimate("b", 10.0, 0.5, None)])
                .near_zero
        );
    }

    #[test]
    fn a_time_limit_cuts_a_round_to_what_the_speed_allows() {
        let goal = Goal {
            max_seconds: Some(10.0),
            ..TEN_PERCENT
        };
        let mut rule = after(2e6, 2.0);
        assert_eq!(rule.affordable(&goal, 4e6), Some(1.0));
        assert!(!rule.cut_by_clock);
        assert_eq!(rule.affordable(&goal, 32e6), Some(0.25));
        assert!(rule.cut_by_clock);
        assert_eq!(after(2e6, 9.9).affordable(&goal, 32e6), None);
    }
}
