//! Describes a round, which is all the simulation between two decisions: which replications run, how far they
//! go, and what they report.
//!
//! A block is a few replications that one thread advances together. A span is a length of simulation with its unit,
//! such as 500 customers. A summary is a request for certain sums over all replications.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::summary::Summary;
use crate::engines::{Profile, SplittingLevels};
use crate::models::{Span, Unit};

/// A block with fewer events than this spends too much of its time on set-up and sums.
const EVENTS_PER_BLOCK: f64 = 262_144.0;
/// How many replications of a pilot run with very many are tracked, which means that rank 0 gets all their batches.
pub const TRACKED_REPLICATIONS: u64 = 32;
/// The inverse powers of the plastic number. Their multiples fill the unit square evenly (Roberts 2018).
const LOW_DISCREPANCY_STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];

/// The replications of one round, the steps that each takes, and the sums that are wanted of them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Round {
    pub blocks: Blocks,
    #[serde(rename = "pool")]
    pub retention: Retention,
    pub steps: Vec<Step>,
    pub summaries: Vec<Summary>,
    pub gather: Gather,
    /// Whether rank 0 also gets each replication's totals over the batches that the first summary covers.
    #[serde(default)]
    pub gathers_totals: bool,
    #[serde(default, rename = "subject")]
    pub kind: RoundKind,
    /// Whether the replications that are kept for the other [`RoundKind`]s are still needed.
    #[serde(default, rename = "keeps_other_pool")]
    pub keeps_other_kinds: bool,
    /// The splitting thresholds, in a round for [`RoundKind::RareEvent`].
    #[serde(default, rename = "ladder")]
    pub levels: Option<SplittingLevels>,
}

/// What a round simulates. Each kind has a separate engine, and keeps separate replications between rounds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RoundKind {
    /// The measures that were asked for.
    #[default]
    Measures,
    /// All that can be seen of the model's state.
    State,
    /// One rare event, by splitting.
    RareEvent,
}

/// Consecutive replications, cut into blocks. The cut never depends on ranks or threads.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Blocks {
    pub replications: Range<u64>,
    pub block_size: u64,
}

/// Whether a round's replications stay on their ranks afterwards, so that a later round can lengthen them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Retention {
    /// The round's replications are started, summarised and dropped.
    #[default]
    #[serde(rename = "unused")]
    Discard,
    /// The round's replications are started, and kept.
    #[serde(rename = "start")]
    Keep,
    /// The round lengthens the replications that were kept.
    Continue,
}

/// One instruction that every replication of a round carries out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// Advance, and forget the totals.
    Skip(Span),
    /// Advance, and append the totals to the block's series as one batch.
    Record(Span),
    /// Advance, and add the totals to the last batch of the series.
    Extend(Span),
    /// Skip a stretch of up to twice this span, which differs from block to block. See [`stagger`].
    Stagger(Span),
    /// Merge neighbouring batches in pairs, which doubles the batch size.
    MergePairs,
    /// Drop this many batches from the start of the series.
    Forget(usize),
    /// Go on with the random numbers of the replication whose number is this much lower.
    Reseed(u64),
    /// Stop summing the control variates, which cost more time than they save.
    DropControls,
    /// Follow the round's rare measure from now on. Paths are split at the thresholds only if `splits`.
    #[serde(rename = "climb")]
    FollowRareEvent { splits: bool },
}

/// What rank 0 gets of each replication, beside the sums.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Gather {
    Nothing,
    /// Running totals, by replication, measure, sum or weight, and chosen point of the run (checkpoint).
    Checkpoints,
    /// The whole series, by replication, batch and column. It moves to rank 0.
    Series,
    /// A copy of the batches of the first [`TRACKED_REPLICATIONS`], from `first_batch` on, by replication,
    /// batch and column.
    #[serde(rename = "panel")]
    TrackedSeries {
        first_batch: usize,
        batches_kept: usize,
    },
}

impl Blocks {
    /// Blocks as small as is efficient for replications of about `length`.
    pub fn new(replications: Range<u64>, engine: &Profile, length: Span) -> Blocks {
        let efficient = (EVENTS_PER_BLOCK / engine.events_in(length)) as u64;
        let block_size = efficient.min(engine.largest_block).next_power_of_two();
        Blocks {
            replications,
            block_size: block_size.max(engine.lanes as u64),
        }
    }

    /// The smallest blocks, for replications whose length is not yet known.
    pub fn smallest(replications: Range<u64>, engine: &Profile) -> Blocks {
        Blocks {
            replications,
            block_size: engine.lanes as u64,
        }
    }

    pub fn replication_count(&self) -> u64 {
        self.replications.end - self.replications.start
    }

    pub fn count(&self) -> u64 {
        self.replication_count().div_ceil(self.block_size)
    }

    /// The replications of one block.
    pub fn get(&self, index: u64) -> Range<u64> {
        let first = self.replications.start + index * self.block_size;
        first..(first + self.block_size).min(self.replications.end)
    }
}

impl Step {
    /// How far the step advances every block, if it does.
    pub fn span(self) -> Option<Span> {
        match self {
            Step::Skip(span) | Step::Record(span) | Step::Extend(span) => Some(span),
            Step::Stagger(_)
            | Step::MergePairs
            | Step::Forget(_)
            | Step::Reseed(_)
            | Step::DropControls
            | Step::FollowRareEvent { .. } => None,
        }
    }
}

/// What [`Step::Stagger`] skips in the block that starts at replication `first`. The tracked replications
/// skip nothing.
///
/// A model can be periodic in its count of events: two queues in tandem are empty only after 0, 3, 6, ... events.
/// Short replications that all kept the same stretch would share a bias that no warm-up removes. The sum of two
/// evenly spread fractions of `range` spreads them over the phases of any short period.
pub fn stagger(range: Span, first: u64) -> Span {
    let turn = (first / TRACKED_REPLICATIONS) as f64;
    let parts = LOW_DISCREPANCY_STEPS.map(|step| (turn * step).fract() * range.amount);
    let whole = |part: f64| {
        if range.unit.is_discrete() {
            part.floor()
        } else {
            part
        }
    };
    Span {
        amount: whole(parts[0]) + whole(parts[1]),
        ..range
    }
}

impl Round {
    /// A round that simulates the measures, and gathers nothing.
    pub fn new(
        blocks: Blocks,
        retention: Retention,
        steps: Vec<Step>,
        summaries: Vec<Summary>,
    ) -> Round {
        Round {
            blocks,
            retention,
            steps,
            summaries,
            gather: Gather::Nothing,
            gathers_totals: false,
            kind: RoundKind::Measures,
            keeps_other_kinds: false,
            levels: None,
        }
    }

    pub fn expected_events(&self, engine: &Profile) -> f64 {
        let spans = self.steps.iter().filter_map(|step| step.span());
        let each: f64 = spans.map(|span| engine.events_in(span)).sum();
        each * self.blocks.replication_count() as f64
    }

    /// Divides wall-clock spans among the blocks that take turns on a worker, so that the round lasts as long
    /// as was asked.
    pub fn share_the_wall_clock(&mut self, workers: u64) {
        let turns = self.blocks.count().div_ceil(workers) as f64;
        for step in &mut self.steps {
            if let Step::Skip(span) | Step::Record(span) = step
                && span.unit == Unit::Seconds
            {
                span.amount /= turns;
            }
        }
    }
}
