//! The control variates that come from abandonments: their count less its expectation.
//!
//! They exist only where patience is exponential, since each waiting job then abandons at a constant rate. A `Hazard`
//! keeps that count, times the functions of the state that the `Scheme` picks.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use serde::{Deserialize, Serialize};

use crate::engines::events::controls::innovations::Hazard;
use crate::engines::events::controls::scheme::{Perturbation, Scheme};
use crate::engines::events::controls::sums::Sums;
use crate::models::network::Cell;

/// The number of waiting jobs that may still abandon, of one class at one copy of a station.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct JobsAtRisk(f64);

/// The abandonments of one class at one copy of a station, as a random input.
#[derive(Default)]
pub struct PatienceInputs {
    abandonment: Hazard,
}

impl PatienceInputs {
    /// `cell` describes the class at the station, and `place` is its number at this copy.
    pub fn new(cell: &Cell, place: usize, scheme: &mut dyn Scheme) -> PatienceInputs {
        let one_job_fewer = Perturbation::Jobs { place, jobs: -1.0 };
        PatienceInputs {
            abandonment: Hazard::new(cell.patience.as_ref(), one_job_fewer, scheme),
        }
    }

    pub fn hazard(&self) -> &Hazard {
        &self.abandonment
    }

    /// The jobs that may abandon have changed `by` so many.
    #[inline(always)]
    pub fn note_at_risk(&self, sums: &mut Sums, now: f64, at_risk: &mut JobsAtRisk, by: f64) {
        at_risk.0 += by;
        self.abandonment.expose(sums, now, by);
    }

    #[inline(always)]
    pub(super) fn note_abandonment(&self, sums: &mut Sums, now: f64) {
        sums.add(&self.abandonment.products, now, 1.0);
    }

    /// Brings the abandonment rate to zero, as [`Sums::change_rate`] needs before the sums are read.
    pub fn end_span(&self, sums: &mut Sums, now: f64, at_risk: JobsAtRisk) {
        self.abandonment.expose(sums, now, -at_risk.0);
    }
}
