//! Means over repeated timing runs, and ratios of them, with their confidence intervals.

use serde::Serialize;

use crate::stats::quantiles::t_factor;

/// The confidence of every interval over repeated runs.
pub const CONFIDENCE: f64 = 0.95;

/// A value with its interval. The limits are NaN where there were no repeats.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Mean {
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
}

/// The values of independent runs.
pub struct Sample(pub Vec<f64>);

impl Mean {
    /// A value with no interval.
    pub fn bare(estimate: f64) -> Mean {
        Mean::around(estimate, f64::NAN)
    }

    fn around(estimate: f64, half_width: f64) -> Mean {
        Mean {
            estimate,
            lower: estimate - half_width,
            upper: estimate + half_width,
        }
    }

    pub fn half_width(self) -> f64 {
        (self.upper - self.lower) / 2.0
    }

    pub fn divided_by(self, divisor: f64) -> Mean {
        Mean::around(self.estimate / divisor, self.half_width() / divisor)
    }
}

impl Sample {
    pub fn average(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    fn freedom(&self) -> f64 {
        self.0.len() as f64 - 1.0
    }

    /// The variance of the average, over its square.
    fn relative_variance(&self) -> f64 {
        let average = self.average();
        let squares: f64 = self
            .0
            .iter()
            .map(|value| (value / average - 1.0).powi(2))
            .sum();
        squares / self.freedom() / self.0.len() as f64
    }

    /// The average, with Student's interval.
    pub fn mean(&self) -> Mean {
        let relative = t_factor(CONFIDENCE, self.freedom()) * self.relative_variance().sqrt();
        Mean::around(self.average(), self.average() * relative)
    }

    /// The ratio of the averages, by the delta method with Welch's degrees of freedom.
    pub fn over(&self, other: &Sample) -> Mean {
        let ratio = self.average() / other.average();
        let variance = self.relative_variance() + other.relative_variance();
        let part = |sample: &Sample| sample.relative_variance().powi(2) / sample.freedom();
        let freedom = variance.powi(2) / (part(self) + part(other));
        Mean::around(
            ratio,
            ratio * t_factor(CONFIDENCE, freedom) * variance.sqrt(),
        )
    }
}
