//! The mean over a finite horizon, from a number of replications or a budget for each processor.

use super::harvest::Harvest;
use super::round::{Cohort, Gather, Life, Round, Step};
use super::summary::{CheckpointSums, Summary};
use super::{Results, Study};
use crate::estimators::{Doubt, Method, ratio, standard};
use crate::models::Span;

/// `count` replications of `span` each. Under a budget, the engine makes each of them a processor.
pub fn round(study: &Study, count: u64, span: Span) -> Round {
    let summaries = vec![Summary::Checkpoints(CheckpointSums {
        unit: span.unit,
        ends: vec![1],
        offsets: vec![span.amount],
    })];
    Round {
        cohort: Cohort::new(0..count, study.engine(), span),
        life: Life::Once,
        steps: vec![Step::Record(span)],
        summaries,
        gather: Gather::Nothing,
    }
}

pub fn results(study: &Study, round: &Round, harvest: &Harvest) -> Results {
    let Some((Summary::Checkpoints(summary), sums)) = harvest.parts(study, round).next() else {
        return Results::new(study, 0);
    };
    let data = summary.read(study.layout(), sums);
    let analysis = &study.config.analysis;
    let confidence = study.confidence();
    let count = data[0].1.replications;
    let per_measure = data.len() / analysis.measures.len();
    let begun = if per_measure > 1 {
        data.iter()
            .map(|(_, own)| own.weights[0])
            .fold(0.0, f64::max)
    } else {
        1.0
    };
    let mut results = Results::new(study, (begun * count).round() as u64);
    for (index, data) in data.chunks_exact(per_measure).enumerate() {
        let all = &data[0];
        let completed = &data[per_measure - 1];
        let pooled = |data| ratio::estimate(data, analysis.options.ratio, confidence);
        let advice = "leaving out the replication in progress favours short ones, and more processors do not shrink that bias. Use budget_finish";
        let biased = Some(Doubt::new("budget_bias", advice));
        for &method in &analysis.methods {
            let interval = match method {
                Method::Ratio | Method::BudgetFinish => pooled(&all.1),
                Method::BudgetPooled => pooled(&completed.1).doubted(biased.clone()),
                // Its mean is that of a replication which fits the budget, so it is biased only if some do not.
                Method::BudgetAverage => standard::mean(&completed.0, count, confidence)
                    .doubted(biased.clone().filter(|_| completed.0.count < count)),
                _ => standard::mean(&all.0, count, confidence),
            };
            results.push(study, index, method, interval);
        }
    }
    results
}
