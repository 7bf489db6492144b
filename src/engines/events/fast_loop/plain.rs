//! The fast loop's arrivals and ends of service, in a network without patience, shifts, breakdowns or time slots.
//!
//! A cell is one class at one station. A passage is a job's trip from entry to exit, or one cycle of a closed network.
//! For the control variates, each class has a rank by priority and one by mean service, and a station keeps the sum
//! of its jobs' ranks.

use super::parts::{FastLoop, Unfinished};
use crate::engines::events::controls::ServerStatus;
use crate::engines::events::plan::NONE;
use crate::engines::events::state::records::Job;
use crate::models::network::{CellCounter, ClassCounter};

impl<const DETAILED: bool, const CONTROLS: bool> FastLoop<'_, DETAILED, CONTROLS> {
    /// Takes a job from outside into `cell`, or drops it.
    #[inline(always)]
    pub fn arrive(&mut self, cell: u32) {
        let class = self.cell_plans[cell as usize].class;
        self.classes[class as usize][ClassCounter::Offered as usize] += 1.0;
        if self.is_full(cell) {
            self.count_drop(cell, class);
            *self.customers += 1;
        } else {
            let job = self.new_job(class);
            self.admit(job, cell);
        }
    }

    /// Ends the service that is due at `station`. Its job goes on or is blocked. The room that it leaves goes to the job
    /// that has been blocked longest, whose room goes to another, and so on. It returns any step that the general
    /// loop must still take.
    #[inline(always)]
    pub fn finish(&mut self, mut station: usize) -> Option<Unfinished> {
        let mut job = self.end_service(station);
        let mut cell = self.cell_of(job, station);
        let mut target = self.choose_target(cell, station);
        if self.cell_plans[cell].may_meet_a_limit
            && target != NONE
            && self.must_block(station, target)
        {
            return self.block(job, station, target);
        }
        loop {
            self.depart(job, cell, station);
            self.go_on(job, cell, target);
            let freed = &mut self.stations[station];
            if freed.blocked_upstream.is_empty()
                || freed.present >= self.station_plans[station].capacity
            {
                return None;
            }
            job = freed.blocked_upstream.pop_front()?;
            let record = &self.jobs[job as usize];
            cell = record.cell as usize;
            station = self.cell_plans[cell].station as usize;
            self.cells[cell].departed.blocked += *self.now - record.held_since;
            target = self.stations[station].release_blocked(job);
            self.run_service_clock(station);
        }
    }

    /// Takes the job whose service ends out of service.
    #[inline(always)]
    fn end_service(&mut self, station: usize) -> u32 {
        if !self.station_plans[station].is_shared {
            return self.stations[station].serving.pop();
        }
        self.run_service_clock(station);
        let job = self.stations[station].serving.pop();
        let record = &mut self.jobs[job as usize];
        record.wait = record.lost_to_sharing(*self.now, 0.0);
        job
    }

    /// Brings up to date the clock on which service ends are read, and returns it. It is time itself, except under processor sharing.
    #[inline(always)]
    fn run_service_clock(&mut self, station: usize) -> f64 {
        let rules = &self.station_plans[station];
        match rules.is_shared {
            true => self.stations[station].run_shared_clock(*self.now, rules.servers),
            false => *self.now,
        }
    }

    #[inline(always)]
    fn block(&mut self, job: u32, station: usize, target: u32) -> Option<Unfinished> {
        let next = self.cell_plans[target as usize].station as usize;
        self.jobs[job as usize].held_since = *self.now;
        self.stations[station].blocked.push((job, target));
        self.stations[next].blocked_upstream.push_back(job);
        self.set_timer(station);
        self.note_change(station);
        let is_idle = |station: usize| self.stations[station].serving.is_empty();
        (is_idle(station) && is_idle(next)).then_some(Unfinished::DeadlockCheck { station, target })
    }

    /// Takes a served job out of `cell`, and gives its server to the next in line.
    #[inline(always)]
    fn depart(&mut self, job: u32, cell: usize, station: usize) {
        let record = &mut self.jobs[job as usize];
        let wait = record.wait;
        let response = *self.now - record.arrived;
        record.total_wait += wait;
        let departed = &mut self.cells[cell].departed;
        departed.jobs += 1.0;
        departed.time += response;
        departed.waiting += wait;
        if self.plan.projection.has_probes() {
            self.probe(self.plan.counters.cell(cell, CellCounter::Wait), wait);
            self.probe(
                self.plan.counters.cell(cell, CellCounter::Response),
                response,
            );
        }
        self.change_rank_sum(station, -self.cell_plans[cell].class_rank.present);
        self.stations[station].present -= 1;
        if self.stations[station].waiting > 0 {
            let (next, line) = self.take_first_in_line(station);
            self.serve(next, station, *self.now);
            self.change_rank_sum(station, -self.station_plans[station].urgency(line));
        }
        self.set_timer(station);
        self.note_change(station);
    }

    /// Takes a job that has left `cell` to the cell `target`, or out of the network.
    #[inline(always)]
    fn go_on(&mut self, job: u32, cell: usize, target: u32) {
        let rules = &self.cell_plans[cell];
        if target == NONE {
            self.end_passage(job, 1.0);
            return self.discard_job(job);
        }
        if rules.may_meet_a_limit && self.is_full(target) {
            self.count_drop(target, self.jobs[job as usize].origin);
            self.end_passage(job, 0.0);
            return self.discard_job(job);
        }
        if rules.ends_passage {
            self.end_passage(job, 1.0);
            self.begin_passage(job, target);
        }
        self.admit(job, target);
    }

    /// Takes a job into a station that has room for it.
    #[inline(always)]
    fn admit(&mut self, job: u32, cell: u32) {
        let plan = &self.cell_plans[cell as usize];
        let index = plan.station as usize;
        let rules = &self.station_plans[index];
        self.begin_visit(job, cell);
        self.change_rank_sum(index, plan.class_rank.present);
        let station = &mut self.stations[index];
        station.present += 1;
        if station.present - station.waiting <= rules.servers || rules.is_shared {
            let clock = self.run_service_clock(index);
            self.serve(job, index, clock);
            self.set_timer(index);
        } else {
            station.waiting += 1;
            self.lines[plan.line as usize].push_back(self.jobs, job);
            self.change_rank_sum(index, rules.urgency(plan.line));
        }
        self.note_change(index);
    }

    #[inline(always)]
    fn set_timer(&mut self, station: usize) {
        let end = self.stations[station]
            .next_end(*self.now, self.station_plans[station].sharing_servers());
        self.event_list.set(station, end);
    }

    #[inline(always)]
    fn count_drop(&mut self, cell: u32, origin: u32) {
        self.cells[cell as usize].dropped += 1.0;
        self.classes[origin as usize][ClassCounter::Lost as usize] += 1.0;
    }

    /// Counts the time in the network of a job that leaves or ends a passage. `completed` is 1, or 0 if it was dropped.
    #[inline(always)]
    fn end_passage(&mut self, job: u32, completed: f64) {
        let Job {
            origin,
            entered,
            total_wait,
            ..
        } = self.jobs[job as usize];
        let class = origin as usize;
        let response = *self.now - entered;
        let counters = &mut self.classes[class];
        counters[ClassCounter::Completed as usize] += completed;
        counters[ClassCounter::Ended as usize] += 1.0;
        counters[ClassCounter::Response as usize] += response;
        counters[ClassCounter::Wait as usize] += total_wait;
        *self.customers += 1;
        if self.plan.projection.has_probes() {
            self.probe(
                self.plan.counters.class(class, ClassCounter::Wait),
                total_wait,
            );
            self.probe(
                self.plan.counters.class(class, ClassCounter::Response),
                response,
            );
        }
    }

    /// Records one job's wait or response time for quantiles and tails. `counter` is the one that sums such times.
    #[inline(always)]
    fn probe(&mut self, counter: usize, time: f64) {
        if self.plan.followed.counters[counter] {
            self.record(counter, time, NONE);
        }
    }

    /// Tells the control variates about a change at a station, once it is complete.
    #[inline(always)]
    fn note_change(&mut self, index: usize) {
        if CONTROLS {
            let station = &self.stations[index];
            let status = || ServerStatus::of_constant_servers(&self.station_plans[index], station);
            let observer = &self.plan.controls.observers[index];
            observer.note(
                &mut self.controls.sums,
                *self.now,
                station,
                self.event_list,
                status,
            );
        }
    }
}
