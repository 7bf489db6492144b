//! Independent units of output, and each measure's estimate from them.

use std::collections::HashMap;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::engines::{Histogram, Layout, Measure, Totals};
use crate::estimators::auto::controls::Regression;
use crate::estimators::auto::{Influence, count_quantile, quantile};
use crate::procedures::pilot::Pilot;
use crate::results::Distribution;

/// A unit of the pilot is controlled with coefficients fitted to the other folds, never to itself.
const FOLDS: usize = 4;
/// The rows of a wide pilot are costly to reduce, so each fit uses more of them.
const WIDE_FOLDS: usize = 8;
/// Controls are fitted to stretches of about this many relaxation times.
pub const FITTING_RELAXATIONS: f64 = 4.0;
/// An excursion that was never seen could last a relaxation time and be this many standard deviations high.
const UNSEEN_EXCURSION: f64 = 2.0;
/// Controls must leave less than this share of the variance. A gain within the noise of so few units
/// would only be a choice of the luckier variance.
const WORTHWHILE: f64 = 0.7;

pub struct Evidence<'a> {
    layout: &'a Layout,
    /// The units, each with its fold. Those of later rounds have one more, for the fit to the whole pilot.
    units: Vec<(usize, &'a [f64])>,
    /// Finer rows of the pilot, by the fold that they leave out.
    training: Vec<Vec<&'a [f64]>>,
}

/// One measure's estimates as the data give them. Fitting is the costly part of a look.
pub struct Fit {
    plain: Influence,
    controlled: Option<Influence>,
    /// For a quantile of a count, the relative standard error of its tail probability.
    pub tail_error: Option<f64>,
    /// For a quantile over the whole run, those at [`Distribution::probabilities`].
    pub curve: Option<Vec<f64>>,
}

impl Fit {
    /// For a run whose units span `relaxations` relaxation times in all.
    pub fn finding(&self, relaxations: f64) -> Finding {
        // Controls can make a measure exact on every state that was seen, and so hide the rest.
        let unseen = UNSEEN_EXCURSION * (self.plain.variance() / (2.0 * relaxations)).sqrt();
        let controlled = self
            .controlled
            .clone()
            .map(|own| Influence { unseen, ..own });
        Finding::new(self.plain.clone(), controlled)
    }
}

/// One measure's best estimate, and that without controls.
pub struct Finding {
    pub best: Influence,
    pub plain: Influence,
}

impl Finding {
    /// Takes `controlled` only where it is clearly better.
    pub fn new(plain: Influence, controlled: Option<Influence>) -> Finding {
        let worthwhile = controlled.filter(|own| own.variance() < WORTHWHILE * plain.variance());
        Finding {
            best: worthwhile.unwrap_or_else(|| plain.clone()),
            plain,
        }
    }

    /// The factor by which controls cut the variance. It is not finite for a constant.
    pub fn reduction(&self) -> f64 {
        self.plain.variance() / self.best.variance()
    }
}

/// The pilot after its warm-up, as units and as the rows to fit controls to.
#[derive(Serialize, Deserialize)]
pub struct PilotRows {
    units: Totals,
    fine: Totals,
    folds: usize,
}

impl PilotRows {
    /// Each unit is `per_unit` neighbouring rows of `fine`.
    pub fn of_fine(fine: Totals, per_unit: usize, columns: usize) -> PilotRows {
        let part =
            |place: usize| Totals::from_rows(fine.rows().skip(place).step_by(per_unit), columns);
        let mut units = part(0);
        (1..per_unit).for_each(|place| units.add(&part(place)));
        PilotRows {
            units,
            fine,
            folds: WIDE_FOLDS,
        }
    }

    pub fn units(&self) -> usize {
        self.units.rows().len()
    }
    pub fn new(pilot: &Pilot, layout: &Layout, deleted: usize, relaxation: f64) -> PilotRows {
        let batches = pilot.series.len() - deleted;
        let segments = pilot.segments().min(pilot.series.len() - deleted);
        let stretches =
            (batches as f64 * pilot.batch.amount / (FITTING_RELAXATIONS * relaxation)) as usize;
        let controlled = layout
            .measures
            .iter()
            .any(|measure| !measure.controls.is_empty());
        let fine_segments = if controlled {
            segments * (stretches.min(batches) / segments).max(1)
        } else {
            0
        };
        PilotRows {
            units: pilot.rows(deleted, segments, layout.columns),
            fine: pilot.rows(deleted, fine_segments, layout.columns),
            folds: FOLDS,
        }
    }
}

