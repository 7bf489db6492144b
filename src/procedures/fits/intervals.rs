//! Turns the estimates of means and quantiles into confidence intervals, and says when a quantile needs more data.
//!
//! A `Fit` holds one measure's estimates. An `Influence` is an estimate with each independent observation's
//! contribution to its error. A doubt is a warning that an interval may be wrong.

use super::units::Fit;
use crate::config::Analysis;
use crate::estimators::auto::Influence;
use crate::estimators::{Doubt, Interval, TAIL_PRECISION};
use crate::results::{Distribution, Estimate};
use crate::stats::quantiles::t_factor;

/// The fraction of values beyond a quantile has this relative standard error if about four excursions make it up.
const HARMFUL_ERROR_BEYOND: f64 = 0.5;
/// The largest relative standard error of that fraction in a run with a precision. It takes about 50 excursions.
const LARGEST_ERROR_BEYOND: f64 = 0.15;
/// When this fraction of a quantile's error comes from its histogram bins, more work would gain nothing.
const BIN_ERROR_FRACTION: f64 = 0.95;

/// The interval of `influence`, which estimates the measure of `fit` or its difference between two scenarios. `usual`
/// forms it, unless the measure is a quantile of a count. `doubt` is a warning that applies to every measure.
pub fn of_fit(
    fit: &Fit,
    influence: &Influence,
    confidence: f64,
    doubt: Option<Doubt>,
    usual: impl FnOnce(&Influence) -> Interval,
) -> Interval {
    if let Some(tail_error) = fit.tail_error {
        return of_a_count(influence, tail_error, confidence).doubted(doubt);
    }
    let is_limited_by_bins =
        fit.is_quantile && influence.extra_error > BIN_ERROR_FRACTION * influence.variance().sqrt();
    let resolution = is_limited_by_bins.then(|| {
        let message = "the histogram's bins, not the run's length, limit this quantile's precision";
        Doubt::new("resolution", message)
    });
    let is_barely_passed = fit
        .error_beyond
        .is_some_and(|error| error > HARMFUL_ERROR_BEYOND);
    let doubt = doubt.or(is_barely_passed
        .then(|| Doubt::too_short("only a few excursions have passed this quantile")));
    usual(influence).doubted(doubt).doubted(resolution)
}

/// The interval of a quantile of a count, or of a difference of two. Its limits are whole numbers.
fn of_a_count(influence: &Influence, tail_error: f64, confidence: f64) -> Interval {
    let Influence {
        estimate,
        extra_error,
        freedom,
        ..
    } = *influence;
    let reach = (2.0 * extra_error).ceil();
    let factor = t_factor(confidence, freedom);
    Interval {
        lower: estimate - reach,
        upper: estimate + reach,
        ..Interval::between(estimate, 0.0, 0.0, reach / factor, freedom)
    }
    .with(TAIL_PRECISION, factor * tail_error)
}

/// The work that the quantiles need, over the work so far. A quantile near the largest value seen looks precise, since
/// the histogram ends there. So enough separate excursions must have passed it.
pub fn need_for_quantiles(fits: &[Fit]) -> f64 {
    let errors = fits.iter().filter_map(|fit| fit.error_beyond);
    (errors.filter(|error| error.is_finite()).fold(0.0, f64::max) / LARGEST_ERROR_BEYOND).powi(2)
}

/// One distribution for each histogram, whatever number of quantiles is read from it. `estimates` are those of `fits`.
pub fn distributions(
    analysis: &Analysis,
    fits: &[Fit],
    estimates: &[Estimate],
) -> Vec<Distribution> {
    let mut found: Vec<Distribution> = Vec::new();
    for (index, (fit, estimate)) in fits.iter().zip(estimates).enumerate() {
        let (name, _) = analysis.quantity(index % analysis.quantities());
        let distribution = fit.curve.clone().map(|values| Distribution {
            measure: name.base().into(),
            scenario: estimate.scenario.clone(),
            values,
        });
        let is_new = |new: &Distribution| {
            found
                .iter()
                .all(|old| (&old.measure, &old.scenario) != (&new.measure, &new.scenario))
        };
        found.extend(distribution.filter(is_new));
    }
    found
}
