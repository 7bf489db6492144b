//! Estimates each measure from independent units of output, with and without control variates.
//!
//! A unit is a replication, a segment of one or a group of them. The control variates (controls) are cross-fitted:
//! the units of each fold are corrected with coefficients from the other folds. An `Influence` is an estimate with
//! each unit's contribution to its error.

use super::pilot_rows::PilotRows;
use super::training::{ByFold, Coefficients};
use crate::engines::{ControlKind, Histogram, Layout, Measure, Quantile, TIME};
use crate::estimators::auto::selection::Terms;
use crate::estimators::auto::{Influence, count_quantile, quantile};
use crate::results::Distribution;
use crate::stats::ValueBins;

/// An excursion that was never seen could last a relaxation time and be this many standard deviations high.
const UNSEEN_EXCURSION_DEVIATIONS: f64 = 2.0;
/// Controls must leave less than this fraction of the variance. A gain within the noise of so few units would
/// only be a choice of the luckier variance.
const MOST_VARIANCE_LEFT: f64 = 0.7;

/// The totals from which the estimates are made.
pub struct IndependentUnits<'a> {
    layout: &'a Layout,
    /// Each unit's fold and totals. Units of later rounds have an extra fold, whose coefficients come from
    /// the whole pilot run.
    units: Vec<(usize, &'a [f64])>,
}

/// One measure's estimates as the data give them.
pub struct Fit {
    plain: Influence,
    controlled: Option<Influence>,
    /// The part of the measure's difference from the first scenario that the difference's own controls explain.
    explained_difference: Option<Influence>,
    /// Whether controls could hide a state that was not seen.
    can_hide: bool,
    pub is_quantile: bool,
    /// For a quantile of a count, the relative standard error of its tail probability.
    pub tail_error: Option<f64>,
    /// For any quantile over the whole run, the relative standard error of the fraction of values beyond it.
    pub error_beyond: Option<f64>,
    /// For a quantile over the whole run, the quantiles at [`Distribution::probabilities`].
    pub curve: Option<Vec<f64>>,
    /// For a mean over jobs, the number of jobs.
    pub jobs: Option<f64>,
}

impl Fit {
    /// The estimate without controls.
    pub fn plain(&self) -> &Influence {
        &self.plain
    }

    /// The measure's estimate in a run whose units span `relaxations` relaxation times in all.
    pub fn best_estimate(&self, relaxations: f64) -> BestEstimate {
        let controlled = self
            .controlled
            .clone()
            .map(|controlled| self.with_floor(controlled, &self.plain, relaxations));
        BestEstimate::new(self.plain.clone(), controlled)
    }

    /// The estimate of the measure's difference from `base`, in a run of `relaxations` relaxation times.
    pub fn difference(&self, base: &Fit, relaxations: f64) -> BestEstimate {
        let plain = self.plain.minus(&base.plain);
        let of_each = self
            .best_estimate(relaxations)
            .best
            .minus(&base.best_estimate(relaxations).best);
        let direct = self
            .explained_difference
            .as_ref()
            .map(|explained| self.with_floor(plain.minus(explained), &plain, relaxations));
        let controlled = direct
            .filter(|direct| direct.variance() < of_each.variance())
            .unwrap_or(of_each);
        BestEstimate::new(plain, Some(controlled))
    }

    /// Adds a floor to the error, since controls can make a measure exact on every state that was seen, and
    /// so hide the rest.
    fn with_floor(&self, controlled: Influence, plain: &Influence, relaxations: f64) -> Influence {
        let floor = UNSEEN_EXCURSION_DEVIATIONS * (plain.variance() / (2.0 * relaxations)).sqrt();
        Influence {
            extra_error: controlled
                .extra_error
                .hypot(if self.can_hide { floor } else { 0.0 }),
            ..controlled
        }
    }
}

/// One measure's best estimate, and its estimate without controls.
#[derive(Clone)]
pub struct BestEstimate {
    pub best: Influence,
    pub plain: Influence,
}

