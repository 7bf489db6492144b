//! A ratio estimate with the influence of each independent unit, which is that unit's contribution to the error,
//! and the skewness-adjusted confidence interval that follows.
//!
//! A unit is one independent observation: a replication, a long segment of one, or a group of them.

use crate::estimators::interval::{Doubt, Interval, NO_VARIATION};
use crate::stats::quantiles::t_factor;

/// In a sequential run the variance is raised by this over the square root of the degrees of freedom. That pays
/// for stopping at a check that happened to see a small variance.
const SEQUENTIAL_INFLATION: f64 = 1.8;
/// The largest β·t in Willink's adjustment, for β a sixth of the skewness and t Student's quantile. Near 1/6 the
/// cube root turns, and the interval would jump in length.
const LARGEST_ADJUSTMENT: f64 = 0.12;
/// Below this skewness the adjustment is negligible, and its formula would lose digits.
const NEGLIGIBLE_SKEWNESS: f64 = 1e-6;
/// An interval needs one degree of freedom. This is just below that, to allow for rounding.
const FEWEST_DEGREES: f64 = 0.99;

/// An estimate, with its error broken down by unit.
#[derive(Debug, Clone)]
pub struct Influence {
    pub estimate: f64,
    /// Each unit's contribution to the error. These sum to zero, and their squares sum to the variance.
    pub contributions: Vec<f64>,
    pub freedom: f64,
    /// A further standard error that the contributions cannot show, such as that of a histogram's bins.
    pub extra_error: f64,
}

impl Influence {
    /// The total of `sums` over that of `weights`. Units of unequal weight count for fewer degrees of freedom.
    pub fn of_ratio(sums: &[f64], weights: &[f64]) -> Influence {
        let weight: f64 = weights.iter().sum();
        let estimate = sums.iter().sum::<f64>() / weight;
        let contributions = sums
            .iter()
            .zip(weights)
            .map(|(sum, unit_weight)| (sum - estimate * unit_weight) / weight)
            .collect();
        Influence {
            estimate,
            contributions,
            freedom: weight * weight
                / weights
                    .iter()
                    .map(|unit_weight| unit_weight * unit_weight)
                    .sum::<f64>()
                - 1.0,
            extra_error: 0.0,
        }
    }

    /// The difference of two estimates from the same units.
    pub fn minus(&self, base: &Influence) -> Influence {
        Influence {
            estimate: self.estimate - base.estimate,
            contributions: self
                .contributions
                .iter()
                .zip(&base.contributions)
                .map(|(contribution, base)| contribution - base)
                .collect(),
            freedom: self.freedom.min(base.freedom),
            extra_error: self.extra_error.hypot(base.extra_error),
        }
    }

    pub fn variance(&self) -> f64 {
        self.moment(2) * (self.freedom + 1.0) / self.freedom + self.extra_error * self.extra_error
    }

    /// The skewness of the estimate, and not of one unit.
    pub fn skewness(&self) -> f64 {
        let skewness = self.moment(3)
            / (self.moment(2) + self.extra_error * self.extra_error)
                .sqrt()
                .powi(3);
        if self.variance().sqrt() > NO_VARIATION * self.estimate.abs() && skewness.is_finite() {
            skewness
        } else {
            0.0
        }
    }

    pub fn is_skewed(&self) -> bool {
        Doubt::skewed(self.skewness()).is_some()
    }

    fn moment(&self, order: i32) -> f64 {
        self.contributions
            .iter()
            .map(|contribution| contribution.powi(order))
            .sum()
    }

    pub fn interval(&self, confidence: f64, sequential: bool) -> Interval {
        let error = (self.variance()
            * if sequential {
                1.0 + SEQUENTIAL_INFLATION / self.freedom.sqrt()
            } else {
                1.0
            })
        .sqrt();
        let freedom = if self.freedom < FEWEST_DEGREES {
            f64::NAN
        } else {
            self.freedom
        };
        skewed_interval(self.estimate, error, freedom, self.skewness(), confidence)
            .with("skewness", self.skewness())
            .doubted(Doubt::skewed(self.skewness()))
    }
}

/// Willink's interval, which inverts a cubic transformation of Student's statistic.
pub fn skewed_interval(
    estimate: f64,
    error: f64,
    freedom: f64,
    skewness: f64,
    confidence: f64,
) -> Interval {
    let t = t_factor(confidence, freedom);
    if !(t * error).is_finite() || skewness.abs() < NEGLIGIBLE_SKEWNESS {
        return Interval::student(estimate, error, freedom, confidence);
    }
    let beta = (skewness / 6.0).clamp(-LARGEST_ADJUSTMENT / t, LARGEST_ADJUSTMENT / t);
    let limit = |t: f64| {
        estimate - error * (libm::cbrt(1.0 + 6.0 * beta * (t - beta)) - 1.0) / (2.0 * beta)
    };
    Interval::between(estimate, limit(t), limit(-t), error, freedom)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean_within, uniforms};

    #[test]
    fn the_adjustment_restores_the_coverage_of_twenty_exponentials() {
        let mut draws = uniforms(8).map(|u| -u.ln());
        let covers = |_| {
            let interval =
                Influence::of_ratio(&draws.by_ref().take(20).collect::<Vec<_>>(), &[1.0; 20])
                    .interval(0.9, false);
            f64::from(interval.lower < 1.0 && 1.0 < interval.upper)
        };
        // Plain t covers 0.872, which is 6 standard errors lower.
        assert_mean_within((0..10_000).map(covers), 0.892, 3.0, "coverage");
    }
}
