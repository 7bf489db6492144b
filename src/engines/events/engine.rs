//! The network as a simulated system: starts a replication, and adds up the totals of each span of it.
//!
//! A cell is one class at one station. A span is a stretch of a run, such as 500 customers. A plan is the network laid
//! out for the event loop, which has a plain form for simple networks and a detailed form for any.

use super::controls::{ControlPlan, ControlState};
use super::plan::Plan;
use super::simulation::Simulation;
use super::state::State;
use crate::config::AtHorizon;
use crate::engines::layout::CUSTOMERS;
use crate::engines::profile::Profile;
use crate::engines::request::Request;
use crate::engines::system::{Capabilities, System};
use crate::error::Result;
use crate::models::{Network, Span, Unit};
use crate::random::Stream;

pub struct Events {
    plan: Plan,
    /// The plan for replications that have dropped their control variates. It has the same columns.
    without_controls: Option<Plan>,
    events_per: Box<dyn Fn(Unit) -> f64 + Sync>,
}

impl Events {
    pub fn new(network: &Network, request: &Request) -> Events {
        let plan = Plan::new(network, request);
        let plan_without_controls = || Plan {
            controls: ControlPlan::default(),
            ..Plan::new(network, request)
        };
        Events {
            without_controls: (!plan.controls.is_empty()).then(plan_without_controls),
            plan,
            events_per: Box::new(network.events_per()),
        }
    }
}

pub fn takes_plain_loop(network: &Network, request: &Request) -> bool {
    !Plan::new(network, request).is_detailed
}

impl Events {
    fn drop_controls(state: &mut State) {
        state.controls = ControlState::default();
    }

    /// A run with a horizon has one flag, which says whether its means lack jobs that were unfinished:
    /// [`State::leaves_jobs_out`].
    fn mark_visited(state: &State, flags: &mut [bool]) {
        if let Some(flag) = flags.first_mut() {
            *flag |= state.leaves_jobs_out;
        }
    }
}

impl System for Events {
    const NAME: &'static str = "events";
    const CAPABILITIES: Capabilities<Self> = Capabilities {
        drop_controls: Self::drop_controls,
        mark_visited: Self::mark_visited,
        ..Capabilities::NONE
    };

    type State = State;

    fn profile(&self) -> Profile {
        Profile {
            can_drop_controls: true,
            tracked_states: usize::from(self.plan.at_horizon.is_some()),
            ..Profile::new(
                Self::NAME,
                &self.plan.projection.layout,
                1,
                &self.events_per,
            )
        }
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        Ok(start(&self.plan, stream))
    }

    fn reseed(&self, state: &mut State, stream: &Stream) {
        state.reseed(&self.plan, stream);
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let lighter = self
            .without_controls
            .as_ref()
            .filter(|_| state.controls.is_empty());
        let plan = lighter.unwrap_or(&self.plan);
        advance(plan, state, span, totals)?;
        if plan.at_horizon == Some(AtHorizon::Cut) && !state.details.is_past_horizon {
            state.note_unfinished_jobs(totals[CUSTOMERS]);
        }
        Ok(())
    }
}

pub(super) fn start(plan: &Plan, stream: &Stream) -> State {
    let mut state = State::new(plan, stream);
    let totals = &mut vec![0.0; plan.projection.layout.columns];
    // A run that tests the warm-up starts every second replication far from the given state.
    let initial: Vec<u32> = match plan.far_starts.of(stream.replication) {
        Some(jobs) => jobs.iter().map(|&jobs| jobs as u32).collect(),
        None => plan.network.cells.iter().map(|cell| cell.initial).collect(),
    };
    match plan.is_detailed {
        true => Simulation::<true> {
            plan,
            state: &mut state,
            totals,
        }
        .open(&initial, stream),
        false => Simulation::<false> {
            plan,
            state: &mut state,
            totals,
        }
        .populate(&initial),
    }
    state.age_sources(plan, stream);
    state
}

/// Adds what a replication accumulates over `span` to `totals`.
pub(super) fn advance(
    plan: &Plan,
    state: &mut State,
    span: Span,
    totals: &mut [f64],
) -> Result<()> {
    if plan.is_detailed {
        return Simulation::<true> {
            plan,
            state,
            totals,
        }
        .advance(span);
    }
    let mut simulation = Simulation::<false> {
        plan,
        state,
        totals,
    };
    simulation.open_controls();
    simulation.run_and_count(span)?;
    simulation.close_controls();
    simulation.pass_on_timeline(span);
    plan.projection.add(&state.take_counters(plan), totals);
    Ok(())
}
