//! The standard estimator: the mean of the replications' own averages Yᵢ/τᵢ, with a t interval.

use super::{Checkpoints, Doubt, Interval};
use crate::stats::Moments;
use crate::text::rounded;

/// A bias of half a standard error takes a 90% interval down to 86%.
const HARMFUL_BIAS: f64 = 0.5;

/// `averages` holds the replications that observed anything.
pub fn estimate(averages: &Moments, data: &Checkpoints, confidence: f64) -> Interval {
    let (mean, ratio) = (averages.mean[0], data.means[data.last()]);
    let error = (averages.covariance[(0, 0)] / averages.count).sqrt();
    let interval = Interval::student(mean, error, averages.count - 1.0, confidence);
    let biased = (mean - ratio).abs() > HARMFUL_BIAS * error + 1e-11 * mean.abs();
    let ratio_bias = biased.then(|| {
        let advice = "averages with random denominators are biased. Use the ratio method, which gives";
        Doubt::new("ratio_bias", format!("{advice} {}", rounded(ratio)))
    });
    let empty = data.replications - averages.count;
    let left_out = (empty > 0.0)
        .then(|| Doubt::new("empty_replications", format!("{empty} replications observed nothing and are left out")));
    interval.doubted(ratio_bias).doubted(left_out)
}
