//! Batch service: a server takes several jobs at once, for the service time of the first.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Calls `visit` for each job of the batch that `first` leads. A job that is served alone is a batch of one.
    #[inline(always)]
    pub fn for_each_in_batch(&mut self, first: u32, mut visit: impl FnMut(&mut Self, u32)) {
        let mut job = first;
        while job != NONE {
            visit(self, job);
            job = self.state.details.visits[job as usize].follower;
        }
    }

    /// The number of jobs that a free server would take now.
    fn next_batch(&self, station: usize) -> Option<u32> {
        let batch = self.plan.stations[station].batch?;
        let waiting = self.state.stations[station].waiting;
        (waiting >= batch.min && self.has_free_server(station)).then_some(waiting.min(batch.max))
    }

    /// Schedules a batch to start after the other events at this time, so that jobs which come together stay together.
    pub fn schedule_batch(&mut self, station: usize) {
        if self.next_batch(station).is_some()
            && self.state.details.batches_due.last() != Some(&(station as u32))
        {
            self.state.details.batches_due.push(station as u32);
            self.state
                .event_list
                .set(self.plan.timers.batches, self.state.now);
        }
    }

    pub fn start_batches(&mut self) {
        self.state
            .event_list
            .set(self.plan.timers.batches, f64::INFINITY);
        while let Some(station) = self.state.details.batches_due.pop() {
            let station = station as usize;
            while let Some(size) = self.next_batch(station) {
                self.start_batch(station, size);
            }
            self.dispatch(station);
        }
    }

    fn start_batch(&mut self, station: usize, size: u32) {
        let first = self.first_in_line(station);
        self.leave_line(first, station);
        let mut last = first;
        for _ in 1..size {
            let job = self.first_in_line(station);
            self.leave_line(job, station);
            self.state.details.visits[last as usize].follower = job;
            last = job;
        }
        self.engage_server(station, first, size);
        // Once its jobs count as begun, a service is not drawn any more.
        self.draw_by_load(first, station);
        self.resume(first, station);
    }

    /// Starts or resumes the work on the jobs that `first` leads, which have their server and have been waiting.
    pub fn resume(&mut self, first: u32, station: usize) {
        self.for_each_in_batch(first, |simulation, job| {
            simulation.stop_waiting(job);
            simulation.note_beginning(job);
        });
        self.count_shared_server(first, station, 1.0);
        self.begin_work(first, station);
    }

    /// Counts the jobs of a batch as sharing one busy server. `sign` is 1 as the work begins, and −1 as it stops.
    pub fn count_shared_server(&mut self, first: u32, station: usize, sign: f64) {
        if self.plan.stations[station].batch.is_none() {
            return;
        }
        let server = self.state.details.visits[first as usize].server;
        let size =
            f64::from(self.state.details.server_pools[station].servers[server as usize].holds);
        self.for_each_in_batch(first, |simulation, job| {
            let place = simulation.state.jobs[job as usize].cell;
            simulation.change_at(place, CellCounter::ExtraInBatch, sign * (1.0 - 1.0 / size));
        });
    }
}
