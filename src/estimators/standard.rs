//! The standard estimator: the mean of the replications' own averages Yᵢ/τᵢ, with a t interval.

use super::checkpoints::Checkpoints;
use super::interval::{Doubt, Interval, ROUNDING};
use crate::stats::Moments;
use crate::text::rounded;

/// A bias of half a standard error takes a 90% interval down to 86%.
const HARMFUL_BIAS: f64 = 0.5;

/// The interval for the mean of the replications' averages. `averages` holds only the replications that observed
/// anything.
pub fn mean(averages: &Moments, replications: f64, confidence: f64) -> Interval {
    let error = (averages.covariance[(0, 0)].abs() / averages.count).sqrt();
    let empty = replications - averages.count;
    Interval::student(averages.mean[0], error, averages.count - 1.0, confidence).doubted(
        (empty > 0.0).then(|| {
            Doubt::new(
                "empty_replications",
                format!("{empty} replications observed nothing and are left out"),
            )
        }),
    )
}

/// The interval of [`mean`] as an estimate of a steady-state mean, with a warning if random denominators bias it.
/// The last of `data.means` is the ratio ΣY/Στ, which shows that bias.
pub fn estimate(averages: &Moments, data: &Checkpoints, confidence: f64) -> Interval {
    let interval = mean(averages, data.replications, confidence);
    let ratio = data.means[data.last()];
    let biased = (interval.estimate - ratio).abs()
        > HARMFUL_BIAS * interval.standard_error + ROUNDING * ratio.abs();
    interval.doubted(biased.then(|| {
        let advice =
            "averages with random denominators are biased. Use the ratio method, which gives";
        Doubt::new("ratio_bias", format!("{advice} {}", rounded(ratio)))
    }))
}
