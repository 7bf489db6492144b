//! Estimates the relaxation time and the length of the transient from many short replications, using only sums
//! over all of them.
//!
//! Many replications give a correlation precisely from a few batches each, so they need to span only
//! about ten relaxation times.

use super::relaxation::{
    CONSTANT, Correlation, Relaxation, relaxation_time, still_grows, visible_transient,
};
use crate::stats::Moments;

/// A mean path has settled once it is this near its steady level, in standard deviations of one replication's batch.
const SETTLED: f64 = 0.5;
/// A mean path that is off by fewer of its standard errors than this may be off by chance.
const SIGNIFICANT: f64 = 5.0;
/// A residual variance below this fraction of that of the sums is lost to cancellation.
const CANCELLED: f64 = 1e-12;

/// One measure over all replications.
pub struct WideSums {
    pub replications: f64,
    /// The measure's sum in each batch. `weights` has its weight in each.
    pub sums: Vec<f64>,
    pub weights: Vec<f64>,
    /// For stretches of growing length, starting at one batch: the moments of the sum and the weight of one
    /// stretch and those of the next. They come from the last [`steady_batches`].
    pub neighbours: Vec<(usize, Moments)>,
}

/// How many of the `batches` are taken as steady: the last two thirds.
pub fn steady_batches(batches: usize) -> usize {
    batches - batches / 3
}

impl WideSums {
    /// Returns the time scales, or `None` if the replications are too short to tell. The correlations' standard
    /// errors are multiplied by `caution`.
    pub fn relaxation(&self, caution: f64) -> Option<Relaxation> {
        let (_, of_batches) = self.neighbours.first()?;
        let variance = residual_moments(of_batches).0;
        let rounding = CONSTANT * of_batches.mean[0].abs();
        let is_constant = variance.is_nan()
            || variance <= CANCELLED * of_batches.covariance[(0, 0)] + rounding * rounding;
        let correlation = |(size, moments): &(usize, Moments)| {
            let (variance, covariance) = residual_moments(moments);
            Correlation {
                size: *size,
                value: if variance > 0.0 {
                    covariance / variance
                } else {
                    0.0
                },
                error: caution / moments.count.sqrt(),
            }
        };
        let correlations: Vec<Correlation> = self.neighbours.iter().map(correlation).collect();
        let time = match correlations[..] {
            _ if is_constant => 0.0,
            [.., shorter, longest] if still_grows(shorter, longest) => return None,
            _ => relaxation_time(correlations.into_iter())?,
        };
        Some(Relaxation {
            transient: self.transient(variance.max(0.0).sqrt())?,
            time,
        })
    }

    /// The batches until the mean path has settled, where one replication's batch has the standard deviation
    /// `sd`. The warm-up's formula allows for the smaller bias that is left.
    fn transient(&self, sd: f64) -> Option<usize> {
        let batches = self.sums.len();
        let unsteady = batches - steady_batches(batches);
        let late = |values: &[f64]| values[batches / 2..].iter().sum::<f64>();
        let level = late(&self.sums) / late(&self.weights);
        let largest = self.sums.iter().map(|sum| sum.abs()).fold(0.0, f64::max);
        let allowed =
            (SETTLED * self.replications).max(SIGNIFICANT * self.replications.sqrt()) * sd;
        let is_off = |&batch: &usize| {
            (self.sums[batch] - level * self.weights[batch]).abs() > allowed.max(CONSTANT * largest)
        };
        let settled = (0..batches).rfind(is_off).map_or(0, |last| last + 1);
        // A rare spike stands out too, but is no transient, so the MSER rule's cut is an upper limit.
        let visible = visible_transient(&self.sums, &self.weights).unwrap_or(batches);
        Some(settled.min(visible)).filter(|&transient| transient <= unsteady)
    }
}

/// The variance of a stretch's sum less the mean times its weight, and its covariance with the next. Variables 0
/// and 1 are the sum and the weight of one stretch, and 2 and 3 those of the next.
fn residual_moments(moments: &Moments) -> (f64, f64) {
    let mean = (moments.mean[0] + moments.mean[2]) / (moments.mean[1] + moments.mean[3]);
    let of = |a: usize, b: usize| {
        let covariance = |i: usize, j: usize| moments.covariance[(a + i, b + j)];
        covariance(0, 0) - mean * (covariance(0, 1) + covariance(1, 0))
            + mean * mean * covariance(1, 1)
    };
    ((of(0, 0) + of(2, 2)) / 2.0, of(0, 2))
}
