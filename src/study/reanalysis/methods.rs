//! Applies the methods that compare replications to the moments that a result file stores. They are `standard`,
//! `ratio`, `jackknife`, and `gls`, a generalised least squares fit to the running means.
//!
//! A row is one measure. Its sample holds the moments of the replications' running sums and weights at several `times`,
//! the checkpoints, and may hold each replication's own `totals`.

use nalgebra::{DMatrix, DVector};

use super::rows::{Row, unit_of};
use crate::config::Revision;
use crate::estimators::binomial;
use crate::estimators::jackknife::{self, Group};
use crate::estimators::{Checkpoints, Doubt, Interval, Method, Options, gls, ratio, standard};
use crate::models::{EVER, Span};
use crate::procedures::unsettled;
use crate::results::{Estimate, Results, Sample, StopReason};
use crate::stats::Moments;

/// Replications are of unequal length if their effective number is below this fraction of their real number.
const UNEQUAL: f64 = 0.8;
/// Two variances of a share that differ by no more than this differ only by rounding.
const SAME_VARIANCE: f64 = 1e-12;

/// The options of the methods, and what they need to know of the run.
pub struct Estimators {
    pub confidence: f64,
    options: Options,
    pub has_horizon: bool,
}

impl Estimators {
    pub fn new(revision: &Revision, results: &Results) -> Estimators {
        let mut options = revision.options.clone();
        if results.stop_reason != StopReason::Length {
            options.gls.form = gls::Form::Sequential;
        }
        Estimators {
            confidence: revision.confidence,
            options,
            has_horizon: revision.stored("run.horizon").is_some(),
        }
    }

    pub fn is_sequential(&self) -> bool {
        self.options.gls.form == gls::Form::Sequential
    }

    /// The interval by `method`, or `None` if the row's sample does not suffice. `measures` is the number of measures
    /// in the run.
    pub fn interval(
        &self,
        row: &Row,
        method: Method,
        confidence: f64,
        measures: usize,
    ) -> Option<Interval> {
        let sample = row.sample.as_ref()?;
        let data = sample.moments.checkpoints();
        let interval = match method {
            Method::Gls if sample.times.len() > 1 || row.by(method).is_some() => {
                let interval = gls::estimate(&data, self.options.gls, confidence);
                return Some(gls::with_bias(
                    interval,
                    &data,
                    self.options.gls,
                    sample.gls_bias,
                    measures,
                ));
            }
            _ if self.counts_replications(row, &data)
                && method != Method::Gls
                && method.compares_replications() =>
            {
                let share = data.means[data.last()];
                binomial::estimate(share, data.replications, confidence)
            }
            Method::Standard => {
                let averages = averages(row, sample, &data)?;
                return Some(match self.has_horizon {
                    true => standard::mean(&averages, data.replications, confidence),
                    false => standard::estimate(&averages, &data, confidence),
                });
            }
            Method::Ratio => ratio::estimate(&data, self.options.ratio, confidence),
            // With equal weights the jackknife changes nothing.
            Method::Jackknife if has_fixed_weight(sample) => {
                ratio::estimate(&data, ratio::Quantile::Student, confidence)
            }
            Method::Jackknife if !sample.totals.is_empty() => {
                let alone = |(sum, weight)| Group {
                    size: 1.0,
                    sum,
                    weight,
                };
                jackknife::estimate(
                    &Vec::from_iter(sample.final_totals().map(alone)),
                    confidence,
                )
            }
            _ => return None,
        };
        Some(self.for_unequal_lengths(interval, sample, confidence))
    }

    /// Whether the row is the chance of an event within a horizon, which some replication has seen.
    fn counts_replications(&self, row: &Row, data: &Checkpoints) -> bool {
        let (share, last) = (data.means[data.last()], data.last());
        // Only totals of 0 and 1 have this variance. A user's own measure may have such a name too.
        let variance = share * (1.0 - share) * data.replications / (data.replications - 1.0);
        self.has_horizon
            && row.subject().measure.ends_with(EVER)
            && share > 0.0
            && (data.covariance[(last, last)] - variance).abs() <= SAME_VARIANCE
    }

