//! Adds replications of a horizon in rounds, until every interval meets the precision.
//!
//! A need is the estimated total work over the work so far, so 1 or less means that enough has been done. Controls are
//! control variates. The replications are pooled into groups, whose totals give the estimates.

use serde::{Deserialize, Serialize};

use super::groups::{GroupEstimates, Groups};
use super::results::results_from;
use super::rounds::round;
use crate::config::{Goal, Terminating};
use crate::engines::TIME;
use crate::estimators::Method;
use crate::procedures::auto::sizing;
use crate::procedures::classical::Finished;
use crate::procedures::fits::intervals::need_for_quantiles;
use crate::procedures::fits::training::Coefficients;
use crate::procedures::problem::Problem;
use crate::procedures::report::{judged, with_inputs};
use crate::procedures::stopping_rule::{PrecisionCheck, StoppingRule};
use crate::procedures::unvisited;
use crate::random::MAX_REPLICATIONS;
use crate::results::{Estimate, Results, StopReason};
use crate::rounds::{Decision, Round, Step, Sums};

/// The first round takes about this many events, a hundredth of a second's worth. Unless the config asks for
/// more, it has from [`FEWEST_REPLICATIONS`] to [`ENOUGH_FOR_NORMALITY`] replications.
const EVENTS_OF_FIRST_ROUND: f64 = 2.5e5;
/// Fewer replications give no sound variance. A model that is an outside program, whose cost is unknown, begins with
/// this many.
const FEWEST_REPLICATIONS: u64 = 32;
/// The mean of this many replications is near enough to normal, unless they show a large skewness.
const ENOUGH_FOR_NORMALITY: u64 = 512;
/// Controls are first fitted to this many replications, since fewer would give a poor fit.
const FEWEST_FITTED: u64 = 64;
/// After this many replications, controls that gain too little are no longer recorded.
const REPLICATIONS_TO_JUDGE_CONTROLS: u64 = 1024;
/// Recording the controls makes an event take about this many times as long.
const COST_OF_RECORDING: f64 = 1.5;
/// While states of a chain that matter are unvisited, the work grows by this factor in each round.
const GROWTH_FOR_UNVISITED_STATES: f64 = 3.0;
/// After this many events, some seconds' worth, the run ends with a doubt about those states.
const MOST_EVENTS_FOR_UNVISITED_STATES: f64 = 1e8;

/// All that the run has found so far. It is saved, so that the run can be resumed.
#[derive(Default, Serialize, Deserialize)]
pub struct ToPrecision {
    /// All the rounds as one.
    finished: Option<Finished>,
    /// The coefficients of the controls, if they have been fitted to the replications so far.
    controls: Option<Coefficients>,
    /// Whether the controls have been given up, since they cost more time than they save.
    omits_controls: bool,
}

/// The first round, if no time limit shortens it.
pub fn first_round(problem: &Problem, plan: &Terminating) -> Round {
    let affordable = match problem.engine.runs_programs {
        true => 0,
        false => (EVENTS_OF_FIRST_ROUND / problem.engine.events_in(plan.length())) as u64,
    };
    let count = affordable
        .clamp(FEWEST_REPLICATIONS, ENOUGH_FOR_NORMALITY)
        .max(plan.replications)
        .max(plan.parallelism.unwrap_or(0));
    round(problem, plan, 0..count)
}

impl ToPrecision {
    pub fn absorb(&mut self, finished: Finished) {
        match &mut self.finished {
            Some(earlier) => earlier.extend(finished),
            None => self.finished = Some(finished),
        }
    }

    pub fn decide(
        &mut self,
        problem: &Problem,
        plan: &Terminating,
        goal: &Goal,
        stopping: &mut StoppingRule,
    ) -> Decision<Round> {
        let Some(done) = self.finished.as_ref().map(Finished::replications) else {
            return Decision::Run(
                first_round_within_time_limit(problem, plan, goal),
                "simulating".into(),
            );
        };
        stopping.starts = done as f64;
        let check = self.fit_and_check(problem, plan, goal, stopping);
        if let Some(reason) = check.reason_to_stop() {
            return Decision::Stop(reason);
        }
        let growth = match plan.parallelism {
            Some(_) => sizing::growth_in_few_rounds(check.need, done as f64),
            None => sizing::growth_towards(check.need, done as f64),
        };
        // A round that leaves threads idle would end no sooner.
        let wanted = (growth * done as f64).max(plan.parallelism.unwrap_or(1) as f64);
        let events = wanted * stopping.events() / done as f64;
        let Some(fraction) = stopping.affordable(goal, events) else {
            return Decision::Stop(StopReason::MaxSeconds);
        };
        let end = (done + (fraction * wanted).ceil() as u64).min(MAX_REPLICATIONS);
        if end == done {
            return Decision::Stop(StopReason::MaxReplications);
        }
        let mut round = round(problem, plan, done..end);
        round
            .steps
            .splice(0..0, self.omits_controls.then_some(Step::DropControls));
        Decision::Run(round, check.activity)
    }

