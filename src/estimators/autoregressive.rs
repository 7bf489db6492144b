//! The autoregressive method (Fishman): σ²/(1 − Σφ)² from the Yule–Walker fit whose order has the
//! least AIC.

use super::series::VarianceConstant;

/// Each coefficient needs about this many values, and there must be room for two.
const VALUES_PER_ORDER: usize = 10;
const FEWEST_VALUES: usize = 2 * VALUES_PER_ORDER;

/// Estimates the variance constant of `series`, which must sum to zero.
pub fn estimate(series: &[f64], highest_order: usize) -> Option<VarianceConstant> {
    if series.len() < FEWEST_VALUES {
        return None;
    }
    let n = series.len() as f64;
    let highest = highest_order.min(series.len() / VALUES_PER_ORDER);
    let covariance = |lag: usize| {
        series
            .iter()
            .zip(&series[lag..])
            .map(|(a, b)| a * b)
            .sum::<f64>()
            / n
    };
    let covariances: Vec<f64> = (0..=highest).map(covariance).collect();
    // The Levinson–Durbin recursion, on the filter 1 − φ₁B − … − φₚBᵖ.
    let mut fits = vec![(vec![1.0], covariances[0])];
    while let Some((filter, noise)) = fits
        .last()
        .filter(|(filter, noise)| filter.len() <= highest && *noise > 0.0)
    {
        let order = filter.len();
        let reflection = filter
            .iter()
            .enumerate()
            .map(|(lag, weight)| weight * covariances[order - lag])
            .sum::<f64>()
            / noise;
        let weight = |lag: usize| filter.get(lag).unwrap_or(&0.0);
        fits.push((
            (0..=order)
                .map(|lag| weight(lag) - reflection * weight(order - lag))
                .collect(),
            noise * (1.0 - reflection * reflection),
        ));
    }
    let aic =
        |(filter, noise): &&(Vec<f64>, f64)| n * libm::log(*noise) + 2.0 * filter.len() as f64;
    let (filter, noise) = fits.iter().min_by(|a, b| aic(a).total_cmp(&aic(b)))?;
    let gain = filter.iter().sum::<f64>();
    let order = filter.len() as f64 - 1.0;
    // The degrees of freedom match the variance of the estimate by the delta method.
    let spread: f64 = filter
        .iter()
        .enumerate()
        .map(|(lag, weight)| (order - 2.0 * lag as f64) * weight)
        .sum();
    Some(VarianceConstant {
        value: noise / (gain * gain),
        freedom: (n / (1.0 + 2.0 * spread / gain)).max(1.0),
        accepted: true,
    })
}
