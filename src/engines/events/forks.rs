//! Splits a job into tasks at a fork, and makes it whole again at a join.

use super::simulation::Simulation;
use super::state::Job;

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

    /// Absorbs a task. The last of a job's tasks becomes the job again, and is returned.
    pub(super) fn join(&mut self, task: u32, station: usize) -> Option<u32> {
        let parent = self.state.jobs[task as usize].parent;
        let cell = self.state.jobs[task as usize].cell;
        self.state.jobs[parent as usize].next -= 1;
        if self.state.jobs[parent as usize].next == 0 {
            self.state.jobs[task as usize].parent = self.state.jobs[parent as usize].parent;
            self.state.discard_job(parent);
            return Some(task);
        }
        self.depart(task, station);
        // A join's throughput counts whole jobs.
        self.state.cells[cell as usize].departed.jobs -= 1.0;
        self.state.discard_job(task);
        None
    }
}
