//! Estimates the relaxation time of a measure, and the end of its visible transient, from the batches of several
//! replications.
//!
//! If correlations decay as e^(−t/T), neighbouring batches of length m ≫ T have the correlation
//! ρ = T/(2(m − T)). That gives T at the shortest m with a small ρ. Longer batches are tried too,
//! since a slow mode can hide under fast noise.

use crate::estimators::warmup::mser;

/// Up to this correlation, the formula ρ = T/(2(m − T)) holds well.
const SMALL_CORRELATION: f64 = 0.2;
/// The standard errors that are taken off the correlation of longer batches, so that chance does not lengthen T.
const DISCOUNT: f64 = 2.5;
/// With fewer pairs of neighbours a correlation says nothing.
const FEWEST_PAIRS: usize = 8;
/// Residuals below this fraction of the largest batch are rounding.
pub const CONSTANT: f64 = 1e-13;
/// A batch this many standard deviations off the mean path is no chance.
const OUTLIER: f64 = 5.0;

/// The length of the transient and the relaxation time, both in batches.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Relaxation {
    pub transient: usize,
    pub time: f64,
}

/// What is known of a series before it is measured.
#[derive(Clone, Copy)]
pub struct Known {
    /// Whether no transient is to be sought.
    pub is_steady: bool,
    /// Whether other runs have shown that the series is long enough. Only a correlation that is large beyond
    /// chance then counts against that.
    pub is_long_enough: bool,
}

impl Relaxation {
    /// Estimates both from the `sums` and the `weights` of the batches, whose ratio is the measure. They list one
    /// replication after another, with `batches` for each. Returns `None` if the replications are too short to
    /// tell.
    pub fn measure(
        sums: &[f64],
        weights: &[f64],
        batches: usize,
        known: Known,
    ) -> Option<Relaxation> {
        let across = |values: &[f64]| {
            (0..batches)
                .map(|batch| values.iter().skip(batch).step_by(batches).sum())
                .collect::<Vec<f64>>()
        };
        let path_sums = across(sums);
        let path_weights = across(weights);
        let transient = match known.is_steady {
            true => 0,
            false => visible_transient(&path_sums, &path_weights)?,
        };
        let mean = path_sums[transient..].iter().sum::<f64>()
            / path_weights[transient..].iter().sum::<f64>();
        let residuals: Vec<f64> = sums
            .iter()
            .zip(weights)
            .map(|(sum, weight)| sum - mean * weight)
            .collect();
        let steady: Vec<&[f64]> = residuals
            .chunks(batches)
            .map(|replication| &replication[transient..])
            .collect();
        let largest = sums.iter().map(|sum| sum.abs()).fold(0.0, f64::max);
        let is_constant = steady
            .iter()
            .copied()
            .flatten()
            .all(|value| value.abs() <= CONSTANT * largest);
        let time = if is_constant || !mean.is_finite() {
            0.0
        } else {
            let sizes = std::iter::successors(Some(1), |size| Some(2 * size));
            let correlations: Vec<_> = sizes.map_while(|size| lag_one(&steady, size)).collect();
            let of_longest = correlations.last().filter(|_| known.is_long_enough);
            relaxation_time(correlations.iter().copied())
                .or_else(|| of_longest?.time_if_plausible())?
        };
        Some(Relaxation { transient, time })
    }
}

/// The correlation between neighbouring sums of `size` batches.
#[derive(Clone, Copy)]
pub struct Correlation {
    pub size: usize,
    pub value: f64,
    /// The standard error of `value`, if the true correlation is zero.
    pub error: f64,
}

impl Correlation {
    /// The relaxation time that this correlation implies, unless it is too large for that beyond chance.
    fn time_if_plausible(&self) -> Option<f64> {
        let may_be_small = self.value - DISCOUNT * self.error < SMALL_CORRELATION;
        may_be_small.then(|| implied_time(self.size, self.value))
    }
}

fn implied_time(size: usize, correlation: f64) -> f64 {
    size as f64 * 2.0 * correlation.max(0.0) / (1.0 + 2.0 * correlation.max(0.0))
}

/// Whether the relaxation time that `longer` batches imply is, beyond chance, over twice that of `shorter` ones.
/// That happens while the batches are short beside a faint, slow mode.
pub fn still_grows(shorter: Correlation, longer: Correlation) -> bool {
    implied_time(longer.size, longer.value - DISCOUNT * longer.error)
        > 2.0
            * implied_time(
                shorter.size,
                shorter.value.max(0.0) + DISCOUNT * shorter.error,
            )
}

