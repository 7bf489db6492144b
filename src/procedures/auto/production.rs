//! What `auto` keeps of a round of fresh replications, and the summaries that it asks for.

use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Totals};
use crate::rounds::Step;
use crate::rounds::summary::{CycleSums, GroupSums, Summary};
use crate::stats::ExactSum;

/// Wide layouts get fewer units, to keep a round near this many sums,
const SUMS_AIMED_AT: usize = 16_384;
/// but with fewer than this the interval would be needlessly wide.
const FEWEST_UNITS: usize = 128;
/// More would gain nothing.
pub const MOST_UNITS: usize = 1024;
/// Enough to test the early parts against the late ones.
pub const UNITS_IN_PARTS: usize = 32;

/// A summary of a round, with its sums.
pub type Part<'a> = (&'a Summary, &'a [ExactSum]);

/// The size of a round of fresh replications.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Shape {
    pub replications: u64,
    pub deleted: f64,
    pub kept: f64,
}

/// A round after the pilot.
#[derive(Serialize, Deserialize)]
pub struct Production {
    pub shape: Shape,
    /// The totals of its replications, in groups.
    pub groups: Totals,
    /// Those of the early part of what they keep. The first release did not record it.
    #[serde(default)]
    early: Option<Totals>,
    /// All that they keep, in the groups of `early`, where those are others.
    #[serde(default)]
    whole: Option<Totals>,
    /// With `output.replication_values`: by replication, measure, and sum or weight.
    #[serde(default)]
    pub totals: Vec<f64>,
}

/// Groups' totals over the early part of what is kept, and over all of it.
#[derive(Serialize, Deserialize)]
pub struct Parts {
    pub early: Totals,
    pub whole: Totals,
}

/// The most groups into which a round's replications are pooled.
pub fn most_units(layout: &Layout) -> usize {
    (SUMS_AIMED_AT / layout.columns).clamp(FEWEST_UNITS, MOST_UNITS)
}

impl Parts {
    /// The early part runs from batch `start` to the first of `ends`.
    pub fn summary(units: usize, start: usize, ends: [usize; 2]) -> Summary {
        Summary::Cycles(CycleSums {
            grouping: GroupSums { groups: 2 * units },
            start,
            ends: ends.into(),
        })
    }

    /// Each replication is two members, in neighbouring groups.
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
    /// For replications that record their early and their late part as two batches.
    pub fn summaries(layout: &Layout, replications: u64) -> Vec<Summary> {
        let most = most_units(layout);
        let units = most.min(replications as usize);
        // A narrow layout can afford both parts of every unit.
        let in_parts = units.min(MOST_UNITS / 2);
        if 2 * in_parts <= most {
            return vec![Parts::summary(in_parts, 0, [1, 2])];
        }
        vec![
            Parts::summary(UNITS_IN_PARTS, 0, [1, 2]),
            Summary::Groups(GroupSums { groups: units }),
        ]
    }

    /// From the `steps` of a fresh round, and its summaries. Those of the first release have no parts.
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
        let mut shape = Shape {
            replications,
            deleted: 0.0,
            kept: 0.0,
        };
        for step in steps {
            match step {
                // The last one is auto's own.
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
