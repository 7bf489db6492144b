//! What happens inside a station of the detailed loop: jobs come, take turns at the servers, and go.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. The event loop
//! has a plain form for simple networks, and a detailed form for any. A timer is an entry of the future event list, and
//! the `on_` methods call the modules for patience, breakdowns and regions.

use crate::engines::events::controls::first_version::Input;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::records::Job;
use crate::engines::events::ties::state::Pause;
use crate::models::network::{CellCounter, Discipline, Kind, entry_or_last};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Takes a job into a station that has room for it.
    #[inline(always)]
    pub fn take_in(&mut self, job: u32, place: u32) {
        let cell = self.cell_of(place);
        let station = self.station_of(place);
        let now = self.state.now;
        let work = self.state.cells[cell]
            .services
            .draw(&self.plan.cells[cell].service);
        self.note_draw(place, Input::Service, work);
        self.state.jobs[job as usize].arrive(place, now, work);
        let slot = self.slot_of_visit(job);
        self.state.details.visits[job as usize].begin(slot);
        self.state.stations[station].present += 1;
        self.change_at(place, CellCounter::Number, 1.0);
        let mut waits = false;
        let rules = &self.plan.stations[station];
        if rules.is_shared {
            self.begin_sharing(job, station);
        } else if self.state.stations[station].waiting == 0
            && rules.batch.is_none()
            && self.has_free_server(station)
            && !self.must_pause(station)
        {
            self.engage_server(station, job, 1);
            self.begin_work(job, station);
        } else {
            let discipline = self.plan.stations[station].discipline;
            self.join_line(
                job,
                station,
                matches!(discipline, Discipline::Lcfs | Discipline::PreemptiveLcfs),
            );
            self.change_at(place, CellCounter::Waiting, 1.0);
            waits = true;
        }
        self.on_entry(job, cell, waits);
        self.dispatch(station);
    }

    /// Puts the servers to work after any change at `station`, and sets its timer.
    #[inline(always)]
    pub fn dispatch(&mut self, station: usize) {
        let rules = &self.plan.stations[station];
        if rules.has_shifts {
            self.on_staffing_change(station);
        }
        if rules.is_shared {
            self.share_servers(station);
        } else if self.state.stations[station].waiting > 0 {
            self.out_of_line(
                #[inline(always)]
                |mut simulation| simulation.serve_the_line(station),
            );
        }
        if rules.counts_servers {
            self.count_servers(station);
        }
        if rules.pauses {
            self.reborrow().resume_arrivals(station);
        }
        let mut end = self.state.stations[station].serving.next_end();
        if rules.has_variable_speed {
            let clock = self.state.service_clock(self.plan, station);
            let speeds = &self.plan.network.stations[rules.index].speed;
            let present = self.state.stations[station].present.max(1);
            let pool = &mut self.state.details.server_pools[station];
            pool.rate =
                entry_or_last(speeds, present as usize - 1).unwrap_or(&1.0) * (1.0 - pool.losing);
            end = match pool.rate > 0.0 {
                true => self.state.now + (end - clock).max(0.0) / pool.rate,
                false => f64::INFINITY,
            };
        }
        self.state.event_list.update(station, end);
        self.note_change(station);
    }

    #[inline(always)]
    fn serve_the_line(&mut self, station: usize) {
        let rules = &self.plan.stations[station];
        if rules.batch.is_some() {
            return self.schedule_batch(station);
        }
        if self.must_pause(station) {
            return;
        }
        while self.state.stations[station].waiting > 0 {
            let mut job = self.first_in_line(station);
            if self.has_free_server(station) {
                if rules.picks {
                    job = self.reborrow().pick_from_line(job, station);
                }
                self.leave_line(job, station);
                self.engage_server(station, job, 1);
            } else if !(rules.preempts && self.preempt_for(job, station)) {
                return;
            }
            self.stop_waiting(job);
            self.begin_work(job, station);
        }
    }

    /// Whether the free servers of `station` wait for more of the events at this instant. Blocked jobs get room before
    /// newcomers, so a station that blocks a job does not wait for newcomers.
    #[inline(always)]
    fn must_pause(&mut self, station: usize) -> bool {
        let rules = &self.plan.stations[station];
        self.state.ties.instant.pause != Pause::None && rules.kind == Kind::Queue && {
            let awaits_newcomers =
                rules.has_priorities && self.state.stations[station].blocked_upstream.is_empty();
            self.state.ties.instant.pauses(station, awaits_newcomers)
        }
    }

    /// Gives `job` the server of a job that should yield to it, if there is one. The preempted job goes back in line.
    fn preempt_for(&mut self, job: u32, station: usize) -> bool {
        let by_age = self.plan.stations[station].discipline == Discipline::PreemptiveLcfs;
        let tie_breaks = self.state.ties.tie_breaks.as_mut();
        let first_to_yield = self.state.stations[station].first_to_preempt(
            &self.plan.places,
            &self.state.jobs,
            by_age,
            tie_breaks.map(|feed| || feed.draw(&self.plan.uniform)),
        );
        let Some((line, victim, _)) = first_to_yield else {
            return false;
        };
        let arrived = |job: u32| self.state.jobs[job as usize].arrived;
        let yields = match by_age {
            true => arrived(victim) < arrived(job),
            false => line as usize > self.line_of(job),
        };
        if !yields || self.state.details.server_pools[station].on_shift == 0 {
            return false;
        }
        self.leave_line(job, station);
        self.interrupt(victim, station);
        self.join_line(victim, station, true);
        self.hand_over_server(station, victim, job);
        true
    }

    #[inline(always)]
    pub fn stop_waiting(&mut self, job: u32) {
        let record = &mut self.state.jobs[job as usize];
        record.wait += self.state.now - record.held_since;
        let place = record.cell;
        self.change_at(place, CellCounter::Waiting, -1.0);
    }

    /// Starts or resumes the service of a job that has a server, or of the batch that it leads.
    #[inline(always)]
    pub fn begin_work(&mut self, job: u32, station: usize) {
        if self.plan.stations[station].draws_by_load {
            self.reborrow().draw_by_load(job, station);
        }
        self.plan.controls.note_service(
            &mut self.state.controls.sums,
            self.state.now,
            &self.state.jobs[job as usize],
        );
        self.note_beginning(job);
        let end = self.state.service_clock(self.plan, station) + self.state.jobs[job as usize].work;
        self.state.stations[station].serving.push(end, job);
    }

    /// Records that a service begins. Its first beginning ends the job's wait, as the service level counts it.
    #[inline(always)]
    pub fn note_beginning(&mut self, job: u32) {
        self.on_end_of_wait(job);
        let visit = &mut self.state.details.visits[job as usize];
        if !std::mem::replace(&mut visit.has_begun, true) && visit.was_offered {
            let slot = visit.slot;
            let record = &self.state.jobs[job as usize];
            self.tally_at(
                self.cell_of(record.cell),
                CellCounter::FirstWait,
                record.wait,
                slot,
            );
        }
    }

    /// Halts the service of a job, or of the batch that it leads. It keeps the work that is left.
    pub fn interrupt(&mut self, job: u32, station: usize) {
        let end = self.state.stations[station].serving.take(job);
        let left = (end - self.state.service_clock(self.plan, station)).max(0.0);
        let work = std::mem::replace(&mut self.state.jobs[job as usize].work, left);
        self.state.details.visits[job as usize].served += work - left;
        self.count_shared_server(job, station, -1.0);
        self.for_each_in_batch(job, |simulation, member| {
            let record = &mut simulation.state.jobs[member as usize];
            record.held_since = simulation.state.now;
            let place = record.cell;
            simulation.change_at(place, CellCounter::Waiting, 1.0);
        });
    }

    /// Ends the service that is due, and returns its first job. All its jobs are still at the station.
    #[inline(always)]
    pub fn end_work(&mut self, station: usize) -> u32 {
        let job = self.state.stations[station].serving.pop();
        let rules = &self.plan.stations[station];
        if rules.is_shared {
            self.end_sharing(job, station);
        } else if rules.tracks_each_server {
            self.count_shared_server(job, station, -1.0);
            self.rest_server(station, self.state.details.visits[job as usize].server);
        }
        job
    }

    #[inline(always)]
    pub fn depart_served(&mut self, job: u32, station: usize) {
        self.end_visit(job);
        self.vacate(job, station);
    }

    /// Counts the visit of a served job.
    #[inline(always)]
    pub fn end_visit(&mut self, job: u32) {
        if self.plan.keeps_histories {
            self.reborrow().add_to_history(job);
        }
        let record = &mut self.state.jobs[job as usize];
        record.total_wait += record.wait;
        let Job {
            cell: place,
            wait,
            arrived,
            ..
        } = *record;
        let cell = self.cell_of(place);
        let slot = self.state.details.visits[job as usize].slot;
        self.tally_at(cell, CellCounter::Departures, 1.0, slot);
        self.tally_at(cell, CellCounter::Wait, wait, slot);
        self.tally_at(cell, CellCounter::Response, self.state.now - arrived, slot);
        self.change_at(place, CellCounter::Number, -1.0);
    }

    /// A served job gives up its server and its room.
    #[inline(always)]
    pub fn vacate(&mut self, job: u32, station: usize) {
        self.give_up_server(job, station);
        self.make_room(station);
        self.dispatch(station);
    }

    #[inline(always)]
    pub fn give_up_server(&mut self, job: u32, station: usize) {
        if !self.plan.stations[station].is_shared {
            self.release_server(station, self.state.details.visits[job as usize].server);
        }
    }

    #[inline(always)]
    pub fn make_room(&mut self, index: usize) {
        let station = &mut self.state.stations[index];
        station.present -= 1;
        if !station.blocked_upstream.is_empty() {
            self.state.details.freed.push(index as u32);
        }
    }
}
