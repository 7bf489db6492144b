//! The general event engine: any network, one replication at a time, with no allocation per event.

mod agenda;
mod blocking;
mod counters;
mod in_service;
mod observe;
mod plan;
mod routing;
mod service;
mod state;

use super::projection::overflow;
use super::serial::Process;
use crate::engines::engine::{STALLED, stalled};
use crate::engines::layout::{CUSTOMERS, EVENTS, Layout, TIME};
use crate::engines::request::Request;
use crate::error::{Result, require};
use crate::models::{Network, Span, Unit};
use crate::random::Stream;
use plan::Plan;
use state::State;

pub struct Events {
    plan: Plan,
    events_per: Box<dyn Fn(Unit) -> f64 + Sync>,
}

/// A replication in motion.
struct Simulation<'a> {
    plan: &'a Plan,
    state: &'a mut State,
    totals: &'a mut [f64],
}

impl Events {
    pub fn new(network: &Network, request: &Request) -> Events {
        Events {
            plan: Plan::new(network, request),
            events_per: Box::new(network.events_per()),
        }
    }
}

impl Process for Events {
    const NAME: &'static str = "events";

    type State = State;

    fn layout(&self) -> &Layout {
        &self.plan.projection.layout
    }

    fn events_per(&self, unit: Unit) -> f64 {
        (self.events_per)(unit)
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        let mut state = State::new(&self.plan, stream);
        Simulation {
            plan: &self.plan,
            state: &mut state,
            totals: &mut vec![0.0; self.layout().columns],
        }
        .populate();
        Ok(state)
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let mut simulation = Simulation {
            plan: &self.plan,
            state,
            totals,
        };
        simulation.note_boundary(-1.0);
        let (events, elapsed) = simulation.run(span)?;
        simulation.note_boundary(1.0);
        totals[EVENTS] += events as f64;
        totals[CUSTOMERS] += std::mem::take(&mut state.customers) as f64;
        totals[TIME] += if span.unit == Unit::Time {
            span.amount
        } else {
            elapsed
        };
        self.plan
            .projection
            .add(&state.take_counters(&self.plan), totals);
        Ok(())
    }
}

impl Simulation<'_> {
    /// Returns the number of events, and the time they took.
    fn run(&mut self, span: Span) -> Result<(u64, f64)> {
        let limit = |unit: Unit, otherwise: u64| {
            if span.unit == unit {
                span.amount as u64
            } else {
                otherwise
            }
        };
        let mut most_events = limit(Unit::Events, STALLED);
        let most_customers = limit(Unit::Customers, u64::MAX);
        let mut cycles_left = limit(Unit::Cycles, u64::MAX);
        let mut last_reading = (self.state.customers, cycles_left, self.state.now);
        let mut end = if span.unit == Unit::Time {
            self.state.now + span.amount
        } else {
            f64::MAX
        };
        let stations = self.plan.stations.len();
        let mut events = 0;
        let mut began = self.state.now;
        while self.state.customers < most_customers && cycles_left > 0 {
            if events == most_events {
                let reading = (self.state.customers, cycles_left, self.state.now);
                let moved = match span.unit {
                    Unit::Customers => reading.0 != last_reading.0,
                    Unit::Cycles => reading.1 != last_reading.1,
                    Unit::Time => reading.2 != last_reading.2,
                    Unit::Events | Unit::Seconds => break,
                };
                most_events = moved
                    .then_some(events + STALLED)
                    .ok_or_else(|| stalled(span.unit))?;
                last_reading = reading;
            }
            let (time, timer) = self.state.agenda.earliest();
            if time > end {
                require!(
                    span.unit == Unit::Time,
                    "the network is empty for good, so only its time clock can go on"
                );
                self.state.now = end;
                break;
            }
            self.state.now = time;
            if time > self.plan.largest_clock {
                self.state.restart_clock(self.plan);
                began -= time;
                end -= time;
            }
            if timer < stations {
                self.finish_service(timer)?;
            } else {
                cycles_left -=
                    u64::from(self.state.live_jobs == 0 && timer == self.plan.renewing_timer);
                self.arrive_from_outside(timer);
                if self.state.jobs.len() > self.plan.most_jobs {
                    return Err(overflow(self.longest_queue(), self.plan.most_growth));
                }
            }
            events += 1;
        }
        Ok((events, self.state.now - began))
    }

    fn longest_queue(&self) -> &str {
        let longest = (0..self.plan.stations.len())
            .max_by_key(|&station| self.state.stations[station].present);
        &self.plan.network.stations[longest.unwrap_or(0)].name
    }
}
