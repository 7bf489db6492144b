//! A given number of replications of a given length, in one round.

use super::round::{Cohort, Round, Step};
use super::summary::{CheckpointSums, GroupSums, Summary};
use super::{CheckpointTable, Results, Runner, Study};
use crate::config::Fixed;
use crate::error::Result;
use crate::estimators::{Method, gls, jackknife, ratio, standard};
use crate::models::Span;

pub fn round(study: &Study, run: &Fixed) -> (Round, CheckpointSums) {
    let analysis = &study.config.analysis;
    let starts = [run.start()].into_iter().chain(analysis.checkpoints.iter().copied());
    let batches =
        starts.zip(&analysis.checkpoints).map(|(start, end)| Step::Record(Span { amount: end - start, ..run.length }));
    let steps = (run.warmup.amount > 0.0).then_some(Step::Skip(run.warmup)).into_iter().chain(batches).collect();
    let offsets = analysis.checkpoints.iter().map(|checkpoint| checkpoint - run.start()).collect();
    let checkpoint_sums = CheckpointSums { unit: run.length.unit, offsets };
    let mut summaries = vec![Summary::Checkpoints(checkpoint_sums.clone())];
    if analysis.methods.contains(&Method::Jackknife) {
        summaries.push(Summary::Groups(GroupSums::fitting(study.layout())));
    }
    let cohort = Cohort::new(0..run.replications, study.engine(), run.length);
    (Round { cohort, steps, summaries, gather_values: study.config.replication_values }, checkpoint_sums)
}

pub fn run(runner: &mut Runner, run: &Fixed) -> Result<Results> {
    let (config, layout) = (&runner.study.config, runner.study.layout());
    let (analysis, confidence) = (&config.analysis, config.confidence);
    let (mut round, checkpoint_sums) = round(runner.study, run);
    round.gather_values &= runner.is_leading();
    let harvest = runner.run(round, "simulating")?;
    let mut results = Results::new(config, run.replications);
    let mut table = CheckpointTable::new(run.length.unit, run.start(), &analysis.checkpoints);
    for (measure, (averages, data)) in layout.measures.iter().zip(checkpoint_sums.read(layout, &harvest.sums[0])) {
        let drift = data.drift();
        for &method in &analysis.methods {
            let interval = match method {
                Method::Gls => gls::estimate(&data, analysis.gls, confidence),
                Method::Standard => standard::estimate(&averages, &data, confidence),

                Method::Jackknife => {
                    jackknife::estimate(&GroupSums::read(layout, measure, &harvest.sums[1]), confidence)
                }
                _ => ratio::estimate(&data, analysis.ratio_quantile, confidence),
            };
            // GLS models the drift; to the others it is bias.
            results.push(
                &measure.name,
                method.name(),
                interval.doubted(drift.clone().filter(|_| method != Method::Gls)),
            );
        }
        table.measures.push(data);
    }
    table.replication_values = harvest.values;
    results.checkpoints = Some(table);
    Ok(results)
}
