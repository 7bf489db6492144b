//! Adds the intervals of the derived measures to a report, with the doubts that they take over from their inputs.
//!
//! The inputs of a derived measure are the simulated measures in its formula. A doubt is a reason not to trust an
//! interval. An `Influence` is an estimate with each independent observation's contribution to its error, and a
//! `BestEstimate` holds one with control variates (`best`) and one without (`plain`).
//!
//! An index counts through all the simulated estimates: each scenario's in turn, and then their differences from the
//! first scenario, which is the baseline.

use super::fits::derived::{self, DerivedFit, FormulaEstimate};
use super::fits::units::BestEstimate;
use super::problem::Problem;
use super::report::Report;
use crate::estimators::auto::Influence;
use crate::estimators::{CONSTANT, Doubt, Interval, Method, TAIL_PRECISION};
use crate::models::EventProbability;
use crate::results::{DerivedEstimate, Estimate};
use crate::stats::quantiles::t_factor;

const NOT_SMOOTH_MESSAGE: &str = "its formula has a kink, a jump or a division near zero within the error of its \
    inputs, so the interval has been widened and may still miss";
const RESOLUTION_MESSAGE: &str =
    "the resolution of a quantile, not the run's length, limits its precision";
/// Two scenarios have not differed if their difference is below this fraction of the baseline's standard error.
const NO_DIFFERENCE: f64 = 1e-9;
/// The first time that two scenarios differ, one observation may differ by this many of its standard deviations.
const DEVIATIONS_OF_A_DIVERGENCE: f64 = 3.0;
/// More work would gain nothing once this fraction of the error comes from the resolution of quantiles: the width of
/// their histogram bins, or the gap between two whole numbers.
const RESOLUTION_ERROR_FRACTION: f64 = 0.95;
/// If the tail probability of a quantile of a count has this relative half-width, and two whole numbers are still
/// possible, then the quantile lies at a jump of the distribution function. No run can then choose between them.
const TAIL_PRECISION_AT_A_JUMP: f64 = 0.01;
/// The detail that an estimate has if it comes from multilevel splitting.
const SPLITTING_THRESHOLDS: &str = "thresholds";

/// Adds the derived measures, once the `report` has all the simulated ones. `estimates` and `differences` are what
/// those came from, and `interval_of` makes an interval as they were made. `chances` is the number of independent
/// opportunities that the run had to meet a rare event: its replications of a horizon, or its relaxation times.
pub fn add(
    report: &mut Report,
    method: Method,
    (estimates, differences): (&[BestEstimate], &[BestEstimate]),
    chances: f64,
    interval_of: &dyn Fn(&Influence) -> Interval,
) {
    let problem = report.problem;
    if problem.analysis.derived.is_empty() {
        return;
    }
    let quantities = problem.analysis.quantities();
    let rebuild = |(index, estimate): (usize, &BestEstimate)| {
        rebuilt_from_interval(problem, index, &report.intervals[index], estimate)
    };
    let rebuilt: Vec<Option<BestEstimate>> = estimates.iter().enumerate().map(rebuild).collect();
    let choose = |index: usize| rebuilt[index].as_ref().unwrap_or(&estimates[index]).clone();
    let estimates = Vec::from_iter((0..estimates.len()).map(choose));
    let difference = |(index, paired): (usize, &BestEstimate)| {
        let base = index % quantities;
        match rebuilt[index].is_some() || rebuilt[base].is_some() {
            true => {
                BestEstimate::without_controls(estimates[index].plain.minus(&estimates[base].plain))
            }
            false => with_unseen_divergence(problem, index, paired, &estimates[base], chances),
        }
    };
    let differences = Vec::from_iter((quantities..).zip(differences).map(difference));
    for fit in derived::all(problem, &estimates, &differences) {
        let inputs = indices_and_slopes(&fit, quantities, estimates.len());
        let intervals = Vec::from_iter(inputs.iter().map(|&(index, _)| &report.intervals[index]));
        let mut interval = match &fit.found {
            Some(found) => interval(found, &intervals, interval_of),
            None => without_a_value(problem, &fit, &estimates),
        };
        for &(index, _) in &inputs {
            inherit(&mut interval, report, index);
        }
        let name = &problem.analysis.derived[fit.measure].name;
        let estimate = report.named(
            (name, fit.slot),
            (fit.scenario, fit.is_difference),
            method,
            interval,
        );
        report
            .results
            .derived
            .push(DerivedEstimate { estimate, inputs });
    }
}

/// Rebuilds the estimate at `index` from its `interval`, if its error is not the spread of the independent observations
/// behind `observed`. That is so for a constant, a quantile of a count, and an event that was never seen or was reached
/// by splitting.
fn rebuilt_from_interval(
    problem: &Problem,
    index: usize,
    interval: &Interval,
    observed: &BestEstimate,
) -> Option<BestEstimate> {
    let has = |detail: &str| interval.details.contains_key(detail);
    // These were seen only after rare random inputs had been forced to occur, and their upper limits have been raised.
    let mut seen_only_by_forcing = problem.unseen_without_inputs.iter();
    let has_another_error = [CONSTANT, TAIL_PRECISION, SPLITTING_THRESHOLDS]
        .into_iter()
        .any(has)
        || is_a_bound(interval)
        || seen_only_by_forcing.any(|measure| measure.index == index);
    if !has_another_error {
        return None;
    }
    let reach = (interval.upper - interval.estimate).max(interval.estimate - interval.lower);
    let factor = t_factor(problem.confidence_of_each(), observed.plain.freedom);
    Some(BestEstimate::without_controls(Influence {
        estimate: interval.estimate,
        contributions: vec![0.0; observed.plain.contributions.len()],
        freedom: observed.plain.freedom,
        extra_error: if has(CONSTANT) { 0.0 } else { reach / factor },
    }))
}

