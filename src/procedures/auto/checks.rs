//! Tests the output that `auto` has kept for initial bias, by comparing its early part with its late part.
//!
//! A unit is one independent observation: a replication, a long segment of one, or a group of them. Production runs
//! are the new replications after the pilot run, and a `shape` is how much each of them deletes and keeps. A `wide`
//! pilot has many short replications, and holds only summaries of their batches.

use super::production::Production;
use super::run::Run;
use crate::engines::Measure;
use crate::estimators::auto::{Influence, drift};
use crate::text::rounded;

/// The early part of a replication is this fraction of what it keeps.
pub const EARLY_FRACTION: f64 = 0.25;
/// The pilot run still has its batches, so it is also cut at this fraction, where a short transient shows best.
const EARLIEST_FRACTION: f64 = 1.0 / 16.0;
/// The false-alarm rate of one test of all the measures. An alarm can discard the work so far.
const FALSE_ALARM_RATE: f64 = 0.001;

/// Early and late parts that disagree.
pub struct Drift {
    /// Where the early part ends, from the start of a replication.
    pub until: f64,
    pub words: String,
}

/// Each independent unit's total of one column over its early part, and over its late part.
type Split = (Vec<f64>, Vec<f64>);

/// Splits a column, given each unit's totals over its early part and over all that it keeps.
fn split<'a>(parts: impl Iterator<Item = (&'a [f64], &'a [f64])>, column: usize) -> Split {
    parts
        .map(|(early, whole)| (early[column], whole[column] - early[column]))
        .unzip()
}

/// Tests the production runs, or the pilot run while there are none.
pub fn drift(run: &Run) -> Option<Drift> {
    if let (Some(wide), None) = (run.wide, run.latest_shape()) {
        let parts = wide.parts.as_ref()?;
        return Some(Drift {
            until: wide.deleted + EARLY_FRACTION * run.pilot_kept(),
            words: disagreement(run, |column| {
                split(parts.early.rows().zip(parts.whole.rows()), column)
            })?,
        });
    }
    let Some(shape) = run.latest_shape() else {
        return [EARLY_FRACTION, EARLIEST_FRACTION]
            .into_iter()
            .find_map(|fraction| drift_of_pilot(run, fraction));
    };
    let parts = || run.production.iter().flat_map(Production::parts);
    let words = disagreement(run, |column| split(parts(), column))?;
    Some(Drift {
        until: shape.deleted + EARLY_FRACTION * shape.kept,
        words,
    })
}

fn drift_of_pilot(run: &Run, fraction: f64) -> Option<Drift> {
    let pilot = run.pilot;
    let deleted = run.pilot_batches_deleted();
    let batches = pilot.series.len();
    let cut = deleted + (fraction * (batches - deleted) as f64) as usize;
    if cut == deleted {
        return None;
    }
    let words = disagreement(run, |column| {
        (
            pilot.totals(deleted..cut, column),
            pilot.totals(cut..batches, column),
        )
    })?;
    Some(Drift {
        until: cut as f64 * pilot.batch.amount,
        words,
    })
}

/// The first measure whose early and late means differ beyond chance, in words.
fn disagreement(run: &Run, split: impl Fn(usize) -> Split) -> Option<String> {
    let measures = &run.problem.layout().measures;
    let of_measure = |measure: &Measure| {
        let (early_sums, late_sums) = split(measure.sum);
        let (early_weights, late_weights) = split(measure.weight);
        let early = Influence::of_ratio(&early_sums, &early_weights);
        let late = Influence::of_ratio(&late_sums, &late_weights);
        let ratio = late_weights.iter().sum::<f64>() / early_weights.iter().sum::<f64>();
        let differs =
            drift::p_value(&early, &late, ratio) < FALSE_ALARM_RATE / measures.len() as f64;
        differs.then(|| {
            let [early, late] = [early.estimate, late.estimate].map(rounded);
            format!(
                "the mean behind {} is {early} early in the run and {late} later",
                measure.name
            )
        })
    };
    measures.iter().find_map(of_measure)
}

/// Whether finished rounds deleted far less than the model's state takes to settle. The extra runs from different
/// initial states may have shown that only later, or the rounds may come from a restart file of an older release.
pub fn deleted_too_little(run: &Run) -> bool {
    let Some(settling) = run.start_check.settling() else {
        return false;
    };
    let mut deletions = run.production.iter().map(|round| round.shape.deleted);
    let settled = settling.settled().amount;
    deletions.any(|deleted| deleted < settled) || run.pilot.length / 2.0 < settled
}
