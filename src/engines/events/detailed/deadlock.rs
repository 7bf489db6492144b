//! Finds the jobs that can never move again, among blocked stations and full regions.
//!
//! Whatever can move by itself is marked, and then whatever waits for something that is marked. The rest is stuck.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::error::{Error, bad_input};

/// Whether some job of each station will move, and whether each region has or will have room.
struct Marks {
    stations: Vec<bool>,
    regions: Vec<bool>,
}

fn regions_in_deadlock(names: &[String]) -> Error {
    let (noun, verb) = if names.len() == 1 {
        ("region", "is")
    } else {
        ("regions", "are")
    };
    bad_input!(
        "deadlock: {noun} {} {verb} full of jobs that can never move on, since they wait for each \
         other, for room at a full station, or for a batch to fill. Raise a capacity",
        names.join(", ")
    )
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The error that names a deadlock, if there is one.
    pub fn deadlock(&self) -> Option<Error> {
        let regions = &self.plan.network.regions;
        let gates = &self.state.details.gates;
        let is_blocked = |station: &usize| !self.state.stations[*station].blocked.is_empty();
        let stations = 0..self.plan.stations.len();
        let has_room: Vec<bool> = gates
            .iter()
            .zip(regions)
            .map(|(gate, region)| match region.keeps_order() {
                true => gate.inside + region.admissions[0].size <= region.capacity,
                false => gate.line.is_empty(),
            })
            .collect();
        if !self.plan.details.can_deadlock
            || !has_room.contains(&false) && !stations.clone().any(|own| is_blocked(&own))
        {
            return None;
        }
        let mut marks = Marks {
            stations: stations
                .clone()
                .map(|station| self.moves_by_itself(station))
                .collect(),
            regions: has_room,
        };
        while self.mark_more(&mut marks) {}
        let stuck_regions: Vec<String> = (0..regions.len())
            .filter(|&region| !marks.regions[region])
            .map(|region| format!("{:?}", regions[region].name))
            .collect();
        let stuck: Vec<usize> = stations
            .filter(|&station| !marks.stations[station])
            .filter(is_blocked)
            .collect();
        match (stuck_regions.len(), stuck.is_empty()) {
            (0, true) => None,
            (0, false) => {
                // Those that others wait for are the cause.
                let targets = stuck
                    .iter()
                    .flat_map(|&station| &self.state.stations[station].blocked);
                Some(
                    self.blocked_for_good(
                        targets.map(|&(_, place)| self.station_of(place)).collect(),
                    ),
                )
            }
            _ => Some(regions_in_deadlock(&stuck_regions)),
        }
    }

    fn moves_by_itself(&self, station: usize) -> bool {
        let own = &self.state.stations[station];
        let crew = &self.state.details.crews[station];
        let least = self.plan.details.stations[station]
            .batch
            .map_or(1, |batch| batch.min);
        let has_server = crew.occupied - crew.down < self.plan.stations[station].servers;
        let is_impatient = |job: u32| self.state.details.visits[job as usize].deadline.is_finite();
        !own.serving.is_empty()
            || own.waiting >= least && has_server
            || crew.servers.iter().any(|server| server.job != NONE)
            || self.last_in_line(station).any(is_impatient)
    }

    /// Returns whether it marked any.
    fn mark_more(&self, marks: &mut Marks) -> bool {
        let mut has_marked = false;
        let gets_room = |marks: &Marks, place: u32| {
            let station = self.station_of(place);
            marks.stations[station] || !self.plan.stations[station].blocks || !self.is_full(place)
        };
        for (station, own) in self.state.stations.iter().enumerate().rev() {
            if !marks.stations[station]
                && own
                    .blocked
                    .iter()
                    .any(|&(_, place)| gets_room(marks, place))
            {
                marks.stations[station] = true;
                has_marked = true;
            }
        }
        // The regions of the jobs that will move, at stations or from the lines of other regions.
        let moving = self
            .plan
            .details
            .stations
            .iter()
            .zip(&marks.stations)
            .filter(|own| *own.1);
        let mut stirred = moving.fold(0, |regions, (station, _)| regions | station.regions);
        for (region, gate) in self.state.details.gates.iter().enumerate() {
            if marks.regions[region]
                && gate
                    .line
                    .front()
                    .is_some_and(|&(_, place)| gets_room(marks, place))
            {
                let held = |&(job, _): &(u32, u32)| self.state.details.visits[job as usize].regions;
                stirred |= gate
                    .line
                    .iter()
                    .map(held)
                    .fold(0, |regions, own| regions | own);
            }
        }
        for (region, has_room) in marks.regions.iter_mut().enumerate() {
            if stirred >> region & 1 == 1 {
                has_marked |= !std::mem::replace(has_room, true);
            }
        }
        has_marked
    }
}
