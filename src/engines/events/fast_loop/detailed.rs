//! The ordinary events of a network that the detailed loop simulates.
//!
//! A cell is one class at one station. A slot is a part of the horizon, or of a timetable's period, that gets its own
//! estimates. A passage is one round of a job through a closed network. A server ages while its time to failure runs
//! down.

use std::hint::select_unpredictable;

use super::parts::{FastLoop, Unfinished};
use crate::engines::events::controls::ServerStatus;
use crate::engines::events::job_slots::after_a_warmup;
use crate::engines::events::plan::NONE;
use crate::engines::events::state::records::Job;
use crate::engines::events::state::visit::Visit;
use crate::models::network::{CellCounter, ClassCounter, JobCounter, ServerCounter};

impl<const DETAILED: bool, const CONTROLS: bool> FastLoop<'_, DETAILED, CONTROLS> {
    /// Takes a job from outside to `cell`.
    #[inline(always)]
    pub fn arrive_in_detail(&mut self, cell: u32) -> Option<Unfinished> {
        let class = self.cell_plans[cell as usize].class;
        let offered = self
            .plan
            .counters
            .class(class as usize, ClassCounter::Offered);
        self.tally(offered, 1.0, self.details.slot);
        let job = self.new_job(class);
        self.jobs[job as usize].cell = cell;
        self.details.visits[job as usize] = Visit::new(self.details.slot);
        self.offer(job, cell)
    }

    /// Ends the service that is due at a station for whose room no job waits.
    #[inline(always)]
    pub fn finish_in_detail(&mut self, station: usize) -> Option<Unfinished> {
        let job = self.stations[station].serving.pop();
        let tracks_each_server = self.station_plans[station].tracks_each_server;
        let server = tracks_each_server.then_some(self.details.visits[job as usize].server);
        if let Some(server) = server {
            self.details.pools[station].servers[server as usize].job = NONE;
            self.set_busy(station, server, false);
        }
        let cell = self.cell_of(job, station);
        let rules = &self.cell_plans[cell];
        let target = self.choose_target(cell, station);
        if rules.may_meet_a_limit && target != NONE && self.must_block(station, target) {
            return Some(Unfinished::Block {
                job,
                station,
                target,
            });
        }
        self.end_visit(job, cell, station);
        self.details.pools[station].release(server);
        self.stations[station].present -= 1;
        self.serve_the_line(station);
        self.settle(station);
        if target == NONE || rules.ends_passage {
            self.tally_passage(job, cell);
            let visit = &mut self.details.visits[job as usize];
            if target == NONE {
                visit.slot = NONE;
                visit.entry_slot = NONE;
                self.discard_job(job);
                return None;
            }
            visit.entry_slot = self.details.slot;
            self.begin_passage(job, target);
        }
        self.offer(job, target)
    }

    /// Takes `job` into `cell`, unless it may be turned away there.
    #[inline(always)]
    fn offer(&mut self, job: u32, cell: u32) -> Option<Unfinished> {
        let index = cell as usize;
        let rules = &self.cell_plans[index];
        if self.is_full(cell) || rules.may_balk {
            return Some(Unfinished::Send { job, cell });
        }
        let station = rules.station as usize;
        let slot = match self.plan.leaves_out_warmup {
            true => after_a_warmup(
                self.details.slot,
                self.details.visits[job as usize].entry_slot,
            ),
            false => self.details.slot,
        };
        self.tally_at(index, CellCounter::Offered, 1.0, slot);
        self.begin_visit(job, cell);
        self.details.visits[job as usize].begin(slot);
        self.stations[station].present += 1;
        self.change_at(index, CellCounter::Number, 1.0);
        self.change_rank_sum(station, rules.class_rank.present);
        // A patience is drawn for every job, so that compared networks keep common random numbers.
        let patience = self
            .plan
            .modules
            .patience
            .draw(self.details.patience, index);
        // Between events no server is free while a job waits.
        if self.details.pools[station].has_free_server() {
            self.begin_work(job, station);
        } else {
            self.join_line(job, index, station);
            self.set_deadline(job, index, *self.now + patience);
        }
        self.settle(station);
        None
    }

    #[inline(always)]
    fn join_line(&mut self, job: u32, cell: usize, station: usize) {
        let rules = &self.cell_plans[cell];
        let line = &mut self.lines[rules.line as usize];
        self.details.visits[job as usize].previous = line.last;
        line.push_back(self.jobs, job);
        self.stations[station].waiting += 1;
        self.change_at(cell, CellCounter::Waiting, 1.0);
        self.change_rank_sum(station, rules.class_rank.waiting);
    }

    #[inline(always)]
    fn set_deadline(&mut self, job: u32, cell: usize, deadline: f64) {
        if deadline == f64::INFINITY {
            return;
        }
        if CONTROLS {
            let inputs = &self.plan.controls.inputs.places[cell].patience;
            inputs.note_wait(
                &mut self.controls.sums,
                *self.now,
                &mut self.controls.jobs_at_risk[cell],
            );
        }
        let details = &mut self.details;
        details
            .deadlines
            .add(details.visits, *self.live_jobs, job, deadline);
        let timer = self.plan.modules.patience.timer();
        details
            .deadlines
            .set_timer(details.visits, self.event_list, timer);
    }

    /// Gives the server that has come free to the next in line, if it is still on shift.
    #[inline(always)]
    fn serve_the_line(&mut self, station: usize) {
        if self.stations[station].waiting == 0 || !self.details.pools[station].has_free_server() {
            return;
        }
        let (job, line) = self.take_first_in_line(station);
        let line = &mut self.lines[line as usize];
        let is_empty = line.first == NONE;
        line.last = select_unpredictable(is_empty, NONE, line.last);
        self.details.visits[select_unpredictable(is_empty, job, line.first) as usize].previous =
            NONE;
        let cell = self.jobs[job as usize].cell as usize;
        self.change_at(cell, CellCounter::Waiting, -1.0);
        self.change_rank_sum(station, -self.cell_plans[cell].class_rank.waiting);
        self.begin_work(job, station);
        if self.details.visits[job as usize].deadline.cancel() && CONTROLS {
            let inputs = &self.plan.controls.inputs.places[cell].patience;
            let at_risk = &mut self.controls.jobs_at_risk[cell];
            inputs.note_end_of_wait(
                &mut self.controls.sums,
                *self.now,
                at_risk,
                &self.jobs[job as usize],
            );
        }
    }

    /// Gives `job` a free server.
    #[inline(always)]
    fn begin_work(&mut self, job: u32, station: usize) {
        let pool = &mut self.details.pools[station];
        pool.occupied += 1;
        if self.station_plans[station].tracks_each_server {
            let server = pool.assign(job, 1);
            self.details.visits[job as usize].server = server;
            self.set_busy(station, server, true);
        }
        self.serve(job, station, *self.now);
        let visit = &mut self.details.visits[job as usize];
        visit.has_begun = true;
        if visit.was_offered {
            let slot = visit.slot;
            let Job { cell, wait, .. } = self.jobs[job as usize];
            self.tally_at(cell as usize, CellCounter::FirstWait, wait, slot);
        }
    }

    #[inline(always)]
    fn set_busy(&mut self, station: usize, server: u32, is_busy: bool) {
        let Some(servers) = self.plan.modules.breakdowns.ageing_while_busy(station) else {
            return;
        };
        let clock = (*self.now, self.tolerance());
        let record = &mut self.details.pools[station].servers[server as usize];
        let more = servers.set_ageing((server, record), self.event_list, clock, is_busy);
        if CONTROLS {
            self.controls.servers_at_risk[station].change(more);
        }
    }

    /// Counts the servers, sets the station's timer and tells the control variates, once a change is complete.
    #[inline(always)]
    fn settle(&mut self, index: usize) {
        let rules = &self.station_plans[index];
        if rules.counts_servers
            && let Some(more) = self.details.pools[index].recount()
        {
            let counter = self.plan.counters.servers(index, ServerCounter::Present);
            self.details.levels[counter] += more;
            self.details.sums[counter] -= more * (*self.now - self.details.since);
        }
        let station = &self.stations[index];
        self.event_list.update(index, station.serving.next_end());
        if !CONTROLS {
            return;
        }
        let (plan, sums) = (self.plan, &mut self.controls.sums);
        let pool = (index, &self.details.pools[index]);
        let status =
            || ServerStatus::of_pool(rules, pool, &plan.modules.breakdowns, self.event_list);
        plan.controls.observers[index].note(sums, *self.now, station, self.event_list, status);
        if rules.tracks_each_server {
            let at_risk = &mut self.controls.servers_at_risk[index];
            plan.controls.inputs.breakdowns[index].note_change(sums, *self.now, at_risk);
        }
    }

    /// Counts the visit of a served job.
    #[inline(always)]
    fn end_visit(&mut self, job: u32, cell: usize, station: usize) {
        let record = &mut self.jobs[job as usize];
        record.total_wait += record.wait;
        let Job { wait, arrived, .. } = *record;
        let slot = self.details.visits[job as usize].slot;
        self.tally_at(cell, CellCounter::Departures, 1.0, slot);
        self.tally_at(cell, CellCounter::Wait, wait, slot);
        self.tally_at(cell, CellCounter::Response, *self.now - arrived, slot);
        self.change_at(cell, CellCounter::Number, -1.0);
        self.change_rank_sum(station, -self.cell_plans[cell].class_rank.present);
    }

    /// A job that has been served in `cell` leaves the network or ends a passage.
    #[inline(always)]
    fn tally_passage(&mut self, job: u32, cell: usize) {
        let Job {
            origin,
            entered,
            total_wait,
            ..
        } = self.jobs[job as usize];
        let slot = self.details.visits[job as usize].entry_slot;
        let response = *self.now - entered;
        let counters = &self.plan.counters;
        let of_class = |counter| counters.class(origin as usize, counter);
        self.tally(of_class(ClassCounter::Completed), 1.0, slot);
        self.tally(of_class(ClassCounter::Ended), 1.0, slot);
        self.tally(of_class(ClassCounter::Response), response, slot);
        self.tally(of_class(ClassCounter::Wait), total_wait, slot);
        self.tally(counters.job(cell, JobCounter::Finished), 1.0, slot);
        self.tally(counters.job(cell, JobCounter::FinishedTime), response, slot);
        *self.customers += 1;
    }

    /// Adds one job's `value` to a counter. The job came in `slot`.
    #[inline(always)]
    fn tally(&mut self, counter: usize, value: f64, slot: u32) {
        self.details.sums[counter] += value;
        if self.details.followed[counter] {
            self.record(counter, value, slot);
        }
    }

    #[inline(always)]
    fn tally_at(&mut self, cell: usize, counter: CellCounter, value: f64, slot: u32) {
        of_cell(self.details.sums, cell)[counter as usize] += value;
        if self
            .details
            .followed
            .as_chunks::<{ CellCounter::COUNT }>()
            .0[cell][counter as usize]
        {
            self.record(self.plan.counters.cell(cell, counter), value, slot);
        }
    }

    /// Changes the integrand (the level) of a time integral.
    #[inline(always)]
    fn change_at(&mut self, cell: usize, counter: CellCounter, by: f64) {
        let details = &mut self.details;
        of_cell(details.levels, cell)[counter as usize] += by;
        of_cell(details.sums, cell)[counter as usize] -= by * (*self.now - details.since);
    }
}

/// The counters of `cell`. One check of the index serves them all.
#[inline(always)]
fn of_cell(counters: &mut [f64], cell: usize) -> &mut [f64; CellCounter::COUNT] {
    &mut counters.as_chunks_mut().0[cell]
}
