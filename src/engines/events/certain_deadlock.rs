//! Looks for a deadlock that a network will reach sooner or later, by running [congested](Network::congested) variants
//! of it, whose times and routes are changed so that its stations fill up.
//!
//! A span is a stretch of a run, such as 500 customers. A feed is a buffered stream of random variates.

use super::engine::{advance, start};
use super::plan::Plan;
use super::simulation::Simulation;
use super::substreams::Draw;
use crate::engines::request::Request;
use crate::error::Error;
use crate::models::{Network, Span, Unit};
use crate::random::{Sampler, Stream, Streams};

const TRIES: usize = 8;
/// A try takes this many events for each job that the finite stations can hold.
const EVENTS_PER_CAPACITY: f64 = 400.0;
/// The fewest and the most events of one try.
const EVENTS: [f64; 2] = [4000.0, 1e6];

/// A warning that names the deadlock, if one is found.
pub fn certain_deadlock(network: &Network, request: &Request) -> Option<String> {
    if !network.might_deadlock() {
        return None;
    }
    let request = Request {
        measures: &[],
        controls: None,
        slots: 0,
        ..request.clone()
    };
    // The seed is fixed, so the finding depends on the model alone.
    let mut streams = Streams::of_no_run().starting_at(0).take(TRIES);
    let found = streams.find_map(|stream| deadlock_when_congested(network, &request, &stream))?;
    Some(format!(
        "sooner or later the network stops for good, so it has no steady state, and estimates hold only until \
         then. With unlucky times it ends in this way: {found}"
    ))
}

fn deadlock_when_congested(network: &Network, request: &Request, stream: &Stream) -> Option<Error> {
    let uniform = Sampler::uniform(request.simd);
    let mut feed = Draw::Forcing.feed(stream, 0, 0);
    let plan = &Plan::detailed(&network.congested(&mut || feed.draw(&uniform)), request);
    let state = &mut start(plan, stream);
    let totals = &mut vec![0.0; plan.projection.layout.columns];
    let span = Span {
        unit: Unit::Events,
        amount: (EVENTS_PER_CAPACITY * network.total_finite_capacity()).clamp(EVENTS[0], EVENTS[1]),
    };
    let error = advance(plan, state, span, totals).err()?;
    // A queue that overflows is the congestion's doing.
    let has_overflowed = state.jobs.len() > plan.most_jobs;
    match has_overflowed {
        true => Simulation::<true> {
            plan,
            state,
            totals,
        }
        .deadlock(),
        false => Some(error),
    }
}
