//! The control variates that come from abandonments: their count less its expectation.
//!
//! Where patience is exponential, each waiting job abandons at a constant rate. A `Hazard` keeps that count, times the
//! functions of the state that the `Scheme` picks.
//!
//! Under any other continuous law the rate depends on the job's wait so far. With H the cumulative hazard at the end of
//! a wait, and A 1 if it ends in abandonment and 0 if not, both A − H and A·H − H²/2 have a mean of zero. They are
//! summed as a wait or a stretch of the run ends, and so cannot be multiplied by the state at that time.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use serde::{Deserialize, Serialize};

use crate::config::ControlsVersion;
use crate::engines::events::controls::innovations::Hazard;
use crate::engines::events::controls::scheme::{Perturbation, Scheme};
use crate::engines::events::controls::sums::Sums;
use crate::engines::events::state::records::Job;
use crate::models::network::Cell;
use crate::random::{Law, cumulative_hazard};

/// A wait at the very end of a bounded patience has an infinite hazard, which only rounding can give.
const LARGEST_HAZARD: f64 = 700.0;

/// Whether the distribution is continuous, and its hazard is quick to compute.
fn has_a_simple_hazard(law: &Law) -> bool {
    law.is_random()
        && !matches!(
            law,
            Law::Empirical { .. } | Law::Coxian { .. } | Law::Phases(_)
        )
}

/// The number of waiting jobs that may still abandon, of one class at one copy of a station.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct JobsAtRisk(f64);

/// The abandonments of one class at one copy of a station, as a random input.
#[derive(Default)]
pub struct PatienceInputs {
    abandonment: Hazard,
    /// A patience that is not exponential, and the rows of its two controls.
    by_wait: Option<(Law, [u32; 2])>,
}

impl PatienceInputs {
    /// `cell` describes the class at the station, and `place` is its number at this copy.
    pub fn new(
        cell: &Cell,
        place: usize,
        version: ControlsVersion,
        scheme: &mut dyn Scheme,
    ) -> PatienceInputs {
        let one_job_fewer = Perturbation::Jobs { place, jobs: -1.0 };
        let is_by_wait = |law: &Law| {
            version >= ControlsVersion::Third && !law.is_exponential() && has_a_simple_hazard(law)
        };
        PatienceInputs {
            abandonment: Hazard::new(cell.patience.as_ref(), one_job_fewer, scheme),
            by_wait: cell
                .patience
                .clone()
                .filter(is_by_wait)
                .map(|law| (law, scheme.rows_alone(place))),
        }
    }

    pub fn hazard(&self) -> &Hazard {
        &self.abandonment
    }

    /// A job that may abandon begins to wait.
    #[inline(always)]
    pub fn note_wait(&self, sums: &mut Sums, now: f64, at_risk: &mut JobsAtRisk) {
        at_risk.0 += 1.0;
        self.abandonment.expose(sums, now, 1.0);
    }

    /// A job that might have abandoned stops waiting, whether it does so or not.
    #[inline(always)]
    pub fn note_end_of_wait(&self, sums: &mut Sums, now: f64, at_risk: &mut JobsAtRisk, job: &Job) {
        at_risk.0 -= 1.0;
        self.abandonment.expose(sums, now, -1.0);
        self.note_wait_so_far(sums, now, job, 1.0);
    }

    /// Whether the controls depend on how long each job has waited.
    pub fn goes_by_wait(&self) -> bool {
        self.by_wait.is_some()
    }

    /// Takes off what was expected of the wait of `job` so far, or gives that back if `sign` is −1.
    #[inline(always)]
    pub fn note_wait_so_far(&self, sums: &mut Sums, now: f64, job: &Job, sign: f64) {
        self.add_by_wait(sums, now - job.held_since, |hazard| {
            [-sign * hazard, -sign * 0.5 * hazard * hazard]
        });
    }

    #[inline(always)]
    pub(super) fn note_abandonment(&self, sums: &mut Sums, now: f64, job: &Job) {
        sums.add(&self.abandonment.products, now, 1.0);
        self.add_by_wait(sums, now - job.held_since, |hazard| [1.0, hazard]);
    }

    /// Adds two `terms` of the cumulative hazard after a `wait`, if the patience is not exponential.
    #[inline(always)]
    fn add_by_wait(&self, sums: &mut Sums, wait: f64, terms: impl Fn(f64) -> [f64; 2]) {
        if let Some((law, rows)) = &self.by_wait {
            let hazard = cumulative_hazard(law, wait).min(LARGEST_HAZARD);
            for (&row, term) in rows.iter().zip(terms(hazard)) {
                sums.add_alone(row, term);
            }
        }
    }

    /// Brings the abandonment rate to zero, as [`Sums::change_rate`] needs before the sums are read.
    pub fn end_span(&self, sums: &mut Sums, now: f64, at_risk: JobsAtRisk) {
        self.abandonment.expose(sums, now, -at_risk.0);
    }
}
