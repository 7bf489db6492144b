//! How jobs enter, move between stations and leave.

use super::controls::Input;
use super::plan::NONE;
use super::simulation::Simulation;
use super::state::{CROSSED_REFERENCE, Job};

use crate::models::network::{ClassCounter, Rule};
use crate::random::branch;

impl Simulation<'_> {
    /// Places `initial` jobs in each cell, and sets the first arrivals.
    pub(super) fn populate(&mut self, initial: impl Iterator<Item = u32>) {
        for (cell, jobs) in (0..).zip(initial) {
            for _ in 0..jobs {
                let job = self.new_job(self.plan.cells[cell as usize].class);
                self.admit(job, cell);
            }
        }
        (0..self.plan.sources.len()).for_each(|source| self.schedule_arrival(source));
        // The initial jobs were not offered during the run.
        self.state.take_counters(self.plan);
    }

    #[inline(always)]
    pub(super) fn new_job(&mut self, origin: u32) -> u32 {
        self.state.store_job(Job {
            entered: self.state.now,
            origin,
            parent: NONE,
            ..Job::default()
        })
    }

    #[inline(always)]
    fn schedule_arrival(&mut self, source: usize) {
        let gap = self.state.arrivals[source].draw(&self.plan.sources[source].1);
        self.note_draw(self.plan.sources[source].0, Input::Arrival, gap);
        self.state
            .agenda
            .set(self.plan.stations.len() + source, self.state.now + gap);
    }

    /// Counts the arrival that is due, sets the next, and returns its cell.
    #[inline(always)]
    pub(super) fn take_arrival(&mut self, source: usize) -> u32 {
        let cell = self.plan.sources[source].0;
        self.schedule_arrival(source);
        let class = self.plan.cells[cell as usize].class;
        self.state.classes[class as usize][ClassCounter::Offered as usize] += 1.0;
        cell
    }

    /// Takes a job of the class `origin` from outside into `cell`, or drops it.
    #[inline(always)]
    pub(super) fn enter(&mut self, cell: u32, origin: u32) {
        if self.is_full(cell) {
            self.count_drop(cell, origin);
            self.state.customers += 1;
        } else {
            let job = self.new_job(origin);
            self.admit(job, cell);
        }
    }

    #[inline(always)]
    pub(super) fn leave(&mut self, job: u32) {
        self.end_passage(job, 1.0);
        self.state.discard_job(job);
    }

    /// Where a job goes from `cell`. It still counts at the station `leaving`.
    #[inline(always)]
    pub(super) fn choose_target(&mut self, cell: usize, leaving: u32) -> u32 {
        let plan = &self.plan.cells[cell];
        let state = &mut self.state.cells[cell];
        if plan.thresholds.is_empty() {
            return plan.targets[0];
        }
        let drawn = plan.targets[branch(&plan.thresholds, state.choices.draw(&self.plan.uniform))];
        if plan.rule == Rule::Probabilistic || drawn == NONE {
            return drawn;
        }
        let choices = plan.targets.strip_suffix(&[NONE]).unwrap_or(&plan.targets);
        if plan.rule == Rule::RoundRobin {
            let turn = state.turn;
            state.turn = (turn + 1) % choices.len();
            return choices[turn];
        }
        // The job has not yet left its own station, and does not count there.
        let length = |target: &u32| {
            let station = self.plan.cells[*target as usize].station;
            self.state.stations[station as usize].present - u32::from(station == leaving)
        };
        let least = choices.iter().map(length).min();
        let mut shortest = choices
            .iter()
            .filter(|target| Some(length(target)) == least);
        let pick = state.choices.draw(&self.plan.uniform) * shortest.clone().count() as f64;
        shortest.nth(pick as usize).copied().unwrap_or(drawn)
    }

    /// Takes a served job from `station` to the cell `target`, or out of the network.
    #[inline(always)]
    pub(super) fn move_on(&mut self, job: u32, station: usize, target: u32) {
        self.depart(job, station);
        let record = &self.state.jobs[job as usize];
        if target == NONE {
            return self.leave(job);
        }
        if self.is_full(target) {
            self.count_drop(target, record.origin);
            self.end_passage(job, 0.0);
            return self.state.discard_job(job);
        }
        let crossed_reference = self.plan.crosses_routers && record.next == CROSSED_REFERENCE;
        if self.plan.cells[record.cell as usize].ends_passage || crossed_reference {
            self.end_passage(job, 1.0);
            let record = &mut self.state.jobs[job as usize];
            record.entered = self.state.now;
            record.total_wait = 0.0;
            record.origin = self.plan.cells[target as usize].class;
        }
        self.admit(job, target);
    }

    #[inline(always)]
    pub(super) fn is_full(&self, cell: u32) -> bool {
        let station = self.plan.cells[cell as usize].station as usize;
        self.state.stations[station].present >= self.plan.stations[station].capacity
    }

    fn count_drop(&mut self, cell: u32, origin: u32) {
        self.state.cells[cell as usize].dropped += 1.0;
        self.state.classes[origin as usize][ClassCounter::Lost as usize] += 1.0;
    }

    #[inline(always)]
    fn end_passage(&mut self, job: u32, completed: f64) {
        let record = &self.state.jobs[job as usize];
        let counters = &mut self.state.classes[record.origin as usize];
        counters[ClassCounter::Completed as usize] += completed;
        counters[ClassCounter::Ended as usize] += 1.0;
        counters[ClassCounter::Response as usize] += self.state.now - record.entered;
        counters[ClassCounter::Wait as usize] += record.total_wait;
        self.state.customers += 1;
        if self.plan.projection.has_probes() {
            for (counter, time) in [
                (ClassCounter::Wait, record.total_wait),
                (ClassCounter::Response, self.state.now - record.entered),
            ] {
                self.plan.note_time(
                    self.plan
                        .network
                        .class_counter(record.origin as usize, counter),
                    time,
                    self.totals,
                );
            }
        }
    }
}
