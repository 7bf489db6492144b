//! Non-overlapping batch means. Batches double in size until von Neumann's test finds them
//! independent, and then once more, since the test passes too soon more often than too late.

use super::series::{VarianceConstant, merged, sum_of_squares, von_neumann};

/// The fewest batches. With fewer, the t quantile makes the interval needlessly wide.
const FEWEST_BATCHES: usize = 10;
/// The one-sided 10% point of the normal law.
const CRITICAL: f64 = 1.2816;

/// Estimates the variance constant of `series`: the limit of n times the variance of its mean. A given number of
/// `batches` takes the place of the test.
pub fn estimate(series: &[f64], batches: Option<usize>) -> Option<VarianceConstant> {
    if series.len() < batches.unwrap_or(FEWEST_BATCHES) {
        return None;
    }
    let sizes = (0..)
        .map(|power| 1 << power)
        .take_while(|size| series.len() / size >= FEWEST_BATCHES);
    let passes = |size: &usize| {
        let (correlation, error) = von_neumann(&merged(series, *size));
        correlation <= CRITICAL * error
    };
    let (size, accepted) = match batches {
        Some(count) => (series.len() / count, true),
        None => {
            let largest = sizes.clone().last()?;
            let passed = sizes.into_iter().find(passes);
            (
                passed.map_or(largest, |size| largest.min(2 * size)),
                passed.is_some(),
            )
        }
    };
    let means = merged(series, size);
    let freedom = means.len() as f64 - 1.0;
    Some(VarianceConstant {
        value: sum_of_squares(&means) / freedom,
        freedom,
        accepted,
    })
}