    /// Lowers the degrees of freedom where replications differ in length, as those of `auto` do, since a few long ones
    /// may carry the variance.
    fn for_unequal_lengths(
        &self,
        interval: Interval,
        sample: &Sample,
        confidence: f64,
    ) -> Interval {
        let squares: f64 = sample
            .final_totals()
            .map(|(_, weight)| weight * weight)
            .sum();
        let effective = sample.moments.total_weight().powi(2) / squares;
        let is_unequal = effective < UNEQUAL * sample.moments.replications;
        if self.has_horizon
            || sample.times.len() > 1
            || !is_unequal
            || interval.freedom.is_infinite()
        {
            return interval;
        }
        Interval::student(
            interval.estimate,
            interval.standard_error,
            effective - 1.0,
            confidence,
        )
    }
}

fn has_fixed_weight(sample: &Sample) -> bool {
    !sample.is_approximate && sample.moments.has_fixed_weight()
}

fn moments_of_one(count: f64, mean: f64, variance: f64) -> Moments {
    Moments {
        count,
        mean: DVector::from_element(1, mean),
        covariance: DMatrix::from_element(1, 1, variance),
    }
}

fn moments_of(values: Vec<f64>) -> Moments {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    moments_of_one(count, mean, squares / (count - 1.0))
}

/// The moments of the replications' averages, as recovered from an interval by `standard`.
pub fn averages_behind(estimate: &Estimate) -> Moments {
    let count = estimate.degrees_of_freedom + 1.0;
    moments_of_one(
        count,
        estimate.estimate,
        count * estimate.standard_error.powi(2),
    )
}

/// The moments of the replications' averages, if the file holds enough to give them.
fn averages(row: &Row, sample: &Sample, data: &Checkpoints) -> Option<Moments> {
    let last = data.last();
    if has_fixed_weight(sample) && data.weights[last] > 0.0 {
        return Some(moments_of_one(
            data.replications,
            data.means[last],
            data.covariance[(last, last)],
        ));
    }
    if sample.totals.is_empty() {
        // The stored interval is of no use once the warm-up or the checkpoints have changed.
        let stored = row.by(Method::Standard).filter(|_| !row.has_new_window)?;
        return Some(averages_behind(&stored.estimate));
    }
    let observed = sample.final_totals().filter(|(_, weight)| *weight > 0.0);
    Some(moments_of(
        observed.map(|(sum, weight)| sum / weight).collect(),
    ))
}

/// The warning, if any, that the initial state still biases `method`. `measures` is the number of measures in the run.
pub fn start_doubt(sample: &Sample, method: Method, measures: usize) -> Option<Doubt> {
    if matches!(method, Method::Auto | Method::Regenerative) {
        return None;
    }
    let of_settling = sample
        .settling_time
        .zip(unit_of(sample))
        .and_then(|(amount, unit)| {
            unsettled(
                method,
                Span { unit, amount },
                sample.warmup,
                sample.length() - sample.warmup,
            )
        });
    // GLS fits the drift of the mean, so a drift is no fault there.
    let drift = || {
        sample
            .moments
            .checkpoints()
            .drift(measures)
            .filter(|_| method != Method::Gls)
    };
    of_settling.or_else(drift)
}

/// The difference of two scenarios that ran on the same random numbers. `None` without their totals.
pub fn difference(
    sample: &Sample,
    base: &Sample,
    method: Method,
    confidence: f64,
) -> Option<Interval> {
    let pairs = contributions(sample, method)?
        .into_iter()
        .zip(contributions(base, method)?);
    let differences: Vec<f64> = pairs.map(|(value, base)| value - base).collect();
    let count = differences.len() as f64;
    let observed = differences
        .into_iter()
        .filter(|value| value.is_finite())
        .collect();
    Some(standard::mean(&moments_of(observed), count, confidence))
}

/// A value for each replication, whose mean is the estimate by `method` and whose spread gives its error.
fn contributions(sample: &Sample, method: Method) -> Option<Vec<f64>> {
    let count = sample.moments.replications;
    let all_sums: f64 = sample.final_totals().map(|(sum, _)| sum).sum();
    let all_weights = sample.moments.total_weight();
    let ratio = all_sums / all_weights;
    let contribution = |(sum, weight): (f64, f64)| match method {
        Method::Standard => Some(sum / weight),
        Method::Ratio => Some(ratio + count * (sum - ratio * weight) / all_weights),
        Method::Jackknife => {
            Some(ratio + (count - 1.0) * (sum - ratio * weight) / (all_weights - weight))
        }
        _ => None,
    };
    sample.totals.first()?;
    sample.final_totals().map(contribution).collect()
}
