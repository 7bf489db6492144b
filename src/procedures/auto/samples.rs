//! Collects the totals of each replication in the estimates of `auto`, for `output.replication_values`.

use super::run::Run;
use crate::results::{Estimate, Sample};

/// A sample for each of the `estimates`, with each replication's totals at its end. A quantile and a measure that
/// was estimated by splitting have none, since they are not estimated from these totals.
pub fn of(run: &Run, estimates: &[Estimate]) -> Vec<Option<Sample>> {
    let mut values = match run.counts_pilot() {
        true => of_pilot(run),
        false => Vec::new(),
    };
    values.extend(run.production.iter().flat_map(|round| &round.totals));
    let measures = &run.problem.layout().measures;
    let sample = |(index, estimate): (usize, &Estimate)| {
        if measures[index].quantile.is_some() || estimate.detail("thresholds").is_some() {
            return None;
        }
        Some(Sample::from_totals(
            run.pilot.batch.unit.name(),
            estimate.detail("warmup")?,
            vec![estimate.detail("length")?],
            Sample::totals_of(&values, index, measures.len(), 1),
        ))
    };
    estimates.iter().enumerate().map(sample).collect()
}

fn of_pilot(run: &Run) -> Vec<f64> {
    if let Some(wide) = run.wide {
        return wide.totals.clone();
    }
    let deleted = run.pilot_batches_deleted();
    let kept = &run.pilot.series[deleted..];
    run.problem.summariser().running_totals(kept, &[kept.len()])
}
