//! Takes events off the agenda until a span ends.

use super::plan::NONE;
use super::simulation::Simulation;
use super::state::CROSSED_REFERENCE;
use crate::engines::engine::{STALLED, stalled};
use crate::engines::projection::overflow;
use crate::error::{Result, require};
use crate::models::network::Kind;
use crate::models::{Span, Unit};

/// Where a span ends on each clock. All but its own are out of reach.
struct Bounds {
    /// On another clock, when to check next that it still moves.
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

impl Simulation<'_> {
    /// Returns the number of events, and the time they took.
    pub(super) fn run(&mut self, span: Span) -> Result<(u64, f64)> {
        let mut bounds = Bounds::new(span, self.state.now);
        let mut last_reading = self.reading(span.unit, bounds.cycles_left);
        let mut began = self.state.now;
        let mut events = 0;
        let stations = self.plan.stations.len();
        while self.state.customers < bounds.customers && bounds.cycles_left > 0 {
            if events == bounds.events {
                let Some(reading) = self.reading(span.unit, bounds.cycles_left) else {
                    break;
                };
                if last_reading.replace(reading) == Some(reading) {
                    return Err(stalled(span.unit));
                }
                bounds.events += STALLED;
            }
            let (time, timer) = self.state.agenda.earliest();
            if time > bounds.time {
                require!(
                    span.unit == Unit::Time,
                    "the network is empty for good, so only its time clock can go on"
                );
                self.state.now = bounds.time;
                break;
            }
            self.state.now = time;
            if time > self.plan.largest_clock {
                self.state.restart_clock(self.plan);
                began -= time;
                bounds.time -= time;
            }
            if timer < stations {
                self.finish_service(timer)?;
            } else {
                let ends_cycle = self.state.live_jobs == 0 && timer == self.plan.renewing_timer;
                bounds.cycles_left -= u64::from(ends_cycle);
                self.arrive_from_outside(timer - stations);
                if self.state.jobs.len() > self.plan.most_jobs {
                    return Err(overflow(self.longest_queue(), self.plan.most_growth));
                }
            }
            events += 1;
        }
        Ok((events, self.state.now - began))
    }

    /// A number that changes whenever the clock of `unit` does. `None` for the clock of events.
    fn reading(&self, unit: Unit, cycles_left: u64) -> Option<u64> {
        match unit {
            Unit::Customers => Some(self.state.customers),
            Unit::Cycles => Some(cycles_left),
            Unit::Time => Some(self.state.now.to_bits()),
            Unit::Events | Unit::Seconds => None,
        }
    }

    #[inline(always)]
    fn arrive_from_outside(&mut self, source: usize) {
        let cell = self.take_arrival(source);
        let plan = &self.plan.cells[cell as usize];
        if plan.is_crossed {
            self.arrive_at_router(cell);
        } else {
            self.enter(cell, plan.class);
        }
    }

    #[inline(always)]
    fn finish_service(&mut self, station: usize) -> Result<()> {
        let mut job = self.end_service(station);
        let cell = self.state.jobs[job as usize].cell as usize;
        match self.plan.stations[station].kind {
            Kind::Fork => {
                self.fork(job, station, cell);
                return Ok(());
            }
            Kind::Join => match self.join(job, station) {
                Some(whole) => job = whole,
                None => return Ok(()),
            },
            Kind::Queue | Kind::Router => {}
        }
        let mut target = self.choose_target(cell, station as u32);
        if self.plan.crosses_routers {
            let (behind, ends_passage) = self.cross_routers(target, station as u32);
            target = behind;
            self.state.jobs[job as usize].next = if ends_passage {
                CROSSED_REFERENCE
            } else {
                NONE
            };
        }
        if target != NONE && self.must_block(station, target) {
            return self.block(job, station, target);
        }
        self.move_on(job, station, target);
        if !self.state.stations[station].entrants.is_empty() {
            self.unblock(station);
        }
        Ok(())
    }

    fn longest_queue(&self) -> &str {
        let present = |&station: &usize| self.state.stations[station].present;
        let longest = (0..self.plan.stations.len()).max_by_key(present);
        &self.plan.network.stations[longest.unwrap_or(0)].name
    }
}
