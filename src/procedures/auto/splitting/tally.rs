//! Accumulates the totals of split replications in independent groups, and estimates the rare measure from them.

use serde::{Deserialize, Serialize};

use crate::engines::{EVENTS, Totals, columns};
use crate::estimators::auto::Influence;
use crate::estimators::auto::thresholds::{
    FEWEST_CONTRIBUTING_GROUPS, effective_count, effective_groups,
};

/// The totals of each group so far.
#[derive(Default, Serialize, Deserialize)]
pub struct Tally {
    /// The measure is the total of `sums` over that of `weights`, which are times or jobs.
    sums: Vec<f64>,
    weights: Vec<f64>,
    /// Each group's weight above the last threshold.
    weights_on_top: Vec<f64>,
    /// The events that added to the sum, with each copy of a path counted at its share.
    hits: f64,
    /// The events of the original paths, after their warm-up.
    pub steps: f64,
    /// The events of all copies of those paths.
    pub events: f64,
}

impl Tally {
    /// Adds a round in which the original paths had `steps` events. Every round has the same number of groups.
    pub fn add(&mut self, groups: &Totals, steps: f64) {
        for (totals, column) in [
            (&mut self.sums, columns::SUM),
            (&mut self.weights, columns::WEIGHT),
            (&mut self.weights_on_top, columns::WEIGHT_ON_TOP),
        ] {
            totals.resize(groups.rows().len(), 0.0);
            totals
                .iter_mut()
                .zip(groups.column(column))
                .for_each(|(total, more)| *total += more);
        }
        self.hits += groups.column(columns::HITS).sum::<f64>();
        self.events += groups.column(EVENTS).sum::<f64>();
        self.steps += steps;
    }

    pub fn estimate(&self) -> Influence {
        Influence::of_ratio(&self.sums, &self.weights)
    }

    /// Whether enough groups have met the event for its variance to mean something.
    pub fn has_seen_it(&self) -> bool {
        effective_count(&self.sums) >= FEWEST_CONTRIBUTING_GROUPS
    }

    pub fn relative_variance(&self) -> f64 {
        let found = self.estimate();
        found.variance() / found.estimate.powi(2)
    }

    /// The effective number of groups behind the variance. It is small when a few dominate.
    pub fn effective_groups(&self) -> f64 {
        effective_groups(&self.estimate().contributions)
    }

    /// An upper limit for a measure that is at most `largest`, and that the paths have not reached or hardly so.
    /// What they have not seen lies above the last threshold.
    pub fn upper_bound(&self, largest: f64, confidence: f64) -> Option<f64> {
        let upper = |sums: &[f64]| {
            Influence::of_ratio(sums, &self.weights)
                .interval(confidence, true)
                .upper
        };
        (effective_count(&self.weights_on_top) >= FEWEST_CONTRIBUTING_GROUPS)
            .then(|| largest * upper(&self.weights_on_top) + upper(&self.sums))
            .filter(|&bound| bound < largest)
    }

    /// The events that plain simulation needs for this variance, if no two hits came together.
    pub fn least_plain_events(&self) -> f64 {
        self.steps / self.hits / self.relative_variance()
    }
}
