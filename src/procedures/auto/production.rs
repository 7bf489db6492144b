//! The production runs of `auto`, which are the new replications after the pilot run: which sums they report,
//! and what is kept of them.
//!
//! Replications are pooled into groups, and each group is one independent unit.

use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Totals};
use crate::rounds::Step;
use crate::rounds::summary::{CycleSums, GroupSums, Summary};
use crate::stats::ExactSum;

/// With many columns there are fewer units, to keep a round near this many sums.
const TARGET_SUMS: usize = 16_384;
/// With fewer units than this, the interval would be needlessly wide.
const FEWEST_UNITS: usize = 128;
/// More units than this would gain nothing.
pub const MOST_UNITS: usize = 1024;
/// This many units are enough to test the early parts against the late ones.
pub const UNITS_IN_PARTS: usize = 32;

/// A summary (a request for certain sums over a round's replications), with those sums.
pub type Part<'a> = (&'a Summary, &'a [ExactSum]);

/// The size of a round of new replications: how many, and the length that each deletes and keeps.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RoundSize {
    pub replications: u64,
    pub deleted: f64,
    pub kept: f64,
}

/// The results of one round of production runs.
#[derive(Serialize, Deserialize)]
pub struct Production {
    pub shape: RoundSize,
    /// The totals of the round's replications, in groups.
    pub groups: Totals,
    /// The groups' totals over the early part of what they keep. The first release did not record them.
    #[serde(default)]
    early: Option<Totals>,
    /// The totals over all that is kept, in the groups of `early`, where those differ from `groups`.
    #[serde(default)]
    whole: Option<Totals>,
    /// With `output.replication_values`: the totals by replication, measure, and sum or weight.
    #[serde(default)]
    pub totals: Vec<f64>,
}

/// Groups' totals over the early part of what is kept, and over all of it, for a test of initial bias.
#[derive(Serialize, Deserialize)]
pub struct Parts {
    pub early: Totals,
    pub whole: Totals,
}

/// The most groups into which a round's replications are pooled.
pub fn most_units(layout: &Layout) -> usize {
    (TARGET_SUMS / layout.columns).clamp(FEWEST_UNITS, MOST_UNITS)
}

impl Parts {
    /// The summary that gives both parts. The early part runs from batch `start` to the first of `ends`.
    /// `Summary::Cycles` pools any parts of replications, and not only regeneration cycles.
    pub fn summary(units: usize, start: usize, ends: [usize; 2]) -> Summary {
        Summary::Cycles(CycleSums {
            grouping: GroupSums { groups: 2 * units },
            start,
            ends: ends.into(),
        })
    }

    /// Reads the sums of [`Parts::summary`], in which a replication's two parts lie in neighbouring groups.
    pub fn read(layout: &Layout, sums: &[ExactSum]) -> Parts {
        let (_, totals) = GroupSums::totals(layout, sums);
        let part =
            |first: usize| Totals::from_rows(totals.rows().skip(first).step_by(2), layout.columns);
        let early = part(0);
        let mut whole = part(1);
        whole.add(&early);
        Parts { early, whole }
    }
}

impl Production {
    /// The summaries for replications that record their early and their late part as two batches.
    pub fn summaries(layout: &Layout, replications: u64) -> Vec<Summary> {
        let most = most_units(layout);
        let units = most.min(replications as usize);
        // With few columns, both parts of every unit are affordable.
        let in_parts = units.min(MOST_UNITS / 2);
        if 2 * in_parts <= most {
            return vec![Parts::summary(in_parts, 0, [1, 2])];
        }
        vec![
            Parts::summary(UNITS_IN_PARTS, 0, [1, 2]),
            Summary::Groups(GroupSums { groups: units }),
        ]
    }

    /// Reads a finished round from its `steps` and its summaries. Rounds of the first release have no parts.
    pub fn new(
        layout: &Layout,
        steps: &[Step],
        summaries: &[Part],
        totals: Vec<f64>,
    ) -> Production {
        let (last, sums) = summaries[summaries.len() - 1];
        let (members, by_group) = GroupSums::totals(layout, sums);
        let parts = matches!(summaries[0].0, Summary::Cycles(_))
            .then(|| Parts::read(layout, summaries[0].1));
        let (early, mut whole) = parts.map(|parts| (parts.early, parts.whole)).unzip();
        let (replications, groups) = match whole.take_if(|_| matches!(last, Summary::Cycles(_))) {
            Some(whole) => (members / 2, whole),
            None => (members, by_group),
        };
        let mut shape = RoundSize {
            replications,
            deleted: 0.0,
            kept: 0.0,
        };
        for step in steps {
            match step {
                // A warm-up that the user gave is skipped first, so the last skip is the one that `auto` chose.
                Step::Skip(span) => shape.deleted = span.amount,
                step => shape.kept += step.span().map_or(0.0, |span| span.amount),
            }
        }
        Production {
            shape,
            groups,
            early,
            whole,
            totals,
        }
    }

    /// Each group's totals over its early part, and over all that it keeps.
    pub fn parts(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        let whole = self.whole.as_ref().unwrap_or(&self.groups);
        self.early
            .iter()
            .flat_map(|early| early.rows().zip(whole.rows()))
    }
}
