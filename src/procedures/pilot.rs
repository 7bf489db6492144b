//! A pilot run: replications whose batches rank 0 keeps, from which the transient and the relaxation time are
//! estimated.
//!
//! Batches merge in pairs as the run grows, so their number stays bounded. Lengths are in the unit of
//! `Pilot::batch`, such as customers or simulated time. A measure is the ratio of two output columns, its sum and
//! its weight.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Measure, Totals};
use crate::estimators::Checkpoints;
use crate::estimators::auto::Known;
use crate::estimators::auto::Relaxation;
use crate::models::Span;
use crate::results::CheckpointTable;
use crate::rounds::summary::running_totals;
use crate::rounds::{Step, TRACKED_REPLICATIONS};

/// How many independent observations an interval should rest on. Of a pilot with more replications, rank 0 keeps
/// the batches of only this many.
pub const UNITS: usize = TRACKED_REPLICATIONS as usize;
/// The batches of all replications together at which pairs are merged. Each replication's share is rounded up to a
/// power of two, and to `FEWEST_BATCHES_EACH`.
const MOST_BATCHES: usize = 2048;
/// A mean path needs this many points to show where its transient ends.
const FEWEST_BATCHES_EACH: usize = 64;
/// The first batch size: short enough to resolve the fastest queue, and long enough to pay for a batch's bookkeeping.
pub const FIRST_BATCH_CUSTOMERS: f64 = 16.0;
/// The batches of the first round, where each is one period of a model's timetable, such as a day. A period holds
/// many customers, so this many are enough to show whether one period depends on the one before.
const FIRST_PERIODS: usize = 16;
/// The fewest batches of a pilot whose time scales are known beforehand, and the fewest if each is a period.
const FEWEST_IF_KNOWN: usize = 16;
const FEWEST_PERIODS_IF_KNOWN: usize = 4;
/// The points in the table of running means, enough for a smooth plot.
const TABLE_POINTS: usize = 32;
/// Lengths that differ by less than this fraction differ by rounding.
pub const ROUNDING: f64 = 1e-9;

/// The batches of a few replications.
#[derive(Clone, Serialize, Deserialize)]
pub struct Pilot {
    pub replications: usize,
    /// The batches, each of length `batch`. The last may be shorter.
    pub series: Vec<Totals>,
    pub batch: Span,
    pub length: f64,
    /// Whether the pilot has half as many batches as usual.
    #[serde(default)]
    is_coarse: bool,
}

/// Instructions for replications that keep their batches on their own ranks, with the number and the size of those
/// batches afterwards.
pub struct InPlace {
    pub steps: Vec<Step>,
    /// The first batch that the steps add to.
    pub first_new: usize,
    pub batches: usize,
    pub size: f64,
}

/// How soon a measure settles (the transient) and forgets its past (the relaxation time).
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct TimeScales {
    pub transient: f64,
    pub relaxation: f64,
}

impl TimeScales {
    pub fn slower(self, other: TimeScales) -> TimeScales {
        TimeScales {
            transient: self.transient.max(other.transient),
            relaxation: self.relaxation.max(other.relaxation),
        }
    }
}

impl Pilot {
    /// A pilot whose batches are about `batch` long. Where `longest` is finite, some doubling of them fills
    /// it exactly.
    pub fn new(replications: usize, batch: Span, longest: f64) -> Pilot {
        Pilot::with_detail(replications, batch, longest, false)
    }

    /// Like [`Pilot::new`], with half as many batches if `is_coarse`.
    pub fn with_detail(replications: usize, batch: Span, longest: f64, is_coarse: bool) -> Pilot {
        let mut pilot = Pilot {
            replications,
            series: Vec::new(),
            batch,
            length: 0.0,
            is_coarse,
        };
        if longest.is_finite() {
            let last_batch = longest / pilot.most_batches() as f64;
            let doublings = libm::ilogb(last_batch / batch.amount).max(0);
            pilot.batch.amount = last_batch / f64::from(doublings).exp2();
        }
        pilot.batch.amount = batch.unit.round_up(pilot.batch.amount);
        pilot
    }

    /// The length of each replication so far, with its unit.
    pub fn span(&self) -> Span {
        Span {
            amount: self.length,
            ..self.batch
        }
    }

    pub fn most_batches(&self) -> usize {
        let usual = (MOST_BATCHES / self.replications)
            .next_power_of_two()
            .max(FEWEST_BATCHES_EACH);
        if self.is_coarse { usual / 2 } else { usual }
    }

    /// The length that the pilot's first round aims at. A time limit may cut that round short, so this is `None`
    /// only once the pilot has over half of that length's batches.
    pub fn first_length(&self) -> Option<f64> {
        let most = if self.batch == Span::ONE_PERIOD {
            FIRST_PERIODS
        } else {
            self.most_batches()
        };
        (self.series.len() <= most / 2).then_some(self.batch.amount * most as f64)
    }

