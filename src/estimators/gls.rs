//! Generalised least squares on checkpoint means (Hsieh, "A new approach for parallel steady-state
//! simulations").
//!
//! The mean up to t is modelled as α + b₁/t + … + bₖ/tᵏ, and fitted with the weights (Ŝ/p)⁻¹. A checkpoint is a
//! point t at which that mean is recorded, and Ŝ is the covariance of those means across the p replications.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::checkpoints::Checkpoints;
use super::interval::{Doubt, Interval, ROUNDING};
use crate::stats::quantiles::{f_tail, t_tails};
use crate::text::{rounded, significant};

/// The level of each test of the fit.
const FALSE_ALARMS: f64 = 0.005;
/// The late part of a run is at least this fraction of it.
const LATE_FRACTION: f64 = 0.25;
/// On skewed output Ŝ is correlated with the means, which biases the fit by O(1/p). With fewer
/// replications for each checkpoint, that costs coverage.
const REPLICATIONS_PER_CHECKPOINT: f64 = 25.0;

/// A bias of this many standard errors takes a 90% interval down to 79%.
pub const HARMFUL_BIAS: f64 = 0.8;
/// The number of groups of extra runs whose spread gives the error of a [`Bias`]. It is a multiple of the SIMD lanes.
pub const BIAS_GROUPS: u64 = 64;

/// A checkpoint with less than this fraction of its variance left by the earlier ones adds only rounding.
const SINGULAR: f64 = 1e-13;

/// The number k of bias terms, and the form of the variance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    pub bias_terms: usize,
    pub form: Form,
}

/// How the variance of the estimate is formed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The variance is multiplied by the residual variance. This gives the tables of Hsieh's paper.
    Scaled,
    /// The variance is that of equation (14) of Hsieh's paper, as printed.
    Unscaled,
    /// The residual variance can only widen the interval, and the noise in Ŝ widens it too. This serves a run
    /// that stops on its half-width, and so would stop when the residual variance happens to be small.
    Sequential,
}

/// The initial bias that the fit leaves, as measured by extra runs that start in the steady state.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Bias {
    pub value: f64,
    pub standard_error: f64,
}

impl Bias {
    /// The mean of two independent estimates, in which `other` has the weight `share`.
    pub fn averaged(self, other: Bias, share: f64) -> Bias {
        let rest = 1.0 - share;
        Bias {
            value: rest * self.value + share * other.value,
            standard_error: (rest * self.standard_error).hypot(share * other.standard_error),
        }
    }
}

/// The fitted curve, and the variance of α.
struct Fit {
    /// α, b₁, b₂, …
    coefficients: DVector<f64>,
    /// α as a combination of the checkpoint means.
    combination: DVector<f64>,
    variance: f64,
    residual_squares: f64,
}

pub fn estimate(data: &Checkpoints, options: Options, confidence: f64) -> Interval {
    let n = data.means.len();
    // The fit needs a checkpoint for α and for each bias term, and one more for a degree of freedom.
    if n < options.bias_terms + 2 || data.replications <= n as f64 {
        return Interval::unavailable(
            f64::NAN,
            "there are too few checkpoints, or no more replications than those",
        );
    }
    let freedom = (n - options.bias_terms - 1) as f64;
    let Some(fit) = fit(data, options.bias_terms) else {
        return without_fit(data, freedom, confidence);
    };
    let residual_variance = fit.residual_squares / freedom;
    let scale = match options.form {
        Form::Scaled => residual_variance,
        Form::Unscaled => 1.0,
        Form::Sequential => residual_variance.max(1.0) * noisy_weights(data.replications, freedom),
    };
    // Hotelling's T², since Ŝ is estimated.
    let remaining = data.replications - freedom;
    let fit_p_value = f_tail(
        fit.residual_squares * remaining / (freedom * (data.replications - 1.0)),
        freedom,
        remaining,
    );
    let late = late_contrast(data);
    let late_mean = late.dot(&data.means);
    let late_p_value = data.contrast_p_value(&(&fit.combination - late), 0.0);
    Interval::student(
        fit.coefficients[0],
        (scale * fit.variance).sqrt(),
        freedom,
        confidence,
    )
    .with_list("coefficients", fit.coefficients.as_slice().to_vec())
    .with("lack_of_fit", fit.residual_squares)
    .with("lack_of_fit_p_value", fit_p_value)
    .with("late_mean", late_mean)
    .with("late_mean_p_value", late_p_value)
    .doubted(misfit(fit_p_value, late_mean, late_p_value))
    .doubted(few_replications(data))
}

