//! How a job enters a station of the plain loop and leaves it, and what is counted as it does.
//!
//! A cell is one class at one station. The event loop is compiled twice: plain for simple networks, and `DETAILED` for
//! any.

use super::controls::first_version::Input;
use super::plain_station::PlainStation;
use super::simulation::Simulation;
use super::state::records::Job;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub(super) fn plain_station(&mut self, station: usize) -> PlainStation<'_> {
        PlainStation::new(self.plan, self.state, station)
    }

    /// Takes a job into a station that has room for it.
    #[inline(always)]
    pub(super) fn admit(&mut self, job: u32, cell: u32) {
        let plan = &self.plan.cells[cell as usize];
        let work = self.state.cells[cell as usize].services.draw(&plan.service);
        self.note_draw(cell, Input::Service, work);
        let mut queue = self.plain_station(plan.station as usize);
        // The control variates use the sum of the ranks of the classes of a station's jobs.
        queue.station.rank_sum += plan.class_rank.present;
        queue.admit(job, (cell, plan.line), work);
    }

    /// Sets the station's timer to the next end of a service.
    #[inline(always)]
    pub(super) fn schedule(&mut self, index: usize) {
        if DETAILED {
            return self.dispatch(index);
        }
        let mut queue = self.plain_station(index);
        queue.set_timer();
        queue.note_change();
    }

    /// Takes a served job out of `cell`, and gives its server to the next in line.
    #[inline(always)]
    pub(super) fn depart(&mut self, job: u32, cell: usize, station: usize) {
        if DETAILED {
            return self.depart_served(job, station);
        }
        let class_rank = self.plan.cells[cell].class_rank.present;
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
                let counter = self.plan.counters.cell(cell, counter);
                self.record_time(counter, time);
            }
        }
        let mut queue = self.plain_station(station);
        queue.station.rank_sum -= class_rank;
        queue.free_server();
    }
}
