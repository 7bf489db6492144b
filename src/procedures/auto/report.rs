//! Forms the confidence intervals of `auto`, its warnings (doubts), and its account of what it chose.
//!
//! A quantity is a measure over the whole run, or in one time slot of it, such as an hour of the day. A `shape` is
//! a number of replications, with the length that each deletes and keeps. An `Influence` is an estimate with each
//! independent observation's contribution to its error.

use super::production::RoundSize;
use super::run::Run;
use super::stopping_bias::LogLength;
use super::{checks, rare, sizing, unseen};
use crate::estimators::auto::{Influence, excursions};
use crate::estimators::{Doubt, Interval, Method};
use crate::procedures::derived_report;
use crate::procedures::fits::units::BestEstimate;
use crate::procedures::fits::{derived, intervals};
use crate::procedures::pilot::TimeScales;
use crate::procedures::report::Report;
use crate::results::Results;
use crate::text::{counted, grouped, significant};

/// With fewer relaxation times in all, or in one segment of a replication, an interval gets a warning.
const FEWEST_RELAXATIONS: f64 = 300.0;
const FEWEST_IN_A_SEGMENT: f64 = 8.0;
/// A bias of this many standard errors takes a 90% interval down to 80%.
const HARMFUL_BIAS: f64 = 0.75;
/// A relaxation time below this fraction of a batch cannot be told from none.
const RESOLVED_BATCH_FRACTION: f64 = 0.25;

/// The results to report. `None` before the first round.
pub fn results(run: &Run) -> Option<Results> {
    let mut accounts = String::new();
    let mut results = results_with(run, true, &mut |index, plain, doubt| {
        let answer = rare::answer(run, index, plain, doubt);
        if let Some(account) = answer.account {
            accounts += &format!(
                "\n{} is rare, so {account}",
                run.problem.analysis.measures[index]
            );
        }
        unseen::allowed_for(run, index, answer.interval)
    })?;
    results.plan += &accounts;
    Some(results)
}

/// The results without splitting. They decide how many more plain replications are run.
pub fn plain_results(run: &Run) -> Option<Results> {
    results_with(
        run,
        false,
        &mut |index, plain, _| match run.rare_measures.answers_for(index) {
            // Plain replications need not make it precise for a derived measure, either.
            true => {
                let value = plain.estimate;
                plain.known_to_be(value)
            }
            false => plain,
        },
    )
}

/// A callback that gets a quantity's index, its plain interval and the warning on all measures, and returns
/// what to report.
type Refine<'a> = &'a mut dyn FnMut(usize, Interval, Option<Doubt>) -> Interval;

/// The results, with each interval passed through `refine`. Bounds on what was never seen are given only if
/// `is_final`, so that they do not steer the run, unless a derived measure has them in its error.
fn results_with(run: &Run, is_final: bool, refine: Refine) -> Option<Results> {
    if run.pilot.length == 0.0 {
        return None;
    }
    let best_estimates = run.best_estimates(run.kept());
    let gains = best_estimates.iter().map(BestEstimate::gain);
    let doubt = doubt(run, gains.fold(1.0, f64::max));
    let (warmup, length) = warmup_and_length(run);
    let relaxation = run.scales().map_or(f64::NAN, |scales| scales.relaxation);

    let with_lengths = |interval: Interval| {
        interval
            .with("warmup", warmup)
            .with("length", length)
            .with("relaxation_time", relaxation)
    };

    let analysis = &run.problem.analysis;
    let per_scenario = analysis.quantities();
    let differences = run.differences();
    // This serves to correct the bias of stopping on a precision.
    let log_length = log_length(run, &best_estimates, &differences);
    let usual = |influence: &Influence| usual_interval(run, influence, log_length.as_ref());
    let confidence = run.problem.confidence_of_each();
    let interval = |index: usize, influence: &Influence| {
        let fit = &run.fits()[index];
        intervals::of_fit(fit, influence, confidence, doubt.clone(), usual)
    };

    let mut report = Report::new(run.problem, run.replications());
    for (index, best_estimate) in best_estimates.iter().enumerate() {
        let plain =
            interval(index, &best_estimate.best).with("variance_reduction", best_estimate.gain());
        let is_bounded = is_final
            || !analysis.is_reported(index % per_scenario) && !run.rare_measures.answers_for(index);
        report.chances = is_bounded.then(|| rare::chances(run, index)).flatten();
        let refined = refine(index, plain, doubt.clone());
        report.add(index, Method::Auto, with_lengths(refined));
    }
    let simulated = (&best_estimates[..], &differences[..]);
    report.add_differences(Method::Auto, simulated, interval);
    let of_derived = |influence: &Influence| with_lengths(usual(influence));
    derived_report::add(
        &mut report,
        Method::Auto,
        simulated,
        chances(run),
        &of_derived,
    );
    let mut results = report.results;
    results.plan = account(run, warmup, length);
    results.distributions = intervals::distributions(analysis, run.fits(), &results.estimates);
    Some(results)
}

/// The independent opportunities that the run had to meet a rare event. There cannot be more than its events.
fn chances(run: &Run) -> f64 {
    let events = run.problem.engine.events_in(run.span(run.kept()));
    run.relaxations().min(events)
}

/// The warm-up and the length of the latest replications.
fn warmup_and_length(run: &Run) -> (f64, f64) {
    let (deleted, length) = match run.latest_shape() {
        Some(shape) => (shape.deleted, shape.deleted + shape.kept),
        None => (run.pilot_deletion(), run.pilot.length),
    };
    (
        run.constraints.skipped() + deleted,
        run.constraints.skipped() + length,
    )
}

