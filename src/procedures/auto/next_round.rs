//! Decides what `auto` needs next, splitting aside: a longer pilot run, more work, or nothing.
//!
//! A narrow pilot has a few long replications, and a wide one has many short ones. A narrow one may be short if the start
//! check, a few extra runs from different initial states, has shown the time scales. A unit is one independent
//! observation: a replication, or a long segment of one.
//!
//! A round is all the simulation between two decisions of the sampling procedure. The need is the work that the
//! precision takes, divided by the work so far. A `shape` is the size of a round of new replications: their number, and
//! the length that each deletes and keeps.

use super::constraints::Growth;
use super::rounds::{self, MOST_NEED, Next};
use super::run::Run;
use super::{report, sizing, unseen, wide_rounds};
use crate::procedures::fits::intervals::need_for_quantiles;
use crate::procedures::pilot::{ROUNDING, UNITS};
use crate::procedures::report::{judged, with_inputs};
use crate::procedures::stopping_rule::{PrecisionCheck, StoppingRule};
use crate::results::{Estimate, StopReason};
use crate::rounds::{Decision, Round};

/// A pilot that has found no steady state after this many events gives up.
pub const LONGEST_SEARCH: f64 = 2e10;
/// Where the user fixed a large number of replications, each round runs them all again from the start and discards
/// the round before. It keeps this multiple of that round's output, plus the growth that the precision needs.
const RERUN_GROWTH: f64 = 1.2;
/// A pilot without control variates first runs this fraction of its length, which shows whether they would pay.
const TRIAL_FRACTION: f64 = 1.0 / 3.0;

pub fn decision(next: Next, activity: String) -> Decision<Round> {
    match next {
        Ok(round) => Decision::Run(round, activity),
        Err(reason) => Decision::Stop(reason),
    }
}

fn has_reached(length: f64, limit: f64) -> bool {
    length >= limit * (1.0 - ROUNDING)
}

/// The round that lengthens the pilot. `None` if the pilot is long enough, or may not grow.
pub fn next_of_pilot(run: &Run, stopping: &mut StoppingRule) -> Option<Next> {
    let pilot = run.pilot;
    let can_grow = !has_reached(pilot.length, run.constraints.longest);
    let events = run.problem.engine.events_in(run.span(pilot.length)) * pilot.replications as f64;
    if can_grow && run.measured.is_none() && events > LONGEST_SEARCH {
        return Some(Err(StopReason::NoSteadyState));
    }
    let for_time_scales = match run.constraints.is_wide {
        true => wide_rounds::pilot_length(run),
        false => narrow_pilot_length(run).unwrap_or(0.0),
    };
    // The least length that the user gave does not apply to a pilot that reruns will replace.
    let for_the_user = match run.constraints.growth {
        Growth::Length(_) => 0.0,
        Growth::PilotLength | Growth::Replications => run.constraints.shortest,
    };
    let wanted = for_time_scales.max(for_the_user);
    let must_grow = can_grow && wanted > pilot.length * (1.0 + ROUNDING);
    match run.constraints.is_wide {
        false => must_grow.then(|| rounds::lengthen_pilot(run, stopping, wanted)),
        true => (must_grow || wide_rounds::must_delete_more(run))
            .then(|| wide_rounds::lengthen_pilot(run, stopping, wanted)),
    }
}

fn narrow_pilot_length(run: &Run) -> Option<f64> {
    let pilot = run.pilot;
    let first = match run.short_pilot_length() {
        Some(length) if pilot.length == 0.0 && !run.records_controls => {
            Some(TRIAL_FRACTION * length)
        }
        // So far only the trial without controls has run, or a time limit has cut the first round short.
        Some(length) => (pilot.length <= length / 2.0).then_some(length),
        None => pilot.first_length(),
    };
    first.or_else(|| match run.slowest_scales() {
        Some(slowest) => sizing::step_towards(run.length_for(slowest), pilot.length),
        None if run.has_short_pilot() => Some(sizing::GROWTH_AFTER_START_CHECK * pilot.length),
        None => Some(sizing::PILOT_GROWTH * pilot.length),
    })
}

