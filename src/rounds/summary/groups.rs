//! Pools replications into a fixed number of groups, and totals every output column in each group. The groups
//! are independent, so they give a variance at a cost that does not grow with the replications.

use serde::{Deserialize, Serialize};

use super::batches::cut;
use crate::engines::{Layout, Measure, Totals};
use crate::estimators::jackknife::Group;
use crate::stats::ExactSum;

/// More groups would add degrees of freedom, but hardly narrow the interval.
const MOST_GROUPS: usize = 1024;
/// With many columns there are fewer groups, to keep an MPI reduction near this many sums.
const TARGET_SUMS: usize = 65_536;
/// A sound variance needs this many groups, however many columns there are.
const FEWEST_GROUPS: usize = 64;

/// A number G of groups, which take members in turn. If each replication is cut into n parts, part j of replication
/// i joins group (i·n + j) mod G. A group's sums are the count of its members, then each column.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct GroupSums {
    pub groups: usize,
}

/// Groups whose members are parts of replications, such as batches of regeneration cycles.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CycleSums {
    pub grouping: GroupSums,
    /// The first batch that is used. `ends` count from it.
    #[serde(default)]
    pub start: usize,
    pub ends: Vec<usize>,
}

impl GroupSums {
    /// As many groups as fit in about `TARGET_SUMS` sums, between `FEWEST_GROUPS` and `MOST_GROUPS`.
    pub fn fitting(layout: &Layout) -> GroupSums {
        GroupSums {
            groups: (TARGET_SUMS / layout.columns).clamp(FEWEST_GROUPS, MOST_GROUPS),
        }
    }

    pub fn size(&self, layout: &Layout) -> usize {
        self.groups * (1 + layout.columns)
    }

    /// Adds each part of the series between `ends` to a group. The first row is replication number `first`.
    pub fn add(&self, first: u64, series: &[Totals], ends: &[usize], sums: &mut [ExactSum]) {
        let width = sums.len() / self.groups;
        let mut totals = vec![0.0; width - 1];
        for (place, part) in (0..).zip(cut(series, ends)) {
            for row in 0..part[0].rows().len() {
                let member = (first + row as u64) * ends.len() as u64 + place;
                let group = (member % self.groups as u64) as usize;
                let sums = &mut sums[group * width..][..width];
                sums[0].add(1.0);
                totals.fill(0.0);
                for batch in part {
                    totals
                        .iter_mut()
                        .zip(batch.row(row))
                        .for_each(|(total, value)| *total += value);
                }
                sums[1..]
                    .iter_mut()
                    .zip(&totals)
                    .for_each(|(sum, &total)| sum.add(total));
            }
        }
    }

    /// How many members there are, and the totals of the groups that have any.
    pub fn totals(layout: &Layout, sums: &[ExactSum]) -> (u64, Totals) {
        let values: Vec<f64> = sums.iter().map(ExactSum::value).collect();
        let groups = || values.chunks_exact(1 + layout.columns);
        let members = groups().map(|group| group[0] as u64).sum();
        let filled = groups()
            .filter(|group| group[0] > 0.0)
            .map(|group| &group[1..]);
        (members, Totals::from_rows(filled, layout.columns))
    }

    /// One measure's groups, without the empty ones.
    pub fn read(layout: &Layout, measure: &Measure, sums: &[ExactSum]) -> Vec<Group> {
        let group = |sums: &[ExactSum]| Group {
            size: sums[0].value(),
            sum: sums[1 + measure.sum].value(),
            weight: sums[1 + measure.weight].value(),
        };
        sums.chunks_exact(1 + layout.columns)
            .map(group)
            .filter(|group| group.size > 0.0)
            .collect()
    }
}
