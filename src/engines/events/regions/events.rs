//! Takes jobs into regions, into the lines outside them, and out again. A region is a group of stations with a shared
//! capacity.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates.

use super::measures::{change, tally};
use super::plan::{RegionPlan, RegionSet};
use super::state::{RegionState, RegionVisit};
use crate::engines::events::simulation::Simulation;
use crate::models::network::{CellCounter, RegionCounter, UnservedExit};

/// The events of the regions in one replication.
pub struct Regions<'a, const DETAILED: bool> {
    plan: &'a RegionPlan,
    sim: Simulation<'a, DETAILED>,
}

impl RegionPlan {
    #[inline(always)]
    pub fn events<'a, const DETAILED: bool>(
        &'a self,
        simulation: &'a mut Simulation<'_, DETAILED>,
    ) -> Regions<'a, DETAILED> {
        Regions {
            plan: self,
            sim: simulation.reborrow(),
        }
    }
}

impl<const DETAILED: bool> Regions<'_, DETAILED> {
    /// A second handle, for a call that is not inlined. The caller can then keep its own in registers.
    #[inline(always)]
    fn reborrow(&mut self) -> Regions<'_, DETAILED> {
        self.plan.events(&mut self.sim)
    }

    #[inline(always)]
    fn around(&self, place: u32) -> RegionSet {
        self.sim.plan.stations[self.sim.station_of(place)].regions
    }

    #[inline(always)]
    fn state(&mut self, region: usize) -> &mut RegionState {
        &mut self.sim.state.details.regions.0[region]
    }

    /// Takes a job out of the regions that `place` is not in, and into those that it is in. False if the job now
    /// waits outside one, or has been dropped.
    #[inline(always)]
    pub fn move_to(&mut self, job: u32, place: u32) -> bool {
        let wanted = self.around(place);
        let held = self.sim.state.details.visits[job as usize].regions;
        if wanted == held {
            return true;
        }
        self.leave_all_but(job, wanted);
        let mut ahead = wanted.without(held).iter();
        ahead.all(|region| self.reborrow().ask_to_enter(job, place, region))
    }

    fn ask_to_enter(&mut self, job: u32, place: u32, region: usize) -> bool {
        let visit = RegionVisit {
            arrived: self.sim.state.now,
            wait: 0.0,
            slot: self.sim.slot_of_visit(job),
            class: self.sim.class_at(place),
        };
        tally(&mut self.sim, region, visit, RegionCounter::Offered, 1.0);
        *self.state(region).visit(job) = visit;
        let admission = self.plan.admission(&self.sim);
        if admission.admits_newcomer(region, place) {
            self.enter(job, region);
            return true;
        }
        if admission.lets_wait(region, visit.class) {
            self.state(region).line.push_back((job, place));
            self.sim.state.details.visits[job as usize].has_entered = true;
            self.count_in_line(region, place, 1.0);
        } else {
            tally(&mut self.sim, region, visit, RegionCounter::Dropped, 1.0);
            self.sim.lose(job, UnservedExit::Drop);
        }
        false
    }

    fn count_in_line(&mut self, region: usize, place: u32, by: f64) {
        let class = self.sim.class_at(place);
        change(&mut self.sim, region, class, RegionCounter::Waiting, by);
        self.sim.change_at(place, CellCounter::OutsideRegion, by);
    }

    fn size_of(&self, region: usize, visit: RegionVisit) -> u32 {
        self.plan.rules[region].admissions[visit.class as usize].size
    }

    fn enter(&mut self, job: u32, region: usize) {
        let now = self.sim.state.now;
        let visit = self.state(region).visit(job);
        visit.wait = now - visit.arrived;
        let visit = *visit;
        self.sim.state.jobs[job as usize].total_wait += visit.wait;
        self.state(region).inside += self.size_of(region, visit);
        self.sim.state.details.visits[job as usize].regions.0 |= 1 << region;
        tally(
            &mut self.sim,
            region,
            visit,
            RegionCounter::FirstWait,
            visit.wait,
        );
        change(
            &mut self.sim,
            region,
            visit.class,
            RegionCounter::Number,
            1.0,
        );
    }

    /// Lets in the next job of some line, and returns whether there was room for one.
    #[inline(always)]
    pub fn admit_next(&mut self) -> bool {
        let mut lines = self.plan.with_lines.iter();
        lines.any(|region| {
            !self.state(region).line.is_empty() && self.reborrow().admit_from_line(region)
        })
    }

    fn admit_from_line(&mut self, region: usize) -> bool {
        let next = self.plan.admission(&self.sim).next_to_enter(region);
        let Some((job, place)) = next.and_then(|next| self.state(region).line.remove(next)) else {
            return false;
        };
        self.count_in_line(region, place, -1.0);
        self.enter(job, region);
        self.sim.send(job, place);
        true
    }

    /// Takes a job out of the regions that `place` is not in.
    #[inline(always)]
    pub fn leave_before(&mut self, job: u32, place: u32) {
        self.leave_all_but(job, self.around(place));
    }

    /// Takes a served job that has yet to choose its route out of the regions that none of its routes stays in.
    pub fn leave_before_choosing(&mut self, job: u32) {
        let network = &self.sim.plan.network;
        let routes = network.cells[self.sim.cell_of_job(job)].routes.iter();
        let kept = routes
            .map(|&(target, _)| RegionSet::around(network.station_of(target)))
            .fold(RegionSet::EMPTY, RegionSet::union);
        self.leave_all_but(job, kept);
    }

    /// Takes a job that leaves the network out of its regions.
    #[inline(always)]
    pub fn leave_all(&mut self, job: u32) {
        self.leave_all_but(job, RegionSet::EMPTY);
    }

    #[inline(always)]
    fn leave_all_but(&mut self, job: u32, kept: RegionSet) {
        let held = &mut self.sim.state.details.visits[job as usize].regions;
        let left = held.without(kept);
        held.0 &= kept.0;
        for region in left.iter() {
            self.reborrow().leave(job, region);
        }
    }

    fn leave(&mut self, job: u32, region: usize) {
        let visit = *self.state(region).visit(job);
        self.state(region).inside -= self.size_of(region, visit);
        change(
            &mut self.sim,
            region,
            visit.class,
            RegionCounter::Number,
            -1.0,
        );
        for (counter, value) in [
            (RegionCounter::Departures, 1.0),
            (RegionCounter::Wait, visit.wait),
            (RegionCounter::Response, self.sim.state.now - visit.arrived),
        ] {
            tally(&mut self.sim, region, visit, counter, value);
        }
    }

    /// At a join, the last `task` takes over the visits of the `job` that entered the regions around its fork.
    pub fn hand_over(&mut self, job: u32, task: u32) {
        for region in self.sim.state.details.visits[job as usize].regions.iter() {
            let state = self.state(region);
            *state.visit(task) = *state.visit(job);
        }
    }
}
