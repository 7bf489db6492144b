//! Forms the intervals of a terminating simulation.
//!
//! A mean comes from the moments of the replications' totals. Quantiles, differences and all of a run with a precision
//! come from groups of replications. A quantity is a measure over the whole horizon, or in one time slot of it.

use super::groups::{GroupEstimates, Groups};
use crate::engines::TIME;
use crate::estimators::auto::Influence;
use crate::estimators::{Checkpoints, Doubt, Interval, Method, binomial, ratio, standard};
use crate::procedures::classical::{self, Finished};
use crate::procedures::derived_report;
use crate::procedures::fits::intervals;
use crate::procedures::problem::Problem;
use crate::procedures::report::Report;
use crate::results::{Results, Sample};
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

/// The results of a given number of replications, or of a budget.
pub fn results(problem: &Problem, finished: &Finished) -> Option<Results> {
    let of_groups = Groups::of(problem, finished).map(|groups| groups.estimates(None));
    results_from(problem, finished, of_groups.as_ref())
}

/// The results, given what the groups of replications show, if the run has kept any.
pub fn results_from(
    problem: &Problem,
    finished: &Finished,
    of_groups: Option<&GroupEstimates>,
) -> Option<Results> {
    let (_, by_measure) = classical::checkpoints(problem, finished)?;
    let outcomes: Vec<Outcomes> = by_measure
        .iter()
        .map(|(averages, moments)| Outcomes {
            averages: averages.clone(),
            totals: moments.checkpoints(),
        })
        .collect();
    // Under a budget each measure has two outcomes: for the replications begun, and for those completed.
    let per_measure = outcomes.len() / (problem.analysis.quantities() * problem.scenarios.len());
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
            let of_moments = interval(problem, method, begun, completed);
            let best = match of_groups {
                _ if is_a_seen_event(problem, index, begun) => binomial::estimate(
                    of_moments.estimate,
                    replications,
                    problem.confidence_of_each(),
                ),
                Some(of_groups) => improved(problem, of_groups, index, method, of_moments),
                None => of_moments,
            };
            report.add(index, method, best);
        }
    }
    if let Some(of_groups) = of_groups {
        add_joint_estimates(problem, of_groups, &mut report);
    }
    if per_measure == 1 {
        report.results.samples = samples(problem, finished, of_groups);
    }
    Some(report.results)
}

/// What a result file keeps of each quantity, so that it can be estimated again or pooled.
fn samples(
    problem: &Problem,
    finished: &Finished,
    of_groups: Option<&GroupEstimates>,
) -> Vec<Option<Sample>> {
    let Some((summary, by_measure)) = classical::checkpoints(problem, finished) else {
        return Vec::new();
    };
    let values = finished.sums.gathered().concat();
    let count = by_measure.len();
    let sample = |(index, (_, moments))| {
        can_be_estimated_again(problem, of_groups, index).then(|| Sample {
            totals: Sample::totals_of(&values, index, count, 1),
            ..Sample::new(summary.unit.name(), 0.0, summary.offsets.clone(), moments)
        })
    };
    by_measure.into_iter().enumerate().map(sample).collect()
}

/// Whether the quantity at `index` is the chance of an event within the horizon, which some replication has seen. One
/// that none has seen gets the usual bound.
fn is_a_seen_event(problem: &Problem, index: usize, outcomes: &Outcomes) -> bool {
    let (measure, _) = problem
        .analysis
        .quantity(index % problem.analysis.quantities());
    measure.is_ever() && outcomes.totals.means[0] > 0.0
}

/// Whether the moments of the quantity at `index` are worth storing. They say nothing of a quantile, and would lose
/// the gain from control variates when runs are pooled.
fn can_be_estimated_again(
    problem: &Problem,
    of_groups: Option<&GroupEstimates>,
    index: usize,
) -> bool {
    of_groups.is_none_or(|of_groups| {
        let has_controls = of_groups.estimates[index].gain() > 1.0;
        !of_groups.fits[index].is_quantile && (!has_controls || problem.replication_values)
    })
}

/// The interval from the groups where the quantity at `index` needs that, and otherwise `of_moments`.
fn improved(
    problem: &Problem,
    of_groups: &GroupEstimates,
    index: usize,
    method: Method,
    of_moments: Interval,
) -> Interval {
    let (fit, estimate) = (&of_groups.fits[index], &of_groups.estimates[index]);
    match (method, has_precision(problem)) {
        (Method::Ratio, true) => from_groups(problem, of_groups, index, &estimate.best)
            .with("variance_reduction", estimate.gain()),
        (Method::Ratio, false) if fit.is_quantile => {
            from_groups(problem, of_groups, index, &estimate.best)
        }
        // A run with a precision goes on while an interval has this doubt.
        (_, true) => of_moments.doubted(Doubt::skewed(estimate.plain.skewness())),
        (_, false) => of_moments,
    }
}

/// Adds the differences between scenarios, the derived measures and the distributions.
fn add_joint_estimates(problem: &Problem, of_groups: &GroupEstimates, report: &mut Report) {
    let simulated = (&of_groups.estimates[..], &of_groups.differences[..]);
    let interval_of =
        |index, influence: &Influence| from_groups(problem, of_groups, index, influence);
    report.add_differences(Method::Ratio, simulated, interval_of);
    let replications = report.results.replications as f64;
    derived_report::add(
        report,
        Method::Ratio,
        simulated,
        replications,
        &|influence| usual_interval(problem, influence),
    );
    let estimates = &report.results.estimates;
    report.results.distributions =
        intervals::distributions(&problem.analysis, &of_groups.fits, estimates);
}

fn usual_interval(problem: &Problem, influence: &Influence) -> Interval {
    influence.interval(problem.confidence_of_each(), has_precision(problem))
}

fn has_precision(problem: &Problem) -> bool {
    problem.designs[0].goal().is_some()
}

/// The interval of `influence`, which estimates the quantity at `index` or its difference from the first scenario's.
fn from_groups(
    problem: &Problem,
    of_groups: &GroupEstimates,
    index: usize,
    influence: &Influence,
) -> Interval {
    let confidence = problem.confidence_of_each();
    let usual = |influence: &Influence| usual_interval(problem, influence);
    intervals::of_fit(&of_groups.fits[index], influence, confidence, None, usual)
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
