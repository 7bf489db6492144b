//! Tests whether the early and the late parts of independent replications have the same mean.

use super::influence::Influence;
use crate::estimators::checkpoints::LEAST_EARLY_VARIANCE;
use crate::estimators::interval::ROUNDING;
use crate::stats::quantiles::t_tails;

/// The two-sided p-value. `early` and `late` are estimates from the same replications, each with every
/// replication's contribution to its error. `late` covers `ratio` times as much output.
pub fn p_value(early: &Influence, late: &Influence, ratio: f64) -> f64 {
    let difference = early.minus(late);
    let gap = difference.estimate.abs();
    // An early part that saw no rare event shows too little variance. So it gets at least a fraction of what the
    // late part implies for the difference in a steady state.
    let variance = difference
        .variance()
        .max(LEAST_EARLY_VARIANCE * (ratio + 1.0) * late.variance());
    if gap > ROUNDING * late.estimate.abs() && difference.freedom >= 1.0 {
        t_tails(gap / variance.sqrt(), difference.freedom)
    } else {
        1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    /// The fraction of 2,000 trials that reject at 1%, on 32 units that see `early` and `late` events on average.
    fn rejected(early: f64, late: f64) -> f64 {
        let mut draws = uniforms(9);
        let mut part = |rate: f64, weight: f64| {
            let count = |_| draws.by_ref().take(50).filter(|&u| u < rate / 50.0).count() as f64;
            Influence::of_ratio(&(0..32).map(count).collect::<Vec<_>>(), &[weight; 32])
        };
        let rejects = |_: &usize| p_value(&part(early, 1.0), &part(late, 15.0), 15.0) < 0.01;
        (0..2000).filter(rejects).count() as f64 / 2000.0
    }

    #[test]
    fn rare_events_raise_no_false_alarm_and_a_real_change_is_found() {
        // In a third of the trials the early part sees no event. The allowance is 4 standard errors.
        assert!(rejected(0.03, 0.45) < 0.01 + 4.0 * 0.0022);
        assert!(rejected(0.0, 15.0) > 0.99);
    }
}
