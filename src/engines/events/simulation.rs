//! A replication in motion, and what it records for its control variates.

use super::controls::Input;
use super::plan::Plan;
use super::state::State;

/// Each feature of the network model adds its methods in a file of its own.
pub struct Simulation<'a, const DETAILED: bool> {
    pub plan: &'a Plan,
    pub state: &'a mut State,
    pub totals: &'a mut [f64],
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The same, for a call that is not inlined. Such a call on `self` would force the loop to keep the plan
    /// and the state in memory, and to load them again at every step.
    #[inline(always)]
    pub(super) fn aside(&mut self) -> Simulation<'_, DETAILED> {
        Simulation {
            plan: self.plan,
            state: self.state,
            totals: self.totals,
        }
    }

    /// A place is one cell at one copy of its station. The first copies have their cells' numbers.
    #[inline(always)]
    pub(super) fn cell_of(&self, place: u32) -> usize {
        if DETAILED {
            self.plan.places[place as usize].cell as usize
        } else {
            place as usize
        }
    }

    #[inline(always)]
    pub(super) fn station_of(&self, place: u32) -> usize {
        if DETAILED {
            self.plan.places[place as usize].station as usize
        } else {
            self.plan.cells[place as usize].station as usize
        }
    }

    pub(super) fn name_of(&self, station: usize) -> &str {
        let index = if DETAILED {
            self.plan.details.stations[station].index
        } else {
            station
        };
        &self.plan.network.stations[index].name
    }

    #[inline(always)]
    pub(super) fn note_draw(&mut self, place: u32, input: Input, value: f64) {
        if let Some((column, mean)) = self
            .plan
            .controls
            .as_ref()
            .and_then(|controls| controls.inputs[self.cell_of(place)][input as usize])
        {
            let present = self.state.stations[self.station_of(place)].present;
            self.totals[column] += value - mean;
            self.totals[column + 1] += f64::from(present) * (value - mean);
        }
    }

    /// Call it with −1 before a span and with 1 after.
    pub(super) fn note_boundary(&mut self, sign: f64) {
        let Some(controls) = &self.plan.controls else {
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
