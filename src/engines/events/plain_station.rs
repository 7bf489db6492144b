//! What happens inside a station of the plain loop: queueing, service and preemption.
//!
//! A cell is one class at one station. The event loop has a plain form for simple networks, and a detailed form for
//! any.

use super::controls::{ServerStatus, Sums};
use super::event_list::EventList;
use super::plan::stations::StationPlan;
use super::plan::{NONE, Plan};
use super::state::State;
use super::state::records::{Job, Line, StationState};
use super::ties::state::TieState;
use crate::models::network::Discipline;

/// One station, with all that its work touches. Looking those up is much of an event's time, so it is done once.
pub struct PlainStation<'a> {
    plan: &'a Plan,
    index: usize,
    now: f64,
    rules: &'a StationPlan,
    pub station: &'a mut StationState,
    pub jobs: &'a mut [Job],
    lines: &'a mut [Line],
    event_list: &'a mut EventList,
    /// The running sums of the control variates.
    sums: &'a mut Sums,
    /// What is needed to order simultaneous events.
    ties: &'a mut TieState,
}

impl<'a> PlainStation<'a> {
    #[inline(always)]
    pub fn new(plan: &'a Plan, state: &'a mut State, index: usize) -> PlainStation<'a> {
        PlainStation {
            plan,
            index,
            now: state.now,
            rules: &plan.stations[index],
            station: &mut state.stations[index],
            jobs: &mut state.jobs,
            lines: &mut state.lines,
            event_list: &mut state.event_list,
            sums: &mut state.controls.sums,
            ties: &mut state.ties,
        }
    }

    #[inline(always)]
    fn is_shared(&self) -> bool {
        self.rules.discipline == Discipline::ProcessorSharing
    }

    /// Whether the free servers wait until all the jobs that come at this instant are in line, so that priorities
    /// decide. Blocked jobs get room before newcomers, so a station that blocks a job does not wait.
    #[inline(always)]
    fn awaits_newcomers(&mut self) -> bool {
        self.rules.has_priorities
            && self.station.blocked_upstream.is_empty()
            && self.ties.instant.pauses(self.index, true)
    }

    /// The clock on which service ends are read: time itself, except under processor sharing.
    #[inline(always)]
    pub fn service_clock(&mut self) -> f64 {
        match self.is_shared() {
            true => self.station.run_shared_clock(self.now, self.rules.servers),
            false => self.now,
        }
    }

    /// Takes in a job that needs `work` in `cell`, and would wait in `line`. There must be room.
    #[inline(always)]
    pub fn admit(&mut self, job: u32, (cell, line): (u32, u32), work: f64) {
        let clock = self.service_clock();
        self.jobs[job as usize].arrive(cell, self.now, work);
        self.station.present += 1;
        let has_server = self.station.present - self.station.waiting <= self.rules.servers;
        let discipline = self.rules.discipline;
        let starts = match discipline {
            Discipline::ProcessorSharing => true,
            _ if self.awaits_newcomers() => false,
            Discipline::PreemptiveLcfs | Discipline::PreemptivePriority if !has_server => {
                self.preempt(line)
            }
            _ => has_server,
        };
        if starts {
            self.begin_service(job, clock);
            self.set_timer();
        } else {
            self.enqueue(
                job,
                line,
                matches!(discipline, Discipline::Lcfs | Discipline::PreemptiveLcfs),
            );
        }
        self.note_change();
    }

    #[inline(always)]
    fn enqueue(&mut self, job: u32, line: u32, at_front: bool) {
        self.station.waiting += 1;
        self.station.rank_sum += self.rules.urgency(line);
        let line = &mut self.lines[line as usize];
        if at_front && line.first != NONE {
            self.jobs[job as usize].next = std::mem::replace(&mut line.first, job);
        } else {
            line.push_back(self.jobs, job);
        }
    }

    #[inline(always)]
    fn begin_service(&mut self, job: u32, clock: f64) {
        let record = &mut self.jobs[job as usize];
        record.wait += self.now - record.held_since;
        let end = clock + record.work;
        self.plan.controls.note_service(self.sums, self.now, record);
        self.station.serving.push(end, job);
    }

    /// Sends a job in service back to its line, if one should yield to a newcomer from `line`.
    #[inline(always)]
    fn preempt(&mut self, line: u32) -> bool {
        let by_age = self.rules.discipline == Discipline::PreemptiveLcfs;
        let tie_break = self
            .ties
            .tie_breaks
            .as_mut()
            .map(|feed| || feed.draw(&self.plan.uniform));
        let first_to_yield =
            self.station
                .first_to_preempt(&self.plan.places, self.jobs, by_age, tie_break);
        let yields = |&(victim_line, victim, _): &(u32, u32, f64)| match by_age {
            true => !self.plan.ties.can_occur || self.jobs[victim as usize].arrived < self.now,
            false => victim_line > line,
        };
        let Some((victim_line, victim, end)) = first_to_yield.filter(yields) else {
            return false;
        };
        self.station.serving.remove(victim);
        let record = &mut self.jobs[victim as usize];
        record.work = end - self.now;
        record.held_since = self.now;
        self.enqueue(victim, victim_line, true);
        true
    }

    /// Sets the station's timer to the next end of a service.
    #[inline(always)]
    pub fn set_timer(&mut self) {
        let end = self
            .station
            .next_end(self.now, self.rules.sharing_servers());
        self.event_list.set(self.index, end);
    }

    /// Tells the control variates about a change at the station, once it is complete.
    #[inline(always)]
    pub fn note_change(&mut self) {
        if let Some(observer) = self.plan.controls.observer(self.index) {
            let servers = || ServerStatus::of_constant_servers(self.rules, self.station);
            observer.note(self.sums, self.now, self.station, self.event_list, servers);
        }
    }

    /// Ends the service that is due, and returns its job, which is still at the station.
    #[inline(always)]
    pub fn end_service(&mut self) -> u32 {
        self.service_clock();
        let job = self.station.serving.pop();
        if self.is_shared() {
            let record = &mut self.jobs[job as usize];
            record.wait = record.lost_to_sharing(self.now, 0.0);
        }
        job
    }

    /// A served job has left, and its server goes to the next in line.
    #[inline(always)]
    pub fn free_server(&mut self) {
        self.station.present -= 1;
        if self.station.waiting > 0 && !self.awaits_newcomers() {
            self.serve_next();
        }
        self.set_timer();
        self.note_change();
    }

    /// The most urgent line that has a job. Some job must be waiting.
    #[inline(always)]
    fn most_urgent_line(&self) -> u32 {
        let mut line = self.rules.lines.start;
        while self.lines[line as usize].first == NONE {
            line += 1;
        }
        line
    }

    #[inline(always)]
    fn serve_next(&mut self) {
        self.station.waiting -= 1;
        let line = self.most_urgent_line();
        let first = &mut self.lines[line as usize].first;
        let next = *first;
        *first = self.jobs[next as usize].next;
        self.begin_service(next, self.now);
        self.station.rank_sum -= self.rules.urgency(line);
    }

    /// Gives the servers to the most urgent jobs, after they have waited for the newcomers of an instant.
    pub fn serve_the_line(&mut self) {
        let preempts = self.rules.discipline == Discipline::PreemptivePriority;
        while self.station.waiting > 0
            && (self.station.present - self.station.waiting < self.rules.servers
                || preempts && self.preempt(self.most_urgent_line()))
        {
            self.serve_next();
        }
        self.set_timer();
        self.note_change();
    }
}
