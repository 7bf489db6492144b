//! The event loop: takes events off the future event list until a span ends.
//!
//! A cell is one class at one station. A span is a stretch of a run, such as 500 customers. The event loop is compiled
//! twice: plain for simple networks, and `DETAILED` for any. A timer is a numbered entry of the future event list. Ties
//! are events that fall in one instant.

use super::fast_loop::{Limits, Unfinished};
use super::plan::NONE;
use super::plan::timers::SHIFT_CHANGE;
use super::simulation::Simulation;
use crate::engines::engine::{STALLED, stalled};
use crate::engines::layout::{CUSTOMERS, EVENTS, TIME};
use crate::engines::projection::overflow;
use crate::error::{Error, Result, bad_input};
use crate::models::network::Kind;
use crate::models::{Span, Unit};

/// Where a span ends in each of the four units of length. The units that do not measure the span get bounds that are
/// never reached.
struct Bounds {
    /// For a span that is not counted in events: when to check next that it still makes progress.
    events: u64,
    customers: u64,
    cycles_left: u64,
    time: f64,
}

impl Bounds {
    fn new(span: Span, now: f64) -> Bounds {
        let count = |unit: Unit, otherwise: u64| {
            if span.unit == unit {
                span.amount as u64
            } else {
                otherwise
            }
        };
        Bounds {
            events: count(Unit::Events, STALLED),
            customers: count(Unit::Customers, u64::MAX),
            cycles_left: count(Unit::Cycles, u64::MAX),
            time: if span.unit == Unit::Time {
                now + span.amount
            } else {
                f64::MAX
            },
        }
    }
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Runs for `span`, adds its events, customers and time to the totals, and returns the time.
    pub(super) fn run_and_count(&mut self, span: Span) -> Result<f64> {
        let start = self.state.now;
        let (events, elapsed) = self.run(span, start)?;
        let time = if span.unit == Unit::Time {
            span.amount
        } else {
            elapsed
        };
        self.count_clocks(events, time);
        Ok(time)
    }

    /// Runs until the time `end`, adds the events, customers and time to the totals, and returns the time that passed.
    /// What happens at `end` itself is left for later.
    pub(super) fn run_until(&mut self, end: f64) -> Result<f64> {
        let time = end - self.state.now;
        // `run` also takes the events that are within rounding of its bound, so the bound stays a few tolerances short.
        let from_zero = Span {
            unit: Unit::Time,
            amount: (end - 3.0 * self.tolerance(end)).next_down(),
        };
        let (events, _) = self.run(from_zero, 0.0)?;
        self.state.now = end;
        self.count_clocks(events, time);
        Ok(time)
    }

    /// Takes the next event and all that are simultaneous with it, and returns their time. The clock may then have been
    /// reset to zero.
    pub(super) fn run_next_moment(&mut self) -> Result<f64> {
        let (moment, _) = self.earliest();
        if moment == f64::INFINITY {
            return Err(self.standstill_error());
        }
        let moment = if self.plan.ties.can_occur {
            self.instant_of(moment)
        } else {
            moment
        };
        let (events, elapsed) = self.run(
            Span {
                unit: Unit::Time,
                amount: moment,
            },
            0.0,
        )?;
        self.count_clocks(events, elapsed);
        Ok(moment)
    }

    fn count_clocks(&mut self, events: u64, time: f64) {
        let customers = std::mem::take(&mut self.state.customers) as f64;
        self.state.so_far.events += events as f64;
        self.state.so_far.customers += customers;
        self.totals[EVENTS] += events as f64;
        self.totals[CUSTOMERS] += customers;
        self.totals[TIME] += time;
    }

    /// Returns the number of events, and the time they took. A span of time is counted from `start`.
    fn run(&mut self, span: Span, start: f64) -> Result<(u64, f64)> {
        let mut outcome = Ok((0, 0.0));
        self.out_of_line(
            #[inline(always)]
            |mut simulation| outcome = simulation.take_events(span, start),
        );
        outcome
    }

