//! Classical rules for the warm-up: how many batches to delete. Each gives `None` for a series that is too
//! short.

use super::interval::NO_VARIATION;
use super::series::residuals;
use super::spectral::{self, SlopeProtection};
use crate::stats::quantiles::t_factor;

/// MSER, or Schruben's test for initial bias.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Mser,
    Schruben,
}

/// MSER always keeps more than this many batches, since its statistic is erratic on the last few.
const MSER_TAIL: usize = 5;
/// The level of Schruben's test. A false alarm only deletes a tenth more.
const SCHRUBEN_LEVEL: f64 = 0.1;

impl Rule {
    pub fn deletion(self, sums: &[f64], weights: &[f64]) -> Option<usize> {
        match self {
            Rule::Mser => mser(sums, weights).filter(|&deleted| deleted <= sums.len() / 2),
            // Tries deleting none of the series, then a tenth more each time, up to half.
            Rule::Schruben => (0..=5)
                .map(|tenths| tenths * sums.len() / 10)
                .find(|&deleted| is_stationary(sums, weights, deleted)),
        }
    }
}

/// White's marginal standard error rule: the deletion that leaves the smallest naive standard error.
pub fn mser(sums: &[f64], weights: &[f64]) -> Option<usize> {
    let n = sums.len();
    let late = sums[n / 2..].iter().sum::<f64>() / weights[n / 2..].iter().sum::<f64>();
    let centre = if late.is_finite() { late } else { 0.0 };
    // Sums over the batches that are kept: of the residuals z, of the weights w, and of their products.
    let mut z = 0.0;
    let mut w = 0.0;
    let mut zz = 0.0;
    let mut zw = 0.0;
    let mut ww = 0.0;
    let mut best = None;
    for deleted in (0..n).rev() {
        let residual = sums[deleted] - centre * weights[deleted];
        let weight = weights[deleted];
        z += residual;
        w += weight;
        zz += residual * residual;
        zw += residual * weight;
        ww += weight * weight;
        let mean = z / w;
        let error = (zz - 2.0 * mean * zw + mean * mean * ww) / (w * w);
        // Rounding noise counts as no error at all.
        let error = if error > (NO_VARIATION * centre).powi(2) {
            error
        } else {
            0.0
        };
        if n - deleted > MSER_TAIL && best.is_none_or(|(least, _)| error <= least) {
            best = Some((error, deleted));
        }
    }
    best.map(|(_, deleted)| deleted)
}

/// The test of Schruben, Singh and Tierney, with the variance from the run's second half.
fn is_stationary(sums: &[f64], weights: &[f64], deleted: usize) -> bool {
    let options = spectral::Options {
        points: 25,
        degree: 2,
        slope_protection: SlopeProtection::None,
    };
    let half = sums.len() / 2;
    let Some(variance) = spectral::estimate(&residuals(&sums[half..], &weights[half..]), options)
    else {
        return false;
    };
    let series = residuals(&sums[deleted..], &weights[deleted..]);
    let mut bridge = 0.0;
    let mut area = 0.0;
    let n = series.len() as f64;
    for (index, residual) in series.iter().enumerate() {
        bridge -= residual;
        area += (1.0 - (index + 1) as f64 / n) * bridge;
    }
    (45.0 / n.powi(3)).sqrt() * area.abs()
        <= t_factor(1.0 - SCHRUBEN_LEVEL, variance.freedom) * variance.value.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    fn deletions(rule: Rule, transient: impl Fn(usize) -> f64) -> Vec<Option<usize>> {
        let series = |seed| {
            uniforms(seed)
                .take(400)
                .enumerate()
                .map(|(i, u)| u + transient(i))
                .collect::<Vec<_>>()
        };
        (0..400)
            .map(|seed| rule.deletion(&series(seed), &[1.0; 400]))
            .collect()
    }

    #[test]
    fn both_rules_remove_a_step_and_call_a_trend_too_short() {
        for rule in [Rule::Mser, Rule::Schruben] {
            let found = deletions(rule, |i| if i < 60 { 3.0 } else { 0.0 });
            assert!(
                found.iter().flatten().all(|&deleted| deleted >= 60)
                    && found.iter().flatten().count() > 370
            );
        }
        assert!(
            deletions(Rule::Mser, |i| i as f64 / 20.0)
                .iter()
                .all(Option::is_none)
        );
    }

    #[test]
    fn schrubens_test_has_its_level() {
        let rejected = deletions(Rule::Schruben, |_| 0.0)
            .iter()
            .filter(|found| **found != Some(0))
            .count();
        // 10% of 400, within 3.5 standard errors.
        assert!((rejected as f64 - 40.0).abs() < 3.5 * 6.0, "{rejected}");
    }
}