    /// The least length of a pilot whose time scales are known beforehand.
    pub fn least_length(&self) -> f64 {
        let fewest = if self.batch == Span::ONE_PERIOD {
            FEWEST_PERIODS_IF_KNOWN
        } else {
            FEWEST_IF_KNOWN
        };
        self.batch.amount * fewest as f64
    }

    /// Before the first round, doubles the batch size to near `wanted`, but no further than fills `longest`.
    pub fn lengthen_batches(&mut self, wanted: f64, longest: f64) {
        let most = (std::f64::consts::SQRT_2 * wanted).min(longest / self.most_batches() as f64);
        while self.length == 0.0 && 2.0 * self.batch.amount <= most {
            self.batch.amount *= 2.0;
        }
    }

    /// The batch size in which `length` fits.
    pub fn batch_for(&self, length: f64) -> f64 {
        let mut size = self.batch.amount;
        while length > size * self.most_batches() as f64 * (1.0 + ROUNDING) {
            size *= 2.0;
        }
        size
    }

    /// The steps that take the pilot to the end of the batch in which `length` falls, or to `limit`.
    pub fn steps_to(&self, length: f64, limit: f64) -> Vec<Step> {
        let target = length.min(limit);
        let size = self.batch_for(target);
        let mut reached = self.length;
        let mut steps = Vec::new();
        while reached < target * (1.0 - ROUNDING) {
            let whole_batches = (reached / size + ROUNDING).floor();
            let next = ((whole_batches + 1.0) * size).min(limit);
            steps.push(Step::Record(Span {
                amount: next - reached,
                ..self.batch
            }));
            reached = next;
        }
        steps
    }

    /// Appends the batches of `steps`. Each of `blocks` holds the totals of a few replications, by replication,
    /// batch and column.
    pub fn absorb(&mut self, steps: &[Step], blocks: &[&[f64]], columns: usize) {
        let recorded = |step: &Step| match step {
            Step::Record(span) => Some(span.amount),
            _ => None,
        };
        let spans: Vec<f64> = steps.iter().filter_map(recorded).collect();
        let size = self.batch_for(self.length + spans.iter().sum::<f64>());
        while self.batch.amount < size {
            Totals::merge_pairs(&mut self.series);
            self.batch.amount *= 2.0;
        }
        for (index, amount) in spans.iter().enumerate() {
            let rows = blocks
                .iter()
                .flat_map(|block| block.chunks_exact(columns).skip(index).step_by(spans.len()));
            let batch = Totals::from_rows(rows, columns);
            let place = (self.length / size + ROUNDING) as usize;
            match self.series.get_mut(place) {
                Some(unfinished) => unfinished.add(&batch),
                None => self.series.push(batch),
            }
            self.length += amount;
        }
    }

    /// Like [`Pilot::steps_to`], for replications that keep their own series on their ranks, in step with this one.
    pub fn steps_in_place(&self, length: f64, limit: f64) -> InPlace {
        let size = self.batch_for(length.min(limit));
        let mut steps = vec![Step::MergePairs; libm::ilogb(size / self.batch.amount) as usize];
        let mut batches = self.series.len().div_ceil(1 << steps.len());
        let mut first_new = batches;
        let last_is_short = self.length < (batches as f64 - ROUNDING) * size;
        for (place, step) in self.steps_to(length, limit).into_iter().enumerate() {
            match step {
                Step::Record(span) if place == 0 && last_is_short => {
                    steps.push(Step::Extend(span));
                    first_new -= 1;
                }
                step => {
                    steps.push(step);
                    batches += 1;
                }
            }
        }
        InPlace {
            steps,
            first_new,
            batches,
            size,
        }
    }

    /// Takes in the results of [`Pilot::steps_in_place`]. `blocks` hold the batches from `first_new` on, by
    /// replication, batch and column.
    pub fn absorb_in_place(
        &mut self,
        steps: &[Step],
        first_new: usize,
        blocks: &[&[f64]],
        columns: usize,
    ) {
        for step in steps {
            match step {
                Step::MergePairs => {
                    Totals::merge_pairs(&mut self.series);
                    self.batch.amount *= 2.0;
                }
                Step::Record(span) | Step::Extend(span) => self.length += span.amount,
                _ => {}
            }
        }
        self.series.truncate(first_new);
        let values = blocks.concat();
        let new = values.len() / (self.replications * columns);
        let batch = |index: usize| {
            Totals::from_rows(
                values.chunks_exact(columns).skip(index).step_by(new),
                columns,
            )
        };
        self.series.extend((0..new).map(batch));
    }

