//! The general event engine: any network, one replication at a time, with no allocation per event.

mod agenda;
mod blocking;
mod counters;
mod in_service;
mod plan;
mod routing;
mod service;
mod state;

use super::projection::{Projection, overflow};
use super::serial::Process;
use super::{CUSTOMERS, EVENTS, Layout, Request, TIME};
use crate::error::{Result, bad_input, require};
use crate::models::{Network, Span, Unit};
use crate::random::Stream;
use plan::Plan;
use state::State;

/// So many events in one piece of work mean that its clock has stopped.
const STALLED: u64 = 300_000_000;

pub struct Events {
    plan: Plan,
    projection: Projection,
    events_per: Box<dyn Fn(Unit) -> f64 + Sync>,
}

/// A replication in motion.
struct Simulation<'a> {
    plan: &'a Plan,
    state: &'a mut State,
}

impl Events {
    pub fn new(network: &Network, request: &Request) -> Events {
        let projection = Projection::new(network, request.measures);
        Events { plan: Plan::new(network, request), projection, events_per: Box::new(network.events_per()) }
    }

    /// Gives the measures other names, in their order.
    pub fn renamed(mut self, names: &[String]) -> Events {
        self.projection.layout.measures.iter_mut().zip(names).for_each(|(measure, name)| measure.name = name.clone());
        self
    }
}

impl Process for Events {
    const NAME: &'static str = "events";

    type State = State;

    fn layout(&self) -> &Layout {
        &self.projection.layout
    }

    fn events_per(&self, unit: Unit) -> f64 {
        (self.events_per)(unit)
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        let mut state = State::new(&self.plan, stream);
        Simulation { plan: &self.plan, state: &mut state }.populate();
        Ok(state)
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let (events, elapsed) = Simulation { plan: &self.plan, state }.run(span)?;
        totals[EVENTS] += events as f64;
        totals[CUSTOMERS] += std::mem::take(&mut state.customers) as f64;
        totals[TIME] += if span.unit == Unit::Time { span.amount } else { elapsed };
        self.projection.add(&state.take_counters(&self.plan), totals);
        Ok(())
    }
}

impl Simulation<'_> {
    /// Returns the number of events, and the time they took.
    fn run(&mut self, span: Span) -> Result<(u64, f64)> {
        let limit = |unit: Unit, otherwise: u64| if span.unit == unit { span.amount as u64 } else { otherwise };
        let (most_events, most_customers) = (limit(Unit::Events, STALLED), limit(Unit::Customers, u64::MAX));
        let mut end = if span.unit == Unit::Time { self.state.now + span.amount } else { f64::MAX };
        let (stations, mut events, mut began) = (self.plan.stations.len(), 0, self.state.now);
        while events < most_events && self.state.customers < most_customers {
            let (time, timer) = self.state.agenda.earliest();
            if time > end {
                require!(span.unit == Unit::Time, "the network is empty for good, so only its time clock can go on");
                self.state.now = end;
                break;
            }
            self.state.now = time;
            if time > self.plan.largest_clock {
                self.state.restart_clock(self.plan);
                (began, end) = (began - time, end - time);
            }
            if timer < stations {
                self.finish_service(timer)?;
            } else {
                self.arrive_from_outside(timer);
                if self.state.jobs.len() > self.plan.most_jobs {
                    return Err(overflow(self.longest_queue(), self.plan.most_growth));
                }
            }
            events += 1;
        }
        if events == STALLED && span.unit != Unit::Events {
            return Err(bad_input!("the {} clock has not advanced in {STALLED} events", span.unit.name()));
        }
        Ok((events, self.state.now - began))
    }

    fn longest_queue(&self) -> &str {
        let longest = (0..self.plan.stations.len()).max_by_key(|&station| self.state.stations[station].present);
        &self.plan.network.stations[longest.unwrap_or(0)].name
    }
}
