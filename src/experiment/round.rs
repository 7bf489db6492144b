//! The unit of work that rank 0 orders: which replications, how far, and what to report.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::summary::Summary;
use crate::engines::Engine;
use crate::models::{Span, Unit};

/// A block with fewer events than this spends too much of its time on set-up and sums.
const EVENTS_PER_BLOCK: f64 = 262_144.0;
/// For progress and sizing, a second of wall-clock time counts as this many events.
pub const EVENTS_PER_SECOND: f64 = 1e7;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Round {
    pub cohort: Cohort,
    pub life: Life,
    pub steps: Vec<Step>,
    pub summaries: Vec<Summary>,
    pub gather: Gather,
}

/// Consecutive replications, cut into blocks. The cut never depends on ranks or threads.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cohort {
    pub replications: Range<u64>,
    pub block_size: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Life {
    /// The replications are started, summarised and dropped.
    Once,
    /// They are started, and stay on their ranks as the pool.
    Begin,
    /// The pool goes on.
    Continue,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// Advance, and forget the totals.
    Skip(Span),
    /// Advance, and append the totals to the block's series as one batch.
    Record(Span),
    MergePairs,
    /// Drop this many batches from the start of the series.
    Forget(usize),
}

/// What rank 0 gets of each replication, beside the sums.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Gather {
    Nothing,
    /// By replication, measure, sum or weight, and checkpoint.
    Checkpoints,
    /// By replication, batch and column. The series moves to rank 0.
    Series,
}

impl Cohort {
    /// Blocks as small as is efficient for replications of about `length`.
    pub fn new(replications: Range<u64>, engine: &dyn Engine, length: Span) -> Cohort {
        let wanted = (EVENTS_PER_BLOCK / expected_events(engine, length)) as u64;
        Cohort {
            replications,
            block_size: wanted
                .min(engine.largest_block())
                .next_power_of_two()
                .max(engine.lanes() as u64),
        }
    }

    /// The smallest blocks, for replications whose length is not yet known.
    pub fn pool(count: u64, engine: &dyn Engine) -> Cohort {
        Cohort {
            replications: 0..count,
            block_size: engine.lanes() as u64,
        }
    }

    pub fn size(&self) -> u64 {
        self.replications.end - self.replications.start
    }

    pub fn blocks(&self) -> u64 {
        self.size().div_ceil(self.block_size)
    }

    pub fn block(&self, index: u64) -> Range<u64> {
        let first = self.replications.start + index * self.block_size;
        first..(first + self.block_size).min(self.replications.end)
    }
}

pub fn expected_events(engine: &dyn Engine, span: Span) -> f64 {
    span.amount
        * if span.unit == Unit::Seconds {
            EVENTS_PER_SECOND
        } else {
            engine.events_per(span.unit)
        }
}

impl Round {
    pub fn expected_events(&self, engine: &dyn Engine) -> f64 {
        let events = |step: &Step| match step {
            Step::Skip(span) | Step::Record(span) => expected_events(engine, *span),
            Step::MergePairs | Step::Forget(_) => 0.0,
        };
        self.steps.iter().map(events).sum::<f64>() * self.cohort.size() as f64
    }

    /// Blocks that take turns on a worker share its seconds, so that the round lasts as long as was asked.
    pub fn share_the_wall_clock(&mut self, workers: u64) {
        let turns = self.cohort.blocks().div_ceil(workers) as f64;
        for step in &mut self.steps {
            if let Step::Skip(Span {
                unit: Unit::Seconds,
                amount,
            })
            | Step::Record(Span {
                unit: Unit::Seconds,
                amount,
            }) = step
            {
                *amount /= turns;
            }
        }
    }
}

/// Merges neighbouring batches. An odd last one stays as it is.
pub fn merge_pairs(series: &mut Vec<crate::engines::Totals>) {
    let mut batches = std::mem::take(series).into_iter();
    while let Some(mut first) = batches.next() {
        batches.next().inspect(|second| first.add(second));
        series.push(first);
    }
}
