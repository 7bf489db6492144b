//! Adds the intervals of the derived measures to a report, with the doubts that they take over from their inputs.
//!
//! A doubt is a reason not to trust an interval. An `Influence` is an estimate with each independent observation's
//! contribution to its error. An index counts through the simulated quantities of each scenario in turn.

use super::fits::derived::{self, DerivedFit, Found};
use super::fits::units::BestEstimate;
use super::problem::Problem;
use super::report::Report;
use crate::estimators::auto::Influence;
use crate::estimators::{CONSTANT, Doubt, Interval, Method, NO_VARIATION, TAIL_PRECISION};
use crate::results::{DerivedEstimate, Estimate};
use crate::stats::quantiles::t_factor;

const NOT_SMOOTH: &str = "its formula has a kink, a jump or a division near zero within the error of its inputs, so \
    the interval has been widened and may still miss";
const LIMITED_BY_BINS: &str = "the steps of a quantile, not the run's length, limit its precision";
/// More work would gain nothing once this fraction of the error comes from the steps of quantiles.
const STEP_ERROR_FRACTION: f64 = 0.95;
/// A quantile of a count whose tail probability has this relative half-width lies on a step, and will stay in doubt.
const SETTLED_TAIL_PRECISION: f64 = 0.01;

/// Adds the derived measures, once the `report` has all the simulated ones. `estimates` and `differences` are what
/// those came from, and `interval_of` makes an interval as they were made.
pub fn add(
    report: &mut Report,
    method: Method,
    (estimates, differences): (&[BestEstimate], &[BestEstimate]),
    interval_of: &dyn Fn(&Influence) -> Interval,
) {
    let problem = report.problem;
    if problem.analysis.derived.is_empty() {
        return;
    }
    let quantities = problem.analysis.quantities();
    let apart = |(index, estimate): (usize, &BestEstimate)| {
        apart_from_units(problem, index, &report.intervals[index], estimate)
    };
    let apart: Vec<Option<BestEstimate>> = estimates.iter().enumerate().map(apart).collect();
    let estimates = Vec::from_iter(
        apart
            .iter()
            .zip(estimates)
            .map(|(apart, usual)| apart.as_ref().unwrap_or(usual).clone()),
    );
    let difference = |(index, usual): (usize, &BestEstimate)| {
        let base = index % quantities;
        match apart[index].is_some() || apart[base].is_some() {
            true => BestEstimate::new(estimates[index].plain.minus(&estimates[base].plain), None),
            false => usual.clone(),
        }
    };
    let differences = Vec::from_iter((quantities..).zip(differences).map(difference));
    for fit in derived::all(problem, &estimates, &differences) {
        let inputs = places_of_inputs(&fit, quantities, estimates.len());
        let intervals = Vec::from_iter(inputs.iter().map(|&(place, _)| &report.intervals[place]));
        let mut interval = match &fit.found {
            Some(found) => interval(found, &intervals, interval_of),
            None => without_a_value(problem, &fit, &estimates),
        };
        for &(place, _) in &inputs {
            inherit(&mut interval, report, place);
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

/// The estimate behind `interval`, if its error is not that of the independent observations behind `usual`. That is so
/// for a constant, an event that was never seen or was reached by splitting, and a quantile of a count.
fn apart_from_units(
    problem: &Problem,
    index: usize,
    interval: &Interval,
    usual: &BestEstimate,
) -> Option<BestEstimate> {
    let has = |detail: &str| interval.details.contains_key(detail);
    let mut unseen = problem.unseen_without_inputs.iter();
    let is_apart = [CONSTANT, TAIL_PRECISION, "thresholds"]
        .into_iter()
        .any(has)
        || is_a_bound(interval)
        || unseen.any(|measure| measure.index == index);
    let reach = (interval.upper - interval.estimate).max(interval.estimate - interval.lower);
    let factor = t_factor(problem.confidence_of_each(), usual.plain.freedom);
    let influence = || Influence {
        estimate: interval.estimate,
        contributions: vec![0.0; usual.plain.contributions.len()],
        freedom: usual.plain.freedom,
        extra_error: if has(CONSTANT) { 0.0 } else { reach / factor },
    };
    is_apart.then(|| BestEstimate::new(influence(), None))
}

/// Whether the interval is a bound on something that was never seen, or never missed.
fn is_a_bound(interval: &Interval) -> bool {
    let is_at_a_limit = interval.estimate == interval.lower || interval.estimate == interval.upper;
    interval.has_doubt("no_variation") && is_at_a_limit && interval.lower < interval.upper
}

/// The positions of the inputs among the estimates and then the differences, each with its slope. There are `estimates`
/// estimates, and a scenario has `quantities` of them.
fn places_of_inputs(fit: &DerivedFit, quantities: usize, estimates: usize) -> Vec<(usize, f64)> {
    let own = || fit.inputs.iter().copied();
    let places: Vec<usize> = match fit.is_difference {
        true => {
            let in_base = own().map(|index| index % quantities);
            let differences = own().map(|index| estimates + index - quantities);
            in_base.chain(differences).chain(own()).collect()
        }
        false => own().collect(),
    };
    let slopes = fit.found.iter().flat_map(|found| &found.slopes).copied();
    places
        .into_iter()
        .zip(slopes.chain(std::iter::repeat(0.0)))
        .collect()
}

fn interval(
    found: &Found,
    inputs: &[&Interval],
    interval_of: &dyn Fn(&Influence) -> Interval,
) -> Interval {
    let best = &found.estimate.best;
    let error = best.variance().sqrt();
    let interval = interval_of(best).with("variance_reduction", found.estimate.gain());
    if error <= NO_VARIATION * best.estimate.abs() && found.is_smooth {
        return interval.known_to_be(best.estimate);
    }
    let is_on_a_step = |input: &&Interval| {
        let tail_precision = input
            .details
            .get(TAIL_PRECISION)
            .map(|detail| detail.values()[0]);
        input.has_doubt("resolution")
            || input.lower < input.upper
                && tail_precision.is_some_and(|precision| precision < SETTLED_TAIL_PRECISION)
    };
    let is_limited =
        best.extra_error > STEP_ERROR_FRACTION * error && inputs.iter().any(is_on_a_step);
    interval
        .doubted(is_limited.then(|| Doubt::new("resolution", LIMITED_BY_BINS)))
        .doubted((!found.is_smooth).then(|| Doubt::new(Doubt::NOT_SMOOTH, NOT_SMOOTH)))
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

/// Gives `interval` the doubts of its input at `place`, except those that its own error has allowed for.
fn inherit(interval: &mut Interval, report: &Report, place: usize) {
    let input = &report.intervals[place];
    let results = &report.results;
    let estimate: &Estimate = match place.checked_sub(results.estimates.len()) {
        Some(difference) => &results.differences[difference],
        None => &results.estimates[place],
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
