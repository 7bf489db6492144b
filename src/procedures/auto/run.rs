//! A view of what `auto` has simulated so far: its time scales, how much output counts, and the estimates from that.
//!
//! A narrow pilot run has a few long replications, and a wide one has many short ones. The start check is a few
//! extra runs from different initial states. Production rounds add new replications after the pilot. Controls are
//! control variates. A slow input is a random input that comes seldom, such as a rare breakdown.

use std::cell::OnceCell;
use std::sync::{Arc, Mutex, PoisonError};

use super::constraints::{Constraints, Growth};
use super::pilot_rows::PilotRows;
use super::production::{Production, RoundSize};
use super::sizing;
use super::splitting::RareMeasures;
use super::training::Coefficients;
use super::units::{BestEstimate, Fit, IndependentUnits};
use super::wide_pilot::WidePilot;
use crate::config::Adaptive;
use crate::engines::Totals;
use crate::models::Span;
use crate::procedures::pilot::{Pilot, TimeScales};
use crate::procedures::problem::Problem;
use crate::procedures::start_check::StartCheck;
use crate::rounds::RoundKind;

/// Beyond this variance reduction, control variates have left only rounding.
const MOST_REDUCTION: f64 = 1e12;

/// A run must keep this fraction of the time that a slow input asks for. A pilot that allows for the input
/// comes near that time, and is not lengthened for the rest.
const SLOW_INPUT_FRACTION: f64 = 0.75;

/// More segments in a replication of the pilot would leave too few batches in each.
const MOST_SEGMENTS: usize = 8;

/// The latest fit of the controls to the pilot, which is the costly part of checking the precision. It must
/// be emptied when the pilot changes.
#[derive(Default)]
pub struct FitCache(Mutex<Option<Arc<Trained>>>);

/// How the pilot was cut up for a fit.
#[derive(Clone, Copy, PartialEq)]
struct PilotCuts {
    deleted_batches: usize,
    segments: usize,
    relaxation: f64,
}

/// A fit of the control variates, with the data that it was made from.
struct Trained {
    cuts: PilotCuts,
    /// The rows of a narrow pilot. A wide pilot holds its own.
    rows: Option<PilotRows>,
    coefficients: Coefficients,
}

/// The data of a run, beside what the user asked of it. A unit is one independent observation: a replication, a
/// long segment of one, or a group of them.
pub struct Run<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Adaptive,
    pub constraints: Constraints,
    /// The pilot's batches. For a wide pilot, these are only those of its first few replications.
    pub pilot: &'a Pilot,
    pub wide: Option<&'a WidePilot>,
    /// How many runs share the threads of `run.parallelism`.
    pub side_by_side: usize,
    pub pilot_kind: RoundKind,
    /// The time scales of the pilot's measures. `None` while it is too short to show them.
    pub measured: Option<TimeScales>,
    pub start_check: &'a StartCheck,
    /// The transient that tests of early against late output have shown.
    pub least_transient: f64,
    /// The length that must be kept to replace the work that a restart has set aside.
    pub to_match: f64,
    /// The measure that keeps the pilot from showing its time scales.
    pub unsettled: Option<&'a str>,
    /// The relative and the absolute precision that set the run's length, if they are known.
    pub sized_for: Option<[Option<f64>; 2]>,
    pub production: &'a [Production],
    pub rare_measures: &'a RareMeasures,
    /// Each measure's estimates, made when they are first needed.
    pub fits: OnceCell<Vec<Fit>>,
    pub fit_cache: &'a FitCache,
}

