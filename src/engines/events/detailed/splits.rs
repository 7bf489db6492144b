//! Forks with random numbers of tasks, joins that wait for only some tasks (a quorum), and the count of the jobs
//! between the two.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates.

use crate::engines::events::plan::NONE;
use crate::engines::events::plan::choices::{Count, RandomSplit};
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::visit::Visit;
use crate::models::network::{CellCounter, JobCounter};
use crate::random::branch;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    fn draw_at_fork(&mut self, fork: usize) -> f64 {
        self.state.cells[fork].choices.draw(&self.plan.uniform)
    }

    fn draw_count(&mut self, fork: usize, count: &Count) -> usize {
        count.values[branch(&count.thresholds, self.draw_at_fork(fork))] as usize
    }

    /// Sends off the tasks of `job`, and returns how many. With none, one goes straight to the join.
    pub fn split_at_random(&mut self, job: u32, fork: usize, counts: &RandomSplit) -> u32 {
        let Some(split) = &self.plan.network.cells[fork].split else {
            return 0;
        };
        let to_choose = counts
            .choose
            .as_ref()
            .map(|count| self.draw_count(fork, count));
        let sent = match to_choose.filter(|_| split.chooses_copies()) {
            Some(chosen) => self.send_to_copies(job, fork, chosen, counts),
            None => self.send_along_routes(job, fork, to_choose, (&split.chances, counts)),
        };
        if sent == 0 {
            self.send_task(job, fork, split.join as u32);
        }
        sent.max(1)
    }

    /// Sends tasks to so many `chosen` copies of a station, all different. Returns the number of tasks.
    fn send_to_copies(
        &mut self,
        job: u32,
        fork: usize,
        chosen: usize,
        counts: &RandomSplit,
    ) -> u32 {
        let plan = self.plan;
        if self.state.details.shuffled[fork].is_empty() {
            self.state.details.shuffled[fork].clone_from(&plan.cells[fork].candidates);
        }
        let mut sent = 0;
        for drawn in 0..chosen {
            let place = self.next_candidate(fork, drawn);
            let cell = self.cell_of(place) as u32;
            let route = plan.cells[fork]
                .targets
                .iter()
                .position(|&target| target == cell);
            for _ in 0..self.draw_count(
                fork,
                &counts.tasks[route.expect("a candidate lies on a route")],
            ) {
                self.send_task_to(job, place);
                sent += 1;
            }
        }
        sent
    }

    /// Sends tasks along a random subset of the fork's routes. Returns the number of tasks.
    fn send_along_routes(
        &mut self,
        job: u32,
        fork: usize,
        mut to_choose: Option<usize>,
        (chances, counts): (&[f64], &RandomSplit),
    ) -> u32 {
        let targets = &self.plan.cells[fork].targets;
        let mut sent = 0;
        for (index, &target) in targets.iter().enumerate() {
            // Taking each branch in turn with this chance makes all subsets equally likely (Knuth's selection
            // sampling).
            let chance = to_choose.map_or(chances[index], |left| {
                left as f64 / (targets.len() - index) as f64
            });
            if self.draw_at_fork(fork) < chance {
                to_choose = to_choose.map(|left| left - 1);
                for _ in 0..self.draw_count(fork, &counts.tasks[index]) {
                    self.send_task(job, fork, target);
                    sent += 1;
                }
            }
        }
        sent
    }

    /// Counts a job that has been forked. Its record stays at the fork's cell.
    pub fn count_fork(&mut self, job: u32, fork: usize) {
        self.state.jobs[job as usize].held_since = self.state.now;
        self.change(self.plan.counters.job(fork, JobCounter::Forked), 0, 1.0);
    }

    pub fn count_join(&mut self, job: u32) {
        let record = self.state.jobs[job as usize];
        let counter = |counter| self.plan.counters.job(self.cell_of(record.cell), counter);
        let [forked, joined, time] =
            [JobCounter::Forked, JobCounter::Joined, JobCounter::JoinTime].map(counter);
        let slot = self.state.details.visits[job as usize].slot;
        self.change(forked, 0, -1.0);
        self.tally(joined, 1.0, slot);
        self.tally(time, self.state.now - record.held_since, slot);
    }

    /// Whether the task that has just come to the join's `cell` completes a quorum for `job`.
    pub fn makes_a_quorum(&self, job: u32, cell: u32) -> bool {
        let quorum = self.plan.network.cells[self.cell_of(cell)].quorum;
        quorum.is_some_and(|quorum| self.state.joined[job as usize].len() + 1 >= quorum as usize)
    }

    /// Discards a task that comes after its job has gone on. It counts as a visit of no length.
    pub fn discard_late_task(&mut self, task: u32, station: usize) {
        let record = self.state.jobs[task as usize];
        let slot = self.state.details.visits[task as usize].slot;
        for counter in [CellCounter::Wait, CellCounter::Response] {
            self.tally_at(self.cell_of(record.cell), counter, 0.0, slot);
        }
        self.change_at(record.cell, CellCounter::Number, -1.0);
        self.vacate(task, station);
        self.set_visit(task, Visit::new(NONE));
        self.state.discard_job(task);
    }
}
