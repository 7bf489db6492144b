//! A replication in motion, and what it records for its control variates.

use super::controls::Input;
use super::plan::Plan;
use super::state::State;

/// Each feature of the network model adds its methods in a file of its own.
pub struct Simulation<'a> {
    pub plan: &'a Plan,
    pub state: &'a mut State,
    pub totals: &'a mut [f64],
}

impl Simulation<'_> {
    #[inline(always)]
    pub(super) fn note_draw(&mut self, cell: u32, input: Input, value: f64) {
        if let Some((column, mean)) = self
            .plan
            .controls
            .as_ref()
            .and_then(|controls| controls.inputs[cell as usize][input as usize])
        {
            let present =
                self.state.stations[self.plan.cells[cell as usize].station as usize].present;
            self.totals[column] += value - mean;
            self.totals[column + 1] += f64::from(present) * (value - mean);
        }
    }

    /// Call it with −1 before a span and with 1 after.
    pub(super) fn note_boundary(&mut self, sign: f64) {
        let Some(controls) = &self.plan.controls else {
            return;
        };
        for (station, totals) in self
            .state
            .stations
            .iter()
            .zip(self.totals[controls.stations..].chunks_exact_mut(2))
        {
            totals[0] += sign * f64::from(station.present);
            totals[1] += sign * f64::from(station.present).powi(2);
        }
    }
}
