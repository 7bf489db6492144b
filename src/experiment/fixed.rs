//! A given number of replications of a given length, in one round.

use super::round::{Cohort, Round, Step};
use super::summary::{CheckpointSums, GroupSums, Summary};
use super::{CheckpointTable, Results, Runner, Study};
use crate::config::Config;
use crate::error::{Result, require};
use crate::estimators::{Method, gls, jackknife, ratio, standard};
use crate::models::Span;
use crate::text::grouped;

/// About 1 GB for each thread.
const MOST_SUMS: usize = 20_000_000;
const MOST_REPLICATION_VALUES: f64 = 1e8;
const MOST_EVENTS: f64 = 1e18;

pub fn describe(config: &Config) -> String {
    let run = &config.run;
    let deleted = if run.warmup > 0.0 { format!(", the first {} deleted", run.warmup) } else { String::new() };
    format!("{} replications of {}{deleted}", grouped(run.replications), run.length)
}

pub fn check_size(study: &Study) -> Result<()> {
    let (config, round) = (&study.config, plan(study).0);
    let (measures, checkpoints) = (study.layout().measures.len(), config.analysis.checkpoints.len());
    require!(
        study.harvest_size(&round) <= MOST_SUMS,
        "{measures} measures at {checkpoints} checkpoints need more than {MOST_SUMS} sums; list fewer in \
         analysis.measures, or use fewer checkpoints"
    );
    let values = config.run.replications as f64 * (2 * measures * checkpoints) as f64;
    require!(
        !config.replication_values || values <= MOST_REPLICATION_VALUES,
        "output.replication_values would keep {values:.2e} numbers, and the limit is {MOST_REPLICATION_VALUES:.0e}"
    );
    let events = round.expected_events(study.engine());
    require!(events <= MOST_EVENTS, "the run would take {events:.1e} events, and the limit is {MOST_EVENTS:.0e}");
    Ok(())
}

fn plan(study: &Study) -> (Round, CheckpointSums) {
    let (run, analysis) = (&study.config.run, &study.config.analysis);
    let span = |amount| Span { amount, ..run.length };
    let starts = [run.warmup].into_iter().chain(analysis.checkpoints.iter().copied());
    let batches = starts.zip(&analysis.checkpoints).map(|(start, end)| Step::Record(span(end - start)));
    let steps = (run.warmup > 0.0).then_some(Step::Skip(span(run.warmup))).into_iter().chain(batches).collect();
    let offsets = analysis.checkpoints.iter().map(|checkpoint| checkpoint - run.warmup).collect();
    let checkpoint_sums = CheckpointSums { unit: run.length.unit, offsets };
    let mut summaries = vec![Summary::Checkpoints(checkpoint_sums.clone())];
    if analysis.methods.contains(&Method::Jackknife) {
        summaries.push(Summary::Groups(GroupSums::fitting(study.layout())));
    }
    let cohort = Cohort::new(0..run.replications, study.engine(), run.length);
    (Round { cohort, steps, summaries, gather_values: false }, checkpoint_sums)
}

pub fn run(runner: &mut Runner) -> Result<Results> {
    let (config, layout) = (&runner.study.config, runner.study.layout());
    let (analysis, confidence) = (&config.analysis, config.confidence);
    let (mut round, checkpoint_sums) = plan(runner.study);
    round.gather_values = config.replication_values && runner.is_leading();
    let harvest = runner.run(round, "simulating")?;
    let mut results = Results::new(config, config.run.replications, describe(config));
    let mut table = CheckpointTable::new(config.run.length.unit, config.run.warmup, &analysis.checkpoints);
    for (measure, (averages, data)) in layout.measures.iter().zip(checkpoint_sums.read(layout, &harvest.sums[0])) {
        let drift = data.drift();
        for &method in &analysis.methods {
            let interval = match method {
                Method::Gls => gls::estimate(&data, analysis.gls, confidence),
                Method::Standard => standard::estimate(&averages, &data, confidence),
                Method::Ratio => ratio::estimate(&data, analysis.ratio_quantile, confidence),
                Method::Jackknife => {
                    jackknife::estimate(&GroupSums::read(layout, measure, &harvest.sums[1]), confidence)
                }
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