/// α as a combination of the checkpoint means, and its standard error if the curve is right.
pub fn combination(data: &Checkpoints, options: Options) -> Option<(DVector<f64>, f64)> {
    let enough =
        data.means.len() >= options.bias_terms + 2 && data.replications > data.means.len() as f64;
    let fit = enough.then(|| fit(data, options.bias_terms))??;
    Some((fit.combination, fit.variance.sqrt()))
}

/// Adds a warning to the `interval` from `data` if its `bias` is both harmful and beyond chance. The run has
/// `measures` in all.
pub fn with_bias(
    interval: Interval,
    data: &Checkpoints,
    options: Options,
    bias: Option<Bias>,
    measures: usize,
) -> Interval {
    let is_harmful = |bias: &Bias| {
        let p_value = t_tails(bias.value / bias.standard_error, (BIAS_GROUPS - 1) as f64);
        p_value < FALSE_ALARMS / measures as f64
            && combination(data, options)
                .is_some_and(|(_, error)| bias.value.abs() > HARMFUL_BIAS * error)
    };
    match bias.filter(is_harmful) {
        Some(bias) if !interval.has_doubt("lack_of_fit") => {
            let evidence = format!(
                "extra runs that start in the steady state show that the curve leaves a bias of about {}",
                significant(bias.value, 2)
            );
            interval
                .with("bias", bias.value)
                .doubted([lack_of_fit(&evidence)])
        }
        _ => interval,
    }
}

/// The interval where the covariance is singular, which is harmless only if the output is constant.
fn without_fit(data: &Checkpoints, freedom: f64, confidence: f64) -> Interval {
    let spread = data.means.max() - data.means.min();
    if data.covariance.amax().sqrt() + spread <= ROUNDING * data.means.amax() {
        return Interval::student(data.means[data.last()], 0.0, freedom, confidence);
    }
    let reason =
        "the covariance of the checkpoint means is singular; space the checkpoints further apart";
    Interval::unavailable(f64::NAN, reason)
}

/// By how much estimating Ŝ raises the variance of α, over what the fit reports (Rao's growth-curve result).
fn noisy_weights(replications: f64, freedom: f64) -> f64 {
    let left = replications - freedom;
    (replications - 1.0) * (replications - 2.0) / ((left - 1.0) * (left - 2.0))
}

fn few_replications(data: &Checkpoints) -> Option<Doubt> {
    let checkpoints = data.means.len();
    let wanted = REPLICATIONS_PER_CHECKPOINT * checkpoints as f64;
    let message =
        format!("{checkpoints} checkpoints need {wanted} replications for a sound interval");
    (data.replications < wanted).then(|| Doubt::new("few_replications", message))
}

/// Whitens by Cholesky and solves by QR, with the columns scaled to (T/t)ʲ for a run of length T. `data.weights`
/// holds each checkpoint's t.
fn fit(data: &Checkpoints, bias_terms: usize) -> Option<Fit> {
    let n = data.means.len();
    let length = data.weights[data.last()];
    let root = (&data.covariance / data.replications).cholesky()?.unpack();
    let independent =
        |i: usize| root[(i, i)].powi(2) * data.replications > SINGULAR * data.covariance[(i, i)];
    if !(0..n).all(independent) {
        return None;
    }
    let design = DMatrix::from_fn(n, bias_terms + 1, |i, j| {
        (length / data.weights[i]).powi(j as i32)
    });
    // Fitting the means less the last one keeps a large offset out of the solution's rounding.
    let offset = data.means[data.last()];
    let white_means = root.solve_lower_triangular(&data.means.add_scalar(-offset))?;
    let (q, r) = root.solve_lower_triangular(&design)?.qr().unpack();
    let projection = q.tr_mul(&white_means);
    let mut coefficients = r.solve_upper_triangular(&projection)?;
    coefficients[0] += offset;
    coefficients
        .iter_mut()
        .zip(0..)
        .for_each(|(b, j)| *b *= length.powi(j));
    let first_row =
        r.tr_solve_upper_triangular(&DVector::from_fn(bias_terms + 1, |j, _| f64::from(j == 0)))?;
    Some(Fit {
        coefficients,
        combination: root.tr_solve_lower_triangular(&(&q * &first_row))?,
        variance: first_row.norm_squared(),
        residual_squares: (white_means - q * projection).norm_squared(),
    })
}