    #[inline(always)]
    fn take_events(&mut self, span: Span, start: f64) -> Result<(u64, f64)> {
        let unit = span.unit;
        let mut bounds = Bounds::new(span, start);
        let has_ties = self.plan.ties.can_occur;
        if has_ties && unit == Unit::Time {
            bounds.time = self.on_grid(bounds.time);
        }
        let mut last_reading = self.reading(unit, bounds.cycles_left);
        let mut began = self.state.now;
        let mut events = 0;
        let is_fast = self.plan.is_fast && unit != Unit::Cycles;
        loop {
            if is_fast {
                events = self.take_ordinary_events(&bounds, events)?;
            }
            if self.state.customers >= bounds.customers || bounds.cycles_left == 0 {
                return Ok((events, self.state.now - began));
            }
            if events >= bounds.events {
                let Some(reading) = self.reading(unit, bounds.cycles_left) else {
                    break;
                };
                if last_reading.replace(reading) == Some(reading) {
                    return Err(stalled(unit));
                }
                bounds.events += STALLED;
            }
            let (time, timer) = self.next_event(has_ties);
            if time > bounds.time && !(has_ties && self.is_at_the_end(time, bounds.time)) {
                if unit != Unit::Time {
                    return Err(self.reborrow().standstill_error());
                }
                self.state.now = bounds.time.max(self.state.now);
                break;
            }
            self.state.now = time;
            if time > self.plan.largest_clock {
                self.state.restart_clock(self.plan);
                began -= time;
                bounds.time -= time;
            }
            let before = events;
            events += match has_ties && self.is_tied(timer) {
                true => self.take_tied_events(timer == SHIFT_CHANGE, &mut bounds.cycles_left)?,
                false => u64::from(self.take_event(timer, &mut bounds.cycles_left)? || !DETAILED),
            };
            if DETAILED {
                self.after_events(before, events)?;
            }
        }
        Ok((events, self.state.now - began))
    }

    /// Lets the fast loop take events for as long as it can. Returns the count of events, which was `before` so many.
    #[inline(always)]
    fn take_ordinary_events(&mut self, bounds: &Bounds, before: u64) -> Result<u64> {
        let mut limits = Limits {
            events: bounds.events.saturating_sub(before),
            customers: bounds.customers,
            time: bounds.time.min(self.plan.largest_clock),
        };
        let mut events = before;
        loop {
            let (taken, unfinished) = self.reborrow().run_fast_loop(limits);
            events += taken;
            limits.events -= taken;
            match unfinished {
                Some(Unfinished::Send { job, cell }) => self.send(job, cell),
                Some(Unfinished::Block {
                    job,
                    station,
                    target,
                }) => self.hold_in_server(job, station, target),
                Some(Unfinished::DeadlockCheck { station, target }) => {
                    self.check_after_blocking(station, target)?
                }
                None => {}
            }
            if DETAILED {
                self.after_events(events - taken, events)?;
            }
            if unfinished.is_none() {
                return Ok(events);
            }
        }
    }

    /// The time and the timer of the next event.
    #[inline(always)]
    fn next_event(&self, has_ties: bool) -> (f64, usize) {
        let (time, timer) = match DETAILED {
            true => self.earliest(),
            false => self.state.event_list.earliest(),
        };
        if !has_ties {
            return (time, timer);
        }
        let instant = self.instant_of(time);
        let changes_shifts = DETAILED && instant == self.state.details.next_change;
        (instant, if changes_shifts { SHIFT_CHANGE } else { timer })
    }

    #[inline(always)]
    fn take_tied_events(&mut self, changes_shifts: bool, cycles_left: &mut u64) -> Result<u64> {
        let mut outcome = Ok(0);
        let mut cycles = *cycles_left;
        self.out_of_line(
            #[inline(always)]
            |mut simulation| outcome = simulation.take_instant(changes_shifts, &mut cycles),
        );
        *cycles_left = cycles;
        outcome
    }

    /// Takes what is due on `timer`, and returns whether it counts as an event.
    #[inline(always)]
    fn take_event(&mut self, timer: usize, cycles_left: &mut u64) -> Result<bool> {
        let stations = self.plan.stations.len();
        if timer < stations {
            self.finish_service(timer)?;
        } else if DETAILED && timer >= self.plan.timers.first_other {
            return Ok(self.take_other_event(timer));
        } else {
            let ends_cycle = self.state.live_jobs == 0 && timer == self.plan.timers.renewing;
            *cycles_left -= u64::from(ends_cycle);
            self.arrive_from_outside(timer - stations);
            if self.state.jobs.len() > self.plan.most_jobs {
                return Err(self.reborrow().overload_error());
            }
        }
        Ok(true)
    }

