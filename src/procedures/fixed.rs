//! The fixed-length design: a given number of replications of a given length, simulated in one round.
//!
//! A checkpoint here is a point of the run at which the running means are recorded. A span is a length of
//! simulation with its unit, such as 500 customers. A round is one request to simulate: the steps that each
//! replication takes, and the sums (summaries) that are wanted.

use super::classical::{self, MOST_BATCHES};
use super::problem::Problem;
use crate::config::Fixed;
use crate::models::{Span, Unit};
use crate::rounds::summary::CheckpointSums;
use crate::rounds::{Blocks, Retention, Round, Step};

/// The round that simulates the replications from number `first` on.
pub fn round(problem: &Problem, run: &Fixed, first: u64) -> Round {
    let start = run.start();
    let checkpoints = &problem.analysis.checkpoints;
    let batch_ends = if problem.analysis.needs_batches() {
        batch_ends(run)
    } else {
        Vec::new()
    };
    // The series is cut wherever a batch or a checkpoint ends.
    let mut edges = [&batch_ends[..], checkpoints].concat();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let places = |ends: &[f64]| -> Vec<usize> {
        let place = |end| edges.partition_point(|edge| edge <= end);
        ends.iter().map(place).collect()
    };

    let mut skips = vec![run.warmup];
    if run.length.unit == Unit::Cycles {
        skips.push(problem.to_regeneration);
    }
    skips.retain(|span| span.amount > 0.0);
    let mut steps: Vec<Step> = skips.into_iter().map(Step::Skip).collect();
    let mut reached = start;
    for &edge in &edges {
        steps.push(Step::Record(Span {
            amount: edge - reached,
            ..run.length
        }));
        reached = edge;
    }

    let checkpoints = CheckpointSums {
        unit: run.length.unit,
        ends: places(checkpoints),
        offsets: checkpoints.iter().map(|time| time - start).collect(),
    };
    let blocks = Blocks::new(first..run.replications, &problem.engine, run.length);
    let summaries = classical::summaries(problem, checkpoints, places(&batch_ends));
    Round {
        gather: classical::gather(problem),
        ..Round::new(blocks, Retention::Discard, steps, summaries)
    }
}

/// The ends of equal batches after the warm-up. The last batch may be shorter.
fn batch_ends(run: &Fixed) -> Vec<f64> {
    let start = run.start();
    let length = run.length.amount;
    let size = run
        .length
        .unit
        .round_up((length - start) / MOST_BATCHES as f64);
    let ends = (1..MOST_BATCHES).map(|batch| start + size * batch as f64);
    ends.take_while(|&end| end < length)
        .chain([length])
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::procedures::testing::{MEAN, Synthetic, problem};

    #[test]
    fn the_warm_up_is_skipped_and_every_method_sees_the_rest() {
        let problem = problem(
            "run = { replications = 40, length.customers = 5000, warmup.customers = 200 }
            analysis = { methods = ['ratio', 'jackknife', 'spectral'], checkpoints = [1001] }",
        );
        let results = Synthetic::new(0.9, 1000.0).run(&problem);
        assert_eq!(results.observations, 40 * 5000);
        assert_eq!(results.checkpoints.unwrap().times, [1001.0, 5000.0]);
        // AR(1) with unit shocks has the variance constant 1/(1 − φ)².
        let error = 10.0 / (40.0 * 4800.0f64).sqrt();
        assert_eq!(results.estimates.len(), 3);
        for found in &results.estimates {
            assert!((found.estimate - MEAN).abs() < 4.0 * error, "{found:?}");
            // An error from 40 replications has a relative standard error of 0.11; this allows 4.
            assert!(
                (found.standard_error / error - 1.0).abs() < 0.45,
                "{found:?}"
            );
        }
    }
}
