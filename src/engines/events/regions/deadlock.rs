//! Finds out which regions will ever have room again, in the search for a deadlock. A region is a group of stations
//! with a shared capacity.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use super::plan::RegionSet;
use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;
use crate::error::{Error, bad_input};

/// By region, whether it is known to have room now or later.
pub struct RegionsWithRoom(Vec<bool>);

impl RegionsWithRoom {
    /// Marks the regions that have room now.
    pub fn now(plan: &Plan, state: &State) -> RegionsWithRoom {
        let regions = state.details.regions.0.iter().zip(&plan.network.regions);
        // Where a later job may pass the first in line, only an empty line shows that there is room.
        let has_room = regions.map(|(region, rules)| match rules.keeps_order() {
            true => region.inside + rules.admissions[0].size <= rules.capacity,
            false => region.line.is_empty(),
        });
        RegionsWithRoom(has_room.collect())
    }

    pub fn are_all(&self) -> bool {
        !self.0.contains(&false)
    }

    /// Marks the regions of the jobs that will move, and returns whether any is new. A job will move if it is at
    /// one of the `moving_stations`, or in the line of a marked region whose first job `gets_room` at its place.
    pub fn mark_more(
        &mut self,
        plan: &Plan,
        state: &State,
        moving_stations: &[bool],
        gets_room: impl Fn(u32) -> bool,
    ) -> bool {
        let stations = plan.stations.iter().zip(moving_stations);
        let mut with_moving_jobs = stations
            .filter_map(|(station, moves)| moves.then_some(station.regions))
            .fold(RegionSet::EMPTY, RegionSet::union);
        for (region, &has_room) in state.details.regions.0.iter().zip(&self.0) {
            if has_room
                && region
                    .line
                    .front()
                    .is_some_and(|&(_, place)| gets_room(place))
            {
                let held = |&(job, _): &(u32, u32)| state.details.visits[job as usize].regions;
                with_moving_jobs = region
                    .line
                    .iter()
                    .map(held)
                    .fold(with_moving_jobs, RegionSet::union);
            }
        }
        let mut has_marked = false;
        for region in with_moving_jobs.iter() {
            has_marked |= !std::mem::replace(&mut self.0[region], true);
        }
        has_marked
    }

    /// The error that names the regions which are not marked, if there are any.
    pub fn deadlock(&self, plan: &Plan) -> Option<Error> {
        let regions = plan.network.regions.iter().zip(&self.0);
        let names: Vec<String> = regions
            .filter(|&(_, &has_room)| !has_room)
            .map(|(region, _)| format!("{:?}", region.name))
            .collect();
        let (noun, verb) = match names.len() {
            0 => return None,
            1 => ("region", "is"),
            _ => ("regions", "are"),
        };
        Some(bad_input!(
            "deadlock: {noun} {} {verb} full of jobs that can never move on, since they wait for each \
             other, for room at a full station, or for a batch to fill. Raise a capacity",
            names.join(", ")
        ))
    }
}
