//! The ratio estimator ΣY/Στ over replications with sums Y and weights τ (Glynn and Heidelberger, "Experiments
//! with initial transient deletion for parallel, replicated steady-state simulations").
//!
//! Its bias from a random denominator shrinks with the number of replications.

use super::checkpoints::Checkpoints;
use super::interval::Interval;

/// The distribution whose quantile sets the half-width, for P replications.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantile {
    /// Student's t, with the divisor P − 1: the standard interval when the weights are equal.
    Student,
    /// The normal quantile and the divisor P, as in the paper.
    Normal,
}

pub fn estimate(data: &Checkpoints, quantile: Quantile, confidence: f64) -> Interval {
    let last = data.last();
    let p = data.replications;
    let (shrink, freedom) = match quantile {
        Quantile::Student => (1.0, p - 1.0),
        Quantile::Normal => ((p - 1.0) / p, f64::INFINITY),
    };
    // Rounding can leave the variance of a constant just below zero.
    let variance = data.covariance[(last, last)].abs();
    Interval::student(
        data.means[last],
        (shrink * variance / p).sqrt(),
        freedom,
        confidence,
    )
}
