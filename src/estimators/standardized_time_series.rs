//! The weighted area estimator of standardised time series (Schruben): the mean over batches of A²,
//! with A = m^(−3/2) Σ w(j/m)·j·(Ȳₘ − Ȳⱼ).

use super::series::{VarianceConstant, batches, merged_into, sum_of_squares};

/// The sums stand in for integrals, which takes this many values in a batch.
const SMALLEST_BATCH: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    pub batches: usize,
    /// Whether w is √840(3t² − 3t + ½), which has no first-order bias, instead of √12.
    pub quadratic: bool,
    /// Whether to pool with the batch means, which are independent of the areas.
    pub pooled: bool,
}

pub fn estimate(series: &[f64], options: Options) -> Option<VarianceConstant> {
    if series.len() / options.batches < SMALLEST_BATCH {
        return None;
    }
    let weight = |t: f64| {
        if options.quadratic {
            840f64.sqrt() * (3.0 * t * t - 3.0 * t + 0.5)
        } else {
            12f64.sqrt()
        }
    };
    let area = |batch: &[f64]| {
        let m = batch.len() as f64;
        let mean = batch.iter().sum::<f64>() / m;
        let mut bridge = 0.0;
        let mut area = 0.0;
        for (index, value) in batch.iter().enumerate() {
            bridge += mean - value;
            area += weight((index + 1) as f64 / m) * bridge;
        }
        area / (m * m.sqrt())
    };
    let mut squares = batches(series, options.batches)
        .map(|batch| area(batch).powi(2))
        .sum::<f64>();
    let mut freedom = options.batches as f64;
    if options.pooled {
        squares += sum_of_squares(&merged_into(series, options.batches));
        freedom = 2.0 * freedom - 1.0;
    }
    Some(VarianceConstant {
        value: squares / freedom,
        freedom,
        accepted: true,
    })
}