    /// Checks the precision, and fits the controls if it is not met without them.
    fn fit_and_check(
        &mut self,
        problem: &Problem,
        plan: &Terminating,
        goal: &Goal,
        stopping: &mut StoppingRule,
    ) -> PrecisionCheck {
        let finished = self.finished.as_ref().expect("a round has been absorbed");
        let groups = Groups::of(problem, finished).expect("a run with a precision keeps groups");
        let mut check = |controls: Option<&Coefficients>| {
            check_precision(
                problem,
                plan,
                goal,
                finished,
                &groups.estimates(controls),
                stopping,
            )
        };
        let plain = check(None);
        let done = finished.replications();
        let can_fit =
            problem.layout().controls() > 0 && !self.omits_controls && done >= FEWEST_FITTED;
        // A run that has used controls does not stop on its plain estimates. To take whichever meets the precision
        // would be a selection bias.
        if !can_fit || plain.need <= 1.0 && self.controls.is_none() {
            return plain;
        }
        let controls = groups.fit_controls();
        let controlled = check(Some(&controls));
        let has_far_to_go = controlled.need > COST_OF_RECORDING;
        let cost_more_than_they_gain = plain.need < COST_OF_RECORDING * controlled.need;
        self.omits_controls = problem.engine.can_drop_controls
            && problem.analysis.methods == [Method::Ratio]
            && done >= REPLICATIONS_TO_JUDGE_CONTROLS
            && has_far_to_go
            && cost_more_than_they_gain;
        if self.omits_controls {
            self.controls = None;
            return check(None);
        }
        self.controls = Some(controls);
        controlled
    }

    pub fn results(&self, problem: &Problem, plan: &Terminating) -> Option<Results> {
        let finished = self.finished.as_ref()?;
        let estimates = Groups::of(problem, finished)?.estimates(self.controls.as_ref());
        let results = results_from(problem, finished, Some(&estimates))?;
        Some(Results {
            plan: format!(
                "{} {plan}",
                crate::text::counted(results.replications, "replication")
            ),
            ..results
        })
    }
}

/// The first round. Under a time limit it is short, since the speed is not yet known.
fn first_round_within_time_limit(problem: &Problem, plan: &Terminating, goal: &Goal) -> Round {
    const FEWEST_FOR_AN_INTERVAL: u64 = 2;
    let whole = first_round(problem, plan);
    let events = whole.expected_events(&problem.engine);
    let fraction = StoppingRule::first_fraction(goal, events, &problem.engine);
    let count = (fraction * whole.blocks.replication_count() as f64) as u64;
    round(problem, plan, 0..count.max(FEWEST_FOR_AN_INTERVAL))
}

fn check_precision(
    problem: &Problem,
    plan: &Terminating,
    goal: &Goal,
    finished: &Finished,
    estimates: &GroupEstimates,
    stopping: &mut StoppingRule,
) -> PrecisionCheck {
    let mut results = results_from(problem, finished, Some(estimates))
        .expect("the rounds have summed their totals");
    let Sums { visited, .. } = &finished.sums;
    unvisited::add_over_a_horizon(
        &mut results,
        &problem.chains,
        visited,
        finished.sums.clocks()[TIME],
    );
    let none_is_left_out = |_| false;
    let judged = &judged(problem, &results, none_is_left_out);
    let done = finished.replications() as f64;
    // `problem.wait` is the simulated time that it takes to meet the model's rare inputs, such as breakdowns.
    let for_rare_inputs = match &problem.wait {
        Some(wait) if wait.time > 0.0 => {
            problem.time_in(wait.time, plan.horizon.unit) / plan.length().amount
        }
        _ => 0.0,
    };
    let fewest = for_rare_inputs.max(plan.replications.max(FEWEST_REPLICATIONS) as f64);
    let least_need = (fewest / done)
        .max(need_for_normality(with_inputs(&results, judged), done))
        .max(need_for_unvisited_states(judged, stopping.events()))
        .max(need_for_quantiles(&estimates.fits));
    stopping.check(goal, judged).at_least(least_need)
}

/// The mean of a positive quantity is skewed in proportion to its relative error, and a few replications may not show that. So the run
/// goes on until that error is small, or the replications are many.
fn need_for_normality<'a>(estimates: impl Iterator<Item = &'a Estimate>, replications: f64) -> f64 {
    sizing::need_for_small_errors(estimates).min(ENOUGH_FOR_NORMALITY as f64 / replications)
}

/// A chain's estimates look precise until some replication has reached the rare states that matter. `events` is the work
/// so far.
fn need_for_unvisited_states(estimates: &[Estimate], events: f64) -> f64 {
    let is_in_doubt = estimates
        .iter()
        .any(|estimate| estimate.has_doubt(unvisited::DOUBT));
    match is_in_doubt && events < MOST_EVENTS_FOR_UNVISITED_STATES {
        true => GROWTH_FOR_UNVISITED_STATES,
        false => 0.0,
    }
}
