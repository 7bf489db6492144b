//! What a round reports: how each block's series is folded into exact sums, and read back on rank 0.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Measure, Totals};
use crate::estimators::Checkpoints;
use crate::estimators::jackknife::Group;
use crate::models::Unit;
use crate::stats::{ExactSum, Moments};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Summary {
    Checkpoints(CheckpointSums),
    Groups(GroupSums),
}

impl Summary {
    pub fn size(&self, layout: &Layout) -> usize {
        match self {
            Summary::Checkpoints(summary) => layout.measures.iter().map(|measure| summary.size(measure)).sum(),
            Summary::Groups(summary) => summary.groups * (1 + layout.columns),
        }
    }

    /// Adds the series of consecutive replications, the first of which is number `first`.
    pub fn add(&self, layout: &Layout, first: u64, series: &[Totals], sums: &mut [ExactSum]) {
        match self {
            Summary::Checkpoints(summary) => summary.add(layout, series, sums),
            Summary::Groups(summary) => summary.add(layout, first, series, sums),
        }
    }
}

/// The running totals of one column: each replication's at the first checkpoint, then the second...
pub fn running_totals(series: &[Totals], column: usize, out: &mut Vec<f64>) {
    let (start, count) = (out.len(), series[0].rows().len());
    out.extend(series.iter().flat_map(|batch| batch.column(column)));
    for index in start + count..out.len() {
        out[index] += out[index - count];
    }
}

/// For each measure, the sums and cross-products at the checkpoints, and those of the final average.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CheckpointSums {
    pub unit: Unit,
    /// The clock at each checkpoint, from the end of the warm-up.
    pub offsets: Vec<f64>,
}

impl CheckpointSums {
    fn variables(&self, measure: &Measure) -> usize {
        self.offsets.len() * if measure.has_fixed_weight(self.unit) { 1 } else { 2 }
    }

    fn size(&self, measure: &Measure) -> usize {
        Moments::size(1) + Moments::size(self.variables(measure))
    }

    fn add(&self, layout: &Layout, series: &[Totals], mut sums: &mut [ExactSum]) {
        let count = series[0].rows().len();
        let (mut values, mut averages) = (Vec::new(), Vec::new());
        for measure in &layout.measures {
            let own = sums.split_off_mut(..self.size(measure)).expect("sized by the same layout");
            let (average_sums, checkpoint_sums) = own.split_at_mut(Moments::size(1));
            values.clear();
            running_totals(series, measure.sum, &mut values);
            running_totals(series, measure.weight, &mut values);
            let (ys, weights) = values.split_at(values.len() / 2);
            let finals = ys[ys.len() - count..].iter().zip(&weights[ys.len() - count..]);
            averages.clear();
            averages.extend(finals.filter(|(_, weight)| **weight > 0.0).map(|(y, weight)| y / weight));
            let observed = averages.len();
            if observed > 0 {
                Moments::add_block(average_sums, &mut averages, observed);
            }
            Moments::add_block(checkpoint_sums, &mut values[..self.variables(measure) * count], count);
        }
    }

    /// For each measure, the moments of the replications' own averages, and the checkpoints.
    pub fn read(&self, layout: &Layout, mut sums: &[ExactSum]) -> Vec<(Moments, Checkpoints)> {
        let read = |measure: &Measure| {
            let own = sums.split_off(..self.size(measure)).expect("sized by the same layout");
            let moments = Moments::from_sums(&own[Moments::size(1)..], self.variables(measure));
            let checkpoints = match measure.has_fixed_weight(self.unit) {
                true => Checkpoints::with_fixed_weights(&moments, DVector::from_column_slice(&self.offsets)),
                false => Checkpoints::with_random_weights(&moments),
            };
            (Moments::from_sums(own, 1), checkpoints)
        };
        layout.measures.iter().map(read).collect()
    }
}

/// The totals of every column in each of a fixed number of groups. Replication i joins group i mod G.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct GroupSums {
    pub groups: usize,
}

impl GroupSums {
    /// As many groups as memory allows: 1,024 for all but the widest layouts.
    pub fn fitting(layout: &Layout) -> GroupSums {
        GroupSums { groups: (262_144 / layout.columns).clamp(32, 1024) }
    }

    fn add(&self, layout: &Layout, first: u64, series: &[Totals], sums: &mut [ExactSum]) {
        let mut totals = series[0].clone();
        series[1..].iter().for_each(|batch| totals.add(batch));
        for (replication, row) in (first..).zip(totals.rows()) {
            let group = &mut sums[(replication % self.groups as u64) as usize * (1 + layout.columns)..];
            group[0].add(1.0);
            group[1..].iter_mut().zip(row).for_each(|(sum, &value)| sum.add(value));
        }
    }

    /// One measure's groups, without the empty ones.
    pub fn read(layout: &Layout, measure: &Measure, sums: &[ExactSum]) -> Vec<Group> {
        let group = |sums: &[ExactSum]| Group {
            size: sums[0].value(),
            sum: sums[1 + measure.sum].value(),
            weight: sums[1 + measure.weight].value(),
        };
        sums.chunks_exact(1 + layout.columns).map(group).filter(|group| group.size > 0.0).collect()
    }
}
