//! Finds the jobs that can never move again, among blocked stations and full regions. A region is a group of stations
//! with a shared capacity.
//!
//! Whatever can move by itself is marked, and then whatever waits for something that is marked. The rest is stuck.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::plan::NONE;
use crate::engines::events::regions::deadlock::RegionsWithRoom;
use crate::engines::events::simulation::Simulation;
use crate::error::Error;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The error that names a deadlock, if there is one.
    pub fn deadlock(&self) -> Option<Error> {
        if !self.plan.can_deadlock {
            return None;
        }
        let is_blocked = |station: usize| !self.state.stations[station].blocked.is_empty();
        let stations = || 0..self.plan.stations.len();
        let mut regions = RegionsWithRoom::now(self.plan, self.state);
        if regions.are_all() && !stations().any(is_blocked) {
            return None;
        }
        let mut moves: Vec<bool> = stations()
            .map(|station| self.moves_by_itself(station))
            .collect();
        while self.mark_more(&mut moves, &mut regions) {}
        regions.deadlock(self.plan).or_else(|| {
            // The stations that the stuck jobs wait for are the cause.
            let causes: Vec<usize> = stations()
                .filter(|&station| !moves[station])
                .flat_map(|station| &self.state.stations[station].blocked)
                .map(|&(_, place)| self.station_of(place))
                .collect();
            (!causes.is_empty()).then(|| self.deadlock_error(causes))
        })
    }

    fn moves_by_itself(&self, station: usize) -> bool {
        let jobs = &self.state.stations[station];
        let pool = &self.state.details.server_pools[station];
        let least = self.plan.stations[station]
            .batch
            .map_or(1, |batch| batch.min);
        let has_server = pool.occupied - pool.down < self.plan.stations[station].servers;

        !jobs.serving.is_empty()
            || jobs.waiting >= least && has_server
            || pool.servers.iter().any(|server| server.job != NONE)
            || self
                .last_in_line(station)
                .any(|job| self.will_leave_unserved(job))
    }

    /// Marks the stations at which some job `moves`, and the `regions` that get room, because something that is already
    /// marked makes way for them. Returns whether it marked any.
    fn mark_more(&self, moves: &mut [bool], regions: &mut RegionsWithRoom) -> bool {
        let mut has_marked = false;
        let gets_room = |moves: &[bool], place: u32| {
            let station = self.station_of(place);
            moves[station] || !self.plan.stations[station].blocks || !self.is_full(place)
        };
        for (index, station) in self.state.stations.iter().enumerate().rev() {
            let mut blocked = station.blocked.iter();
            if !moves[index] && blocked.any(|&(_, place)| gets_room(moves, place)) {
                moves[index] = true;
                has_marked = true;
            }
        }
        regions.mark_more(self.plan, self.state, moves, |place| {
            gets_room(moves, place)
        }) || has_marked
    }
}
