//! The interval for a series that rests near its least value and leaves it in excursions, as a waiting line does.
//!
//! The areas of the excursions have a long tail. A run that missed the large ones has a low mean, and also a small
//! error and a small skewness, so it cannot tell that it is low. Its error grows about in proportion to its
//! height above the least value, so the upper limit is set with the error that a mean at that limit would have.

use super::influence::Influence;
use crate::estimators::interval::{Doubt, Interval};
use crate::stats::quantiles::t_factor;

/// The name under which an interval's details hold the least value of a series with excursions.
pub const LEAST_VALUE: &str = "least_value";

/// The upper limit moves out by at most this factor. Without a cap it would have no bound as the half-width
/// nears the mean's height above the least value.
const LARGEST_STRETCH: f64 = 2.5;
/// The raised limit allows for a skewness up to this. Above it, a single batch holds most of the variance.
const HARMFUL_SKEWNESS: f64 = 0.7;

/// The interval from an estimate and each batch's contribution to its error. It drops the warning of a skewness
/// that the raised limit allows for.
pub fn interval(influence: &Influence, least_value: f64, confidence: f64) -> Interval {
    let mut interval = influence.interval(confidence, false);
    let skewness = influence.skewness();
    if (0.0..HARMFUL_SKEWNESS).contains(&skewness) {
        let allowed_for = Doubt::skewed(skewness);
        interval
            .doubts
            .retain(|doubt| Some(doubt) != allowed_for.as_ref());
    }
    raised(interval, least_value, confidence)
}

/// `interval` with its upper limit raised.
pub fn raised(interval: Interval, least_value: f64, confidence: f64) -> Interval {
    let reach = t_factor(confidence, interval.freedom) * interval.standard_error;
    let relative_reach = reach / (interval.estimate - least_value);
    if !(relative_reach > 0.0 && relative_reach.is_finite()) {
        return interval;
    }
    let stretch = 1.0 / (1.0 - relative_reach).max(1.0 / LARGEST_STRETCH);
    Interval {
        upper: interval.estimate + stretch * (interval.upper - interval.estimate),
        ..interval
    }
    .with(LEAST_VALUE, least_value)
}