    /// A number that changes whenever the run advances in `unit`. `None` where the unit is events or wall-clock
    /// seconds.
    #[inline(always)]
    fn reading(&self, unit: Unit, cycles_left: u64) -> Option<u64> {
        match unit {
            Unit::Customers => Some(self.state.customers),
            Unit::Cycles => Some(cycles_left),
            Unit::Time | Unit::Periods => Some(self.state.now.to_bits()),
            Unit::Events | Unit::Seconds => None,
        }
    }

    #[inline(always)]
    fn arrive_from_outside(&mut self, source: usize) {
        if DETAILED {
            return self.take_arrivals(source);
        }
        let cell = self.take_arrival(source);
        self.bring_job(cell);
    }

    /// Takes a job from outside to `cell`, in the plain loop.
    #[inline(always)]
    pub(super) fn bring_job(&mut self, cell: u32) {
        let plan = &self.plan.cells[cell as usize];
        if plan.is_router_before_blocking {
            self.reborrow().arrive_at_router(cell);
        } else {
            self.enter(cell, plan.class);
        }
    }

    #[inline(always)]
    fn finish_service(&mut self, station: usize) -> Result<()> {
        if !DETAILED {
            let job = self.plain_station(station).end_service();
            return self.send_on(job, station);
        }
        // The jobs of a batch end together, and are linked by `follower`.
        let mut job = self.end_work(station);
        while job != NONE {
            let follower =
                std::mem::replace(&mut self.state.details.visits[job as usize].follower, NONE);
            self.send_on(job, station)?;
            job = follower;
        }
        Ok(())
    }

    /// Routes a job that has been served, or blocks it.
    #[inline(always)]
    fn send_on(&mut self, mut job: u32, station: usize) -> Result<()> {
        let cell = self.cell_of(self.state.jobs[job as usize].cell);
        let plan = &self.plan.cells[cell];
        let rules = &self.plan.stations[station];
        match rules.kind {
            Kind::Fork => {
                self.reborrow().fork(job, station, cell);
                // A join with a quorum lets a job go on before all its tasks have come, so the others can pile up.
                let piles_up =
                    DETAILED && self.plan.has_quorum && self.state.jobs.len() > self.plan.most_jobs;
                return if piles_up {
                    Err(self.reborrow().overload_error())
                } else {
                    Ok(())
                };
            }
            Kind::Join => match self.reborrow().join(job, station) {
                Some(whole) => job = whole,
                None => return Ok(()),
            },
            Kind::Queue | Kind::Router => {}
        }
        let target = self.next_place(job, cell, station as u32);
        if plan.may_meet_a_limit && target != NONE && self.must_block(job, station, target) {
            return self.reborrow().block(job, station, target);
        }
        self.move_on(job, cell, station, target);
        if !DETAILED && rules.blocks && !self.state.stations[station].blocked_upstream.is_empty() {
            self.reborrow().unblock(station);
        }
        Ok(())
    }

    /// The error for an empty event list.
    #[cold]
    #[inline(never)]
    fn standstill_error(&self) -> Error {
        let is_empty = self.state.live_jobs == 0;
        self.deadlock().unwrap_or_else(|| match is_empty {
            true => bad_input!("the network is empty for good, so only its time clock can go on"),
            false => bad_input!(
                "nothing more can happen: the jobs at station {:?} wait for a batch that will never fill. Lower \
                 service_batch.min",
                self.longest_queue()
            ),
        })
    }

    /// The error for a network that holds more jobs than its limit.
    #[cold]
    #[inline(never)]
    pub(super) fn overload_error(&self) -> Error {
        let most = self.plan.most_growth;
        self.deadlock()
            .or_else(|| self.overload_in_a_module())
            .unwrap_or_else(|| overflow(self.longest_queue(), most))
    }

    fn longest_queue(&self) -> &str {
        let present = |&station: &usize| self.state.stations[station].present;
        self.name_of(
            (0..self.plan.stations.len())
                .max_by_key(present)
                .unwrap_or(0),
        )
    }
}
