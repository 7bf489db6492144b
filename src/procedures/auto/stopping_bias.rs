//! Corrects the bias of sequential stopping, where a run's length follows its own data.
//!
//! A run that happens to miss its large excursions looks steadier than it is, ends early, and keeps its low
//! mean. One that meets them goes on and dilutes them. To first order the bias is minus the covariance of the
//! estimate with the logarithm of the length. Each independent unit, a replication or a segment of one, has a
//! signed contribution to the estimate's error (its influence), and the covariance is a sum over those.

use super::constraints::Growth;
use super::run::Run;
use super::sizing::{self, LARGEST_RELATIVE_ERROR};
use crate::config::Goal;
use crate::estimators::auto::Influence;

/// The precision, or the relaxation time, is taken to have set the run's length if it needs over this fraction of it.
const BINDING_FRACTION: f64 = 0.6;
/// A few units show little of their skewness, and a run that shows much goes on. With this many, the sum finds about
/// half of the covariance.
const UNITS_TO_SEE_HALF: f64 = 64.0;
/// The largest correction, in standard errors. A larger one would rest on a few units, and such a run goes on anyway.
const LARGEST_CORRECTION: f64 = 0.4;

/// The influence of each unit on the logarithm of the run's length. All estimates of a run have the same units.
pub struct LogLength(Vec<f64>);

impl LogLength {
    /// The influences for a run in which `judged` must meet the precision. `None` if the data have not set the
    /// length. `sized_for` is the precision that set it, which a resume may have changed since.
    pub fn of(run: &Run, judged: &[&Influence]) -> Option<LogLength> {
        let asked = &run.plan.goal;
        let [relative, absolute] = run.sized_for.unwrap_or([asked.relative, asked.absolute]);
        let goal = Goal {
            relative,
            absolute,
            ..asked.clone()
        };
        if !goal.seeks_a_precision() || matches!(run.constraints.growth, Growth::Length(_)) {
            return None;
        }
        // The length that an estimate needs, over the length that the run has.
        let need = |influence: &Influence| {
            let half_width = influence
                .interval(run.problem.confidence_of_each(), goal.has_precision())
                .half_width();
            (half_width / goal.allowed(influence.estimate.abs())).powi(2)
        };
        let needs = judged
            .iter()
            .map(|&influence| (need(influence), influence))
            .filter(|entry| entry.0.is_finite());
        let (need, limiting) = needs.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let is_rough = limiting.variance()
            > BINDING_FRACTION * (LARGEST_RELATIVE_ERROR * limiting.estimate).powi(2);
        let is_set_by_precision = need > BINDING_FRACTION || run.has_short_pilot() && is_rough;
        if limiting.variance() == 0.0 || !is_set_by_precision && !is_set_by_relaxation(run) {
            return None;
        }
        // A length set by the precision is proportional to the variance, and one set by a measured relaxation time is
        // roughly so. For a relative precision it is also divided by the square of the estimate.
        let is_relative = goal.allowed(limiting.estimate.abs()) > goal.absolute.unwrap_or(0.0);
        let per_estimate = if is_set_by_precision && is_relative {
            2.0 / limiting.estimate
        } else {
            0.0
        };
        let variance = limiting.variance();
        let added = |contribution: &f64| {
            contribution * contribution / variance - per_estimate * contribution
        };
        Some(LogLength(
            limiting.contributions.iter().map(added).collect(),
        ))
    }

    pub fn corrected(&self, influence: &Influence) -> Influence {
        let covariance: f64 = influence
            .contributions
            .iter()
            .zip(&self.0)
            .map(|(contribution, added)| contribution * added)
            .sum();
        let most = LARGEST_CORRECTION * influence.variance().sqrt();
        let correction = if most > 0.0 && covariance.is_finite() {
            (covariance * (1.0 + UNITS_TO_SEE_HALF / self.0.len() as f64)).clamp(-most, most)
        } else {
            0.0
        };
        Influence {
            estimate: influence.estimate + correction,
            ..influence.clone()
        }
    }
}

/// Whether the pilot's length follows the relaxation time of its own data. Any other time scale, and a length from
/// the config, is independent of the estimates.
fn is_set_by_relaxation(run: &Run) -> bool {
    let Some((measured, slowest)) = run.measured.zip(run.slowest_scales()) else {
        return false;
    };
    let unit_length = run.least_unit(slowest);
    let is_by_measures = measured.relaxation >= slowest.relaxation
        || unit_length > sizing::unit_length(0.0, slowest);
    is_by_measures
        && unit_length * run.pilot.segments() as f64 > BINDING_FRACTION * run.pilot_kept()
}
