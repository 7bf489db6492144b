//! Splits a job into tasks at a fork, and makes it whole again at a join.

use super::simulation::Simulation;
use super::state::{Job, JoinedTask};
use crate::models::network::CellCounter;

impl Simulation<'_> {
    /// The job's record stays behind and counts its tasks.
    pub(super) fn fork(&mut self, job: u32, station: usize, cell: usize) {
        self.depart(job, station);
        let targets = &self.plan.cells[cell].targets;
        self.state.jobs[job as usize].next = targets.len() as u32;
        for &target in targets {
            let task = self.state.store_job(Job {
                parent: job,
                ..self.state.jobs[job as usize]
            });
            self.admit(task, target);
        }
    }

    /// Takes in a task. The last of a job's tasks becomes the job again, and is returned.
    pub(super) fn join(&mut self, task: u32, station: usize) -> Option<u32> {
        let Job { parent, cell, .. } = self.state.jobs[task as usize];
        let place = parent as usize;
        if self.state.joined.len() <= place {
            self.state.joined.resize_with(place + 1, Vec::new);
        }
        self.state.jobs[place].next -= 1;
        if self.state.jobs[place].next > 0 {
            // Only its time of arrival is still needed.
            self.state.joined[place].push(JoinedTask {
                cell,
                arrived: self.state.now,
            });
            self.state.stations[station].present -= 1;
            self.schedule(station);
            self.state.discard_job(task);
            return None;
        }
        while let Some(earlier) = self.state.joined[place].pop() {
            self.count_wait_at_join(&earlier);
        }
        self.state.jobs[task as usize].parent = self.state.jobs[place].parent;
        self.state.discard_job(parent);
        Some(task)
    }

    /// It is no departure, since a join's throughput counts whole jobs.
    fn count_wait_at_join(&mut self, task: &JoinedTask) {
        let cell = task.cell as usize;
        let wait = self.state.now - task.arrived;
        let departed = &mut self.state.cells[cell].departed;
        departed.time += wait;
        departed.waiting += wait;
        if self.plan.projection.has_probes() {
            for counter in [CellCounter::Wait, CellCounter::Response] {
                let counter = self.plan.network.cell_counter(cell, counter);
                self.plan.note_time(counter, wait, self.totals);
            }
        }
    }
}
