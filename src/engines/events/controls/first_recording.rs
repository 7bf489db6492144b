//! What the event loop records for the control variates of `analysis.controls_version = 1`.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A span is a stretch of a run, such as 500 customers.

use super::first_version::Input;
use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Adds a drawn time less its mean to the totals, alone and times the jobs at its station.
    #[inline(always)]
    pub fn note_draw(&mut self, place: u32, input: Input, value: f64) {
        if let Some((column, mean)) = self
            .plan
            .first_controls
            .as_ref()
            .and_then(|controls| controls.inputs[self.cell_of(place)][input as usize])
        {
            let present = self.state.stations[self.station_of(place)].present;
            self.totals[column] += value - mean;
            self.totals[column + 1] += f64::from(present) * (value - mean);
        }
    }

    /// Adds the jobs at each station, and their square, to the totals. `sign` is −1 before a span and 1 after.
    pub fn note_first_boundary(&mut self, sign: f64) {
        let Some(controls) = &self.plan.first_controls else {
            return;
        };
        let first_copies = &self.state.stations[..self.plan.network.stations.len()];
        for (station, totals) in first_copies
            .iter()
            .zip(self.totals[controls.stations..].chunks_exact_mut(2))
        {
            totals[0] += sign * f64::from(station.present);
            totals[1] += sign * f64::from(station.present).powi(2);
        }
    }
}
