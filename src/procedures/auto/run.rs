//! A view of what `auto` has simulated so far: its time scales, how much output counts, and the estimates from that.
//!
//! A narrow pilot run has a few long replications, and a wide one has many short ones. The start check is a few
//! extra runs from different initial states. Production rounds add new replications after the pilot. Controls are
//! control variates. A slow input is a random input that comes seldom, such as a rare breakdown.

use std::cell::OnceCell;

use super::constraints::{Constraints, Growth};
use super::production::{Production, RoundSize};
use super::sizing;
use super::splitting::RareMeasures;
use super::wide_pilot::WidePilot;
use crate::config::Adaptive;
use crate::models::Span;
use crate::procedures::fits::pilot_rows::PilotRows;
use crate::procedures::fits::training::Coefficients;
use crate::procedures::fits::units::{BestEstimate, Fit, IndependentUnits};
use crate::procedures::pilot::{Pilot, TimeScales};
use crate::procedures::problem::{Problem, StateView};
use crate::procedures::start_check::StartCheck;
use crate::rounds::RoundKind;

/// Beyond this variance reduction, control variates have left only rounding.
const MOST_REDUCTION: f64 = 1e12;

/// A run must keep this fraction of the time that a slow input asks for. A pilot that allows for the input
/// comes near that time, and is not lengthened for the rest.
const SLOW_INPUT_FRACTION: f64 = 0.75;

/// More segments in a replication of the pilot would leave too few batches in each.
const MOST_SEGMENTS: usize = 8;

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
    pub waits_for: Option<&'a str>,
    /// The relative and the absolute precision that set the run's length, if they are known.
    pub sized_for: Option<[Option<f64>; 2]>,
    pub production: &'a [Production],
    pub rare_measures: &'a RareMeasures,
    /// Each measure's estimates, made when they are first needed.
    pub fits: OnceCell<Vec<Fit>>,
    pub records_controls: bool,
    /// The coefficients of the controls, once they have been fitted.
    pub fit: Option<&'a Coefficients>,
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
        let for_large_values = match self.problem.state {
            StateView::Whole { least_time, .. } => least_time,
            _ => 0.0,
        };
        let time = for_large_values.max(SLOW_INPUT_FRACTION * for_inputs);
        self.on_its_clock(time).max(self.to_match)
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

    /// Whether a narrow pilot may be short. It may where it need not search for a slow mode itself, and its
    /// replications are not cut into segments that must be independent.
    pub fn has_short_pilot(&self) -> bool {
        self.state_is_known() && self.pilot.segments() == 1 && !self.constraints.is_wide
    }

    /// The least that each unit of a narrow pilot must keep, given the `slowest` time scales.
    pub fn least_unit(&self, slowest: TimeScales) -> f64 {
        let measured = self.measured.filter(|_| !self.has_short_pilot());
        sizing::unit_length(measured.unwrap_or_default().relaxation, slowest)
    }

    /// The length that a narrow pilot needs, given the `slowest` time scales.
    pub fn length_for(&self, slowest: TimeScales) -> f64 {
        let kept = self.least_unit(slowest) * self.pilot.segments() as f64;
        sizing::pilot_length(slowest, self.pilot.replications, kept)
    }

    /// The least length of a short pilot, as the start check foresees it. `None` if the pilot may not be short.
    pub fn short_pilot_length(&self) -> Option<f64> {
        let foreseen = self.foreseen_scales().filter(|_| self.has_short_pilot())?;
        Some(self.length_for(foreseen).max(self.pilot.least_length()))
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

    /// The relaxation times in the estimates, over all replications.
    pub fn relaxations(&self) -> f64 {
        self.kept() / self.relaxation()
    }

    pub fn fits(&self) -> &[Fit] {
        self.fits.get_or_init(|| self.estimate_measures())
    }

    /// Each measure's estimate. `kept` is the length that it will rest on.
    pub fn best_estimates(&self, kept: f64) -> Vec<BestEstimate> {
        self.fits()
            .iter()
            .map(|fit| fit.best_estimate(kept / self.relaxation()))
            .collect()
    }

    /// The difference of each measure from that of the first scenario, from the second scenario on.
    pub fn differences(&self) -> Vec<BestEstimate> {
        let (fits, per_scenario) = (self.fits(), self.problem.analysis.quantities());
        let relaxations = self.relaxations();
        let difference =
            |index: usize| fits[index].difference(&fits[index % per_scenario], relaxations);
        (per_scenario..fits.len()).map(difference).collect()
    }

    /// The units into which each replication of a narrow pilot is cut.
    pub fn pilot_segments(&self) -> usize {
        let fewest = self.pilot.segments();
        let Some((measured, slowest)) = self.measured.zip(self.slowest_scales()) else {
            return fewest;
        };
        let segment = match self.has_short_pilot() {
            true => sizing::segment_length(measured.relaxation, slowest),
            false => sizing::unit_length(measured.relaxation, slowest),
        };
        let whole_units = self.pilot_kept() / segment;
        (whole_units as usize).min(MOST_SEGMENTS).max(fewest)
    }

    pub fn pilot_batches_deleted(&self) -> usize {
        (self.pilot_deletion() / self.pilot.batch.amount).round() as usize
    }

    fn narrow_rows(&self) -> PilotRows {
        let deleted = self.pilot_batches_deleted();
        PilotRows::new(
            self.pilot,
            self.problem.layout(),
            deleted,
            self.pilot_segments(),
        )
    }

    /// Fits the controls to the pilot as it is now, for the measures whose index `is_wanted`.
    pub fn fit_controls(&self, is_wanted: &dyn Fn(usize) -> bool) -> Coefficients {
        let layout = self.problem.layout();
        let fit = |rows: &PilotRows| {
            Coefficients::new(
                layout,
                rows,
                self.pilot.length,
                self.problem.analysis.quantities(),
                is_wanted,
            )
        };
        match self.wide {
            Some(wide) => fit(&wide.rows),
            None if layout.controls() == 0 => fit(&self.narrow_rows()),
            None => fit(&self.narrow_rows().with_fine_rows(
                self.pilot,
                layout,
                self.pilot_batches_deleted(),
                self.relaxation(),
            )),
        }
    }

    fn estimate_measures(&self) -> Vec<Fit> {
        let estimate = |rows: &PilotRows| {
            let later = self.production.iter().flat_map(|round| round.groups.rows());
            IndependentUnits::new(self.problem.layout(), rows, self.counts_pilot(), later)
                .fits(self.fit, self.problem.analysis.quantities())
        };
        match self.wide {
            Some(wide) => estimate(&wide.rows),
            None => estimate(&self.narrow_rows()),
        }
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
