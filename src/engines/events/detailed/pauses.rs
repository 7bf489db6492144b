//! Arrivals that wait outside a full station. The time to the next arrival starts only once the waiting one is in.
//!
//! Such an arrival is paused. Each stream of arrivals has a timer, its entry in the future event list.

use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Whether `station` is full. The jobs that are blocked in its servers count against it, wherever else they count.
    fn turns_arrivals_away(&self, station: usize) -> bool {
        let jobs = &self.state.stations[station];
        let elsewhere = if self.plan.network.blocks_at_destination {
            jobs.blocked.len() as u32
        } else {
            0
        };
        jobs.present + elsewhere >= self.plan.stations[station].capacity
    }

    /// Whether the arrival that is due at `arrival_stream` must wait. If so, its timer stops.
    pub fn pauses(&mut self, arrival_stream: usize, station: usize) -> bool {
        let must_wait = self.turns_arrivals_away(station);
        let paused = &mut self.state.details.server_pools[station].paused;
        let is_first = paused.front() == Some(&(arrival_stream as u32));
        if must_wait {
            paused.extend((!is_first).then_some(arrival_stream as u32));
            self.state
                .event_list
                .set(self.plan.stations.len() + arrival_stream, f64::INFINITY);
        } else if is_first {
            paused.pop_front();
            // This arrival may balk or be turned away by a region, and leave the room to the next.
            self.resume_arrivals(station);
        }
        must_wait
    }

    /// Makes the arrival that has waited longest due now, if there is room for it.
    pub fn resume_arrivals(&mut self, station: usize) {
        if let Some(&arrival_stream) = self.state.details.server_pools[station].paused.front()
            && !self.turns_arrivals_away(station)
        {
            self.state.event_list.set(
                self.plan.stations.len() + arrival_stream as usize,
                self.state.now,
            );
        }
    }
}