impl Run<'_> {
    /// `amount` with the pilot's unit of length, such as customers.
    pub fn span(&self, amount: f64) -> Span {
        Span {
            amount,
            ..self.pilot.batch
        }
    }

    /// The time scales of the model's state, if the start check has shown them.
    pub fn state_scales(&self) -> Option<TimeScales> {
        let settling = self.start_check.settling()?;
        Some(TimeScales {
            transient: settling.transient,
            relaxation: settling.relaxation,
        })
    }

    /// The slower of the measures' time scales and the state's.
    pub fn scales(&self) -> Option<TimeScales> {
        let least = TimeScales {
            transient: self.least_transient,
            relaxation: 0.0,
        };
        Some(
            self.measured?
                .slower(least)
                .slower(self.state_scales().unwrap_or_default()),
        )
    }

    /// [`Run::scales`], slowed to allow for slow modes of small weight. These size the warm-up.
    pub fn slowest_scales(&self) -> Option<TimeScales> {
        Some(self.with_slow_modes(self.scales()?))
    }

    /// The slowest time scales before the pilot shows any: from the start check, and from the runs before a
    /// restart.
    pub fn foreseen_scales(&self) -> Option<TimeScales> {
        let least = TimeScales {
            transient: self.least_transient,
            relaxation: 0.0,
        };
        Some(self.with_slow_modes(self.state_scales()?.slower(least)))
    }

    fn with_slow_modes(&self, scales: TimeScales) -> TimeScales {
        let of_check = self
            .start_check
            .settling()
            .map_or(0.0, |settling| settling.slow_time_scale);
        // `wait` is what the slow inputs ask of the run.
        let of_inputs = self
            .problem
            .wait
            .as_ref()
            .map_or(0.0, |wait| wait.slow_time_scale);
        scales.slower(TimeScales {
            transient: 0.0,
            relaxation: of_check.max(self.on_its_clock(of_inputs)),
        })
    }

    /// The least length that the estimates must rest on, whatever their intervals say.
    pub fn least_kept(&self) -> f64 {
        let for_inputs = self.problem.wait.as_ref().map_or(0.0, |wait| wait.time);
        (SLOW_INPUT_FRACTION * self.on_its_clock(for_inputs)).max(self.to_match)
    }

    /// Converts simulated time to the pilot's unit of length.
    fn on_its_clock(&self, time: f64) -> f64 {
        match time {
            0.0 => 0.0,
            time => self.problem.time_in(time, self.pilot.batch.unit),
        }
    }

    /// Whether the start check has seen all of the state settle.
    pub fn state_is_known(&self) -> bool {
        self.start_check.settling().is_some()
    }

    pub fn pilot_replications(&self) -> u64 {
        self.wide
            .map_or(self.pilot.replications as u64, |wide| wide.replications)
    }

    /// The pilot's warm-up, in whole batches: at most half of them, unless the pilot is wide.
    pub fn pilot_deletion(&self) -> f64 {
        if let Some(wide) = self.wide {
            return wide.deleted;
        }
        let pilot = self.pilot;
        let wanted = match (self.constraints.given_warmup, self.slowest_scales()) {
            (Some(_), _) => 0.0,
            (None, Some(scales)) => {
                sizing::warmup(scales, pilot.replications as f64, pilot.length, 1.0)
            }
            (None, None) if !self.problem.seeks_transient => 0.0,
            (None, None) => pilot.length,
        };
        let batches = (wanted / pilot.batch.amount).ceil();
        batches.min((pilot.series.len() / 2) as f64) * pilot.batch.amount
    }

    /// What each replication of the pilot keeps.
    pub fn pilot_kept(&self) -> f64 {
        self.pilot.length - self.pilot_deletion()
    }

    /// Whether the pilot counts in the estimates. It does not once a fixed number of new replications has
    /// replaced it.
    pub fn counts_pilot(&self) -> bool {
        self.production.is_empty() || self.constraints.growth == Growth::Replications
    }

    fn shapes(&self) -> impl Iterator<Item = RoundSize> {
        self.production.iter().map(|round| round.shape)
    }

    /// The size of the latest production round, if there has been one.
    pub fn latest_shape(&self) -> Option<RoundSize> {
        self.shapes().last()
    }

    /// The replications in the estimates.
    pub fn replications(&self) -> u64 {
        let fresh: u64 = self.shapes().map(|shape| shape.replications).sum();
        fresh
            + if self.counts_pilot() {
                self.pilot_replications()
            } else {
                0
            }
    }

    /// The independent units in the estimates, with a narrow pilot.
    pub fn units(&self) -> u64 {
        let more_segments = (self.pilot_segments() - self.pilot.segments()) as u64;
        self.replications()
            + if self.counts_pilot() {
                more_segments * self.pilot_replications()
            } else {
                0
            }
    }

    /// The length in the estimates, over all replications.
    pub fn kept(&self) -> f64 {
        let fresh: f64 = self
            .shapes()
            .map(|shape| shape.replications as f64 * shape.kept)
            .sum();
        fresh
            + if self.counts_pilot() {
                self.pilot_replications() as f64 * self.pilot_kept()
            } else {
                0.0
            }
    }

    fn relaxation(&self) -> f64 {
        self.scales()
            .map_or(self.pilot.length, |scales| scales.relaxation)
    }

    pub fn fits(&self) -> &[Fit] {
        self.fits.get_or_init(|| self.fit())
    }

    /// Each measure's estimate. `kept` is the length that it will rest on.
    pub fn best_estimates(&self, kept: f64) -> Vec<BestEstimate> {
        self.fits()
            .iter()
            .map(|fit| fit.best_estimate(kept / self.relaxation()))
            .collect()
    }

    /// The difference of a measure from that of the first scenario, which is `base`.
    pub fn difference(&self, measure: usize, base: usize) -> BestEstimate {
        self.fits()[measure].difference(&self.fits()[base], self.kept() / self.relaxation())
    }

    /// The units into which each replication of a narrow pilot is cut.
    pub fn pilot_segments(&self) -> usize {
        let fewest = self.pilot.segments();
        match self.measured.zip(self.slowest_scales()) {
            Some((measured, slowest)) if self.problem.layout().has_candidates() => {
                let whole_units =
                    self.pilot_kept() / sizing::unit_length(measured.relaxation, slowest);
                (whole_units as usize).min(MOST_SEGMENTS).max(fewest)
            }
            _ => fewest,
        }
    }

    fn trained(&self) -> Arc<Trained> {
        let layout = self.problem.layout();
        let deleted = (self.pilot_deletion() / self.pilot.batch.amount).round() as usize;
        let cuts = PilotCuts {
            deleted_batches: deleted,
            segments: self.pilot_segments(),
            relaxation: self.relaxation(),
        };
        let mut fit_cache = self
            .fit_cache
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let train = || {
            let mut rows = self.wide.is_none().then(|| {
                PilotRows::new(self.pilot, layout, deleted, cuts.segments, cuts.relaxation)
            });
            let coefficients = Coefficients::new(
                layout,
                self.rows_of(&rows),
                self.problem.analysis.quantities(),
            );
            // The fine rows are large, and no longer needed.
            rows.iter_mut()
                .for_each(|rows| rows.fine = Totals::zeros(0, layout.columns));
            Arc::new(Trained {
                cuts,
                rows,
                coefficients,
            })
        };
        let trained = fit_cache
            .take()
            .filter(|earlier| earlier.cuts == cuts)
            .unwrap_or_else(train);
        fit_cache.insert(trained).clone()
    }

    fn rows_of<'r>(&'r self, narrow: &'r Option<PilotRows>) -> &'r PilotRows {
        let wide = self.wide.map(|wide| &wide.rows);
        wide.or(narrow.as_ref()).expect("a pilot is wide or narrow")
    }

    fn fit(&self) -> Vec<Fit> {
        let trained = self.trained();
        let later = self.production.iter().flat_map(|round| round.groups.rows());
        IndependentUnits::new(
            self.problem.layout(),
            self.rows_of(&trained.rows),
            self.counts_pilot(),
            later,
        )
        .fits(&trained.coefficients, self.problem.analysis.quantities())
    }

    /// The most that controls would shrink any measure's variance in a run that keeps `kept`.
    pub fn reduction(&self, kept: f64) -> f64 {
        let best_estimates = self.best_estimates(kept);
        best_estimates
            .iter()
            .map(BestEstimate::reduction)
            .fold(1.0, f64::max)
            .min(MOST_REDUCTION)
    }
}
