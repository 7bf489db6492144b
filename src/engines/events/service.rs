//! What happens inside a station of the plain loop: queueing, service and preemption.

use super::controls::Input;
use super::plan::NONE;
use super::simulation::Simulation;
use crate::models::network::{CellCounter, Discipline};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Takes a job into a station that has room for it.
    #[inline(always)]
    pub(super) fn admit(&mut self, job: u32, cell: u32) {
        let plan = &self.plan.cells[cell as usize];
        let now = self.state.now;
        let index = plan.station as usize;
        let rules = &self.plan.stations[plan.station as usize];
        let clock = self.state.service_clock(self.plan, index);
        let state = &mut self.state.cells[cell as usize];
        let record = &mut self.state.jobs[job as usize];
        record.cell = cell;
        record.arrived = now;
        record.held_since = now;
        record.wait = 0.0;
        let work = state.services.draw(&plan.service);
        record.work = work;
        self.note_draw(cell, Input::Service, work);
        let station = &mut self.state.stations[index];
        station.present += 1;
        let has_server = station.present - station.waiting <= rules.servers;
        let starts = match rules.discipline {
            Discipline::ProcessorSharing => true,
            Discipline::PreemptiveLcfs | Discipline::PreemptivePriority if !has_server => {
                self.aside().preempt(index, plan.line)
            }
            _ => has_server,
        };
        if starts {
            self.begin_service(job, index, clock);
            self.schedule(index);
        } else {
            self.enqueue(
                job,
                index,
                plan.line,
                matches!(
                    rules.discipline,
                    Discipline::Lcfs | Discipline::PreemptiveLcfs
                ),
            );
        }
    }

    #[inline(always)]
    fn enqueue(&mut self, job: u32, station: usize, line: u32, at_front: bool) {
        let line = &mut self.state.lines[line as usize];
        let jobs = &mut self.state.jobs;
        self.state.stations[station].waiting += 1;
        if line.first == NONE {
            jobs[job as usize].next = NONE;
            line.first = job;
            line.last = job;
        } else if at_front {
            jobs[job as usize].next = std::mem::replace(&mut line.first, job);
        } else {
            jobs[job as usize].next = NONE;
            jobs[std::mem::replace(&mut line.last, job) as usize].next = job;
        }
    }

    #[inline(always)]
    fn begin_service(&mut self, job: u32, station: usize, clock: f64) {
        let record = &mut self.state.jobs[job as usize];
        record.wait += self.state.now - record.held_since;
        self.state.stations[station]
            .serving
            .push(clock + record.work, job);
    }

    /// Sends a job in service back to its line, if one should yield to a newcomer from `line`.
    fn preempt(&mut self, station: usize, line: u32) -> bool {
        let now = self.state.now;
        let by_age = self.plan.stations[station].discipline == Discipline::PreemptiveLcfs;
        let weakest = self.weakest_in_service(station);
        let Some((own_line, victim, end)) = weakest.filter(|weakest| by_age || weakest.0 > line)
        else {
            return false;
        };
        let state = &mut *self.state;
        state.stations[station].serving.remove(victim);
        let record = &mut state.jobs[victim as usize];
        record.work = end - now;
        record.held_since = now;
        self.enqueue(victim, station, own_line, true);
        true
    }

    /// The job in service that yields first, after its line and before its end.
    pub(super) fn weakest_in_service(&self, station: usize) -> Option<(u32, u32, f64)> {
        let by_age = self.plan.stations[station].discipline == Discipline::PreemptiveLcfs;
        let standing = |job: u32| {
            let record = &self.state.jobs[job as usize];
            let line = self.plan.places[record.cell as usize].line;
            (
                line,
                if by_age {
                    -record.arrived
                } else {
                    record.arrived
                },
            )
        };
        let candidates = self.state.stations[station]
            .serving
            .iter()
            .map(|(end, job)| (standing(job), job, end));
        let weakest =
            candidates.max_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        weakest.map(|((line, _), job, end)| (line, job, end))
    }

    /// Sets the station's timer to the next end of a service.
    #[inline(always)]
    pub(super) fn schedule(&mut self, index: usize) {
        if DETAILED {
            return self.dispatch(index);
        }
        let station = &self.state.stations[index];
        let rules = &self.plan.stations[index];
        let mut end = station.serving.next_end();
        if rules.discipline == Discipline::ProcessorSharing {
            end = self.state.now
                + (end - station.shared_clock).max(0.0) * station.slowdown(rules.servers);
        }
        self.state.agenda.set(index, end);
    }

    /// Ends the service that is due, and returns its job, which is still at the station.
    #[inline(always)]
    pub(super) fn end_service(&mut self, station: usize) -> u32 {
        self.state.service_clock(self.plan, station);
        let job = self.state.stations[station].serving.pop();
        if self.plan.stations[station].discipline == Discipline::ProcessorSharing {
            let record = &mut self.state.jobs[job as usize];
            record.wait = record.lost_to_sharing(self.state.now, 0.0);
        }
        job
    }

    /// Takes a served job out of its station, and gives its server to the next in line.
    #[inline(always)]
    pub(super) fn depart(&mut self, job: u32, index: usize) {
        if DETAILED {
            return self.depart_served(job, index);
        }
        let record = &mut self.state.jobs[job as usize];
        let now = self.state.now;
        let departed = &mut self.state.cells[record.cell as usize].departed;
        departed.jobs += 1.0;
        departed.time += now - record.arrived;
        departed.waiting += record.wait;
        record.total_wait += record.wait;
        if self.plan.projection.has_probes() {
            for (counter, time) in [
                (CellCounter::Wait, record.wait),
                (CellCounter::Response, now - record.arrived),
            ] {
                self.plan.note_time(
                    self.plan
                        .details
                        .counters
                        .cell(record.cell as usize, counter),
                    time,
                    self.totals,
                );
            }
        }
        let station = &mut self.state.stations[index];
        station.present -= 1;
        if station.waiting > 0 {
            station.waiting -= 1;
            let mut line = self.plan.stations[index].lines.start as usize;
            while self.state.lines[line].first == NONE {
                line += 1;
            }
            let next = self.state.lines[line].first;
            self.state.lines[line].first = self.state.jobs[next as usize].next;
            self.begin_service(next, index, now);
        }
        self.schedule(index);
    }
}