/// The relaxation time from correlations at growing batch sizes. Returns `None` if even the longest batches are
/// strongly correlated.
pub fn relaxation_time(correlations: impl Iterator<Item = Correlation>) -> Option<f64> {
    let mut time: Option<f64> = None;
    for Correlation {
        size,
        value: correlation,
        error,
    } in correlations
    {
        let implied = |correlation: f64| implied_time(size, correlation);
        let discounted = correlation - DISCOUNT * error;
        time = match time {
            Some(time) if discounted < SMALL_CORRELATION => Some(time.max(implied(discounted))),
            // One standard error more, so that a process too fast to resolve still gets a time.
            None if correlation < SMALL_CORRELATION => Some(implied(correlation.max(0.0) + error)),
            _ => None,
        };
    }
    time
}

/// The batches that a mean path takes to settle. MSER also cuts where noise happens to be large, so its cut is
/// shortened to the first batch that is no longer on the transient's side of the mean.
pub fn visible_transient(sums: &[f64], weights: &[f64]) -> Option<usize> {
    let cut = mser(sums, weights)?;
    let half = sums.len() / 2;
    let mean = sums[half..].iter().sum::<f64>() / weights[half..].iter().sum::<f64>();
    let residual = |batch: usize| sums[batch] - mean * weights[batch];
    let spread = ((half..sums.len())
        .map(|batch| residual(batch).powi(2))
        .sum::<f64>()
        / half as f64)
        .sqrt();
    // An oscillating transient crosses the mean early, but its swings stand out.
    let last_outlier = (0..cut.min(half))
        .rfind(|&batch| residual(batch).abs() > OUTLIER * spread)
        .unwrap_or(0);
    let crossing =
        (last_outlier..cut).find(|&batch| residual(batch) * residual(last_outlier) <= 0.0);
    Some(crossing.unwrap_or(cut)).filter(|&transient| transient < half)
}

/// The lag-1 correlation of sums of `size` batches, from each replication's residuals.
fn lag_one(replications: &[&[f64]], size: usize) -> Option<Correlation> {
    let mut products = 0.0;
    let mut squares = 0.0;
    let mut pairs = 0;
    for replication in replications {
        let merged: Vec<f64> = replication
            .rchunks_exact(size)
            .map(|batch| batch.iter().sum())
            .collect();
        for pair in merged.windows(2) {
            products += pair[0] * pair[1];
            squares += (pair[0] * pair[0] + pair[1] * pair[1]) / 2.0;
            pairs += 1;
        }
    }
    (pairs >= FEWEST_PAIRS).then(|| Correlation {
        size,
        value: if squares > 0.0 {
            products / squares
        } else {
            0.0
        },
        error: 1.0 / (pairs as f64).sqrt(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    /// 32 replications of 64 batches of AR(1), whose relaxation time is −1/ln φ steps.
    fn measured(phi: f64, batch: usize, start: f64) -> Option<Relaxation> {
        let mut noise = uniforms(4);
        let mut sums = Vec::new();
        for _ in 0..32 {
            let mut x = start;
            let mut step = |_| {
                x = phi * x + noise.next().unwrap() - 0.5;
                x
            };
            sums.extend((0..64).map(|_| (0..batch).map(&mut step).sum::<f64>()));
        }
        let known = Known {
            is_steady: false,
            is_long_enough: false,
        };
        Relaxation::measure(&sums, &[batch as f64; 32 * 64], 64, known)
    }

    #[test]
    fn a_faint_slow_mode_shows_as_a_time_that_still_grows() {
        // The correlation of batches of length m, from modes with a variance v and a relaxation time t.
        let correlation = |m: usize, modes: &[(f64, f64)]| {
            let (mut variance, mut covariance) = (0.0, 0.0);
            for &(v, t) in modes {
                let forgotten = 1.0 - (-(m as f64) / t).exp();
                variance += 2.0 * v * t * (m as f64 - t * forgotten);
                covariance += v * (t * forgotten).powi(2);
            }
            Correlation {
                size: m,
                value: covariance / variance,
                error: 0.005,
            }
        };
        let grows = |m: usize, modes: &[(f64, f64)]| {
            still_grows(correlation(m, modes), correlation(2 * m, modes))
        };
        assert!((1..200).all(|m| !grows(m, &[(1.0, 2.0)])));
        let hidden = [(1.0, 2.0), (0.002, 1e4)];
        assert!(grows(100, &hidden) && correlation(200, &hidden).value < SMALL_CORRELATION);
    }

    #[test]
    fn the_relaxation_time_of_ar1_is_found_and_a_short_series_is_refused() {
        let found = measured(0.99, 100, 50.0).unwrap();
        // The truth is one batch. The estimate errs upward by design, with a standard error of about 0.15.
        assert!(
            (0.7..1.8).contains(&found.time) && (4..12).contains(&found.transient),
            "{found:?}"
        );
        assert_eq!(measured(0.9999, 10, 50.0), None);
        assert!(measured(0.0, 10, 0.0).unwrap().time < 0.2);
    }
}