/// The `difference` at `index` from `baseline`. If the scenarios have not yet differed, it gets the error of a divergence
/// that the run could have missed. Otherwise a formula with a constant in it would look exact, and end the run.
fn with_unseen_divergence(
    problem: &Problem,
    index: usize,
    difference: &BestEstimate,
    baseline: &BestEstimate,
    chances: f64,
) -> BestEstimate {
    let baseline_error = baseline.plain.variance().sqrt();
    let has_differed = difference.plain.variance().sqrt() > NO_DIFFERENCE * baseline_error;
    if has_differed || baseline_error == 0.0 {
        return difference.clone();
    }
    // A replication gives 0 or 1 for `.ever`, however small its standard deviation is.
    let (measure, _) = problem
        .analysis
        .quantity(index % problem.analysis.quantities());
    let size = (DEVIATIONS_OF_A_DIVERGENCE * baseline_error * chances.sqrt())
        .max(f64::from(measure.is_ever()));
    let confidence = problem.confidence_of_each();
    let reach = size * EventProbability::chance_if_unseen(chances, confidence);
    BestEstimate::without_controls(Influence {
        extra_error: reach / t_factor(confidence, difference.plain.freedom),
        ..difference.plain.clone()
    })
}

/// Whether the interval is a one-sided bound on a share that was observed to be 0 or 1.
fn is_a_bound(interval: &Interval) -> bool {
    let is_at_a_limit = interval.estimate == interval.lower || interval.estimate == interval.upper;
    interval.has_doubt("no_variation") && is_at_a_limit && interval.lower < interval.upper
}

/// The index of each input of `fit`, with the formula's slope in it. A scenario has `quantities` estimates, and the
/// differences begin at `first_difference`.
///
/// A difference is a function of the baseline's inputs and of their differences. The scenario's own inputs follow those
/// with a slope of zero, so that they pass on their doubts.
fn indices_and_slopes(
    fit: &DerivedFit,
    quantities: usize,
    first_difference: usize,
) -> Vec<(usize, f64)> {
    let own = || fit.inputs.iter().copied();
    let indices: Vec<usize> = match fit.is_difference {
        true => {
            let in_baseline = own().map(|index| index % quantities);
            let differences = own().map(|index| first_difference + index - quantities);
            in_baseline.chain(differences).chain(own()).collect()
        }
        false => own().collect(),
    };
    let slopes = fit.found.iter().flat_map(|found| &found.slopes).copied();
    indices
        .into_iter()
        .zip(slopes.chain(std::iter::repeat(0.0)))
        .collect()
}

/// The interval of a derived measure. `inputs` are the intervals of its inputs.
fn interval(
    found: &FormulaEstimate,
    inputs: &[&Interval],
    interval_of: &dyn Fn(&Influence) -> Interval,
) -> Interval {
    let best = &found.estimate.best;
    let error = best.variance().sqrt();
    let interval = interval_of(best).with("variance_reduction", found.estimate.gain());
    if found.is_constant {
        return interval.with(CONSTANT, 1.0);
    }
    let is_at_its_resolution = |input: &&Interval| {
        let tail_precision = input
            .details
            .get(TAIL_PRECISION)
            .map(|detail| detail.values()[0]);
        input.has_doubt("resolution")
            || input.lower < input.upper
                && tail_precision.is_some_and(|precision| precision < TAIL_PRECISION_AT_A_JUMP)
    };
    let is_limited = best.extra_error > RESOLUTION_ERROR_FRACTION * error
        && inputs.iter().any(is_at_its_resolution);
    interval
        .doubted(is_limited.then(|| Doubt::new("resolution", RESOLUTION_MESSAGE)))
        .doubted((!found.is_smooth).then(|| Doubt::new(Doubt::NOT_SMOOTH, NOT_SMOOTH_MESSAGE)))
}

/// What is reported where the formula has no value.
fn without_a_value(problem: &Problem, fit: &DerivedFit, estimates: &[BestEstimate]) -> Interval {
    let values = Vec::from_iter(
        fit.inputs
            .iter()
            .map(|&index| estimates[index].plain.estimate),
    );
    let derived = &problem.analysis.derived[fit.measure];
    let failure = match values.iter().all(|value| value.is_finite()) {
        true => derived
            .evaluate(&values, &problem.parameters[fit.scenario])
            .err(),
        false => None,
    };
    let reason = match failure {
        Some(error) => {
            let error = error.to_string();
            format!(
                "its formula has no value at the estimates: {}",
                error.lines().next().unwrap_or_default()
            )
        }
        None => "it rests on a value that could not be estimated".into(),
    };
    Interval::unavailable(f64::NAN, reason)
}

/// Gives `interval` the doubts of the input at `index`. It has had its own tests of skewness and of resolution, and its
/// error includes any one-sided bound, so those doubts do not pass on.
fn inherit(interval: &mut Interval, report: &Report, index: usize) {
    let input = &report.intervals[index];
    let results = &report.results;
    let estimate: &Estimate = match index.checked_sub(results.estimates.len()) {
        Some(difference) => &results.differences[difference],
        None => &results.estimates[index],
    };
    for doubt in &input.doubts {
        let is_allowed_for = ["skewed", "resolution"].contains(&doubt.code)
            || doubt.code == "no_variation" && is_a_bound(input);
        if !is_allowed_for && !interval.has_doubt(doubt.code) {
            interval
                .doubts
                .push(DerivedEstimate::doubt_from(estimate, doubt));
        }
    }
}
