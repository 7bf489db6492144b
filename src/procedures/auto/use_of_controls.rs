//! Decides whether control variates are worth recording, and when they are fitted to the pilot run.
//!
//! Recording hundreds of controls slows each event, and choosing among them can take longer than a loose precision
//! needs in all. The need is the total work that the precision takes, divided by the work so far, so 1 or less means that
//! the precision is met. Costs are counted in events.

use std::collections::HashSet;

use super::run::Run;
use crate::estimators::auto::Influence;
use crate::procedures::fits::derived;
use crate::procedures::fits::pilot_rows::folds_are_replications;
use crate::procedures::fits::training::Coefficients;
use crate::procedures::fits::units::BestEstimate;

/// Recording the controls makes an event take about this many times as long.
const COST_OF_RECORDING: f64 = 1.5;
/// The fit multiplies about this many pairs of numbers in the time that one event takes.
const PRODUCTS_IN_AN_EVENT: f64 = 700.0;
/// A pilot that has grown by less than this factor would give much the same fit.
const LEAST_GROWTH: f64 = 1.8;
/// A fit that costs less than this fraction of the work so far is made for every measure, whether needed or not.
const CHEAP_FRACTION: f64 = 0.1;
/// A measure whose need is below this without controls will hardly be the last to reach the precision.
const LEAST_NEED_FITTED: f64 = 0.5;
/// The fit improves as the pilot grows, until each of its replications is this many relaxation times long.
const TRAINING_RELAXATIONS: f64 = 512.0;
/// Once its replications are this many relaxation times long, the pilot grows for the fit only if the controls pay.
const TRIAL_RELAXATIONS: f64 = 64.0;

/// Whether the fit may be put off. That is worth it where it chooses among many controls, and valid where the folds of
/// its cross-validation are whole replications. Otherwise the controls are fitted after every round of the pilot.
pub fn fit_can_wait(run: &Run) -> bool {
    run.problem.layout().has_candidates()
        && run.plan.goal.seeks_a_precision()
        && !run.constraints.is_wide
        && folds_are_replications(run.pilot)
}

/// Whether the pilot should begin without recording its controls, to see if the precision needs them.
pub fn can_begin_without(run: &Run) -> bool {
    fit_can_wait(run) && run.has_short_pilot() && run.problem.engine.can_drop_controls
}

/// Whether a pilot without controls should be run again with them.
pub fn should_begin_recording(run: &Run) -> bool {
    let has_run_without = !run.records_controls && run.pilot.length > 0.0;
    has_run_without
        && run
            .short_pilot_length()
            .is_none_or(|least| would_pay(run, least))
}

/// Whether controls would save more than a new pilot of at least `least_length` and its fit would cost.
fn would_pay(run: &Run, least_length: f64) -> bool {
    let measures = &run.problem.layout().measures;
    let [needs, _] = needs(run);
    let events_needed_by_measures = |has_controls: bool| {
        let indices = (0..measures.len())
            .filter(|&index| measures[index].controls.is_empty() != has_controls);
        let needs = indices.map(|index| needs[index]);
        needs.fold(0.0, f64::max) * events(run, run.kept())
    };
    // With controls, the measures that have them are taken to need no more than the least pilot.
    let without = events_needed_by_measures(true) - events(run, run.kept());
    let least = events(run, least_length * run.pilot.replications as f64);
    let with = COST_OF_RECORDING * events_needed_by_measures(false).max(least);
    without > with + cost_of_a_fit(run, least_length)
}

/// Whether the fitted controls shorten the way to the precision by more than they slow each event.
pub fn pay_in_new_replications(run: &Run) -> bool {
    if !run.problem.layout().has_candidates()
        || !run.plan.goal.has_precision()
        || run.problem.scenarios.len() > 1
    {
        return true;
    }
    let [without, with] = needs(run).map(|needs| needs.into_iter().fold(0.0, f64::max));
    without > COST_OF_RECORDING * with
}

/// Whether a longer pilot would give a fit that is worth having.
pub fn fit_would_gain(run: &Run, relaxation: f64) -> bool {
    let relaxations = run.pilot.length / relaxation;
    run.problem.layout().has_candidates()
        && run.records_controls
        && (relaxations < TRIAL_RELAXATIONS
            || relaxations < TRAINING_RELAXATIONS && pay_in_new_replications(run))
}

/// Whether the controls should be fitted now. `need` gives the run's need with the fit that it has.
pub fn fit_is_due(run: &Run, need: impl FnOnce() -> f64) -> bool {
    if fit_is_current(run) {
        return false;
    }
    if !fit_can_wait(run) {
        return true;
    }
    // The variance that a fit leaves falls roughly with the square root of the pilot's length.
    let saved = match run.fit.filter(|fit| suits_the_precision(run, fit)) {
        None => 1.0,
        Some(fit) if run.pilot.length < LEAST_GROWTH * fit.pilot_length => return false,
        Some(fit) => 1.0 - (fit.pilot_length / run.pilot.length).sqrt(),
    };
    fit_is_cheap(run)
        || saved * (need() - 1.0) * events(run, run.kept()) > cost_of_a_fit(run, run.pilot_kept())
}

