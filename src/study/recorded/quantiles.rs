//! Quantiles of recorded data, with Woodruff's interval.
//!
//! The share of the observations at or below the sample's quantile is a mean, so any method gives its
//! half-width h. The limits are then the sample's quantiles at p − h and p + h.

use crate::error::Result;
use crate::estimators::Doubt;
use crate::input::Spill;
use crate::models::{Observation, Recording};
use crate::results::Results;
use crate::stats::selection::weighted_quantiles;
use crate::text::percent;

/// The observations of one series after its warm-up.
pub struct Kept<'a> {
    /// A temporary file of all the observations. Each names its replication, or track.
    pub spill: &'a Spill,
    /// For each replication, the observations to drop.
    pub deleted: Vec<u64>,
}

impl Kept<'_> {
    fn for_each(&self, mut visit: impl FnMut(Observation)) -> Result<()> {
        let mut to_drop = self.deleted.clone();
        self.spill
            .for_each(|observation| match &mut to_drop[observation.track] {
                0 => visit(observation),
                left => *left -= 1,
            })
    }

    fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        weighted_quantiles(probabilities, |visit| {
            self.for_each(|observation| visit(observation.value, observation.weight))
        })
    }

    /// One for each observation at or below `limit`, and zero for the others.
    fn indicator(&self, name: &str, limit: f64) -> Result<Recording> {
        let mut recording = Recording::new(name, 0, None);
        self.deleted
            .iter()
            .try_for_each(|_| recording.add_track().map(drop))?;
        self.for_each(|observation| {
            recording.push(
                observation.track,
                f64::from(observation.value <= limit),
                observation.weight,
            )
        })?;
        Ok(recording)
    }

    /// The results for each probability. `estimate` applies the methods to a series, and deletes nothing.
    pub fn estimate(
        &self,
        name: &str,
        probabilities: &[f64],
        estimate: impl Fn(Recording) -> Result<Results>,
    ) -> Result<Vec<Results>> {
        let of_probability = |(&probability, quantile): (&f64, f64)| {
            let mut results = estimate(self.indicator(name, quantile)?)?;
            let widths = results.estimates.iter().map(|share| share.half_width);
            let ends: Vec<f64> = widths
                .flat_map(|width| [probability - width, probability + width])
                .collect();
            let limits = self.quantiles(&ends)?;
            let own_name = format!("{name}.p{}", percent(probability));
            for warning in results.warnings.iter_mut() {
                warning.rename_measure(name, &own_name);
            }
            for (found, &[lower, upper]) in results.estimates.iter_mut().zip(limits.as_chunks().0) {
                let is_formed = found.half_width.is_finite();
                let half_width = if is_formed {
                    (upper - lower) / 2.0
                } else {
                    f64::NAN
                };
                found.standard_error *= half_width / found.half_width.max(f64::MIN_POSITIVE);
                [found.lower, found.upper] =
                    [lower, upper].map(|limit| if is_formed { limit } else { f64::NAN });
                found.half_width = half_width;
                found.estimate = quantile;
                found.measure = own_name.clone();
                found.details.clear();
            }
            results.doubt_each(|place, found| {
                let reaches_an_end = ends[2 * place] <= 0.0 || ends[2 * place + 1] >= 1.0;
                let doubt =
                    Doubt::too_short("the interval reaches past the most extreme observation");
                (reaches_an_end && !found.has_doubt(doubt.code)).then_some(doubt)
            });
            Ok(results)
        };
        probabilities
            .iter()
            .zip(self.quantiles(probabilities)?)
            .map(of_probability)
            .collect()
    }
}