/// How the run's length depends on its data. The estimates of the whole run have set it, or in a comparison their
/// differences.
fn log_length(
    run: &Run,
    best_estimates: &[BestEstimate],
    differences: &[BestEstimate],
) -> Option<LogLength> {
    let analysis = &run.problem.analysis;
    let all = if differences.is_empty() {
        best_estimates
    } else {
        differences
    };
    let is_judged = |&(index, _): &(usize, &BestEstimate)| {
        let quantity = index % analysis.quantities();
        quantity < analysis.measures.len()
            && analysis.is_reported(quantity)
            && !run.rare_measures.answers_for(quantity)
            && run.fits()[quantity].tail_error.is_none()
    };
    let derived = derived::all(run.problem, best_estimates, differences);
    let derived = derived
        .iter()
        .filter(|fit| fit.slot.is_none() && fit.is_difference != differences.is_empty());
    let simulated = all
        .iter()
        .enumerate()
        .filter(is_judged)
        .map(|entry| entry.1);
    let judged = simulated.chain(derived.filter_map(|fit| Some(&fit.found.as_ref()?.estimate)));
    LogLength::of(run, &Vec::from_iter(judged.map(|estimate| &estimate.best)))
}

fn usual_interval(run: &Run, influence: &Influence, log_length: Option<&LogLength>) -> Interval {
    let sequential = run.plan.goal.has_precision();
    let confidence = run.problem.confidence_of_each();
    // Recorded data may rest near a least value between excursions, and then need a higher upper limit.
    match run.problem.rests_at {
        Some(least_value) => excursions::interval(influence, least_value, confidence),
        None => log_length
            .map_or_else(|| influence.clone(), |length| length.corrected(influence))
            .interval(confidence, sequential),
    }
}

/// A warning that applies to every measure. `reduction` is the largest gain from control variates.
fn doubt(run: &Run, reduction: f64) -> Option<Doubt> {
    if let Some(doubt) = run.start_check.doubt_if_pending() {
        return Some(doubt);
    }
    let Some(scales) = run.scales() else {
        return Some(Doubt::too_short(
            "no steady state can be seen: the output still trends, or is correlated over its whole length",
        ));
    };
    let (shape, reduction) = match run.latest_shape() {
        Some(shape) => (shape, reduction),
        None => {
            let replications = run.replications();
            let pilot = RoundSize {
                replications,
                deleted: run.pilot_deletion(),
                kept: run.kept() / replications as f64,
            };
            (pilot, 1.0)
        }
    };
    too_short(run, scales, shape)
        .or_else(|| initial_bias(run, shape, reduction))
        .or_else(|| drifts(run))
}

fn too_short(run: &Run, scales: TimeScales, shape: RoundSize) -> Option<Doubt> {
    let segments = run.pilot.segments();
    let short_segments =
        segments > 1 && shape.kept / (segments as f64) < FEWEST_IN_A_SEGMENT * scales.relaxation;
    // A process cannot forget faster than it is observed.
    let unit = run.pilot.batch.unit;
    let one_observation = if unit.counts_observations() { 1.0 } else { 0.0 };
    let relaxations = run.kept() / scales.relaxation.max(one_observation);
    (relaxations < FEWEST_RELAXATIONS || short_segments).then(|| {
        Doubt::too_short(format!(
            "it spans only {} relaxation times",
            significant(relaxations, 2)
        ))
    })
}

/// The time scales by which a warm-up is judged. A long pilot has long batches, so the time scales of its measures
/// may be only upper bounds.
fn resolved_scales(run: &Run) -> Option<TimeScales> {
    let measured = run
        .measured
        .filter(|scales| scales.relaxation > RESOLVED_BATCH_FRACTION * run.pilot.batch.amount);
    run.state_scales().or(measured)
}

fn initial_bias(run: &Run, shape: RoundSize, reduction: f64) -> Option<Doubt> {
    let scales = resolved_scales(run)?;
    let replications = run.replications() as f64;
    let deleted = shape.deleted
        + run.plan.given_warmup().map_or(0.0, |given| {
            run.problem.converted(given, run.pilot.batch.unit)
        });
    let bias = sizing::bias_left(scales, deleted, replications, shape.kept, reduction);
    (bias > HARMFUL_BIAS).then(|| {
        let wanted = sizing::warmup(scales, replications, shape.kept, reduction);
        let wanted = run.span(run.pilot.batch.unit.round_warmup(wanted));
        let message = format!(
            "the initial state may still bias it: this many replications need a warm-up of \
             about {wanted:.0}"
        );
        Doubt::new("initial_bias", message)
    })
}

fn drifts(run: &Run) -> Option<Doubt> {
    let words = checks::drift(run)?.words;
    let message = format!("{words}, more than chance allows. Lengthen the warm-up");
    Some(Doubt::new("initial_bias", message))
}

fn account(run: &Run, warmup: f64, length: f64) -> String {
    let mut text = format!(
        "{} of {:.0}, the first {:.0} deleted",
        counted(run.replications(), "replication"),
        run.span(length),
        run.span(warmup)
    );
    let scales = match run.constraints.given_warmup {
        Some(_) => resolved_scales(run),
        None => run.scales(),
    };
    if let Some(scales) = scales {
        text += &format!(
            "\nA pilot of {} × {:.0}{} showed a transient of {} and a relaxation time of {}",
            grouped(run.pilot_replications()),
            run.span(run.pilot.length),
            run.start_check
                .settling()
                .map_or("", |_| " and extra runs from two different starts"),
            significant(scales.transient, 2),
            significant(scales.relaxation, 2)
        );
        if run.constraints.given_warmup.is_none() {
            text += ". The warm-up allows for both, and for the number of replications";
        }
    }
    text
}
