//! How a job enters a station of the plain loop and leaves it, and what is counted as it does.

use super::controls::first_version::Input;
use super::desk::Desk;
use super::records::Job;
use super::simulation::Simulation;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub(super) fn desk(&mut self, station: usize) -> Desk<'_> {
        Desk::new(self.plan, self.state, station)
    }

    /// Takes a job into a station that has room for it.
    #[inline(always)]
    pub(super) fn admit(&mut self, job: u32, cell: u32) {
        let plan = &self.plan.cells[cell as usize];
        let work = self.state.cells[cell as usize].services.draw(&plan.service);
        self.note_draw(cell, Input::Service, work);
        let mut desk = self.desk(plan.station as usize);
        desk.station.marked += plan.mark.present;
        desk.admit(job, (cell, plan.line), work);
    }

    /// Sets the station's timer to the next end of a service.
    #[inline(always)]
    pub(super) fn schedule(&mut self, index: usize) {
        if DETAILED {
            return self.dispatch(index);
        }
        let mut desk = self.desk(index);
        desk.set_timer();
        desk.note_change();
    }

    /// Takes a served job out of `cell`, and gives its server to the next in line.
    #[inline(always)]
    pub(super) fn depart(&mut self, job: u32, cell: usize, station: usize) {
        if DETAILED {
            return self.depart_served(job, station);
        }
        let mark = self.plan.cells[cell].mark.present;
        let record = &mut self.state.jobs[job as usize];
        let Job { wait, arrived, .. } = *record;
        record.total_wait += wait;
        let response = self.state.now - arrived;
        let departed = &mut self.state.cells[cell].departed;
        departed.jobs += 1.0;
        departed.time += response;
        departed.waiting += wait;
        if self.plan.projection.has_probes() {
            for (counter, time) in [(CellCounter::Wait, wait), (CellCounter::Response, response)] {
                let counter = self.plan.details.counters.cell(cell, counter);
                self.record_time(counter, time);
            }
        }
        let mut desk = self.desk(station);
        desk.station.marked -= mark;
        desk.free_server();
    }
}
