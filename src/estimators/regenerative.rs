//! The regenerative method, with the five ratio estimators that Iglehart compares. Cycles are
//! independent, and so are groups of them.

use super::interval::{Doubt, Interval};
use super::jackknife::{self, Group};
use crate::stats::quantiles::t_factor;

/// An estimator of the ratio of a cycle's mean sum Y to its mean length τ.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Estimator {
    Classical,
    Fieller,
    Beale,
    Jackknife,
    Tin,
}

pub fn estimate(cycles: &[Group], estimator: Estimator, confidence: f64) -> Interval {
    let n = cycles.len() as f64;
    let total = |part: &dyn Fn(&Group) -> f64| cycles.iter().map(part).sum::<f64>();
    let weight = total(&|cycle| cycle.weight) / n;
    let ratio = total(&|cycle| cycle.sum) / total(&|cycle| cycle.weight);
    // Everything is in terms of Z = Y − ratio·τ, relative to the mean τ, so that nothing cancels.
    let z = |cycle: &Group| (cycle.sum - ratio * cycle.weight) / weight;
    let tau = |cycle: &Group| cycle.weight / weight - 1.0;
    let of_means = |product: &dyn Fn(&Group) -> f64| total(product) / (n * (n - 1.0));
    // The variances and the covariance of the means of z and tau.
    let zz = of_means(&|c| z(c) * z(c));
    let zt = of_means(&|c| z(c) * tau(c));
    let tt = of_means(&|c| tau(c) * tau(c));
    let around = |centre: f64| Interval::student(centre, zz.sqrt(), n - 1.0, confidence);
    let interval = match estimator {
        Estimator::Classical => around(ratio),
        Estimator::Beale => around(ratio + zt / (1.0 + tt)),
        Estimator::Tin => around(ratio + zt),
        Estimator::Jackknife => jackknife::estimate(cycles, confidence),
        Estimator::Fieller => {
            let c = t_factor(confidence, n - 1.0).powi(2);
            let a = 1.0 - c * tt;
            let h = -c * zt;
            let centre = ratio + h / a;
            let reach = (h * h + a * c * zz).sqrt() / a;
            match a > 0.0 {
                true => {
                    Interval::between(centre, centre - reach, centre + reach, zz.sqrt(), n - 1.0)
                }
                false => Interval::unavailable(
                    ratio,
                    "there are too few cycles for Fieller's interval to be bounded",
                ),
            }
        }
    };
    interval.doubted(Doubt::skewed(
        total(&|c| z(c).powi(3)) / total(&|c| z(c) * z(c)).sqrt().powi(3),
    ))
}
