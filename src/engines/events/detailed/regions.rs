//! Regions: a job takes a place in each as it enters, in the order of their listing, and keeps it until it leaves.

use crate::engines::events::simulation::Simulation;
use crate::engines::events::state_details::Entry;
use crate::error::{Error, bad_input};
use crate::models::network::{CellCounter, RegionCounter, Setback};

/// The regions whose bits are set, in rising order.
fn regions_in(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let region = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(region)
    })
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    fn region_counter(&self, region: usize, counter: RegionCounter) -> usize {
        self.plan.details.counters.region(region, counter)
    }

    /// Whether `job` must enter a region with a line to reach `station`. If so it waits there, and not in its server.
    pub fn meets_a_gate(&self, job: u32, station: usize) -> bool {
        let entered = self.plan.details.stations[station].regions
            & !self.state.details.visits[job as usize].regions;
        entered & self.plan.details.gated != 0
    }

    /// Takes a job out of the regions that `place` is not in, and into those that it is in. False if it now
    /// waits outside one, or has been dropped.
    #[inline(always)]
    pub fn pass_gates(&mut self, job: u32, place: u32) -> bool {
        let wanted = self.plan.details.stations[self.station_of(place)].regions;
        let held = self.state.details.visits[job as usize].regions;
        if wanted == held {
            return true;
        }
        self.leave_regions(job, !wanted);
        regions_in(wanted & !held).all(|region| self.pass_gate(job, place, region))
    }

    fn pass_gate(&mut self, job: u32, place: u32, region: usize) -> bool {
        let slot = self.state.details.slot;
        self.tally(
            self.region_counter(region, RegionCounter::Offered),
            1.0,
            slot,
        );
        *self.entry(region, job) = Entry {
            arrived: self.state.now,
            wait: 0.0,
            slot,
        };
        if self.state.details.gates[region].line.is_empty() && self.has_room_behind(region, place) {
            self.enter_region(job, region);
            return true;
        }
        if self.plan.network.regions[region].has_line {
            self.state.details.gates[region]
                .line
                .push_back((job, place));
            self.state.details.visits[job as usize].has_entered = true;
            self.change_line(region, place, 1.0);
        } else {
            self.tally(
                self.region_counter(region, RegionCounter::Dropped),
                1.0,
                slot,
            );
            self.lose(job, Setback::Drop);
        }
        false
    }

    fn entry(&mut self, region: usize, job: u32) -> &mut Entry {
        let entries = &mut self.state.details.gates[region].entries;
        if entries.len() <= job as usize {
            entries.resize(job as usize + 1, Entry::default());
        }
        &mut entries[job as usize]
    }

    /// A job in line also waits for room at a station that blocks, since it has no server to stay in.
    fn has_room_behind(&self, region: usize, place: u32) -> bool {
        let own = &self.plan.network.regions[region];
        let is_blocked = own.has_line
            && self.plan.stations[self.station_of(place)].blocks
            && self.is_full(place);
        self.state.details.gates[region].inside < own.capacity && !is_blocked
    }

    fn change_line(&mut self, region: usize, place: u32, by: f64) {
        self.change(self.region_counter(region, RegionCounter::Waiting), 0, by);
        self.change_at(place, CellCounter::AtGate, by);
    }

    fn enter_region(&mut self, job: u32, region: usize) {
        let now = self.state.now;
        let entry = self.entry(region, job);
        entry.wait = now - entry.arrived;
        let Entry { wait, slot, .. } = *entry;
        self.state.jobs[job as usize].total_wait += wait;
        self.state.details.gates[region].inside += 1;
        self.state.details.visits[job as usize].regions |= 1 << region;
        self.tally(
            self.region_counter(region, RegionCounter::FirstWait),
            wait,
            slot,
        );
        self.change(self.region_counter(region, RegionCounter::Number), 0, 1.0);
    }

    /// Lets in the first job of some line, and returns whether there was room for one.
    pub fn open_a_gate(&mut self) -> bool {
        let ready = regions_in(self.plan.details.gated).find_map(|region| {
            let &(job, place) = self.state.details.gates[region].line.front()?;
            self.has_room_behind(region, place)
                .then_some((region, job, place))
        });
        if let Some((region, job, place)) = ready {
            self.state.details.gates[region].line.pop_front();
            self.change_line(region, place, -1.0);
            self.enter_region(job, region);
            self.send(job, place);
        }
        ready.is_some()
    }

    /// Takes a job out of those of `regions` that it is in.
    #[inline(always)]
    pub fn leave_regions(&mut self, job: u32, regions: u64) {
        let held = &mut self.state.details.visits[job as usize].regions;
        let left = *held & regions;
        *held &= !regions;
        regions_in(left).for_each(|region| self.leave_region(job, region));
    }

    fn leave_region(&mut self, job: u32, region: usize) {
        let Entry {
            arrived,
            wait,
            slot,
        } = *self.entry(region, job);
        self.state.details.gates[region].inside -= 1;
        self.change(self.region_counter(region, RegionCounter::Number), 0, -1.0);
        for (counter, value) in [
            (RegionCounter::Departures, 1.0),
            (RegionCounter::Wait, wait),
            (RegionCounter::Response, self.state.now - arrived),
        ] {
            self.tally(self.region_counter(region, counter), value, slot);
        }
    }

    /// At a join, the last task becomes the job that entered the regions around its fork.
    pub fn hand_over_regions(&mut self, job: u32, task: u32) {
        for region in regions_in(self.state.details.visits[job as usize].regions) {
            *self.entry(region, task) = *self.entry(region, job);
        }
    }

    /// The error for a network that has outgrown its limit, if most of its jobs wait outside a region.
    pub fn overgrown_gate(&self) -> Option<Error> {
        let mut gates = self.state.details.gates.iter();
        let region = gates.position(|gate| 2 * gate.line.len() > self.state.live_jobs as usize)?;
        Some(bad_input!(
            "the line outside region {:?} grows without bound: the network has gained {} jobs. Raise the \
             region's capacity; or if it really holds so many, raise run.max_jobs",
            self.plan.network.regions[region].name,
            self.plan.most_growth
        ))
    }
}
