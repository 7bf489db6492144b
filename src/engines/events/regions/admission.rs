//! Decides which job may enter a region, which is a group of stations with a shared capacity. Nothing here changes the
//! state.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use super::measures::CounterPair;
use super::plan::{RegionPlan, RegionSet};
use crate::engines::events::simulation::Simulation;
use crate::error::{Error, bad_input};
use crate::models::network::{Region, RegionCounter};

/// The regions' rules of admission, applied to the present state of one replication.
pub struct Admission<'a, const DETAILED: bool> {
    rules: &'a [Region],
    sim: &'a Simulation<'a, DETAILED>,
}

impl RegionPlan {
    #[inline(always)]
    pub fn admission<'a, const DETAILED: bool>(
        &'a self,
        simulation: &'a Simulation<'a, DETAILED>,
    ) -> Admission<'a, DETAILED> {
        Admission {
            rules: &self.rules,
            sim: simulation,
        }
    }
}

impl<const DETAILED: bool> Admission<'_, DETAILED> {
    /// The regions that `job` must enter to reach `place`.
    #[inline(always)]
    fn regions_ahead(&self, job: u32, place: u32) -> RegionSet {
        let wanted = self.sim.plan.stations[self.sim.station_of(place)].regions;
        wanted.without(self.sim.state.details.visits[job as usize].regions)
    }

    /// Whether `job` must enter any region to reach `place`.
    pub fn is_needed(&self, job: u32, place: u32) -> bool {
        self.regions_ahead(job, place) != RegionSet::EMPTY
    }

    /// Whether `job` must enter a region with a line to reach `place`. If so, it waits in that line and is never
    /// blocked in its server.
    pub fn offers_a_line(&self, job: u32, place: u32) -> bool {
        let class = self.sim.class_at(place);
        let mut ahead = self.regions_ahead(job, place).iter();
        ahead.any(|region| self.lets_wait(region, class))
    }

    /// Whether a job of `class` waits outside the region when that is full. Otherwise it is dropped.
    pub(super) fn lets_wait(&self, region: usize, class: u32) -> bool {
        self.rules[region].admissions[class as usize].waits
    }

    /// Whether a job that has just come, bound for `place`, enters at once.
    pub(super) fn admits_newcomer(&self, region: usize, place: u32) -> bool {
        let is_its_turn = self.sim.state.details.regions.0[region].line.is_empty()
            || !self.rules[region].keeps_order() && self.next_to_enter(region).is_none();
        is_its_turn && self.has_room_at(region, place)
    }

    /// The jobs of `class` that are inside the region or wait outside it, as `counter` says.
    fn jobs(&self, region: usize, class: u32, counter: RegionCounter) -> f64 {
        CounterPair::new(self.sim, region, class, counter).level_of_class(self.sim)
    }

    fn has_room_for(&self, region: usize, class: u32) -> bool {
        let rules = &self.rules[region];
        let admission = rules.admissions[class as usize];
        admission.size <= rules.capacity - self.sim.state.details.regions.0[region].inside
            && self.jobs(region, class, RegionCounter::Number) < f64::from(admission.capacity)
    }

    /// A job in line also waits for room at a station that blocks, since it has no server to stay in.
    fn has_room_at(&self, region: usize, place: u32) -> bool {
        let class = self.sim.class_at(place);
        let is_blocked = self.lets_wait(region, class)
            && self.sim.plan.stations[self.sim.station_of(place)].blocks
            && self.sim.is_full(place);
        self.has_room_for(region, class) && !is_blocked
    }

    /// The position in the line of the job that can enter now. Where classes differ, it passes those that cannot.
    pub(super) fn next_to_enter(&self, region: usize) -> Option<usize> {
        let network = &self.sim.plan.network;
        let line = &self.sim.state.details.regions.0[region].line;
        let &(_, first_place) = line.front()?;
        if self.rules[region].keeps_order() {
            return self.has_room_at(region, first_place).then_some(0);
        }
        let rank = |class: u32| {
            u64::from(self.rules[region].by_priority) * network.classes[class as usize].priority
        };
        let can_enter = |&class: &u32| {
            self.jobs(region, class, RegionCounter::Waiting) > 0.0
                && self.has_room_for(region, class)
        };
        let best = (0..network.classes.len() as u32)
            .filter(can_enter)
            .map(rank)
            .min()?;
        line.iter().position(|&(_, place)| {
            rank(self.sim.class_at(place)) == best && self.has_room_at(region, place)
        })
    }

    /// The error for a network that has outgrown its limit on jobs, if most of them wait outside one region.
    pub fn overloaded_line(&self) -> Option<Error> {
        let state = &self.sim.state;
        let mut regions = state.details.regions.0.iter();
        let region = regions.position(|region| 2 * region.line.len() > state.live_jobs as usize)?;
        Some(bad_input!(
            "the line outside region {:?} grows without bound: the network has gained {} jobs. Raise the \
             region's capacity; or if it really holds so many, raise run.max_jobs",
            self.rules[region].name,
            self.sim.plan.most_growth
        ))
    }
}
