//! Arrivals that wait outside a full station, and hold up the gap to the next.

use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The jobs that are blocked in its servers count against it, wherever else they count.
    fn turns_arrivals_away(&self, station: usize) -> bool {
        let own = &self.state.stations[station];
        let elsewhere = if self.plan.network.blocks_at_destination {
            own.blocked.len() as u32
        } else {
            0
        };
        own.present + elsewhere >= self.plan.stations[station].capacity
    }

    /// Whether the arrival that is due at `inlet` must wait. If so, its timer stops.
    pub fn pauses(&mut self, inlet: usize, station: usize) -> bool {
        let must_wait = self.turns_arrivals_away(station);
        let paused = &mut self.state.details.server_pools[station].paused;
        let is_first = paused.front() == Some(&(inlet as u32));
        if must_wait {
            paused.extend((!is_first).then_some(inlet as u32));
            self.state
                .agenda
                .set(self.plan.stations.len() + inlet, f64::INFINITY);
        } else if is_first {
            paused.pop_front();
            // This one may balk or be turned away by a region, and leave the room to the next.
            self.resume_arrivals(station);
        }
        must_wait
    }

    /// Makes the arrival that has waited longest due now, if there is room for it.
    pub fn resume_arrivals(&mut self, station: usize) {
        if let Some(&inlet) = self.state.details.server_pools[station].paused.front()
            && !self.turns_arrivals_away(station)
        {
            self.state
                .agenda
                .set(self.plan.stations.len() + inlet as usize, self.state.now);
        }
    }
}