fn fit_is_cheap(run: &Run) -> bool {
    cost_of_a_fit(run, run.pilot_kept()) < CHEAP_FRACTION * events(run, run.kept())
}

/// Whether a new fit would give nothing new.
pub fn fit_is_current(run: &Run) -> bool {
    let is_current =
        |fit: &Coefficients| fit.pilot_length == run.pilot.length && suits_the_precision(run, fit);
    run.pilot.length == 0.0 || !run.records_controls || run.fit.is_some_and(is_current)
}

/// A resume may ask for a tighter precision, which measures that the fit left out no longer meet.
fn suits_the_precision(run: &Run, fit: &Coefficients) -> bool {
    let mut pairs = fit.precisions.into_iter().zip(precisions(run));
    pairs.all(|(then, now)| then <= now)
}

/// The relative and the absolute precision, each zero if it was not given.
fn precisions(run: &Run) -> [f64; 2] {
    [run.plan.goal.relative, run.plan.goal.absolute].map(Option::unwrap_or_default)
}

/// Fits the controls. A costly fit leaves out the measures that are precise enough without it.
pub fn fit(run: &Run) -> Coefficients {
    if !fit_can_wait(run) || fit_is_cheap(run) || run.problem.scenarios.len() > 1 {
        return run.fit_controls(&|_| true);
    }
    let [needs, _] = needs(run);
    Coefficients {
        precisions: precisions(run),
        ..run.fit_controls(&|index| {
            needs[index] > LEAST_NEED_FITTED || run.fits()[index].plain().is_skewed()
        })
    }
}

/// The need of each quantity without the controls, and with them. It is zero for a constant, and for a rare event that
/// is estimated by splitting. An input of a derived measure has the need of that.
fn needs(run: &Run) -> [Vec<f64>; 2] {
    let analysis = &run.problem.analysis;
    let estimates = run.best_estimates(run.kept());
    let derived = derived::all(run.problem, &estimates, &[]);
    let can_vary = |index: usize| {
        !run.rare_measures.answers_for(index) && run.problem.constant(index).is_none()
    };
    let versions: [fn(&BestEstimate) -> &Influence; 2] =
        [|estimate| &estimate.plain, |estimate| &estimate.best];
    versions.map(|version| {
        let of_quantity = |(index, estimate): (usize, &BestEstimate)| {
            let whole = &estimates[analysis.measure_of(index)];
            match can_vary(index) && analysis.is_reported(index) {
                true => need(
                    run,
                    version(estimate),
                    whole,
                    index >= analysis.measures.len(),
                ),
                false => 0.0,
            }
        };
        let mut needs = Vec::from_iter(estimates.iter().enumerate().map(of_quantity));
        // Each derived measure has its estimate over the whole run, and then those in its slots.
        for of_measure in derived.chunks(1 + analysis.slots) {
            for fit in of_measure {
                let Some((found, whole)) = fit.found.as_ref().zip(of_measure[0].found.as_ref())
                else {
                    continue;
                };
                let of_derived = need(
                    run,
                    version(&found.estimate),
                    &whole.estimate,
                    fit.slot.is_some(),
                );
                for &input in fit.inputs.iter().filter(|&&input| can_vary(input)) {
                    needs[input] = needs[input].max(of_derived);
                }
            }
        }
        needs
    })
}

/// The need of `estimate`. If it is of a time slot, it need be no more precise than `whole`, that of the whole run.
fn need(run: &Run, estimate: &Influence, whole: &BestEstimate, is_of_a_slot: bool) -> f64 {
    let whole = whole.plain.estimate;
    let allowed = run
        .plan
        .goal
        .allowed(estimate.estimate.abs().max(whole.abs()));
    let is_sequential = true;
    let half_width = estimate
        .interval(run.problem.confidence_of_each(), is_sequential)
        .half_width();
    match (half_width / allowed).powi(2) {
        need if !need.is_nan() => need,
        _ if !is_of_a_slot => f64::INFINITY,
        // Nothing is observed in this slot.
        _ => 0.0,
    }
}

fn events(run: &Run, length: f64) -> f64 {
    run.problem.engine.events_in(run.span(length))
}

/// A fit to replications of `length` takes the product of every two controls of a measure in every batch.
fn cost_of_a_fit(run: &Run, length: f64) -> f64 {
    let batches = run.pilot.replications as f64 * length / run.pilot.batch.amount;
    let measures = run.problem.layout().measures.iter();
    let sets: HashSet<_> = measures.map(|measure| &measure.controls).collect();
    let pairs: usize = sets.iter().map(|set| set.len().pow(2) / 2).sum();
    batches * pairs as f64 / PRODUCTS_IN_AN_EVENT
}
