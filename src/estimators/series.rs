//! Batching and residuals, which the methods for one long run have in common.
//!
//! Each method takes the batches' residuals Y − ατ, for a batch's sum Y and weight τ and the overall mean α. It
//! estimates their variance constant: the limit of n times the variance of their mean.

/// An estimate of the variance constant, with its degrees of freedom.
#[derive(Debug, Clone, Copy)]
pub struct VarianceConstant {
    pub value: f64,
    pub freedom: f64,
    /// Whether the method's own test, if it has one, accepted the series.
    pub accepted: bool,
}

/// `series` in `count` batches that differ in length by at most one, so that no value is left out.
pub fn batches(series: &[f64], count: usize) -> impl Iterator<Item = &[f64]> {
    let edge = move |batch: usize| batch * series.len() / count;
    (0..count).map(move |batch| &series[edge(batch)..edge(batch + 1)])
}

/// The centred sums of `count` batches, each over the root of its length so that the variance constant is unchanged.
pub fn merged_into(series: &[f64], count: usize) -> Vec<f64> {
    let scaled_sum = |batch: &[f64]| batch.iter().sum::<f64>() / (batch.len() as f64).sqrt();
    let mut sums: Vec<f64> = batches(series, count).map(scaled_sum).collect();
    let mean = sums.iter().sum::<f64>() / sums.len() as f64;
    sums.iter_mut().for_each(|sum| *sum -= mean);
    sums
}

/// Like [`merged_into`], for batches of at least `size` values.
pub fn merged(series: &[f64], size: usize) -> Vec<f64> {
    merged_into(series, series.len() / size)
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
