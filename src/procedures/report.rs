//! Turns intervals into estimates, with a warning for each doubt.

use super::problem::Problem;
use crate::estimators::{Doubt, Interval, Method, NO_VARIATION, TAIL_PRECISION};
use crate::results::{Estimate, Results};

pub struct Report<'a> {
    problem: &'a Problem,
    pub results: Results,
}

impl<'a> Report<'a> {
    pub fn new(problem: &'a Problem, replications: u64) -> Self {
        let results = Results {
            confidence: problem.confidence,
            replications,
            engine: problem.engine.name.into(),
            ..Results::default()
        };
        Report { problem, results }
    }

    /// `index` counts through the quantities of each scenario in turn.
    pub fn add(&mut self, index: usize, method: Method, interval: Interval) {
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
        let estimate = self.estimate(index, "", method, interval.doubted(doubt));
        self.results.estimates.push(estimate);
    }

    /// The difference of measure `index` from the same measure in the first scenario.
    pub fn add_difference(&mut self, index: usize, interval: Interval) {
        let baseline = &self.problem.scenarios[0];
        let difference = self.estimate(index, baseline, Method::Auto, interval);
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
