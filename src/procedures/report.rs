//! Turns confidence intervals into named estimates, with a warning for each doubt (a reason not to trust an
//! interval).
//!
//! A quantity is a measure over the whole run, or in one time slot of it, such as an hour of the day.

use super::problem::Problem;
use crate::estimators::{Doubt, Interval, Method, NO_VARIATION, TAIL_PRECISION};
use crate::models::Statistic;
use crate::results::{Estimate, Results};

pub const NEVER_SEEN: &str = "it was never seen, so the interval is only an upper bound";

/// Results that are being put together.
pub struct Report<'a> {
    problem: &'a Problem,
    pub results: Results,
    /// The independent trials in which an event could have occurred, from which its probability is bounded if
    /// it never did. The default is the number of replications, and `None` gives no bound.
    pub chances: Option<f64>,
}

impl<'a> Report<'a> {
    pub fn new(problem: &'a Problem, replications: u64) -> Self {
        let results = Results {
            confidence: problem.confidence,
            replications,
            engine: problem.engine.name.into(),
            ..Results::default()
        };
        Report {
            problem,
            results,
            chances: Some(replications as f64),
        }
    }

    /// Adds an estimate. `index` counts through the quantities of each scenario in turn.
    pub fn add(&mut self, index: usize, method: Method, interval: Interval) {
        let interval = match self.problem.constant(index) {
            Some(value) => interval.known_to_be(value),
            None => self.doubted_if_it_never_varied(self.bounded_if_never_seen(index, interval)),
        };
        let estimate = self.estimate(index, "", method, interval);
        self.results.estimates.push(estimate);
    }

    fn doubted_if_it_never_varied(&self, interval: Interval) -> Interval {
        let cause = if self.problem.is_outside_program {
            "does the program seed itself from STEADYSIM_SEED?"
        } else {
            "the value is exact, or it rests on a rare event that was never seen"
        };
        // A quantile of a count is the same in every replication, once it is known.
        let constant = interval.standard_error <= NO_VARIATION * interval.estimate.abs()
            && !interval.details.contains_key(TAIL_PRECISION)
            && !interval.has_doubt("no_variation");
        let doubt = constant
            .then(|| Doubt::new("no_variation", format!("the output never varied: {cause}")));
        interval.doubted(doubt)
    }

    /// Gives an upper bound to an event that was never seen, and a lower bound to a service level that was
    /// never missed.
    fn bounded_if_never_seen(&self, index: usize, interval: Interval) -> Interval {
        let analysis = &self.problem.analysis;
        let quantity = index % analysis.quantities();
        let of_the_whole = index - quantity + analysis.measure_of(quantity);
        let probability = self
            .problem
            .event_probabilities
            .get(of_the_whole)
            .and_then(Option::as_ref);
        let (Some(probability), Some(chances)) = (probability, self.chances) else {
            return interval;
        };
        let bound = probability.bound_if_unseen(chances, self.problem.confidence_of_each());
        let is_a_service_level = matches!(
            analysis.quantity(quantity).0.statistic(),
            Statistic::Within(_)
        );
        if interval.estimate == 0.0 && interval.upper == 0.0 {
            Interval {
                upper: bound,
                ..interval
            }
            .doubted([Doubt::new("no_variation", NEVER_SEEN)])
        } else if is_a_service_level
            && interval.estimate == 1.0
            && interval.standard_error <= NO_VARIATION
        {
            let doubt = Doubt::new(
                "no_variation",
                "it was never missed, so the interval is only a lower bound",
            );
            Interval {
                lower: 1.0 - bound,
                upper: 1.0,
                ..interval
            }
            .doubted([doubt])
        } else {
            interval
        }
    }

    /// Adds the difference of measure `index` from the same measure in the first scenario.
    pub fn add_difference(&mut self, index: usize, method: Method, interval: Interval) {
        let baseline = &self.problem.scenarios[0];
        let in_baseline = self
            .problem
            .constant(index % self.problem.analysis.quantities());
        let interval = match self.problem.constant(index).zip(in_baseline) {
            Some((value, base)) => interval.known_to_be(value - base),
            None => interval,
        };
        let difference = self.estimate(index, baseline, method, interval);
        self.results.differences.push(difference);
    }

    fn estimate(
        &mut self,
        index: usize,
        baseline: &str,
        method: Method,
        mut interval: Interval,
    ) -> Estimate {
        let quantities = self.problem.analysis.quantities();
        let (measure, slot) = self.problem.analysis.quantity(index % quantities);
        let doubts = interval.doubts.clone();
        let joint_intervals = self.problem.joint_intervals();
        if joint_intervals > 1 {
            interval = interval.with("joint_intervals", joint_intervals as f64);
        }
        let estimate = Estimate {
            scenario: self.problem.scenarios[index / quantities].clone(),
            baseline: baseline.into(),
            slot,
            ..Estimate::new(measure, method.name(), interval)
        };
        for doubt in &doubts {
            self.results.warn(&estimate, doubt);
        }
        estimate
    }
}
