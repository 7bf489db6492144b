//! What a round reports: how each block's series is folded into exact sums, and read back on rank 0.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::Study;
use crate::engines::{Layout, Measure, Totals};
use crate::estimators::jackknife::Group;
use crate::estimators::{Checkpoints, Method, series};
use crate::models::Unit;
use crate::stats::{ExactSum, Moments};

/// A summary's `ends` are places in the series, at which it cuts that into its own batches.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Summary {
    Checkpoints(CheckpointSums),
    Groups(GroupSums),
    /// Groups of single batches rather than of replications, with the batches' ends.
    Cycles(GroupSums, Vec<usize>),
    Series(SeriesSums),
    Path(PathSums),
}

impl Summary {
    pub fn size(&self, study: &Study) -> usize {
        let layout = study.layout();
        match self {
            Summary::Checkpoints(summary) => layout
                .measures
                .iter()
                .map(|measure| summary.size(measure))
                .sum(),
            Summary::Groups(summary) | Summary::Cycles(summary, _) => {
                summary.groups * (1 + layout.columns)
            }
            Summary::Series(_) => {
                layout.measures.len() * series_methods(study).count() * series::POOLED_SUMS
            }
            Summary::Path(summary) => layout.measures.len() * 2 * summary.batches,
        }
    }

    /// Adds the series of consecutive replications, the first of which is number `first`.
    pub fn add(&self, study: &Study, first: u64, series: &[Totals], sums: &mut [ExactSum]) {
        match self {
            Summary::Checkpoints(summary) => summary.add(study.layout(), series, sums),
            Summary::Groups(summary) => summary.add(first, series, &[series.len()], sums),
            Summary::Cycles(summary, ends) => summary.add(first, series, ends, sums),
            Summary::Series(summary) => summary.add(study, series, sums),
            Summary::Path(_) => {
                let columns = study
                    .layout()
                    .measures
                    .iter()
                    .flat_map(|measure| [measure.sum, measure.weight]);
                let totals = columns.flat_map(|column| {
                    series
                        .iter()
                        .map(move |batch| batch.column(column).sum::<f64>())
                });
                sums.iter_mut()
                    .zip(totals)
                    .for_each(|(sum, total)| sum.add(total));
            }
        }
    }
}

fn series_methods(study: &Study) -> impl Iterator<Item = Method> {
    study
        .config
        .analysis
        .methods
        .iter()
        .copied()
        .filter(|method| method.reads_series())
}

/// The parts of `series` between `ends`.
fn cut<'a>(series: &'a [Totals], ends: &'a [usize]) -> impl Iterator<Item = &'a [Totals]> {
    [0].into_iter()
        .chain(ends.iter().copied())
        .zip(ends)
        .map(|(start, &end)| &series[start..end])
}

fn total(batches: &[Totals], row: usize, column: usize) -> f64 {
    batches.iter().map(|batch| batch.row(row)[column]).sum()
}

/// The running totals of one column: each replication's at the first end, then at the second...
pub fn running_totals(series: &[Totals], ends: &[usize], column: usize, out: &mut Vec<f64>) {
    let start = out.len();
    let count = series[0].rows().len();
    for part in cut(series, ends) {
        out.extend(part[0].column(column));
        let added = out.len() - count;
        part[1..].iter().for_each(|batch| {
            out[added..]
                .iter_mut()
                .zip(batch.column(column))
                .for_each(|(sum, value)| *sum += value)
        });
    }
    let mut rows = out[start..].chunks_exact_mut(count);
    let Some(mut previous) = rows.next() else {
        return;
    };
    for row in rows {
        row.iter_mut()
            .zip(&*previous)
            .for_each(|(sum, earlier)| *sum += earlier);
        previous = row;
    }
}

/// For each measure and each method that reads a series, what it finds inside every replication.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SeriesSums {
    pub ends: Vec<usize>,
}

impl SeriesSums {
    fn add(&self, study: &Study, series: &[Totals], sums: &mut [ExactSum]) {
        for (measure, sums) in study
            .layout()
            .measures
            .iter()
            .zip(sums.chunks_mut(series_methods(study).count() * series::POOLED_SUMS))
        {
            for row in 0..series[0].rows().len() {
                let batches = |column| {
                    cut(series, &self.ends)
                        .map(|part| total(part, row, column))
                        .collect::<Vec<f64>>()
                };
                let values = batches(measure.sum);
                let weights = batches(measure.weight);
                for (method, pooled) in
                    series_methods(study).zip(sums.chunks_mut(series::POOLED_SUMS))
                {
                    series::add(
                        method,
                        &study.config.analysis.options,
                        &values,
                        &weights,
                        pooled,
                    );
                }
            }
        }
    }
}

