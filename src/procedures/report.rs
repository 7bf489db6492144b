//! Turns confidence intervals into named estimates, with a warning for each doubt (a reason not to trust an
//! interval).
//!
//! A quantity is a measure over the whole run, or in one time slot of it, such as an hour of the day.

use super::fits::units::BestEstimate;
use super::problem::Problem;
use crate::estimators::auto::Influence;
use crate::estimators::{Doubt, Interval, Method, NO_VARIATION, TAIL_PRECISION};
use crate::models::Statistic;
use crate::results::{DerivedEstimate, Estimate, Results};

pub const NEVER_SEEN: &str = "it was never seen, so the interval is only an upper bound";

/// Results that are being put together.
pub struct Report<'a> {
    pub problem: &'a Problem,
    pub results: Results,
    /// The intervals of the estimates and then of the differences, if derived measures need them.
    pub intervals: Vec<Interval>,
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
            intervals: Vec::new(),
            chances: Some(replications as f64),
        }
    }

    /// Adds an estimate. `index` counts through the quantities of each scenario in turn.
    pub fn add(&mut self, index: usize, method: Method, interval: Interval) {
        let interval = match self.problem.constant(index) {
            Some(value) => interval.known_to_be(value),
            None => self.doubted_if_it_never_varied(self.bounded_if_never_seen(index, interval)),
        };
        let estimate = self.estimate(index, false, method, interval);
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

    /// Adds the `differences` of the `estimates` from those of the first scenario. `interval_of` gets the index of each.
    pub fn add_differences(
        &mut self,
        method: Method,
        (estimates, differences): (&[BestEstimate], &[BestEstimate]),
        interval_of: impl Fn(usize, &Influence) -> Interval,
    ) {
        let per_scenario = self.problem.analysis.quantities();
        for (index, difference) in (per_scenario..).zip(differences) {
            let pairing_gain =
                difference.pairing_gain(&estimates[index], &estimates[index % per_scenario]);
            let interval = interval_of(index, &difference.best)
                .with("variance_reduction", difference.reduction())
                .with("pairing_gain", pairing_gain);
            self.add_difference(index, method, interval);
        }
    }

    fn add_difference(&mut self, index: usize, method: Method, interval: Interval) {
        let in_baseline = self
            .problem
            .constant(index % self.problem.analysis.quantities());
        let interval = match self.problem.constant(index).zip(in_baseline) {
            Some((value, base)) => interval.known_to_be(value - base),
            None => interval,
        };
        let difference = self.estimate(index, true, method, interval);
        self.results.differences.push(difference);
    }

    fn estimate(
        &mut self,
        index: usize,
        is_difference: bool,
        method: Method,
        interval: Interval,
    ) -> Estimate {
        let analysis = &self.problem.analysis;
        let (measure, slot) = analysis.quantity(index % analysis.quantities());
        if !analysis.derived.is_empty() {
            self.intervals.push(interval.clone());
        }
        self.named(
            (measure, slot),
            (index / analysis.quantities(), is_difference),
            method,
            interval,
        )
    }

    /// Makes the estimate of a measure in a slot, for a scenario or its difference from the first, and warns of its
    /// doubts.
    pub fn named(
        &mut self,
        (measure, slot): (&str, Option<u32>),
        (scenario, is_difference): (usize, bool),
        method: Method,
        mut interval: Interval,
    ) -> Estimate {
        let scenarios = &self.problem.scenarios;
        let doubts = interval.doubts.clone();
        let joint_intervals = self.problem.joint_intervals();
        if joint_intervals > 1 {
            interval = interval.with("joint_intervals", joint_intervals as f64);
        }
        let estimate = Estimate {
            scenario: scenarios[scenario].clone(),
            baseline: if is_difference {
                scenarios[0].clone()
            } else {
                String::new()
            },
            slot,
            ..Estimate::new(measure, method.name(), interval)
        };
        for doubt in &doubts {
            self.results.warn(&estimate, doubt);
        }
        estimate
    }
}

/// The estimates that must meet the precision: those that are reported, or in a comparison their differences. The
/// quantities whose index `is_left_out` are not among them.
pub fn judged(
    problem: &Problem,
    results: &Results,
    is_left_out: impl Fn(usize) -> bool,
) -> Vec<Estimate> {
    let analysis = &problem.analysis;
    let is_compared = !results.differences.is_empty();
    let simulated = if is_compared {
        &results.differences
    } else {
        &results.estimates
    };
    // A quantity has an estimate by each method.
    let is_judged = |&(place, _): &(usize, &Estimate)| {
        let index = place / analysis.methods.len() % analysis.quantities();
        analysis.is_reported(index) && !is_left_out(index)
    };
    // A formula may have no value until an input that is left out has been estimated, as the logarithm of a loss has none.
    let can_be_judged = |derived: &&DerivedEstimate| {
        !derived.estimate.estimate.is_nan()
            || !derived.inputs.iter().any(|input| is_left_out(input.0))
    };
    let derived = results
        .derived
        .iter()
        .filter(can_be_judged)
        .map(|derived| &derived.estimate);
    let derived = derived.filter(|estimate| estimate.baseline.is_empty() != is_compared);
    simulated
        .iter()
        .enumerate()
        .filter(is_judged)
        .map(|entry| entry.1)
        .chain(derived)
        .cloned()
        .collect()
}

/// The estimates that must be near enough to normal: the `judged` ones, and the inputs of derived measures.
pub fn with_inputs<'a>(
    results: &'a Results,
    judged: &'a [Estimate],
) -> impl Iterator<Item = &'a Estimate> {
    let inputs = results.derived.iter().flat_map(|derived| &derived.inputs);
    judged
        .iter()
        .chain(inputs.filter_map(|&(place, _)| results.estimates.get(place)))
}