impl BestEstimate {
    /// Takes `controlled` only where it is clearly better.
    pub fn new(plain: Influence, controlled: Option<Influence>) -> BestEstimate {
        let worthwhile = controlled
            .filter(|estimate| estimate.variance() < MOST_VARIANCE_LEFT * plain.variance());
        BestEstimate {
            best: worthwhile.unwrap_or_else(|| plain.clone()),
            plain,
        }
    }

    pub fn without_controls(plain: Influence) -> BestEstimate {
        BestEstimate::new(plain, None)
    }

    /// The factor by which controls cut the variance. It is not finite for a constant.
    pub fn reduction(&self) -> f64 {
        self.plain.variance() / self.best.variance()
    }

    /// [`BestEstimate::reduction`], or 1 for a constant.
    pub fn gain(&self) -> f64 {
        let reduction = self.reduction();
        if reduction.is_finite() {
            reduction
        } else {
            1.0
        }
    }

    /// The factor by which common random numbers cut the variance of this difference between `scenario` and `base`.
    pub fn pairing_gain(&self, scenario: &BestEstimate, base: &BestEstimate) -> f64 {
        (scenario.plain.variance() + base.plain.variance()) / self.plain.variance()
    }
}

impl<'a> IndependentUnits<'a> {
    /// Collects the units. `later` are the groups of later rounds. Unless `with_pilot`, the pilot only fits
    /// the controls.
    pub fn new(
        layout: &'a Layout,
        pilot: &'a PilotRows,
        with_pilot: bool,
        later: impl Iterator<Item = &'a [f64]>,
    ) -> Self {
        let of_pilot = pilot
            .units
            .rows()
            .enumerate()
            .filter(|_| with_pilot)
            .map(|(unit, row)| (pilot.fold_of_unit(unit), row));
        let units = of_pilot
            .chain(later.map(|row| (pilot.folds, row)))
            .collect();
        IndependentUnits { layout, units }
    }

    /// The estimates of every measure. Each scenario has `per_scenario` measures.
    pub fn fits(&self, coefficients: Option<&Coefficients>, per_scenario: usize) -> Vec<Fit> {
        let measures = &self.layout.measures;
        let fit = |(index, measure): (usize, &Measure)| {
            let (plain, tail_error) = self.plain(measure);
            let of_difference = |terms| {
                Influence::of_ratio(
                    &self.explained(terms),
                    &self.column(measures[index % per_scenario].weight),
                )
            };
            Fit {
                plain,
                controlled: coefficients
                    .and_then(|fit| fit.of_measures[index].as_ref())
                    .map(|terms| self.controlled(measure, terms)),
                explained_difference: coefficients
                    .and_then(|fit| fit.of_differences[index].as_ref())
                    .map(of_difference),
                can_hide: self.layout.control_kind != ControlKind::Universal,
                is_quantile: measure.quantile.is_some(),
                tail_error,
                error_beyond: self.error_beyond(measure),
                curve: self.curve(measure),
                jobs: (measure.weight != TIME).then(|| self.column(measure.weight).iter().sum()),
            }
        };
        measures.iter().enumerate().map(fit).collect()
    }

    fn column(&self, column: usize) -> Vec<f64> {
        self.units.iter().map(|(_, row)| row[column]).collect()
    }

    fn counts(&self, quantile: &Quantile) -> Vec<&[f64]> {
        let counts = self.units.iter().map(|(_, row)| quantile.counts_in(row));
        counts.collect()
    }

