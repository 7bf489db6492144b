//! What the methods for one long run share, and how their results combine across replications.
//!
//! Each method takes the batches' residuals Y − ατ and estimates their variance constant: the limit of
//! n times the variance of their mean.

use super::{
    Doubt, Interval, Method, Options, autoregressive, batch_means, overlapping_batch_means,
    spectral, standardized_time_series,
};
use crate::stats::ExactSum;

/// The diagnostics look at a run cut into at least this many batches.
const DIAGNOSTIC_BATCHES: usize = 20;

#[derive(Debug, Clone, Copy)]
pub struct VarianceConstant {
    pub value: f64,
    pub freedom: f64,
    /// Whether the method's own test, if it has one, accepted the series.
    pub accepted: bool,
}

/// The sums of `size` neighbours each, over √`size` so that the variance constant is unchanged.
/// What does not fill a batch is left off the start.
pub fn merged(series: &[f64], size: usize) -> Vec<f64> {
    let mut sums: Vec<f64> = series
        .rchunks_exact(size)
        .rev()
        .map(|batch| batch.iter().sum::<f64>() / (size as f64).sqrt())
        .collect();
    let mean = sums.iter().sum::<f64>() / sums.len() as f64;
    sums.iter_mut().for_each(|sum| *sum -= mean);
    sums
}

/// Merges pairs until fewer than twice `fewest` values are left.
pub fn merged_to(series: &[f64], fewest: usize) -> Vec<f64> {
    merged(series, 1 << (series.len() / fewest).max(1).ilog2())
}

pub fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

/// Von Neumann's estimate of the lag-1 correlation of centred values, and its standard error if they are independent.
pub fn von_neumann(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let squares = sum_of_squares(values);
    let steps: f64 = values
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).powi(2))
        .sum();
    (
        if squares > 0.0 {
            1.0 - steps / (2.0 * squares)
        } else {
            0.0
        },
        ((n - 2.0) / (n * n - 1.0)).sqrt(),
    )
}

pub fn residuals(sums: &[f64], weights: &[f64]) -> Vec<f64> {
    let weight: f64 = weights.iter().sum();
    let mean = if weight > 0.0 {
        sums.iter().sum::<f64>() / weight
    } else {
        0.0
    };
    sums.iter()
        .zip(weights)
        .map(|(sum, weight)| sum - mean * weight)
        .collect()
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

/// The places of the sums over replications, for one measure and method.
#[derive(Clone, Copy)]
enum Pooled {
    Replications,
    Sum,
    Weight,
    Variance,
    /// Σ variance²/freedom, for Satterthwaite's degrees of freedom.
    Uncertainty,
    Rejected,
    Correlation,
    CorrelationVariance,
    /// The second and third cumulants of the replications' sums, from the diagnostic batches.
    Squares,
    Cubes,
}

pub const POOLED_SUMS: usize = Pooled::Cubes as usize + 1;

/// Adds one replication's batches to the pooled sums of `method`.
pub fn add(
    method: Method,
    options: &Options,
    sums: &[f64],
    weights: &[f64],
    pooled: &mut [ExactSum],
) {
    let series = residuals(sums, weights);
    let mut add = |place: Pooled, value| pooled[place as usize].add(value);
    let found = variance_constant(method, &series, options);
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

/// Means are weighted by n and variances by n².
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
    // Both significant at 1% and large enough to matter.
    let correlated = correlation > 0.15
        && total(Pooled::Correlation) > 2.33 * total(Pooled::CorrelationVariance).sqrt();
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