    /// One column of one replication's batches.
    pub fn path(&self, replication: usize, column: usize) -> Vec<f64> {
        self.series
            .iter()
            .map(|batch| batch.row(replication)[column])
            .collect()
    }

    /// One column of each replication's batches in turn.
    fn column(&self, column: usize) -> Vec<f64> {
        (0..self.replications)
            .flat_map(|row| self.path(row, column))
            .collect()
    }

    /// A measure's time scales. `None` while the measure is too slow for the length so far.
    pub fn time_scales(&self, measure: &Measure, known: Known) -> Option<TimeScales> {
        let relaxation = Relaxation::measure(
            &self.column(measure.sum),
            &self.column(measure.weight),
            self.series.len(),
            known,
        )?;
        Some(TimeScales {
            transient: relaxation.transient as f64 * self.batch.amount,
            relaxation: relaxation.time * self.batch.amount,
        })
    }

    /// When a measure first changed from its initial value, as a wait does once the system has filled.
    /// `None` until it has done so in half of the replications.
    pub fn onset(&self, measure: &Measure) -> Option<f64> {
        let first_change = |replication: usize| {
            let sums = self.path(replication, measure.sum);
            let batches = sums.iter().zip(self.path(replication, measure.weight));
            let means = batches.map(|(sum, weight)| sum / weight).enumerate();
            let mut observed = means.filter(|(_, mean)| !mean.is_nan());
            let (start, initial) = observed.next()?;
            let (change, _) =
                observed.find(|(_, mean)| (mean - initial).abs() > ROUNDING * initial.abs())?;
            // A change right after the first batch does not show that the measure was ever constant.
            Some(if change == start + 1 { start } else { change })
        };
        let changes: Vec<usize> = (0..self.replications).filter_map(first_change).collect();
        let earliest = *changes.iter().min()? as f64 * self.batch.amount;
        (2 * changes.len() >= self.replications).then_some(earliest)
    }

    /// Each replication's total of one column over some of its batches.
    pub fn totals(&self, batches: Range<usize>, column: usize) -> Vec<f64> {
        let batches = &self.series[batches];
        let total = |replication| {
            batches
                .iter()
                .map(|batch| batch.row(replication)[column])
                .sum()
        };
        (0..self.replications).map(total).collect()
    }

    /// Into how many segments each replication is cut, to have [`UNITS`] independent observations.
    pub fn segments(&self) -> usize {
        UNITS.div_ceil(self.replications)
    }

    /// Each replication's totals after `deleted` batches, cut into `segments` rows.
    pub fn rows(&self, deleted: usize, segments: usize, columns: usize) -> Totals {
        let kept = &self.series[deleted..];
        let edge = |segment: usize| segment * kept.len() / segments;
        let mut rows = Totals::zeros(self.replications * segments, columns);
        for (index, row) in rows.rows_mut().enumerate() {
            let replication = index / segments;
            let segment = index % segments;
            for batch in &kept[edge(segment)..edge(segment + 1)] {
                for (total, value) in row.iter_mut().zip(batch.row(replication)) {
                    *total += value;
                }
            }
        }
        rows
    }

    /// The running means from the start, which comes after a given warm-up of length `start`. The pilot must have
    /// begun.
    pub fn table(&self, layout: &Layout, start: f64) -> CheckpointTable {
        let batches = self.series.len();
        let stride = batches.div_ceil(TABLE_POINTS);
        let ends: Vec<usize> = (1..=batches.div_ceil(stride))
            .map(|point| (point * stride).min(batches))
            .collect();
        let time = |&end: &usize| start + (end as f64 * self.batch.amount).min(self.length);
        let running_means = |measure| self.running_means(measure, &ends);
        CheckpointTable {
            measures: layout.measures.iter().map(running_means).collect(),
            ..CheckpointTable::new(self.batch.unit, start, ends.iter().map(time).collect())
        }
    }

    fn running_means(&self, measure: &Measure, ends: &[usize]) -> Checkpoints {
        let running = |column: usize| {
            let mut totals = Vec::new();
            running_totals(&self.series, ends, column, &mut totals);
            DMatrix::from_vec(self.replications, ends.len(), totals)
        };
        let sums = running(measure.sum);
        let weights = running(measure.weight);
        let count = self.replications as f64;
        let means = sums.row_sum_tr().component_div(&weights.row_sum_tr());
        let mean_weights = weights.row_sum_tr() / count;
        let residual = |j: usize| (sums.column(j) - weights.column(j) * means[j]) / mean_weights[j];
        let residuals: Vec<DVector<f64>> = (0..ends.len()).map(residual).collect();
        let covariance = DMatrix::from_fn(ends.len(), ends.len(), |i, j| {
            residuals[i].dot(&residuals[j]) / (count - 1.0)
        });
        Checkpoints {
            replications: count,
            weights: mean_weights,
            means,
            covariance,
        }
    }
}
