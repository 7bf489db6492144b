//! Blocking after service: a served job stays in its server until the next station has room. This can end in a
//! deadlock.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. The event loop is compiled twice: plain for simple networks, and `DETAILED` for any.

use super::simulation::Simulation;
use crate::error::{Error, Result, bad_input};
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Whether a served job stays in its server if `target` is full. One that returns to its own station makes its own
    /// room.
    #[inline(always)]
    pub(super) fn can_block(&self, job: u32, station: usize, target: u32) -> bool {
        let next = self.station_of(target);
        self.plan.stations[next].blocks
            && next != station
            && !(DETAILED && self.would_wait_outside(job, target))
    }

    #[inline(always)]
    pub(super) fn must_block(&self, job: u32, station: usize, target: u32) -> bool {
        self.is_full(target) && self.can_block(job, station, target)
    }

    pub(super) fn block(&mut self, job: u32, station: usize, target: u32) -> Result<()> {
        self.hold_in_server(job, station, target);
        match DETAILED {
            true => Ok(()),
            false => self.check_after_blocking(station, target),
        }
    }

    /// Holds a served job in its server until `target` has room. With `blocks_at_destination` it counts at `target`
    /// meanwhile, and not at `station`.
    pub(super) fn hold_in_server(&mut self, job: u32, station: usize, target: u32) {
        let next = self.station_of(target);
        self.state.jobs[job as usize].held_since = self.state.now;
        self.state.stations[station].blocked.push((job, target));
        self.state.stations[next].blocked_upstream.push_back(job);
        if DETAILED && self.plan.network.blocks_at_destination {
            self.wait_at_destination(job, station, target);
            return self.schedule(station);
        }
        self.schedule(station);
        if DETAILED {
            self.change_at(
                self.state.jobs[job as usize].cell,
                CellCounter::Blocked,
                1.0,
            );
        }
    }

    /// Looks for a deadlock in the plain loop, after a job of `station` has been blocked by `target`.
    pub(super) fn check_after_blocking(&mut self, station: usize, target: u32) -> Result<()> {
        let next = self.station_of(target);
        let is_idle = |station: usize| self.state.stations[station].serving.is_empty();
        match is_idle(station) && is_idle(next) {
            true => self.check_for_deadlock(next),
            false => Ok(()),
        }
    }

    /// Takes a job off the list of blocked jobs at `station`, and returns the place that it is bound for.
    #[inline(always)]
    pub(super) fn end_blocking(&mut self, job: u32, station: usize) -> u32 {
        let target = self.state.stations[station].release_blocked(job);
        let place = self.state.jobs[job as usize].cell;
        if !DETAILED {
            self.plain_station(station).service_clock();
            self.state.cells[place as usize].departed.blocked +=
                self.state.now - self.state.jobs[job as usize].held_since;
        } else if !self.plan.network.blocks_at_destination {
            self.change_at(place, CellCounter::Blocked, -1.0);
        }
        target
    }

    /// Fills the room at `station` with the job that has waited longest, then that job's room, and so on.
    pub(super) fn unblock(&mut self, mut station: usize) {
        while self.state.stations[station].present < self.plan.stations[station].capacity {
            let Some(job) = self.state.stations[station].blocked_upstream.pop_front() else {
                return;
            };
            let cell = self.state.jobs[job as usize].cell;
            let origin = self.station_of(cell);
            let target = self.end_blocking(job, origin);
            if DETAILED && self.plan.network.blocks_at_destination {
                self.enter_destination(job, origin, target);
                continue;
            }
            // In the detailed loop the job may balk and leave the room free. So the search stays here, and the station
            // that the job left is unblocked by a later call.
            if !DETAILED {
                station = origin;
            }
            self.move_on(job, self.cell_of(cell), origin, target);
        }
    }

    /// A full station is stuck for good if neither it nor any station that it waits for is serving.
    fn check_for_deadlock(&mut self, first: usize) -> Result<()> {
        let mut stuck = std::mem::take(&mut self.state.scratch);
        stuck.clear();
        stuck.push(first);
        let mut visited = 0;
        while let Some(station) = stuck.get(visited).map(|&index| &self.state.stations[index]) {
            if !station.serving.is_empty() {
                self.state.scratch = stuck;
                return Ok(());
            }
            for next in station
                .blocked
                .iter()
                .map(|&(_, target)| self.station_of(target))
            {
                if !stuck.contains(&next) {
                    stuck.push(next);
                }
            }
            visited += 1;
        }
        Err(self.deadlock_error(stuck))
    }

    pub(super) fn deadlock_error(&self, mut stations: Vec<usize>) -> Error {
        stations.sort_unstable();
        let mut names: Vec<String> = Vec::new();
        for name in stations
            .iter()
            .map(|&index| format!("{:?}", self.name_of(index)))
        {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        bad_input!(
            "deadlock: stations {} are full, and each waits for room at another. Raise a capacity",
            names.join(", ")
        )
    }
}
