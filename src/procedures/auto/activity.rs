//! Words the progress message of a pilot run: what it is waiting for, how long that should take, and what to
//! set instead.
//!
//! A round is all the simulation between two decisions. `problem.wait` names a random input, such as a rare
//! breakdown, that the run must see often enough.

use super::next_round::LONGEST_SEARCH;
use super::run::Run;
use crate::procedures::stopping_rule::{StoppingRule, TO_BOUND_THE_WAIT};
use crate::rounds::Round;

/// The progress message for the pilot's `next` round. If a limit ends the run here, its warning names the same cause.
pub fn pilot_activity(run: &Run, stopping: &mut StoppingRule, next: Option<&Round>) -> String {
    if run.pilot.length == 0.0 {
        return "measuring the relaxation time".into();
    }
    let engine = &run.problem.engine;
    let events_at =
        |length: f64| engine.events_in(run.span(length)) * run.pilot_replications() as f64;
    let done = events_at(run.pilot.length);
    let of_round = next.map_or(0.0, |round| round.expected_events(engine));
    let (cause, duration) = match (run.measured, run.slowest_scales()) {
        (Some(measured), Some(slowest)) => {
            let in_all = events_at(run.least_unit(slowest));
            let cause = match &run.problem.wait {
                Some(wait) if slowest.relaxation > measured.relaxation => {
                    format!("to see {} often enough", wait.input)
                }
                _ => "to span enough relaxation times".into(),
            };
            (
                cause,
                format!(
                    "that should take {}",
                    stopping.time_for((in_all - done).max(of_round))
                ),
            )
        }
        _ => (
            format!("for {} to settle", run.waits_for.unwrap_or("the measures")),
            format!(
                "this round should take {}, and it gives up after {}",
                stopping.time_for(of_round),
                stopping.time_for(LONGEST_SEARCH - done)
            ),
        ),
    };
    stopping.set_limiting(format!("the pilot was still waiting {cause}"));
    format!("the pilot is waiting {cause}; {duration}. {TO_BOUND_THE_WAIT}")
}
