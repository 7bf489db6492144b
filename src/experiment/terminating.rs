//! The mean over a finite horizon, from a number of replications or a budget for each processor.

use super::round::{Cohort, Round, Step};
use super::summary::{CheckpointSums, Summary};
use super::{Results, Runner, Study};
use crate::error::Result;
use crate::estimators::{Doubt, Method, ratio, standard};
use crate::models::Span;

/// `count` replications of `span` each. Under a budget, the engine makes each of them a processor.
pub fn round(study: &Study, count: u64, span: Span) -> (Round, CheckpointSums) {
    let sums = CheckpointSums { unit: span.unit, offsets: vec![span.amount] };
    let cohort = Cohort::new(0..count, study.engine(), span);
    (
        Round {
            cohort,
            steps: vec![Step::Record(span)],
            summaries: vec![Summary::Checkpoints(sums.clone())],
            gather_values: false,
        },
        sums,
    )
}

pub fn run(runner: &mut Runner, count: u64, span: Span) -> Result<Results> {
    let (config, layout) = (&runner.study.config, runner.study.layout());
    let (round, sums) = round(runner.study, count, span);
    let data = sums.read(layout, &runner.run(round, "simulating")?.sums[0]);
    let mut results = Results::new(config, count);
    let per_measure = data.len() / config.analysis.measures.len();
    for (name, data) in config.analysis.measures.iter().zip(data.chunks_exact(per_measure)) {
        let (all, completed) = (&data[0], &data[per_measure - 1]);
        let pooled = |data| ratio::estimate(data, config.analysis.ratio_quantile, config.confidence);
        let biased = || {
            let message = "leaving out the replication in progress favours short ones, and more processors do not \
                           shrink that bias. Use budget_finish";
            Some(Doubt::new("budget_bias", message))
        };
        for &method in &config.analysis.methods {
            let interval = match method {
                Method::Ratio | Method::BudgetFinish => pooled(&all.1),
                Method::BudgetPooled => pooled(&completed.1).doubted(biased()),
                Method::BudgetAverage => {
                    {
                        // Its mean is that of a replication which fits the budget, so it is biased only if some do not.
                        let some_overran = completed.0.count < count as f64;
                        standard::mean(&completed.0, count as f64, config.confidence)
                            .doubted(biased().filter(|_| some_overran))
                    }
                }
                _ => standard::mean(&all.0, count as f64, config.confidence),
            };
            results.push(name, method.name(), interval);
        }
        results.replications = results.replications.max(if per_measure > 1 {
            (all.1.weights[0] * count as f64).round() as u64
        } else {
            0
        });
    }
    Ok(results)
}
