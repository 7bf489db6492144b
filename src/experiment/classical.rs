//! What every method but `auto` needs from a round, and the intervals that they make of it.

use super::harvest::Harvest;
use super::round::Round;
use super::summary::{CheckpointSums, GroupSums, SeriesSums, Summary};
use super::{CheckpointTable, Results, Study};
use crate::estimators::{Doubt, Method, gls, jackknife, ratio, regenerative, series, standard};
use crate::models::Unit;

/// The batches that a replication keeps. Merged in pairs, they give spectral analysis its 100 to 200.
pub const MOST_BATCHES: usize = 1600;

/// `checkpoints` are places in the series with their clock readings; `batch_ends` are places too.
pub fn summaries(
    study: &Study,
    unit: Unit,
    checkpoints: (Vec<usize>, Vec<f64>),
    batch_ends: Vec<usize>,
) -> Vec<Summary> {
    let methods = &study.config.analysis.methods;
    let mut summaries = vec![Summary::Checkpoints(CheckpointSums {
        unit,
        ends: checkpoints.0,
        offsets: checkpoints.1,
    })];
    if methods.contains(&Method::Jackknife) {
        summaries.push(Summary::Groups(GroupSums::fitting(study.layout())));
    }
    if methods.contains(&Method::Regenerative) {
        summaries.push(Summary::Cycles(
            GroupSums::fitting(study.layout()),
            batch_ends.clone(),
        ));
    }
    if methods.iter().any(|method| method.reads_series()) {
        summaries.push(Summary::Series(SeriesSums { ends: batch_ends }));
    }
    summaries
}

/// `start` is the clock at the end of the warm-up, and `doubt` concerns every interval.
pub fn results(
    study: &Study,
    round: &Round,
    harvest: &Harvest,
    start: f64,
    doubt: Option<Doubt>,
) -> Results {
    let analysis = &study.config.analysis;
    let layout = study.layout();
    let confidence = study.confidence();
    let mut groups = &[][..];
    let mut cycles = &[][..];
    let mut pooled = [].chunks(1);
    let mut checkpoints = None;
    for (summary, sums) in harvest.parts(study, round) {
        match summary {
            Summary::Checkpoints(summary) => {
                checkpoints = Some((summary, summary.read(layout, sums)))
            }
            Summary::Groups(_) => groups = sums,
            Summary::Cycles(..) => cycles = sums,
            Summary::Series(_) => pooled = sums.chunks(series::POOLED_SUMS),
            Summary::Path(_) => {}
        }
    }
    let (summary, data) = checkpoints.expect("every classical round has checkpoints");
    let mut results = Results::new(study, data[0].1.replications as u64);
    let mut table = CheckpointTable::new(
        summary.unit,
        start,
        summary
            .offsets
            .iter()
            .map(|offset| start + offset)
            .collect(),
    );
    for (index, (measure, (averages, data))) in layout.measures.iter().zip(data).enumerate() {
        let drift = data.drift();
        for &method in analysis
            .methods
            .iter()
            .filter(|&&method| method != Method::Auto)
        {
            let options = &analysis.options;
            let interval = match method {
                Method::Gls => gls::estimate(&data, options.gls, confidence),
                Method::Standard => standard::estimate(&averages, &data, confidence),
                Method::Ratio => ratio::estimate(&data, options.ratio, confidence),
                Method::Jackknife => {
                    jackknife::estimate(&GroupSums::read(layout, measure, groups), confidence)
                }
                Method::Regenerative => regenerative::estimate(
                    &GroupSums::read(layout, measure, cycles),
                    options.regenerative,
                    confidence,
                ),
                _ => {
                    let interval = series::estimate(
                        pooled.next().expect("sums for each measure and method"),
                        confidence,
                    );
                    let disagreement = data.disagreement(&interval);
                    interval.doubted(disagreement)
                }
            };
            // GLS models the drift, and cycles have none; to the others it is bias.
            let biased = !matches!(method, Method::Gls | Method::Regenerative);
            results.push(
                study,
                index,
                method,
                interval
                    .doubted(drift.clone().filter(|_| biased))
                    .doubted(doubt.clone()),
            );
        }
        table.measures.push(data);
    }
    table.replication_values = harvest.values().concat();
    Results {
        checkpoints: Some(table),
        ..results
    }
}
