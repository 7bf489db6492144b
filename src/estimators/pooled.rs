//! Applies a method for one long run inside each replication, and pools what it finds.

use super::interval::{Doubt, Interval};
use super::method::{Method, Options};
use super::series::{VarianceConstant, merged_to, residuals, sum_of_squares, von_neumann};
use super::{
    autoregressive, batch_means, overlapping_batch_means, spectral, standardized_time_series,
};
use crate::stats::ExactSum;

/// The diagnostics look at a run cut into at least this many batches.
const DIAGNOSTIC_BATCHES: usize = 20;
/// A smaller correlation between those batches costs little coverage.
const HARMFUL_CORRELATION: f64 = 0.15;
/// The normal quantile of a one-sided test at 1%.
const SIGNIFICANT: f64 = 2.33;

/// A method that reads a series, with its options.
#[derive(Debug, Clone)]
pub struct SeriesEstimator {
    pub method: Method,
    pub options: Options,
}

fn variance_constant(
    method: Method,
    series: &[f64],
    options: &Options,
) -> Option<VarianceConstant> {
    match method {
        Method::Spectral => spectral::estimate(series, options.spectral),
        Method::OverlappingBatchMeans => {
            overlapping_batch_means::estimate(series, options.overlapping_batches)
        }
        Method::Autoregressive => autoregressive::estimate(series, options.highest_order),
        Method::StandardizedTimeSeries => standardized_time_series::estimate(series, options.area),
        _ => batch_means::estimate(series, options.batches),
    }
}

/// The positions of the sums over replications, for one measure and method.
#[derive(Clone, Copy)]
enum Pooled {
    Replications,
    Sum,
    Weight,
    Variance,
    /// Σ variance²/freedom, for Satterthwaite's degrees of freedom.
    Uncertainty,
    /// The replications whose series failed the method's own test.
    Rejected,
    Correlation,
    CorrelationVariance,
    /// The second and third cumulants of the replications' sums, from the diagnostic batches.
    Squares,
    Cubes,
}

pub const POOLED_SUMS: usize = Pooled::Cubes as usize + 1;

/// Adds one replication's batches to the pooled sums of `estimator`.
pub fn add(estimator: &SeriesEstimator, sums: &[f64], weights: &[f64], pooled: &mut [ExactSum]) {
    // The variance constant of the series is the limit of n times the variance of its mean.
    let series = residuals(sums, weights);
    let mut add = |place: Pooled, value| pooled[place as usize].add(value);
    let found = variance_constant(estimator.method, &series, &estimator.options);
    let variance = found.map_or(f64::NAN, |found| found.value * series.len() as f64);
    add(Pooled::Replications, 1.0);
    add(Pooled::Sum, sums.iter().sum());
    add(Pooled::Weight, weights.iter().sum());
    add(Pooled::Variance, variance);
    add(
        Pooled::Uncertainty,
        variance * variance / found.map_or(1.0, |found| found.freedom),
    );
    add(
        Pooled::Rejected,
        found.is_some_and(|found| !found.accepted).into(),
    );
    let batches = merged_to(&series, DIAGNOSTIC_BATCHES);
    let (correlation, error) = von_neumann(&batches);
    let size = series.len() as f64 / batches.len() as f64;
    add(Pooled::Correlation, correlation);
    add(Pooled::CorrelationVariance, error * error);
    add(Pooled::Squares, sum_of_squares(&batches) * size);
    add(
        Pooled::Cubes,
        batches.iter().map(|value| value.powi(3)).sum::<f64>() * size * size.sqrt(),
    );
}

/// The interval from the `pooled` sums. Each replication's mean is weighted by its length n, and its variance by
/// n².
pub fn estimate(pooled: &[ExactSum], confidence: f64) -> Interval {
    let total = |place: Pooled| pooled[place as usize].value();
    let mean = total(Pooled::Sum) / total(Pooled::Weight);
    let variance = total(Pooled::Variance);
    let replications = total(Pooled::Replications);
    if variance.is_nan() {
        return Interval::unavailable(mean, "the series is too short for this method");
    }
    let freedom = if variance > 0.0 {
        variance * variance / total(Pooled::Uncertainty)
    } else {
        f64::INFINITY
    };
    let correlation = total(Pooled::Correlation) / replications;
    let correlated = correlation > HARMFUL_CORRELATION
        && total(Pooled::Correlation) > SIGNIFICANT * total(Pooled::CorrelationVariance).sqrt();
    Interval::student(
        mean,
        variance.sqrt() / total(Pooled::Weight),
        freedom,
        confidence,
    )
    .doubted(
        (correlated || total(Pooled::Rejected) > replications / 2.0).then(|| {
            Doubt::too_short(format!(
                "long batches are still correlated ({correlation:.2}), or the series trends"
            ))
        }),
    )
    .doubted(Doubt::skewed(
        total(Pooled::Cubes) / total(Pooled::Squares).sqrt().powi(3),
    ))
}
