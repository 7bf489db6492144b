//! A given number of replications of a given length, in one round.

use super::Study;
use super::classical::{self, MOST_BATCHES};
use super::round::{Cohort, Gather, Life, Round, Step};
use crate::config::Fixed;
use crate::models::{Span, Unit};

pub fn round(study: &Study, run: &Fixed) -> Round {
    let analysis = &study.config.analysis;
    let length = run.length;
    let start = run.start();
    let mut batch_ends = Vec::new();
    if analysis.needs_batches() {
        let size = (length.amount - start) / MOST_BATCHES as f64;
        let size = if length.unit.is_discrete() {
            size.ceil()
        } else {
            size
        };
        batch_ends.extend(
            (1..MOST_BATCHES)
                .map(|batch| start + size * batch as f64)
                .take_while(|&end| end < length.amount),
        );
        batch_ends.push(length.amount);
    }
    let mut edges = [&batch_ends[..], &analysis.checkpoints].concat();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let places = |ends: &[f64]| {
        ends.iter()
            .map(|end| edges.partition_point(|edge| edge <= end))
            .collect()
    };
    let batches = [start]
        .into_iter()
        .chain(edges.iter().copied())
        .zip(&edges)
        .map(|(start, end)| {
            Step::Record(Span {
                amount: end - start,
                ..length
            })
        });
    // A run may start inside a cycle.
    let to_regeneration = (length.unit == Unit::Cycles).then_some(study.to_regeneration());
    let skips = [Some(run.warmup), to_regeneration]
        .into_iter()
        .flatten()
        .filter(|span| span.amount > 0.0);
    let offsets = analysis
        .checkpoints
        .iter()
        .map(|checkpoint| checkpoint - start)
        .collect();
    Round {
        cohort: Cohort::new(0..run.replications, study.engine(), length),
        life: Life::Once,
        steps: skips.map(Step::Skip).chain(batches).collect(),
        summaries: classical::summaries(
            study,
            length.unit,
            (places(&analysis.checkpoints), offsets),
            places(&batch_ends),
        ),
        gather: if study.config.replication_values {
            Gather::Checkpoints
        } else {
            Gather::Nothing
        },
    }
}
