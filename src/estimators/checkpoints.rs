//! A measure's running means at chosen points of a run (the checkpoints), their covariance Ŝ across
//! replications, and tests on them for initial bias and for too short a run.

use nalgebra::{DMatrix, DVector};

use super::interval::{Doubt, Interval, NO_VARIATION, ROUNDING};
use crate::stats::Moments;
use crate::stats::quantiles::{f_tail, t_tails};
use crate::text::rounded;

/// With no transient, the variance of an early mean follows from that of the whole run. A test takes the variance
/// as at least this fraction of that value, since a part that happened to see no rare event shows no variance.
pub const LEAST_EARLY_VARIANCE: f64 = 0.5;
/// How often [`Checkpoints::drift`] may fire on a run with no transient, over all its measures.
const DRIFT_FALSE_ALARMS: f64 = 0.01;
/// How often [`Checkpoints::disagreement`] may fire on a sound run. It is low, since every method that finds its
/// error inside a replication tries it on every measure.
const DISAGREEMENT_FALSE_ALARMS: f64 = 0.001;
/// A variance understated by this factor takes a 90% interval down to 86%.
const HARMFUL_EXCESS: f64 = 1.25;

/// The opening words of the warning that [`Checkpoints::drift`] raises.
pub const DRIFT: &str = "the mean moves from";

/// One measure at each checkpoint, counted from the end of the warm-up.
#[derive(Debug, Clone, PartialEq)]
pub struct Checkpoints {
    pub replications: f64,
    /// The mean weight of a replication: its customers, or its time.
    pub weights: DVector<f64>,
    /// The running means: the total sum over the total weight.
    pub means: DVector<f64>,
    /// Ŝ, which is `replications` times the covariance of `means`.
    pub covariance: DMatrix<f64>,
}

impl Checkpoints {
    /// Builds the means from the joint moments of the sums Y and then the weights τ.
    ///
    /// By the delta method Ŝ is the covariance of (Y − ατ)/τ̄, with α the ratio estimate.
    pub fn with_random_weights(joint: &Moments) -> Checkpoints {
        let n = joint.mean.len() / 2;
        let weights = joint.mean.rows(n, n).into_owned();
        let means = joint.mean.rows(0, n).component_div(&weights);
        let c = &joint.covariance;
        let covariance = DMatrix::from_fn(n, n, |row, column| {
            let i = row.max(column);
            let j = row.min(column);
            let crossed = means[j] * c[(i, n + j)] + means[i] * c[(n + i, j)];
            let residual = c[(i, j)] - crossed + means[i] * means[j] * c[(n + i, n + j)];
            // Where Y is proportional to τ, what is left is rounding.
            let noise = NO_VARIATION * (c[(i, i)] * c[(j, j)]).sqrt();
            if residual.abs() < noise {
                0.0
            } else {
                residual / (weights[i] * weights[j])
            }
        });
        Checkpoints {
            replications: joint.count,
            weights,
            means,
            covariance,
        }
    }

    pub fn last(&self) -> usize {
        self.means.len() - 1
    }

    /// The two-sided p-value of the hypothesis that a contrast of the means is zero. Its variance is
    /// taken as `least_variance` or more, for one replication.
    pub fn contrast_p_value(&self, contrast: &DVector<f64>, least_variance: f64) -> f64 {
        let difference = contrast.dot(&self.means);
        if difference.abs() <= ROUNDING * self.means.amax() {
            return 1.0;
        }
        let variance = contrast
            .dot(&(&self.covariance * contrast))
            .max(least_variance);
        t_tails(
            difference / (variance / self.replications).sqrt(),
            self.replications - 1.0,
        )
    }

    /// Tests whether the replications differ more than an error found inside them allows.
    pub fn disagreement(&self, within: &Interval) -> Option<Doubt> {
        let excess = self.covariance[(self.last(), self.last())]
            / self.replications
            / within.standard_error.powi(2);
        (excess > HARMFUL_EXCESS
            && excess.is_finite()
            && f_tail(excess, self.replications - 1.0, within.freedom) < DISAGREEMENT_FALSE_ALARMS)
            .then(|| {
                Doubt::too_short(format!(
                    "the replications vary {excess:.1} times as much as their own batches imply"
                ))
            })
    }

    /// Tests whether the mean up to any checkpoint differs from the final mean. The run has `measures` in all.
    pub fn drift(&self, measures: usize) -> Option<Doubt> {
        let last = self.last();
        let p_value = |early: usize| {
            let mut contrast = DVector::zeros(last + 1);
            contrast[early] = 1.0;
            contrast[last] = -1.0;
            let rest = self.weights[last] / self.weights[early] - 1.0;
            let if_steady = rest * self.covariance[(last, last)];
            self.contrast_p_value(&contrast, LEAST_EARLY_VARIANCE * if_steady)
        };
        let early = (0..last)
            .filter(|_| self.replications > 1.0)
            .find(|&early| p_value(early) < DRIFT_FALSE_ALARMS / (last * measures) as f64)?;
        let message = format!(
            "{DRIFT} {} early in the run to {} at its end, more than chance allows: the initial state \
             still biases it. Lengthen the warm-up",
            rounded(self.means[early]),
            rounded(self.means[last])
        );
        Some(Doubt::new("initial_bias", message))
    }
}
