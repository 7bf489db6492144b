//! Chooses the next process to run, and moves the clock. docs/process-reference.md gives the order within an instant.

use super::core::{Machine, NO_PROCESS};
use crate::process::calendar::{Entry, ROUNDING, Timer, end_of_instant};
use crate::process::code::{Operand, TOP_LEVEL};
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::heap::MOST_STEPS;
use crate::process::observer::Observer;
use crate::process::state::{Position, Status};
use crate::process::value::{Kind, Value};
use crate::text::{counted, grouped, listed};

/// The stale timers are dropped when there are this many more timers than twice the live processes.
const SPARE_TIMERS: usize = 32;

/// When a run stops: at the first of these that is reached. The counts are those since the replication began.
#[derive(Debug, Clone, Copy)]
pub struct Until {
    pub time: f64,
    /// Whether the events at `time` itself are carried out.
    pub includes_time: bool,
    pub events: u64,
    pub jobs: u64,
}

impl Until {
    pub const NEVER: Until = Until {
        time: f64::INFINITY,
        includes_time: true,
        events: u64::MAX,
        jobs: u64::MAX,
    };
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stop {
    /// The clock stands at the time that was asked for.
    AtTime,
    /// The count of events or of jobs is reached.
    AtCount,
    /// Nothing is left to happen. The clock stands at the time that was asked for, if any.
    OutOfEvents,
}

impl<O: Observer> Machine<'_, O> {
    /// Runs the model, and then brings its time averages up to date.
    pub fn run(&mut self, until: Until) -> Result<Stop> {
        let stop = self.run_events(until);
        self.settle();
        stop
    }

    /// Carries out one event, and leaves the time averages as they are. False if there is none.
    pub fn step(&mut self) -> Result<bool> {
        let events = self.state.counts.events + 1;
        Ok(self.run_events(Until {
            events,
            ..Until::NEVER
        })? == Stop::AtCount)
    }

    /// Runs the top level, unless it has run.
    pub fn begin(&mut self) -> Result<()> {
        if !self.state.has_begun {
            self.state.heap.steps_left.set(MOST_STEPS);
            let entry = self.new_frame(TOP_LEVEL);
            self.execute(entry)?;
            self.state.has_begun = true;
            self.check_names()?;
        }
        Ok(())
    }

    fn run_events(&mut self, until: Until) -> Result<Stop> {
        self.begin()?;
        let last_time = match until.includes_time {
            true => end_of_instant(until.time),
            false => until.time * (1.0 - ROUNDING),
        };
        while self.state.counts.events < until.events && self.state.counts.jobs_started < until.jobs
        {
            let next = match self.next_in_instant()? {
                None => self.next_instant(last_time),
                next => next,
            };
            let Some(id) = next else {
                if until.time.is_finite() {
                    self.state.calendar.now = self.now().max(until.time);
                }
                let has_timers = !self.state.calendar.timers.is_empty();
                return Ok(if has_timers {
                    Stop::AtTime
                } else {
                    Stop::OutOfEvents
                });
            };
            self.resume(id)?;
        }
        Ok(Stop::AtCount)
    }

    #[inline(always)]
    fn resume(&mut self, id: u32) -> Result<()> {
        let (position, counts) = (self.process(id).position, &mut self.state.counts);
        counts.events += 1;
        if counts.events - counts.events_before_instant > self.most_events_in_an_instant {
            return Err(self.time_stands_still(position));
        }
        self.state.heap.steps_left.set(MOST_STEPS);
        self.running = id;
        let returned = self.execute(position)?;
        self.running = NO_PROCESS;
        returned.map_or(Ok(()), |result| self.finish(id, result))
    }

    #[inline(always)]
    fn next_in_instant(&mut self) -> Result<Option<u32>> {
        while let Some(entry) = self.state.calendar.ready.pop_front() {
            if self.state.is_current(entry) {
                return Ok(Some(entry.process));
            }
        }
        while let Some(id) = self.state.heap.watch.next_due() {
            if self.test_again(id)? {
                return Ok(Some(id));
            }
        }
        while let Some(entry) = self.state.calendar.timeouts.pop_front() {
            if self.state.is_current(entry) {
                self.time_out(entry.process);
                return Ok(Some(entry.process));
            }
        }
        Ok(None)
    }

