//! Cuts the pilot run, after its warm-up, into independent units for the estimates and into finer rows to
//! which control variates are fitted.

use serde::{Deserialize, Serialize};

use crate::engines::{Layout, Totals};
use crate::procedures::pilot::Pilot;

/// The folds for cross-fitting. A unit is corrected with coefficients fitted to the other folds, never to itself.
const FOLDS: usize = 4;
/// The folds of a pilot with very many replications. Its rows are costly to sum over the ranks, so each fit leaves
/// fewer of them out.
const WIDE_FOLDS: usize = 8;
/// Controls are fitted to stretches of about this many relaxation times.
const FITTING_RELAXATIONS: f64 = 4.0;
/// The length of a row, in relaxation times, where controls are chosen from many candidates. The choice needs more
/// rows. Short ones serve, since the candidates include the change of the state over a row.
const CHOOSING_RELAXATIONS: f64 = 1.0;

/// How long a row should be, in relaxation times.
pub fn row_relaxations(layout: &Layout) -> f64 {
    if layout.has_candidates() {
        CHOOSING_RELAXATIONS
    } else {
        FITTING_RELAXATIONS
    }
}

/// Whether each fold holds whole replications. A fit then stays independent of its fold as the pilot grows.
pub fn folds_are_replications(pilot: &Pilot) -> bool {
    pilot.replications.is_multiple_of(FOLDS)
}

/// The pilot's totals in independent `units` (replications, or long segments of them), and in `fine` rows.
#[derive(Serialize, Deserialize)]
pub struct PilotRows {
    pub units: Totals,
    pub fine: Totals,
    pub folds: usize,
    /// How many units in a row belong to one fold. Zero stands for one.
    #[serde(default)]
    units_in_turn: usize,
}

impl PilotRows {
    /// Cuts each replication of `pilot` into `segments` units, after `deleted` batches. There are no fine rows.
    pub fn new(pilot: &Pilot, layout: &Layout, deleted: usize, segments: usize) -> PilotRows {
        let segments = segments.min(pilot.series.len() - deleted);
        PilotRows {
            units: pilot.rows(deleted, segments, layout.columns),
            fine: Totals::zeros(0, layout.columns),
            folds: FOLDS,
            units_in_turn: if folds_are_replications(pilot) {
                segments
            } else {
                1
            },
        }
    }

    /// Adds the fine rows, which only a fit needs. The other arguments are those of [`PilotRows::new`].
    pub fn with_fine_rows(
        self,
        pilot: &Pilot,
        layout: &Layout,
        deleted: usize,
        relaxation: f64,
    ) -> PilotRows {
        let batches = pilot.series.len() - deleted;
        let segments = self.units() / pilot.replications;
        let stretches =
            (batches as f64 * pilot.batch.amount / (row_relaxations(layout) * relaxation)) as usize;
        let rows_per_unit = (stretches.min(batches) / segments).max(1);
        PilotRows {
            fine: pilot.rows(deleted, segments * rows_per_unit, layout.columns),
            ..self
        }
    }

    /// Forms each unit from `per_unit` neighbouring rows of `fine`.
    pub fn of_fine(fine: Totals, per_unit: usize, columns: usize) -> PilotRows {
        let part =
            |place: usize| Totals::from_rows(fine.rows().skip(place).step_by(per_unit), columns);
        let mut units = part(0);
        (1..per_unit).for_each(|place| units.add(&part(place)));
        PilotRows {
            units,
            fine,
            folds: WIDE_FOLDS,
            units_in_turn: 1,
        }
    }

    /// Takes each of `units` for a fine row too.
    pub fn of_units(units: Totals) -> PilotRows {
        PilotRows {
            fine: units.clone(),
            units,
            folds: WIDE_FOLDS,
            units_in_turn: 1,
        }
    }

    pub fn units(&self) -> usize {
        self.units.rows().len()
    }

    pub fn fold_of_unit(&self, unit: usize) -> usize {
        unit / self.units_in_turn.max(1) % self.folds
    }

    /// The fold of one of the fine rows.
    pub fn fold_of(&self, row: usize) -> usize {
        self.fold_of_unit(row / (self.fine.rows().len() / self.units()).max(1))
    }
}
