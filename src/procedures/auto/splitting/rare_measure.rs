//! Estimates one rare measure by splitting: which importance function is in use, how much more work it needs,
//! and what it has found.
//!
//! A main path is a replication's original path, from which copies are split. A step is one of its events. A trial
//! is the work with one importance function: a pilot run, in stages, that places the thresholds, and then the
//! replications that count. It is `Uneven` if a few groups of replications dominate its estimate.

use serde::{Deserialize, Serialize};

use super::importance_trial::{FEWEST_EFFECTIVE_GROUPS, ImportanceTrial, Status};
use crate::config::Goal;
use crate::engines::{SplittingLevels, Totals};
use crate::estimators::{Doubt, Interval};
use crate::models::Approach;
use crate::procedures::pilot::{TimeScales, UNITS};
use crate::results::StopReason;
use crate::text::{counted, grouped, roughly, significant};

/// Each replication of the first stage has this many steps, or this many relaxation times if that is more.
const FIRST_STEPS: f64 = 512.0;
const FIRST_RELAXATIONS: f64 = 4.0;
/// However loose the precision, the relative standard error must be this small. Above it the estimate is too skewed.
const LARGEST_ERROR: f64 = 0.1;
/// The first round aims at this fraction of the work that the pilot run predicts, and later rounds a little
/// past their own estimate.
const FIRST_ROUND_FRACTION: f64 = 0.5;
const SAFETY_FACTOR: f64 = 1.05;
/// The least and the most that a round adds, as multiples of the steps so far.
const LEAST_GROWTH: f64 = 0.15;
const MOST_GROWTH: f64 = 8.0;
/// The main paths should meet the model's rarest single draw, such as a failure, this often.
const RAREST_INPUT_OCCURRENCES: f64 = 20.0;
/// The run is lengthened to meet that draw only if it takes no more than this many events.
const MOST_EVENTS_FOR_AN_INPUT: f64 = 3e8;
/// A plain estimate this many times above the interval casts doubt on it. By Markov's inequality, it is that far
/// above the truth at most once in as many runs.
const PLAIN_EXCESS: f64 = 200.0;
/// Another importance function's interval disagrees if it lies this many times higher.
const DISAGREEMENT_FACTOR: f64 = 1.5;

const STALLED: &str = "its pilot could not climb to the event";

/// What plain simulation had found when it handed the measure over. Lengths are in events.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Handover {
    pub measure: usize,
    pub estimate: f64,
    pub scales: TimeScales,
    pub least_warmup: f64,
}

/// The estimation of one rare measure, with each importance function that has been tried.
#[derive(Serialize, Deserialize)]
pub struct RareMeasure {
    pub start: Handover,
    #[serde(rename = "attempts")]
    trials: Vec<ImportanceTrial>,
    /// The index of the importance function in use. When all are poor, it is the least poor.
    current: usize,
    /// The events simulated, with the pilot runs and the warm-ups.
    pub events: f64,
    pub replications: u64,
}

/// What splitting has found of a measure.
pub enum Outcome {
    /// An interval, and an account of it in words.
    Found(Interval, String),
    /// The event was not reached, but the measure is below this.
    Below(f64),
    /// There is no result. The text says why, if splitting has given up.
    Nothing(Option<&'static str>),
}

/// The precision that one rare measure must reach, and what is known of it beforehand.
pub struct Target<'a> {
    pub goal: &'a Goal,
    pub confidence: f64,
    /// The largest value that the measure can take.
    pub largest: f64,
    /// What the model says of its importance functions. `follows` is what they measure, in words.
    pub approach: &'a Approach,
}

impl RareMeasure {
    pub fn new(start: Handover) -> RareMeasure {
        let mut rare_measure = RareMeasure {
            start,
            trials: Vec::new(),
            current: 0,
            events: 0.0,
            replications: 0,
        };
        rare_measure.try_next_function();
        rare_measure
    }

    fn try_next_function(&mut self) {
        let relaxation = self.start.scales.relaxation;
        self.current = self.trials.len();
        let levels = SplittingLevels {
            measure: self.start.measure,
            function: self.current,
            thresholds: Vec::new(),
            relaxation,
        };
        self.trials
            .push(ImportanceTrial::new(levels, UNITS as f64 * self.shortest()));
    }

    /// The fewest steps that a replication keeps.
    pub fn shortest(&self) -> f64 {
        FIRST_STEPS.max(FIRST_RELAXATIONS * self.start.scales.relaxation)
    }

    pub fn trial(&self) -> &ImportanceTrial {
        &self.trials[self.current]
    }

    /// Whether the measure goes back to plain simulation, which may yet have more to show.
    pub fn has_failed(&self) -> bool {
        match self.trial().status {
            Status::Inconclusive | Status::RanAway => true,
            Status::OutOfReach => self.start.estimate > 0.0,
            Status::PlacingThresholds | Status::Sampling | Status::Uneven => false,
        }
    }

    /// Takes in a round, and moves on if the importance function is poor. `functions` is how many the model has.
    pub fn absorb(&mut self, groups: &Totals, steps: f64, functions: usize) {
        let was_on_trial = self.trial().status != Status::Uneven;
        self.trials[self.current].absorb(groups, steps);
        let is_poor = matches!(
            self.trial().status,
            Status::Inconclusive | Status::Uneven | Status::RanAway
        );
        if !is_poor || !was_on_trial {
            return;
        }
        if self.trials.len() < functions {
            return self.try_next_function();
        }
        let effective_groups = |&index: &usize| self.trials[index].tally.effective_groups();
        let usable =
            (0..self.trials.len()).filter(|&index| self.trials[index].status == Status::Uneven);
        self.current = usable
            .max_by(|a, b| effective_groups(a).total_cmp(&effective_groups(b)))
            .unwrap_or(self.current);
    }