    /// Moves the clock to the next instant, unless that is after `last_time`, and returns the first process to run then.
    #[inline(always)]
    fn next_instant(&mut self, last_time: f64) -> Option<u32> {
        let first = loop {
            let timer = *self.state.calendar.timers.peek()?;
            let is_pending = self.state.is_pending(&timer);
            if is_pending && timer.time > last_time {
                return None;
            }
            self.state.calendar.timers.pop();
            if is_pending {
                break timer;
            }
        };
        let calendar = &mut self.state.calendar;
        calendar.now = if first.time > calendar.now {
            first.time
        } else {
            calendar.now
        };
        self.state.counts.events_before_instant = self.state.counts.events;
        let end = end_of_instant(first.time);
        if calendar.timers.peek().is_some_and(|next| next.time <= end) {
            return self.gather_ties(first.entry.process, end);
        }
        let id = first.entry.process;
        match self.process(id).status {
            Status::Delaying => self.process(id).status = Status::Ready,
            _ => self.time_out(id),
        }
        Some(id)
    }

    /// Queues `first` and every other process whose timer ends by `end`, and returns the one that runs first.
    #[inline(never)]
    fn gather_ties(&mut self, first: u32, end: f64) -> Option<u32> {
        let mut tied = vec![first];
        while let Some(&timer) = self
            .state
            .calendar
            .timers
            .peek()
            .filter(|next| next.time <= end)
        {
            self.state.calendar.timers.pop();
            tied.extend(self.state.is_pending(&timer).then_some(timer.entry.process));
        }
        tied.sort_unstable_by_key(|&id| self.state.processes[id as usize].scheduled);
        tied.into_iter().for_each(|id| self.queue_now(id));
        if let Some(entry) = self.state.calendar.ready.pop_front() {
            return Some(entry.process);
        }
        let id = self.state.calendar.timeouts.pop_front()?.process;
        self.time_out(id);
        Some(id)
    }

    /// Makes all earlier entries of a process stale.
    #[inline(always)]
    pub(super) fn new_ticket(&mut self, id: u32) -> Entry {
        let process = self.process(id);
        process.ticket = process.ticket.wrapping_add(1);
        Entry {
            process: id,
            ticket: process.ticket,
        }
    }

    #[inline(always)]
    pub(super) fn make_ready(&mut self, id: u32) {
        self.process(id).status = Status::Ready;
        let entry = self.new_ticket(id);
        self.state.calendar.ready.push_back(entry);
    }

    /// Ends the wait of a process, which returns `result`.
    #[inline(always)]
    pub(super) fn wake(&mut self, id: u32, result: Value) {
        let register = self.process(id).result_register;
        self.state.registers[register as usize] = result;
        self.make_ready(id);
    }

    fn queue_now(&mut self, id: u32) {
        if self.process(id).status == Status::Delaying {
            return self.make_ready(id);
        }
        let entry = self.new_ticket(id);
        self.state.calendar.timeouts.push_back(entry);
    }

    /// Sets the timer of a process, which is a delay or a timeout according to its status.
    #[inline(always)]
    pub(super) fn set_timer(&mut self, id: u32, duration: f64) {
        let (now, order) = (self.now(), self.state.calendar.next_order());
        let (time, process) = (now + duration, self.process(id));
        (process.due, process.scheduled) = (time, order);
        if time <= end_of_instant(now) {
            self.queue_now(id);
        } else if time < f64::INFINITY {
            if self.state.calendar.timers.len() > 2 * self.state.counts.live as usize + SPARE_TIMERS
            {
                self.drop_stale_timers();
            }
            let entry = self.new_ticket(id);
            self.state.calendar.timers.push(Timer { time, entry });
        }
    }

    #[cold]
    fn drop_stale_timers(&mut self) {
        let mut timers = std::mem::take(&mut self.state.calendar.timers);
        timers.retain(|timer| self.state.is_pending(timer));
        self.state.calendar.timers = timers;
    }

