//! Takes all the events of one instant: room is freed first, and then the jobs ask for it.
//!
//! Each job draws a uniform as its tie-break, and the least goes first.
//!
//! A cell is one class at one station. The event loop is compiled twice: plain for simple networks, and `DETAILED` for
//! any. A timer is an entry of the future event list. A move is a job's pending request for room, and during a pause
//! free servers take no job yet.

use crate::engines::engine::{STALLED, stalled};
use crate::engines::events::plan::NONE;
use crate::engines::events::plan::timers::OtherTimer;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::ties::state::{Move, Pause, sort_by_tie_break};
use crate::error::Result;
use crate::models::Unit;

/// The tie-break of an arrival that has been waiting outside. It goes before all that are drawn.
const FIRST: f64 = -1.0;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Takes all the events that are due now, and returns how many there were.
    #[inline(always)]
    pub fn take_instant(&mut self, changes_shifts: bool, cycles_left: &mut u64) -> Result<u64> {
        let end = self.state.now + self.tolerance(self.state.now);
        let instant = &mut self.state.ties.instant;
        instant.end = end;
        instant.events = 0;
        instant.changes_shifts = changes_shifts;
        instant.pause = Pause::WithPriorities;
        loop {
            // What a move sets off goes on top of the others, so a job crosses routers without losing its turn.
            let older = self.state.ties.instant.moves.len();
            while self.free_room()? || DETAILED && self.take_postponed_events(false) {}
            let moves = &mut self.state.ties.instant.moves;
            sort_by_tie_break(&mut moves[older..]);
            match moves.pop() {
                Some((_, next)) => self.make_move(next, cycles_left)?,
                None if self.serve_by_priority() => {}
                None if DETAILED && self.take_postponed_events(true) => {}
                None => break,
            }
        }
        self.state.ties.instant.pause = Pause::None;
        self.check_blocked_for_deadlock()?;
        Ok(self.state.ties.instant.events)
    }

    /// Takes all that is due off the event list, and lets the served jobs leave. Returns whether anything was due.
    #[inline(always)]
    fn free_room(&mut self) -> Result<bool> {
        let instant = &mut self.state.ties.instant;
        let end = instant.end;
        if self.state.event_list.earliest().0 > end && !(DETAILED && instant.changes_shifts) {
            return Ok(false);
        }
        if instant.events > STALLED {
            return Err(stalled(Unit::Time));
        }
        // Only in the detailed loop can a server be about to fail or go home, or a service depend on who has left.
        if DETAILED {
            instant.pause = Pause::All;
        }
        loop {
            let (time, timer) = self.state.event_list.earliest();
            if time <= end && timer < self.plan.stations.len() {
                self.end_one_service(timer);
            } else if time <= end && timer < self.plan.timers.first_other {
                self.note_arrival_due(timer - self.plan.stations.len());
            } else if !(DETAILED && self.reborrow().take_later_event(time, timer)) {
                break;
            }
        }
        self.let_finished_go();
        Ok(true)
    }

    /// Takes a change of shift, or what is due on `timer`, once the services have ended. False if nothing is due.
    fn take_later_event(&mut self, time: f64, timer: usize) -> bool {
        let instant = &mut self.state.ties.instant;
        if time < instant.end {
            // At the very end of the instant, it comes after the services and the arrivals.
            self.state.event_list.set(timer, instant.end);
        } else if std::mem::take(&mut instant.changes_shifts) {
            instant.events += 1;
            self.change_shifts();
        } else if time > instant.end {
            return false;
        } else {
            match self.plan.timers.other(timer) {
                Some(OtherTimer::Module) => self.on_tied_timer(timer),
                Some(OtherTimer::Batches) => self.state.event_list.set(timer, f64::INFINITY),

                Some(OtherTimer::ShiftChange) | None => {
                    unreachable!("shifts, services and arrivals are taken before")
                }
            }
        }
        true
    }

    #[inline(always)]
    fn note_arrival_due(&mut self, arrival_stream: usize) {
        let mut tie_break = self.draw_tie_break();
        let mut next = Move::Arrive { arrival_stream };
        if !DETAILED {
            self.take_arrival(arrival_stream);
        } else if let Some(station) = self.station_that_pauses(arrival_stream) {
            next = Move::ArriveOrPause { arrival_stream };
            let timer = self.plan.stations.len() + arrival_stream;
            self.state.event_list.set(timer, f64::INFINITY);
            // Each change at the station makes an arrival that waits outside due again.
            if self
                .state
                .ties
                .instant
                .moves
                .iter()
                .any(|&(_, pending)| pending == next)
            {
                return;
            }
            if self.state.details.server_pools[station].paused.front()
                == Some(&(arrival_stream as u32))
            {
                tie_break = FIRST;
            }
        } else {
            self.set_next_arrival(arrival_stream);
        }
        let instant = &mut self.state.ties.instant;
        instant.events += 1;
        instant.moves.push((tie_break, next));
    }

    #[inline(always)]
    fn make_move(&mut self, next: Move, cycles_left: &mut u64) -> Result<()> {
        if let Move::Arrive { arrival_stream } | Move::ArriveOrPause { arrival_stream } = next {
            let renews = self.plan.stations.len() + arrival_stream == self.plan.timers.renewing;
            *cycles_left =
                cycles_left.saturating_sub(u64::from(renews && self.state.live_jobs == 0));
        }
        let records = self.state.jobs.len();
        match next {
            Move::Arrive { arrival_stream } if DETAILED => self.bring_jobs(arrival_stream),
            Move::Arrive { arrival_stream } => self.bring_job(self.plan.sources[arrival_stream].0),
            Move::ArriveOrPause { arrival_stream } => {
                self.reborrow().arrive_or_pause(arrival_stream)
            }
            Move::Choose { job } => self.reborrow().choose_and_go_on(job),
            Move::GoOn { job, target } => self.go_on(job, self.cell_of_job(job), target),
            Move::Overflow { job, target } if DETAILED => self.send(job, target),
            Move::Overflow { .. } => unreachable!("no job overflows in the plain loop"),
            Move::Fork { job, station } => {
                let cell = self.cell_of_job(job);
                self.reborrow().fork(job, station, cell)
            }
        }
        self.fill_room();
        let can_pile_up = !matches!(next, Move::Fork { .. }) || self.plan.has_quorum;
        match can_pile_up && self.state.jobs.len() > records.max(self.plan.most_jobs) {
            true => Err(self.reborrow().overload_error()),
            false => Ok(()),
        }
    }

    #[inline(never)]
    fn arrive_or_pause(&mut self, arrival_stream: usize) {
        if DETAILED {
            self.take_arrivals(arrival_stream);
        }
    }

    #[inline(never)]
    fn choose_and_go_on(&mut self, job: u32) {
        let cell = self.cell_of_job(job);
        let target = self.next_place(job, cell, NONE);
        self.go_on(job, cell, target);
    }

    /// Lets the servers that go by priority, and those that take batches, begin. Returns whether there were any.
    #[inline(always)]
    fn serve_by_priority(&mut self) -> bool {
        let has_batches = DETAILED && !self.state.details.batches_due.is_empty();
        if self.state.ties.instant.awaiting_newcomers.is_empty() && !has_batches {
            return false;
        }
        while let Some(station) = self.state.ties.instant.awaiting_newcomers.pop() {
            self.reborrow().serve_at_once(station as usize);
        }
        if has_batches {
            self.start_batches();
        }
        true
    }

    /// Puts the free servers of `station` to work, whoever may still come.
    #[inline(never)]
    pub fn serve_at_once(&mut self, station: usize) {
        let pause = std::mem::take(&mut self.state.ties.instant.pause);
        match DETAILED {
            true => self.dispatch(station),
            false => self.plain_station(station).serve_the_line(),
        }
        self.state.ties.instant.pause = pause;
    }

    #[inline(always)]
    pub fn draw_tie_break(&mut self) -> f64 {
        self.state.ties.draw_tie_break(&self.plan.uniform)
    }
}
