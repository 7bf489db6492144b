//! What a run does about the slow inputs of a process model, which are its long delays and the rare outcomes of its
//! draws. A run with a precision waits for them where it can afford to. Any run that has seen too little of one gets a
//! doubt, which is a coded warning.
//!
//! Their effect is not measured, so each is taken to matter. A scheduled one comes at the same times in all replications,
//! which therefore all have one occurrence too many or too few. Their intervals are widened for that.

use super::choice::{MOST_EVENTS_WAITED, OCCURRENCES, TIME_SCALES_IN_A_PILOT};
use super::doubts::{FEWEST_IN_STEP, FEWEST_OCCURRENCES, MATERIAL_FRACTION, WIDENED};
use crate::config::{Config, Design, Goal};
use crate::estimators::{CONSTANT, Doubt};
use crate::models::{Model, ProcessModel, Unit};
use crate::procedures::{UNITS, Wait};
use crate::process::{ROUNDING, SlowInput};
use crate::results::{Estimate, Results};
use crate::text::significant;

/// The slow inputs that a run of `config` could miss, each with its model. A schedule is part of what a horizon
/// measures, and a run by whole periods takes in any schedule within the period.
fn inputs<'a>(config: &Config, models: &'a [Model]) -> Vec<(&'a ProcessModel, &'a SlowInput)> {
    let mut found = Vec::new();
    for model in models {
        let Model::Process(process) = model else {
            continue;
        };
        let period = model.period().unwrap_or(0.0) * (1.0 + ROUNDING);
        let is_taken_in = |input: &&SlowInput| {
            input.is_scheduled && (config.run.is_terminating() || input.interval <= period)
        };
        found.extend(
            process
                .slow_inputs()
                .iter()
                .filter(|input| !is_taken_in(input))
                .map(|input| (&**process, input)),
        );
    }
    found
}

/// How long the run must be, if it seeks a precision by `auto` or over a horizon.
pub fn wait(config: &Config, models: &[Model]) -> Option<Wait> {
    let design = &config.run.designs[0];
    let goal = design
        .goal()
        .filter(|goal| goal.seeks_a_precision() && !matches!(design, Design::Sequential(_)))?;
    let wait = |(model, input): (&ProcessModel, &SlowInput)| {
        let time = occurrences_needed(input, goal) * input.interval;
        (time * model.events_per(Unit::Time) <= MOST_EVENTS_WAITED).then(|| Wait {
            input: input.name.clone(),
            time,
            slow_time_scale: time / TIME_SCALES_IN_A_PILOT,
        })
    };
    inputs(config, models)
        .into_iter()
        .filter_map(wait)
        .reduce(Wait::longer)
}

/// The occurrences that all replications together should have. Of a scheduled input each needs so many that one more
/// is a small part of the precision.
fn occurrences_needed(input: &SlowInput, goal: &Goal) -> f64 {
    let in_each = goal
        .relative
        .map_or(0.0, |precision| 1.0 / (MATERIAL_FRACTION * precision));
    match input.is_scheduled {
        true => UNITS as f64 * in_each.max(2.0 * FEWEST_IN_STEP),
        false => OCCURRENCES,
    }
}

/// Widens or flags the estimates, after `time` has been simulated of each of the `models`.
pub fn add_doubts(results: &mut Results, config: &Config, models: &[Model], time: f64) {
    let inputs = inputs(config, models);
    let time_of_each = time / results.replications as f64;
    let kept_by_each = |estimate: &Estimate| {
        let deleted = estimate.detail("warmup").zip(estimate.detail("length"));
        time_of_each * deleted.map_or(1.0, |(warmup, length)| 1.0 - warmup / length)
    };
    let is_unseen = |input: &SlowInput, estimate: &Estimate| match input.is_scheduled {
        true => kept_by_each(estimate) < FEWEST_IN_STEP * input.interval,
        false => time < FEWEST_OCCURRENCES * input.interval,
    };
    let scheduled = inputs
        .iter()
        .map(|entry| entry.1)
        .find(|input| input.is_scheduled);
    for estimate in results.estimates.iter_mut().chain(&mut results.differences) {
        if let Some(input) = scheduled
            .filter(|input| !is_unseen(input, estimate) && estimate.detail(CONSTANT).is_none())
        {
            let margin = estimate.estimate.abs() * input.interval / kept_by_each(estimate);
            if margin > MATERIAL_FRACTION * estimate.half_width {
                estimate.widen(margin, WIDENED);
            }
        }
    }
    results.doubt_each(|_, estimate| {
        let (_, input) = inputs.iter().find(|entry| is_unseen(entry.1, estimate))?;
        Some(Doubt::new("slow_input", message(input, config)))
    });
}

fn message(input: &SlowInput, config: &Config) -> String {
    let remedy = match (input.is_scheduled, config.run.is_terminating()) {
        (true, _) => "If it repeats, give its cycle as model.period".into(),
        (false, true) => "Raise run.replications".into(),
        (false, false) => format!(
            "The replications together need a time of about {}",
            significant(OCCURRENCES * input.interval, 2)
        ),
    };
    format!(
        "{} comes only about every {} time units, and this run has seen too little of it to rule out an effect. {remedy}",
        input.name,
        significant(input.interval, 2)
    )
}
