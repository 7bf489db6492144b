//! Terminating simulation: the mean over a finite horizon, from a number of replications, or from as many as each
//! processor can run on a budget of work.

use std::ops::Range;

use super::classical::{self, Finished};
use super::problem::Problem;
use super::report::Report;
use crate::engines::TIME;
use crate::estimators::{Checkpoints, Doubt, Interval, Method, ratio, standard};
use crate::models::Span;
use crate::results::{Results, Sample};
use crate::rounds::summary::{CheckpointSums, Summary};
use crate::rounds::{Blocks, Retention, Round, Step};
use crate::stats::Moments;

const BUDGET_BIAS: &str = "leaving out the replication in progress favours short ones, and more \
    processors do not shrink that bias. Use budget_finish";

/// What the replications found of one measure.
struct Outcomes {
    /// The moments of the replications' averages.
    averages: Moments,
    /// The totals over all replications, at their end.
    totals: Checkpoints,
}

/// The round that simulates `replications`, each for `span`. Under a budget, each stands for one processor, which
/// runs replications in turn until it has spent `span`.
pub fn round(problem: &Problem, replications: Range<u64>, span: Span) -> Round {
    let at_the_end = CheckpointSums {
        unit: span.unit,
        ends: vec![1],
        offsets: vec![span.amount],
    };
    let blocks = Blocks::new(replications, &problem.engine, span);
    let summaries = vec![Summary::Checkpoints(at_the_end)];
    Round {
        gather: classical::gather(problem),
        ..Round::new(
            blocks,
            Retention::Discard,
            vec![Step::Record(span)],
            summaries,
        )
    }
}

pub fn results(problem: &Problem, finished: &Finished) -> Option<Results> {
    let (summary, by_measure) = classical::checkpoints(problem, finished)?;
    let outcomes: Vec<Outcomes> = by_measure
        .iter()
        .map(|(averages, moments)| Outcomes {
            averages: averages.clone(),
            totals: moments.checkpoints(),
        })
        .collect();
    // Under a budget each measure has two outcomes: for the replications begun, and for those completed.
    let per_measure = outcomes.len() / problem.analysis.quantities();
    let begun_by_each = match per_measure {
        1 => 1.0,
        _ => outcomes
            .iter()
            .map(|outcome| outcome.totals.weights[0])
            .fold(0.0, f64::max),
    };
    let replications = begun_by_each * outcomes[0].totals.replications;
    let mut report = Report::new(problem, replications.round() as u64);
    for (index, of_measure) in outcomes.chunks_exact(per_measure).enumerate() {
        // A replication with no job in it had no chance to show an event that happens to jobs.
        let weight = of_measure[0].totals.weights[0] * of_measure[0].totals.replications;
        let is_over_jobs = problem.layout().measures[index * per_measure].weight != TIME;
        report.chances = Some(if is_over_jobs {
            weight.min(replications)
        } else {
            replications
        });
        for &method in &problem.analysis.methods {
            let (begun, completed) = (&of_measure[0], &of_measure[per_measure - 1]);
            report.add(index, method, interval(problem, method, begun, completed));
        }
    }
    if per_measure == 1 {
        let values = finished.sums.gathered().concat();
        let sample = |(index, (_, moments))| {
            Some(Sample {
                totals: Sample::totals_of(&values, index, outcomes.len(), 1),
                ..Sample::new(summary.unit.name(), 0.0, summary.offsets.clone(), moments)
            })
        };
        report.results.samples = by_measure.into_iter().enumerate().map(sample).collect();
    }
    Some(report.results)
}

fn interval(problem: &Problem, method: Method, begun: &Outcomes, completed: &Outcomes) -> Interval {
    let confidence = problem.confidence_of_each();
    let count = begun.totals.replications;
    let pooled = |Outcomes { totals, .. }: &Outcomes| {
        ratio::estimate(totals, problem.analysis.options.ratio, confidence)
    };
    let averaged =
        |Outcomes { averages, .. }: &Outcomes| standard::mean(averages, count, confidence);
    let biased = Some(Doubt::new("budget_bias", BUDGET_BIAS));
    match method {
        Method::Ratio | Method::BudgetFinish => pooled(begun),
        Method::BudgetPooled => pooled(completed).doubted(biased),
        // This method's mean is that of a replication which fits the budget, so it is biased only if some do not.
        Method::BudgetAverage => {
            averaged(completed).doubted(biased.filter(|_| completed.averages.count < count))
        }
        _ => averaged(begun),
    }
}

#[cfg(test)]
mod tests {
    use crate::procedures::testing::{MEAN, Synthetic, problem};

    #[test]
    fn the_mean_over_a_horizon_includes_the_transient() {
        let problem = problem("run = { replications = 500, horizon.customers = 10 }");
        let results = Synthetic::new(0.5, 100.0).run(&problem);
        let expected = MEAN + 100.0 * 2.0 * (1.0 - 0.5f64.powi(10)) / 10.0;
        let found = &results.estimates[0];
        assert_eq!(results.replications, 500);
        crate::testing::assert_near(found, expected, 4.0);
    }
}