/// The mean of the late part of the run, as a combination of the checkpoint means.
fn late_contrast(data: &Checkpoints) -> DVector<f64> {
    let last = data.last();
    let weights = &data.weights;
    let start = (0..last)
        .rfind(|&i| weights[i] <= (1.0 - LATE_FRACTION) * weights[last])
        .unwrap_or(0);
    let mut contrast = DVector::zeros(last + 1);
    contrast[last] = weights[last] / (weights[last] - weights[start]);
    contrast[start] = 1.0 - contrast[last];
    contrast
}

fn misfit(fit_p_value: f64, late_mean: f64, late_p_value: f64) -> Option<Doubt> {
    let evidence = if late_p_value < FALSE_ALARMS {
        format!(
            "the estimate disagrees with the late part of the run, whose mean is {}",
            rounded(late_mean)
        )
    } else if fit_p_value < FALSE_ALARMS {
        format!("the checkpoint means stray from the fitted curve (p = {fit_p_value:.1e})")
    } else {
        return None;
    };
    Some(lack_of_fit(&evidence))
}

fn lack_of_fit(evidence: &str) -> Doubt {
    let advice = "the interval may miss, and more replications make that worse. Lengthen the run and start the \
                  checkpoints later";
    Doubt::new("lack_of_fit", format!("lack of fit: {evidence}; {advice}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimators::Detail;

    /// Means on `curve`, with the covariance of running means of independent unit variables.
    fn checkpoints(curve: impl Fn(f64) -> f64, replications: f64) -> Checkpoints {
        let weights = DVector::from_fn(8, |i, _| 100.0 * (i + 1) as f64);
        let covariance = DMatrix::from_fn(8, 8, |i, j| 1.0 / weights[i.max(j)]);
        Checkpoints {
            replications,
            means: weights.map(curve),
            weights,
            covariance,
        }
    }

    #[test]
    fn a_curve_of_the_assumed_form_is_recovered() {
        let data = checkpoints(|t| 5.0 - 30.0 / t + 200.0 / (t * t), 200.0);
        let interval = estimate(
            &data,
            Options {
                bias_terms: 2,
                form: Form::Unscaled,
            },
            0.9,
        );
        let Detail::List(coefficients) = &interval.details["coefficients"] else {
            panic!("not a list")
        };
        for (found, expected) in coefficients.iter().zip([5.0, -30.0, 200.0]) {
            assert!((found / expected - 1.0).abs() < 1e-10, "{coefficients:?}");
        }
        assert_eq!(interval.doubts, []);
    }

    #[test]
    fn with_one_term_and_independent_increments_the_first_stretch_is_deleted() {
        let interval = estimate(
            &checkpoints(|t| 5.0 - 30.0 / t, 100.0),
            Options {
                bias_terms: 1,
                form: Form::Unscaled,
            },
            0.9,
        );
        assert!((interval.standard_error - (1.0f64 / (700.0 * 100.0)).sqrt()).abs() < 1e-14);
    }

    #[test]
    fn a_curve_of_another_form_is_doubted() {
        let data = checkpoints(|t| 5.0 - 3.0 / t.sqrt(), 1e8);
        let interval = estimate(
            &data,
            Options {
                bias_terms: 2,
                form: Form::Scaled,
            },
            0.9,
        );
        assert_eq!(interval.doubts[0].code, "lack_of_fit");
    }
}
