//! Splits a job into tasks at a fork, and makes it whole again at a join.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. The event loop
//! is compiled twice: plain for simple networks, and `DETAILED` for any.

use super::plan::NONE;
use super::simulation::Simulation;
use super::state::records::{Job, JoinedTask};
use super::state::visit::Visit;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Splits `job` into tasks. The job's record stays behind and counts them.
    pub(super) fn fork(&mut self, job: u32, station: usize, cell: usize) {
        self.depart(job, cell, station);
        if DETAILED {
            self.count_fork(job, cell);
            if let Some(split) = &self.plan.cells[cell].split {
                self.state.jobs[job as usize].next = self.split_at_random(job, cell, split);
                return;
            }
        }
        let targets = &self.plan.cells[cell].targets;
        self.state.jobs[job as usize].next = targets.len() as u32;
        for &target in targets {
            self.send_task(job, cell, target);
        }
    }

    #[inline(always)]
    pub(super) fn send_task(&mut self, job: u32, fork: usize, target: u32) {
        let place = if DETAILED {
            self.any_copy(fork, target)
        } else {
            target
        };
        self.send_task_to(job, place);
    }

    #[inline(always)]
    pub(super) fn send_task_to(&mut self, job: u32, place: u32) {
        let task = self.state.store_job(Job {
            parent: job,
            ..self.state.jobs[job as usize]
        });
        if DETAILED {
            self.set_visit(task, self.state.details.visits[job as usize]);
        }
        self.take_to(task, place);
    }

    /// Takes a task into a join. The task that its job was waiting for becomes the job again, and is returned.
    pub(super) fn join(&mut self, task: u32, station: usize) -> Option<u32> {
        let Job { parent, cell, .. } = self.state.jobs[task as usize];
        if parent == NONE {
            return Some(task);
        }
        let place = parent as usize;
        if self.state.joined.len() <= place {
            self.state.joined.resize_with(place + 1, Vec::new);
        }
        self.state.jobs[place].next -= 1;
        // A job with a quorum goes on once that many of its tasks have come. `next` counts the tasks that are still
        // out.
        if DETAILED && self.state.details.visits[place].has_gone_on {
            self.discard_late_task(task, station);
            self.release_record(parent);
            return None;
        }
        if self.state.jobs[place].next > 0 && !(DETAILED && self.makes_a_quorum(parent, cell)) {
            // Only its time of arrival is still needed.
            self.state.joined[place].push(JoinedTask {
                cell,
                arrived: self.state.now,
            });
            if DETAILED {
                self.change_at(cell, CellCounter::Waiting, 1.0);
                self.vacate(task, station);
                self.set_visit(task, Visit::new(NONE));
            } else {
                self.state.stations[station].rank_sum -=
                    self.plan.cells[cell as usize].class_rank.present;
                self.state.stations[station].present -= 1;
                self.schedule(station);
            }
            self.state.discard_job(task);
            return None;
        }
        while let Some(earlier) = self.state.joined[place].pop() {
            self.count_wait_at_join(&earlier, task);
        }
        self.state.jobs[task as usize].parent = self.state.jobs[place].parent;
        if DETAILED {
            self.count_join(parent);
            self.on_join(parent, task);
            self.set_visit(
                parent,
                Visit {
                    has_gone_on: true,
                    ..Visit::new(NONE)
                },
            );
        }
        self.release_record(parent);
        Some(task)
    }

    /// Frees the record of a forked job, once its last task has reached the join.
    #[inline(always)]
    fn release_record(&mut self, job: u32) {
        if self.state.jobs[job as usize].next == 0 {
            self.state.discard_job(job);
        }
    }

    /// Counts the wait of a task at a join. It is no departure, since a join's throughput counts jobs and not their
    /// tasks.
    fn count_wait_at_join(&mut self, task: &JoinedTask, last_task: u32) {
        let cell = task.cell as usize;
        let wait = self.state.now - task.arrived;
        if DETAILED {
            let slot = self.state.details.visits[last_task as usize].slot;
            self.change_at(task.cell, CellCounter::Number, -1.0);
            self.change_at(task.cell, CellCounter::Waiting, -1.0);
            self.tally_at(cell, CellCounter::Wait, wait, slot);
            return self.tally_at(cell, CellCounter::Response, wait, slot);
        }
        let departed = &mut self.state.cells[cell].departed;
        departed.time += wait;
        departed.waiting += wait;
        if self.plan.projection.has_probes() {
            for counter in [CellCounter::Wait, CellCounter::Response] {
                let counter = self.plan.network.cell_counter(cell, counter);
                self.record_time(counter, wait);
            }
        }
    }
}
