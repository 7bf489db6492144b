//! Overlapping batch means (Meketon and Schmeiser): nm·Σ(Ȳⱼ − Ȳ)²/((n − m + 1)(n − m)) over every
//! batch of m neighbours.

use super::series::VarianceConstant;

/// Estimates the variance constant of `series`, which must sum to zero.
pub fn estimate(series: &[f64], batches: usize) -> Option<VarianceConstant> {
    let size = Some(series.len() / batches).filter(|&size| size > 0)?;
    let mut sum: f64 = series[..size].iter().sum();
    let mut squares = sum * sum;
    for (leaving, entering) in series.iter().zip(&series[size..]) {
        sum += entering - leaving;
        squares += sum * sum;
    }
    let n = series.len() as f64;
    let m = size as f64;
    Some(VarianceConstant {
        value: n * squares / (m * (n - m + 1.0) * (n - m)),
        freedom: 1.5 * (n / m - 1.0),
        accepted: true,
    })
}