/// The next round once the pilot is long enough, or the reason to stop.
pub fn after_pilot(
    run: &Run,
    stopping: &mut StoppingRule,
    pilot_finished: bool,
) -> Decision<Round> {
    let has_precision = run.plan.goal.has_precision();
    if let (Growth::Length(count), None) = (run.constraints.growth, run.latest_shape()) {
        let need = if has_precision {
            check_precision(run, stopping).need.min(MOST_NEED)
        } else {
            0.0
        };
        let next = rounds::run_afresh(run, stopping, count, need * run.kept());
        return decision(next, "simulating".into());
    }
    if !has_precision {
        return match rounds::extension(run) {
            Some(round) => Decision::Run(round, "simulating".into()),
            None => Decision::Stop(StopReason::Length),
        };
    }
    let check = check_precision(run, stopping);
    if let Some(reason) = check.reason_to_stop() {
        return Decision::Stop(reason);
    }
    if run.constraints.is_wide {
        let can_lengthen =
            !pilot_finished && !has_reached(run.pilot.length, run.constraints.longest);
        return decision(
            wide_rounds::add_work(run, stopping, check.need, can_lengthen),
            check.activity,
        );
    }
    decision(
        add_narrow_work(run, stopping, check.need, pilot_finished),
        check.activity,
    )
}

/// Adds work on the way to `need` times the work so far.
fn add_narrow_work(
    run: &Run,
    stopping: &mut StoppingRule,
    need: f64,
    pilot_finished: bool,
) -> Next {
    let units = run.units().max(UNITS as u64);
    let growth = sizing::growth_towards(need, units as f64);
    let length = run
        .latest_shape()
        .map_or(run.pilot.length, |shape| shape.deleted + shape.kept);
    match run.constraints.growth {
        Growth::Replications => {
            if !pilot_finished && rounds::pilot_should_grow(run, growth) {
                rounds::lengthen_pilot(run, stopping, length + growth * run.pilot_kept())
            } else {
                rounds::add_replications(run, stopping, growth, need)
            }
        }
        _ if has_reached(length, run.constraints.longest) => Err(StopReason::MaxLength),
        Growth::PilotLength => rounds::lengthen_pilot(run, stopping, length * (1.0 + growth)),
        Growth::Length(count) => {
            rounds::run_afresh(run, stopping, count, (RERUN_GROWTH + growth) * run.kept())
        }
    }
}

/// Checks the estimates against the precision. In a comparison, the precision applies to the differences.
pub fn check_precision(run: &Run, stopping: &mut StoppingRule) -> PrecisionCheck {
    let results = report::plain_results(run).unwrap_or_default();
    // Splitting brings its own measures to the precision.
    let mut judged = judged(run.problem, &results, |index| {
        run.rare_measures.answers_for(index)
    });
    for estimate in &mut judged {
        // No number of replications cures a length that the user made too short.
        estimate.doubts.retain(|doubt| doubt != "too_short");
    }
    let check = stopping.check(&run.plan.goal, &judged);
    // The run must also be long enough to meet inputs that come seldom, to replace work that a restart discarded,
    // to bound what events that it has not seen could add, and to give nearly normal estimates.
    let shortfall = (run.least_kept() / run.kept())
        .max(unseen::need(run))
        .max(need_for_normality(run, with_inputs(&results, &judged)))
        .max(need_for_quantiles(run.fits()));
    check.at_least(shortfall)
}

/// An estimate of a queue's mean is skewed in proportion to its relative error. So a short pilot goes on until that error
/// is small, at most to the usual length of a pilot.
fn need_for_normality<'a>(run: &Run, estimates: impl Iterator<Item = &'a Estimate>) -> f64 {
    let Some((measured, slowest)) = run
        .measured
        .zip(run.slowest_scales())
        .filter(|_| run.has_short_pilot())
    else {
        return 0.0;
    };
    let full_length = UNITS as f64 * sizing::unit_length(measured.relaxation, slowest);
    sizing::need_for_small_errors(estimates).min(full_length / run.kept())
}
