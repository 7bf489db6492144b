//! Lists the faster engines, variance reductions and exact solvers that apply to a network, for `check --json`.

use super::engines::request;
use super::prepared::Study;
use crate::engines::{Request, takes_plain_loop};
use crate::models::Network;

/// The names of those that apply. Multilevel splitting and regeneration are listed where they could serve, and the rest
/// where they are used. "plain_loop" is the event engine's loop for simple networks, and "controls" are control
/// variates.
pub fn of(study: &Study, network: &Network) -> Vec<&'static str> {
    let engine = &study.problem.engine;
    let is_events = engine.name == "events";
    let asked = request(&study.config, &study.slow, study.simd);
    // For `X.ever` the event engine is asked for X.
    let measures = asked
        .measures
        .iter()
        .map(|name| name.event().unwrap_or(name).clone());
    let request = Request {
        measures: &Vec::from_iter(measures),
        ..asked
    };
    let mut event_probabilities = study.problem.event_probabilities.iter().flatten();
    let flags = [
        (engine.name, !is_events),
        (
            "plain_loop",
            is_events && takes_plain_loop(network, &request),
        ),
        ("controls", engine.layout.controls() > 0),
        (
            "splitting",
            event_probabilities.any(|probability| probability.approach.is_ok()),
        ),
        ("regeneration", network.renewing_cell().is_some()),
    ];
    let taken = flags.into_iter().chain(network.exact_solvers());
    taken.filter(|flag| flag.1).map(|flag| flag.0).collect()
}