    /// Makes the running process wait at `at`. The wait returns `on_timeout` unless the process is woken.
    #[inline(always)]
    pub(super) fn suspend(&mut self, status: Status, on_timeout: Value, to: Operand, at: Position) {
        self.set(to, at.frame, on_timeout);
        let process = self.process(self.running);
        process.status = status;
        process.position = at;
        process.result_register = to.index(at.frame) as u32;
    }

    #[inline(always)]
    pub(super) fn duration(&mut self, what: &str, value: Value) -> Result<f64> {
        let time = self.context().real(what, value)?;
        ensure!(!time.is_nan(), "{what} must be a number, not nan");
        ensure!(
            time >= 0.0,
            "{what} cannot be negative, and this is {time:?}"
        );
        Ok(time)
    }

    /// The argument `within`.
    #[inline(always)]
    pub(super) fn timeout(&mut self, within: Value) -> Result<Option<f64>> {
        match within.kind {
            Kind::None | Kind::Unset => Ok(None),
            _ => self.duration("within", within).map(Some),
        }
    }

    #[inline(always)]
    pub(super) fn set_timeout(&mut self, within: Option<f64>) {
        if let Some(within) = within {
            self.set_timer(self.running, within);
        }
    }

    #[inline(always)]
    pub(super) fn delay(&mut self, time: Value, to: Operand, at: Position) -> Result<()> {
        self.in_a_process("wait")?;
        let (id, time) = (self.running, self.duration("a delay", time)?);
        self.suspend(Status::Delaying, Value::float(0.0), to, at);
        match self.process(id) {
            process if process.displaced > 0 => {
                (process.status, process.due) = (Status::Paused, time)
            }
            _ => self.set_timer(id, time),
        }
        Ok(())
    }

    #[cold]
    fn time_stands_still(&self, at: Position) -> Fault {
        let fault = fault!(
            "{} events have happened and no time has passed; some loop needs a delay that is not zero",
            grouped(self.most_events_in_an_instant)
        );
        self.locate(
            fault,
            Position {
                pc: at.pc + u32::from(self.is_at_entry(at)),
                ..at
            },
        )
    }

    fn is_at_entry(&self, at: Position) -> bool {
        self.code.functions[self.function_of(at.frame) as usize].entry == at.pc
    }

    /// How many live processes wait at each line, the most first, and a position at that first line.
    pub(super) fn census(&self) -> (String, Option<Position>) {
        let mut groups = std::collections::BTreeMap::new();
        for process in self
            .state
            .processes
            .iter()
            .filter(|process| process.status != Status::Ended)
        {
            let is_waiting = process.status != Status::Ready;
            let key = (process.function, is_waiting.then_some(process.position.pc));
            groups
                .entry(key)
                .or_insert((0, is_waiting.then_some(process.position)))
                .0 += 1;
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|&(_, (count, _))| std::cmp::Reverse(count));
        let described = groups.iter().map(|&((function, _), (count, position))| {
            let place = position.and_then(|at| self.locate(fault!(""), at).place());
            let doing = place.map_or("ready to run".into(), |place| {
                format!("at line {}", self.program.source.line(place))
            });
            format!(
                "{} of {} {doing}",
                grouped(count),
                self.code.functions[function as usize].name
            )
        });
        (
            listed(&Vec::from_iter(described)),
            groups.first().and_then(|group| group.1.1),
        )
    }

    /// Refuses a model that has run out of events, where it needs more.
    pub fn check_that_it_goes_on(&self, stop: Stop) -> Result<()> {
        match stop {
            Stop::OutOfEvents => Err(self.waits_for_ever()),
            _ => Ok(()),
        }
    }

    fn waits_for_ever(&self) -> Fault {
        match self.census() {
            (census, Some(at)) => {
                let live =
                    counted(self.state.counts.live, "process").replace("processs", "processes");
                self.locate(fault!("everything waits for ever, so there is no steady state; it has {live}: {census}"), at)
            }
            _ if self.state.counts.events == 0 => {
                fault!("the model starts no process; call start(function) at its top level")
            }
            _ => fault!(
                "every process has ended, so there is no steady state; keep one going with \"while True\", or give a run.horizon in time"
            ),
        }
    }
}
