//! The pool of replications whose batches rank 0 keeps, and what they say of the process.

use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Totals};
use crate::estimators::auto::Relaxation;
use crate::experiment::round::{Step, merge_pairs};
use crate::models::Span;

/// The independent units that an interval should rest on.
pub const UNITS: usize = 32;
/// Over all replications; from half of this to all of it is in use.
const MOST_BATCHES: usize = 2048;

#[derive(Clone, Serialize, Deserialize)]
pub struct Pilot {
    pub replications: usize,
    /// Batches of `batch` each. The last may be shorter.
    pub series: Vec<Totals>,
    pub batch: Span,
    pub length: f64,
}

/// How fast the slowest measure settles and forgets, on the pilot's clock.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Pace {
    pub transient: f64,
    pub relaxation: f64,
}

impl Pilot {
    pub fn new(replications: usize, batch: Span) -> Pilot {
        Pilot {
            replications,
            series: Vec::new(),
            batch,
            length: 0.0,
        }
    }

    pub fn most_batches(&self) -> usize {
        (MOST_BATCHES / self.replications)
            .next_power_of_two()
            .max(64)
    }

    /// The batch size in which `length` fits.
    fn batch_for(&self, length: f64) -> f64 {
        std::iter::successors(Some(self.batch.amount), |size| Some(2.0 * size))
            .find(|size| length <= size * self.most_batches() as f64 * (1.0 + 1e-9))
            .unwrap_or(length)
    }

    /// Steps to the end of the batch in which `length` falls, or to `limit`.
    pub fn steps_to(&self, length: f64, limit: f64) -> Vec<Step> {
        let size = self.batch_for(length.min(limit));
        let mut reached = self.length;
        let mut steps = Vec::new();
        while reached < length.min(limit) * (1.0 - 1e-9) {
            let next = (((reached / size + 1e-9).floor() + 1.0) * size).min(limit);
            steps.push(Step::Record(Span {
                amount: next - std::mem::replace(&mut reached, next),
                ..self.batch
            }));
        }
        steps
    }

    /// Appends the batches of `steps`, given for each block by replication, batch and column.
    pub fn absorb(&mut self, steps: &[Step], blocks: &[&[f64]], columns: usize) {
        let spans: Vec<f64> = steps
            .iter()
            .filter_map(|step| {
                if let Step::Record(span) = step {
                    Some(span.amount)
                } else {
                    None
                }
            })
            .collect();
        let size = self.batch_for(self.length + spans.iter().sum::<f64>());
        while self.batch.amount < size {
            merge_pairs(&mut self.series);
            self.batch.amount *= 2.0;
        }
        for (index, amount) in spans.iter().enumerate() {
            let rows = blocks
                .iter()
                .flat_map(|block| block.chunks_exact(columns).skip(index).step_by(spans.len()));
            let batch = Totals::from_rows(rows, columns);
            let place = (self.length / size + 1e-9) as usize;
            match self.series.get_mut(place) {
                Some(unfinished) => unfinished.add(&batch),
                None => self.series.push(batch),
            }
            self.length += amount;
        }
    }

    /// `None` while any measure is too slow for the length so far.
    pub fn pace(&self, layout: &Layout) -> Option<Pace> {
        let column = |column: usize| {
            (0..self.replications)
                .flat_map(|row| self.series.iter().map(move |batch| batch.row(row)[column]))
                .collect::<Vec<_>>()
        };
        layout.measures.iter().try_fold(
            Pace {
                transient: 0.0,
                relaxation: 0.0,
            },
            |slowest, measure| {
                let own = Relaxation::measure(
                    &column(measure.sum),
                    &column(measure.weight),
                    self.series.len(),
                )?;
                Some(Pace {
                    transient: slowest
                        .transient
                        .max(own.transient as f64 * self.batch.amount),
                    relaxation: slowest.relaxation.max(own.time * self.batch.amount),
                })
            },
        )
    }

    /// How many segments of each replication make up the units.
    pub fn segments(&self) -> usize {
        UNITS.div_ceil(self.replications)
    }

    /// Each replication's totals after `deleted` batches, cut into `segments` rows.
    pub fn rows(&self, deleted: usize, segments: usize, columns: usize) -> Totals {
        let kept = &self.series[deleted..];
        let mut rows = Totals::zeros(self.replications * segments, columns);
        for (index, row) in rows.rows_mut().enumerate() {
            let replication = index / segments;
            let segment = index % segments;
            for batch in
                &kept[segment * kept.len() / segments..(segment + 1) * kept.len() / segments]
            {
                row.iter_mut()
                    .zip(batch.row(replication))
                    .for_each(|(total, value)| *total += value);
            }
        }
        rows
    }
}