    /// The steps of the main paths in the next round, or why there is none.
    pub fn next_steps(&self, target: &Target) -> Result<f64, StopReason> {
        let trial = self.trial();
        let bound = || trial.tally.upper_bound(target.largest, target.confidence);
        let is_low_enough = || {
            bound()
                .zip(target.goal.absolute)
                .is_some_and(|(bound, allowed)| bound <= allowed)
        };
        match trial.status {
            _ if self.has_failed() => Err(StopReason::Length),
            Status::PlacingThresholds | Status::OutOfReach if is_low_enough() => {
                Err(StopReason::Precision)
            }
            Status::PlacingThresholds => Ok(trial.planned_steps),
            Status::Sampling | Status::Uneven => self.to_the_precision(target),
            _ => Err(StopReason::NearZero),
        }
    }

    fn to_the_precision(&self, target: &Target) -> Result<f64, StopReason> {
        let ImportanceTrial {
            tally,
            status,
            planned_steps,
            cost,
            ..
        } = self.trial();
        if tally.steps == 0.0 {
            // Until the estimate is known, nothing tighter is aimed at.
            return Ok(FIRST_ROUND_FRACTION * planned_steps / LARGEST_ERROR.powi(2));
        }
        let interval = tally.estimate().interval(target.confidence, true);
        let allowed = target.goal.allowed(interval.estimate);
        let for_the_goal = (interval.half_width() / allowed).powi(2);
        let mut need = for_the_goal.max(tally.relative_variance() / LARGEST_ERROR.powi(2));
        if *status == Status::Sampling
            && (tally.effective_groups() < FEWEST_EFFECTIVE_GROUPS || interval.has_doubt("skewed"))
        {
            need = need.max(2.0);
        }
        let rarest_input = target.approach.rarest_input.as_ref();
        if let Some(between) = rarest_input.map(|input| input.events_between)
            && RAREST_INPUT_OCCURRENCES * between * cost <= MOST_EVENTS_FOR_AN_INPUT
        {
            need = need.max(RAREST_INPUT_OCCURRENCES * between / tally.steps);
        }
        match need {
            ..=1.0 => Err(StopReason::Precision),
            _ if need.is_nan() => Ok(MOST_GROWTH * tally.steps),
            _ => Ok((SAFETY_FACTOR * need - 1.0).clamp(LEAST_GROWTH, MOST_GROWTH) * tally.steps),
        }
    }

    pub fn outcome(&self, target: &Target) -> Outcome {
        let ImportanceTrial {
            tally,
            status,
            levels,
            ..
        } = self.trial();
        match status {
            Status::RanAway => Outcome::Nothing(Some("its copies multiplied without bound")),
            _ if self.has_failed() => Outcome::Nothing(Some(STALLED)),
            Status::Sampling | Status::Uneven if tally.steps > 0.0 => {
                let gain = tally.least_plain_events() / self.events;
                let interval = tally.estimate().interval(target.confidence, true);
                let doubt = self.poor_importance(target, &interval);
                let interval = interval
                    .doubted(doubt)
                    .with("thresholds", levels.thresholds.len() as f64)
                    .with("splitting_events", self.events)
                    .with(
                        "splitting_gain",
                        Some(gain)
                            .filter(|gain| gain.is_finite())
                            .unwrap_or(f64::NAN),
                    );
                Outcome::Found(interval, self.account(target, gain))
            }
            _ => tally.upper_bound(target.largest, target.confidence).map_or(
                Outcome::Nothing((*status == Status::OutOfReach).then_some(STALLED)),
                Outcome::Below,
            ),
        }
    }

    fn poor_importance(&self, target: &Target, interval: &Interval) -> Option<Doubt> {
        let tally = &self.trial().tally;
        let is_higher = |other: &ImportanceTrial| {
            other.status == Status::Uneven
                && other
                    .tally
                    .estimate()
                    .interval(target.confidence, true)
                    .lower
                    > DISAGREEMENT_FACTOR * interval.upper
        };
        let unmet = target
            .approach
            .rarest_input
            .as_ref()
            .filter(|input| tally.steps < RAREST_INPUT_OCCURRENCES * input.events_between);
        let evidence = if tally.effective_groups() < FEWEST_EFFECTIVE_GROUPS {
            "a few replications carry it".into()
        } else if self.trials.iter().any(is_higher) {
            "another importance function gave more".into()
        } else if self
            .trials
            .iter()
            .any(|other| other.status == Status::RanAway)
        {
            "with another importance function the copies multiplied without bound".into()
        } else if self.start.estimate > PLAIN_EXCESS * interval.upper {
            format!(
                "plain simulation gave {}",
                significant(self.start.estimate, 2)
            )
        } else {
            let input = unmet?;
            format!(
                "{} comes once in {} events, and splitting cannot hasten that",
                input.name,
                roughly(input.events_between)
            )
        };
        Some(Doubt::new(
            "poor_importance",
            format!(
                "splitting may have missed a way to the event, so the interval may be too low: {evidence}"
            ),
        ))
    }

    fn account(&self, target: &Target, gain: f64) -> String {
        let mut text = format!(
            "paths were split at {} on {}. That took {} and {} events",
            counted(self.trial().levels.thresholds.len() as u64, "threshold"),
            target.approach.follows,
            counted(self.replications, "replication"),
            grouped(self.events as u64)
        );
        if self.trials.len() > 1 {
            text += &format!(
                ", with {} tried",
                counted(self.trials.len() as u64, "importance function")
            );
        }
        if gain > 1.0 && gain.is_finite() {
            text += &format!(
                ". Plain simulation would take at least {} times as many",
                roughly(gain)
            );
        }
        text
    }
}