impl<'a> Evidence<'a> {
    /// `later` are the groups of later rounds. Unless `with_pilot`, the pilot only fits the controls.
    pub fn new(
        layout: &'a Layout,
        pilot: &'a PilotRows,
        with_pilot: bool,
        later: impl Iterator<Item = &'a [f64]>,
    ) -> Self {
        let fine_per_unit = (pilot.fine.rows().len() / pilot.units.rows().len()).max(1);
        let outside = |fold: usize| {
            pilot
                .fine
                .rows()
                .enumerate()
                .filter(|(row, _)| row / fine_per_unit % pilot.folds != fold)
                .map(|(_, row)| row)
                .collect()
        };
        let own = pilot
            .units
            .rows()
            .enumerate()
            .filter(|_| with_pilot)
            .map(|(unit, row)| (unit % pilot.folds, row));
        let units = own.chain(later.map(|row| (pilot.folds, row))).collect();
        Evidence {
            layout,
            units,
            training: (0..=pilot.folds).map(outside).collect(),
        }
    }

    pub fn fits(&self) -> Vec<Fit> {
        let mut regressions = HashMap::new();
        let fit = |measure: &Measure| {
            let (plain, tail_error) = self.plain(measure);
            let fits = regressions
                .entry(measure.controls.clone())
                .or_insert_with(|| self.regressions(&measure.controls));
            let controlled = fits
                .as_ref()
                .and_then(|fits| self.controlled(measure, fits));
            Fit {
                plain,
                controlled,
                tail_error,
                curve: self.curve(measure),
            }
        };
        self.layout.measures.iter().map(fit).collect()
    }

    fn column(&self, column: usize) -> Vec<f64> {
        self.units.iter().map(|(_, row)| row[column]).collect()
    }

    /// Each unit's counts, if `measure` is a quantile.
    fn histograms(&self, measure: &Measure) -> Option<(Vec<&[f64]>, Histogram, f64)> {
        let wanted = measure.quantile.as_ref()?;
        let counts = self
            .units
            .iter()
            .map(|(_, row)| &row[wanted.first_bin..][..wanted.bins.count()]);
        Some((counts.collect(), wanted.bins, wanted.probability))
    }

    /// With the [`Fit::tail_error`].
    fn plain(&self, measure: &Measure) -> (Influence, Option<f64>) {
        match self.histograms(measure) {
            None => (
                Influence::of_ratio(&self.column(measure.sum), &self.column(measure.weight)),
                None,
            ),
            Some((counts, Histogram::OfTimes(bins), probability)) => {
                (quantile::influence(&counts, &bins, probability), None)
            }
            Some((counts, Histogram::OfCounts(bins), probability)) => {
                let found = count_quantile::estimate(&counts, &bins, probability);
                (found.influence, Some(found.tail_error))
            }
        }
    }

    fn curve(&self, measure: &Measure) -> Option<Vec<f64>> {
        let (counts, bins, _) = self.histograms(measure).filter(|_| !measure.is_of_a_slot)?;
        Some(match bins {
            Histogram::OfTimes(bins) => {
                quantile::curve(&counts, &bins, &Distribution::probabilities())
            }
            Histogram::OfCounts(bins) => {
                count_quantile::curve(&counts, &bins, &Distribution::probabilities())
            }
        })
    }

    fn regressions(&self, controls: &Range<usize>) -> Option<Vec<Regression>> {
        let fit = |rows: &Vec<&[f64]>| {
            Regression::new(DMatrix::from_fn(
                rows.len(),
                controls.len(),
                |row, control| rows[row][controls.start + control],
            ))
        };
        self.training.iter().map(fit).collect()
    }

    fn controlled(&self, measure: &Measure, regressions: &[Regression]) -> Option<Influence> {
        let column = |rows: &[&[f64]], column: usize| {
            DVector::from_iterator(rows.len(), rows.iter().map(|row| row[column]))
        };
        let fit = |(regression, rows): (&Regression, &Vec<&[f64]>)| {
            regression.fit(&column(rows, measure.sum), &column(rows, measure.weight))
        };
        let betas: Vec<DVector<f64>> = regressions
            .iter()
            .zip(&self.training)
            .map(fit)
            .collect::<Option<_>>()?;
        let adjusted = |&(fold, row): &(usize, &[f64])| {
            row[measure.sum]
                - betas[fold]
                    .iter()
                    .zip(&row[measure.controls.clone()])
                    .map(|(beta, control)| beta * control)
                    .sum::<f64>()
        };
        Some(Influence::of_ratio(
            &self.units.iter().map(adjusted).collect::<Vec<_>>(),
            &self.column(measure.weight),
        ))
    }
}
