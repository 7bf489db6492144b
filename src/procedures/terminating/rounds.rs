//! The rounds of a terminating simulation: which steps each replication takes, and which sums are wanted of them.

use std::ops::Range;

use super::groups;
use crate::config::Terminating;
use crate::models::Span;
use crate::procedures::classical;
use crate::procedures::problem::Problem;
use crate::rounds::summary::{CheckpointSums, Summary};
use crate::rounds::{Blocks, Retention, Round, Step};

/// The round that simulates `replications` of the warm-up and the horizon.
pub fn round(problem: &Problem, plan: &Terminating, replications: Range<u64>) -> Round {
    let mut round = recording(problem, replications.clone(), plan.horizon);
    round.blocks = Blocks::new(replications, &problem.engine, plan.length());
    if let Some(threads) = plan.parallelism.filter(|_| plan.goal.is_some()) {
        let share = round.blocks.replication_count().div_ceil(threads);
        let lanes = problem.engine.lanes as u64;
        round.blocks.block_size = round.blocks.block_size.min(share.next_multiple_of(lanes));
    }
    round.steps.splice(0..0, plan.warmup.map(Step::Skip));
    round.summaries.extend(groups::summary(problem, plan));
    round
}

/// The round in which each of the `processors` runs replications in turn, until it has spent its `budget`.
pub fn budget_round(problem: &Problem, processors: Range<u64>, budget: Span) -> Round {
    recording(problem, processors, budget)
}

/// The round that records `span` of each of the `replications`, and sums the moments of their totals.
fn recording(problem: &Problem, replications: Range<u64>, span: Span) -> Round {
    let at_the_end = CheckpointSums {
        unit: span.unit,
        ends: vec![1],
        offsets: vec![span.amount],
    };
    Round {
        gather: classical::gather(problem),
        ..Round::new(
            Blocks::new(replications, &problem.engine, span),
            Retention::Discard,
            vec![Step::Record(span)],
            vec![Summary::Checkpoints(at_the_end)],
        )
    }
}