/// For each measure, the sums and the weights of every batch over all replications.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PathSums {
    pub batches: usize,
}

impl PathSums {
    pub fn read(&self, sums: &[ExactSum]) -> impl Iterator<Item = (Vec<f64>, Vec<f64>)> {
        let values = |sums: &[ExactSum]| sums.iter().map(ExactSum::value).collect();
        sums.chunks_exact(2 * self.batches)
            .map(move |own| (values(&own[..self.batches]), values(&own[self.batches..])))
    }
}

/// For each measure, the sums and cross-products at the checkpoints, and those of the final average.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CheckpointSums {
    pub unit: Unit,
    pub ends: Vec<usize>,
    /// The clock at each checkpoint, from the end of the warm-up.
    pub offsets: Vec<f64>,
}

impl CheckpointSums {
    fn variables(&self, measure: &Measure) -> usize {
        self.offsets.len()
            * if measure.has_fixed_weight(self.unit) {
                1
            } else {
                2
            }
    }

    fn size(&self, measure: &Measure) -> usize {
        Moments::size(1) + Moments::size(self.variables(measure))
    }

    fn add(&self, layout: &Layout, series: &[Totals], mut sums: &mut [ExactSum]) {
        let count = series[0].rows().len();
        let mut values = Vec::new();
        let mut averages = Vec::new();
        for measure in &layout.measures {
            let own = sums
                .split_off_mut(..self.size(measure))
                .expect("sized by the same layout");
            let (average_sums, checkpoint_sums) = own.split_at_mut(Moments::size(1));
            values.clear();
            running_totals(series, &self.ends, measure.sum, &mut values);
            running_totals(series, &self.ends, measure.weight, &mut values);
            let (ys, weights) = values.split_at_mut(self.ends.len() * count);
            let finals = ys[ys.len() - count..]
                .iter()
                .zip(&weights[ys.len() - count..]);
            averages.clear();
            averages.extend(
                finals
                    .filter(|(_, weight)| **weight > 0.0)
                    .map(|(y, weight)| y / weight),
            );
            ys.iter_mut()
                .zip(&*weights)
                .for_each(|(y, weight)| *y -= measure.shift * weight);
            let observed = averages.len();
            if observed > 0 {
                Moments::add_block(average_sums, &mut averages, observed);
            }
            Moments::add_block(
                checkpoint_sums,
                &mut values[..self.variables(measure) * count],
                count,
            );
        }
    }

    /// For each measure, the moments of the replications' own averages, and the checkpoints.
    pub fn read(&self, layout: &Layout, mut sums: &[ExactSum]) -> Vec<(Moments, Checkpoints)> {
        let read = |measure: &Measure| {
            let own = sums
                .split_off(..self.size(measure))
                .expect("sized by the same layout");
            let moments = Moments::from_sums(&own[Moments::size(1)..], self.variables(measure));
            let mut checkpoints = match measure.has_fixed_weight(self.unit) {
                true => Checkpoints::with_fixed_weights(
                    &moments,
                    DVector::from_column_slice(&self.offsets),
                ),
                false => Checkpoints::with_random_weights(&moments),
            };
            checkpoints.means.add_scalar_mut(measure.shift);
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
        GroupSums {
            groups: (65_536 / layout.columns).clamp(64, 1024),
        }
    }

    fn add(&self, first: u64, series: &[Totals], ends: &[usize], sums: &mut [ExactSum]) {
        let width = sums.len() / self.groups;
        for (place, part) in (0..).zip(cut(series, ends)) {
            for row in 0..part[0].rows().len() {
                let member = (first + row as u64) * ends.len() as u64 + place;
                let group = &mut sums[(member % self.groups as u64) as usize * width..][..width];
                group[0].add(1.0);
                group[1..]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(column, sum)| sum.add(total(part, row, column)));
            }
        }
    }

    /// How many replications there are, and the totals of the groups that have any.
    pub fn totals(layout: &Layout, sums: &[ExactSum]) -> (u64, Totals) {
        let rows: Vec<Vec<f64>> = sums
            .chunks_exact(1 + layout.columns)
            .map(|group| group.iter().map(ExactSum::value).collect())
            .collect();
        (
            rows.iter().map(|row| row[0] as u64).sum(),
            Totals::from_rows(
                rows.iter().filter(|row| row[0] > 0.0).map(|row| &row[1..]),
                layout.columns,
            ),
        )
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
