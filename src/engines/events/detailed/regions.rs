//! Regions: a job takes a place in each as it enters, in the order of their listing, and keeps it until it leaves.

use crate::engines::events::simulation::Simulation;
use crate::engines::events::state_details::Entry;
use crate::error::{Error, bad_input};
use crate::models::network::{CellCounter, RegionCounter, UnservedExit};

/// The regions whose bits are set, in rising order.
fn regions_in(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let region = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(region)
    })
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// That of all jobs, and that of `class`.
    fn region_counters(&self, region: usize, class: u32, counter: RegionCounter) -> [usize; 2] {
        let counters = &self.plan.details.counters;
        [
            counters.region(region, counter),
            counters.region_by_class(region, class as usize, counter),
        ]
    }

    fn tally_in(&mut self, region: usize, entry: Entry, counter: RegionCounter, value: f64) {
        for counter in self.region_counters(region, entry.class, counter) {
            self.tally(counter, value, entry.slot);
        }
    }

    fn change_in(&mut self, region: usize, class: u32, counter: RegionCounter, by: f64) {
        for counter in self.region_counters(region, class, counter) {
            self.change(counter, 0, by);
        }
    }

    /// The jobs of `class` that are inside, or that wait.
    fn level_in(&self, region: usize, class: u32, counter: RegionCounter) -> f64 {
        self.state.details.ledger.levels[self.region_counters(region, class, counter)[1]]
    }

    fn class_at(&self, place: u32) -> u32 {
        self.plan.cells[self.cell_of(place)].class
    }

    /// Whether `job` must enter a region with a line to reach `place`. If so it waits there, and not in its server.
    pub fn meets_a_gate(&self, job: u32, place: u32) -> bool {
        let wanted = self.plan.details.stations[self.station_of(place)].regions;
        let class = self.class_at(place) as usize;
        let mut entered = regions_in(wanted & !self.state.details.visits[job as usize].regions);
        entered.any(|region| self.plan.network.regions[region].admissions[class].waits)
    }

    /// Whether `job` must enter any region to reach `place`.
    pub fn enters_a_region(&self, job: u32, place: u32) -> bool {
        let wanted = self.plan.details.stations[self.station_of(place)].regions;
        wanted & !self.state.details.visits[job as usize].regions != 0
    }

    /// Takes a job out of the regions that `place` is not in.
    #[inline(always)]
    pub fn leave_regions_before(&mut self, job: u32, place: u32) {
        self.leave_regions(
            job,
            !self.plan.details.stations[self.station_of(place)].regions,
        );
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
        let class = self.class_at(place);
        let entry = Entry {
            arrived: self.state.now,
            wait: 0.0,
            slot: self.slot_of_visit(job),
            class,
        };
        self.tally_in(region, entry, RegionCounter::Offered, 1.0);
        *self.entry(region, job) = entry;
        let is_its_turn = self.state.details.gates[region].line.is_empty()
            || !self.plan.network.regions[region].keeps_order()
                && self.next_to_enter(region).is_none();
        if is_its_turn && self.has_room_behind(region, place) {
            self.enter_region(job, region);
            return true;
        }
        if self.plan.network.regions[region].admissions[class as usize].waits {
            self.state.details.gates[region]
                .line
                .push_back((job, place));
            self.state.details.visits[job as usize].has_entered = true;
            self.change_line(region, place, 1.0);
        } else {
            self.tally_in(region, entry, RegionCounter::Dropped, 1.0);
            self.lose(job, UnservedExit::Drop);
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

    fn has_room_for(&self, region: usize, class: u32) -> bool {
        let own = &self.plan.network.regions[region];
        let admission = own.admissions[class as usize];
        admission.size <= own.capacity - self.state.details.gates[region].inside
            && self.level_in(region, class, RegionCounter::Number) < f64::from(admission.capacity)
    }

    /// A job in line also waits for room at a station that blocks, since it has no server to stay in.
    fn has_room_behind(&self, region: usize, place: u32) -> bool {
        let class = self.class_at(place);
        let is_blocked = self.plan.network.regions[region].admissions[class as usize].waits
            && self.plan.stations[self.station_of(place)].blocks
            && self.is_full(place);
        self.has_room_for(region, class) && !is_blocked
    }

    /// Where the job that can get in now stands in the line. Where classes differ, it passes those that cannot.
    fn next_to_enter(&self, region: usize) -> Option<usize> {
        let network = &self.plan.network;
        let line = &self.state.details.gates[region].line;
        let first = line.front()?;
        if network.regions[region].keeps_order() {
            return self.has_room_behind(region, first.1).then_some(0);
        }
        let rank = |class: u32| {
            u64::from(network.regions[region].by_priority)
                * network.classes[class as usize].priority
        };
        let can_enter = |&class: &u32| {
            self.level_in(region, class, RegionCounter::Waiting) > 0.0
                && self.has_room_for(region, class)
        };
        let best = (0..network.classes.len() as u32)
            .filter(can_enter)
            .map(rank)
            .min()?;
        line.iter().position(|&(_, place)| {
            rank(self.class_at(place)) == best && self.has_room_behind(region, place)
        })
    }

    fn change_line(&mut self, region: usize, place: u32, by: f64) {
        self.change_in(region, self.class_at(place), RegionCounter::Waiting, by);
        self.change_at(place, CellCounter::AtGate, by);
    }

    fn size_in(&self, region: usize, entry: Entry) -> u32 {
        self.plan.network.regions[region].admissions[entry.class as usize].size
    }

    fn enter_region(&mut self, job: u32, region: usize) {
        let now = self.state.now;
        let entry = self.entry(region, job);
        entry.wait = now - entry.arrived;
        let entry = *entry;
        self.state.jobs[job as usize].total_wait += entry.wait;
        self.state.details.gates[region].inside += self.size_in(region, entry);
        self.state.details.visits[job as usize].regions |= 1 << region;
        self.tally_in(region, entry, RegionCounter::FirstWait, entry.wait);
        self.change_in(region, entry.class, RegionCounter::Number, 1.0);
    }

    /// Lets in the next job of some line, and returns whether there was room for one.
    pub fn open_a_gate(&mut self) -> bool {
        let ready = regions_in(self.plan.details.gated).find_map(|region| {
            let next = self.next_to_enter(region)?;
            Some((region, self.state.details.gates[region].line.remove(next)?))
        });
        if let Some((region, (job, place))) = ready {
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
        let entry = *self.entry(region, job);
        self.state.details.gates[region].inside -= self.size_in(region, entry);
        self.change_in(region, entry.class, RegionCounter::Number, -1.0);
        for (counter, value) in [
            (RegionCounter::Departures, 1.0),
            (RegionCounter::Wait, entry.wait),
            (RegionCounter::Response, self.state.now - entry.arrived),
        ] {
            self.tally_in(region, entry, counter, value);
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
