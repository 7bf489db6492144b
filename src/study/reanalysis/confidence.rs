//! Rebuilds a stored confidence interval at another confidence level.

use crate::error::{Result, require};
use crate::estimators::auto::excursions;
use crate::estimators::binomial::{self, TRIALS};
use crate::estimators::{CONSTANT, Interval, TAIL_PRECISION, auto};
use crate::results::Estimate;
use crate::study::slow::WIDENED;

/// An interval is rebuilt only if its old level gives the stored half-width again, to within these fractions of that
/// half-width and of the estimate.
const WIDTH_TOLERANCE: f64 = 1e-6;
const ESTIMATE_TOLERANCE: f64 = 1e-12;

/// The name under which an estimate records how many intervals hold together.
pub const JOINT_INTERVALS: &str = "joint_intervals";

/// The confidence of each of so many `intervals` that hold together, by Bonferroni's inequality.
pub fn of_each(confidence: f64, intervals: f64) -> f64 {
    match intervals > 1.0 {
        true => 1.0 - (1.0 - confidence) / intervals,
        false => confidence,
    }
}

/// The confidence of `estimate` alone, in a run with this `confidence`.
pub fn of_one(estimate: &Estimate, confidence: f64) -> f64 {
    of_each(confidence, estimate.detail(JOINT_INTERVALS).unwrap_or(1.0))
}

/// Whether an event was never seen, or always, so that the interval only bounds its probability from one side.
pub fn is_a_bound(estimate: &Estimate) -> bool {
    estimate.is_upper_bound()
        || estimate.has_doubt("no_variation") && estimate.estimate == 1.0 && estimate.upper == 1.0
}

/// `estimate` with its limits `factor` times as far from its value.
pub fn scaled(estimate: &Estimate, factor: f64) -> Estimate {
    let moved = |limit: f64| estimate.estimate + factor * (limit - estimate.estimate);
    Estimate {
        lower: moved(estimate.lower),
        upper: moved(estimate.upper),
        half_width: factor * estimate.half_width,
        ..estimate.clone()
    }
}

/// `estimate` as it was before it was widened for the unseen effect of a rare input, such as a breakdown, and the
/// margin that was added.
pub fn without_margin(estimate: &Estimate) -> (Estimate, Option<f64>) {
    let mut narrow = estimate.clone();
    let margin = estimate.detail(WIDENED);
    if let Some(margin) = margin {
        narrow.widen(-margin, WIDENED);
    }
    (narrow, margin)
}

/// `estimate`, which has the confidence `old`, at the confidence `new`.
pub fn changed(estimate: &Estimate, old: f64, new: f64) -> Result<Estimate> {
    // The interval of a constant, or of a quantile of a count, does not depend on the confidence.
    let is_fixed = [TAIL_PRECISION, CONSTANT]
        .iter()
        .any(|name| estimate.detail(name).is_some());
    if old == new || is_fixed || estimate.half_width.is_nan() {
        return Ok(estimate.clone());
    }
    // A bound on an unseen event grows with the logarithm of 1 − confidence. A bound from multilevel splitting would
    // shrink less than that at a lower confidence, so no bound is made smaller.
    if is_a_bound(estimate) {
        let growth = libm::log(1.0 - new) / libm::log(1.0 - old);
        return Ok(scaled(estimate, growth.max(1.0)));
    }
    let (mut narrow, margin) = without_margin(estimate);
    let at = |confidence: f64| -> Interval {
        if let Some(trials) = narrow.detail(TRIALS) {
            return binomial::estimate(narrow.estimate, trials, confidence);
        }
        let interval = auto::skewed_interval(
            narrow.estimate,
            narrow.standard_error,
            narrow.degrees_of_freedom,
            narrow.detail("skewness").unwrap_or(0.0),
            confidence,
        );
        // A recorded series that rests near a least value had its upper limit raised, for peaks that it may have
        // missed.
        match narrow.detail(excursions::LEAST_VALUE) {
            Some(least_value) => excursions::raised(interval, least_value, confidence),
            None => interval,
        }
    };
    require!(
        (at(old).half_width() - narrow.half_width).abs()
            <= WIDTH_TOLERANCE * narrow.half_width + ESTIMATE_TOLERANCE * narrow.estimate.abs(),
        "the {} interval of {} cannot be rebuilt from the file; run it again",
        estimate.method,
        estimate.label()
    );
    let interval = at(new);
    narrow.lower = interval.lower;
    narrow.upper = interval.upper;
    narrow.half_width = interval.half_width();
    if let Some(margin) = margin {
        narrow.widen(margin, WIDENED);
    }
    Ok(narrow)
}