    /// Each unit's histogram counts, with the bins and the probability, if `measure` is a quantile.
    fn histograms(&self, measure: &Measure) -> Option<(Vec<&[f64]>, Histogram, f64)> {
        let wanted = measure.quantile.as_ref()?;
        let counts = self.counts(wanted);
        if wanted.bins != Histogram::AnyValues {
            return Some((counts, wanted.bins, wanted.probability));
        }
        // Compared scenarios must use one kind of histogram.
        let is_whole = |quantile: &Quantile| match quantile.bins {
            Histogram::AnyValues => {
                ValueBins::has_whole_quantile(&self.counts(quantile), quantile.probability)
            }
            bins => matches!(bins, Histogram::OfCounts(_)),
        };
        let measures = self.layout.measures.iter();
        let in_each_scenario = measures.filter(|other| other.name == measure.name);
        let counts = counts.into_iter();
        let (counts, bins) = match in_each_scenario
            .flat_map(|other| &other.quantile)
            .all(is_whole)
        {
            true => (
                counts.map(ValueBins::whole).collect(),
                Histogram::OfCounts(ValueBins::WHOLE),
            ),
            false => (
                counts.map(ValueBins::signed).collect(),
                Histogram::OfTimes(ValueBins::SIGNED),
            ),
        };
        Some((counts, bins, wanted.probability))
    }

    /// The estimate without controls, and the [`Fit::tail_error`].
    fn plain(&self, measure: &Measure) -> (Influence, Option<f64>) {
        match self.histograms(measure) {
            None | Some((_, Histogram::AnyValues, _)) => (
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

    fn error_beyond(&self, measure: &Measure) -> Option<f64> {
        let (counts, bins, probability) =
            self.histograms(measure).filter(|_| !measure.is_of_a_slot)?;
        Some(match bins {
            Histogram::AnyValues => return None,
            Histogram::OfTimes(bins) => quantile::tail_error(&counts, &bins, probability),
            Histogram::OfCounts(bins) => {
                count_quantile::estimate(&counts, &bins, probability).error_of_reaching
            }
        })
    }

    fn curve(&self, measure: &Measure) -> Option<Vec<f64>> {
        let (counts, bins, _) = self.histograms(measure).filter(|_| !measure.is_of_a_slot)?;
        Some(match bins {
            Histogram::AnyValues => return None,
            Histogram::OfTimes(bins) => {
                quantile::curve(&counts, &bins, &Distribution::probabilities())
            }
            Histogram::OfCounts(bins) => {
                count_quantile::curve(&counts, &bins, &Distribution::probabilities())
            }
        })
    }

    /// The part of each unit's sum that its controls explain.
    fn explained(&self, terms: &ByFold) -> Vec<f64> {
        self.units
            .iter()
            .map(|&(fold, row)| part_of(row, &terms[fold]))
            .collect()
    }

    fn controlled(&self, measure: &Measure, terms: &ByFold) -> Influence {
        let explained = self.explained(terms);
        if let Some((counts, Histogram::OfTimes(bins), probability)) = self.histograms(measure) {
            return quantile::controlled(&counts, &bins, probability, &explained);
        }
        let sums = self.column(measure.sum).into_iter().zip(explained);
        let left: Vec<f64> = sums.map(|(sum, explained)| sum - explained).collect();
        let weights = self.column(measure.weight);
        Influence {
            extra_error: self.disagreement(terms) / weights.iter().sum::<f64>(),
            ..Influence::of_ratio(&left, &weights)
        }
    }

    /// How much the folds' fits disagree. Each fold is corrected by a fit to the others, so the folds' errors
    /// are not quite independent. Where rare events sway the fit, the units' spread misses about as much as
    /// this.
    fn disagreement(&self, terms: &ByFold) -> f64 {
        let Some(pooled) = terms.last().filter(|_| self.layout.has_candidates()) else {
            return 0.0;
        };
        let square = |&(fold, row): &(usize, &[f64])| {
            (part_of(row, &terms[fold]) - part_of(row, pooled)).powi(2)
        };
        self.units.iter().map(square).sum::<f64>().sqrt()
    }
}

fn part_of(row: &[f64], terms: &Terms) -> f64 {
    terms.iter().map(|&(column, beta)| beta * row[column]).sum()
}
