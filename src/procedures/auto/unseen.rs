//! Bounds what a run has missed of a measure that was seen only after rare inputs were forced to occur, such
//! as a loss after a rare failure.
//!
//! Such a run follows a main path without those inputs, and forces them in copies of it. The ordinary jobs may
//! raise the measure too, once in a long while. Only the main path can rule that out, and it is far shorter than
//! the time that the copies stand for.

use super::rare::chances;
use super::run::Run;
use crate::estimators::{Doubt, Interval};
use crate::models::EventProbability;
use crate::procedures::problem::UnseenMeasure;
use crate::text::significant;

/// A run is lengthened to tighten the bound up to this many events, some seconds' worth. Beyond them it gives
/// a warning.
const MOST_EVENTS: f64 = 5e7;

/// The most that the ordinary jobs could add to the quantity at `index` without the run having seen it. `chances`
/// counts the run's independent opportunities to see it.
fn bound(run: &Run, index: usize, estimate: f64) -> Option<f64> {
    let mut unseen = run.problem.unseen_without_inputs.iter();
    let measure = unseen.find(|measure| measure.index == index && estimate > 0.0)?;
    Some(
        measure.largest
            * EventProbability::chance_if_unseen(
                chances(run, index)?,
                run.problem.confidence_of_each(),
            ),
    )
}

/// The work that would bring every such bound within the precision, over the work so far.
pub fn need(run: &Run) -> f64 {
    let events = run.problem.engine.events_in(run.span(run.kept()));
    let of_measure = |&UnseenMeasure { index, .. }: &UnseenMeasure| {
        let estimate = run.fits()[index]
            .best_estimate(f64::INFINITY)
            .plain
            .estimate;
        Some(bound(run, index, estimate)? / run.plan.goal.allowed(estimate))
    };
    let needs = run
        .problem
        .unseen_without_inputs
        .iter()
        .filter_map(of_measure);
    needs
        .filter(|need| need * events <= MOST_EVENTS)
        .fold(0.0, f64::max)
}

/// Widens `interval` up to the bound if that is within the precision, and otherwise adds a warning.
pub fn allowed_for(run: &Run, index: usize, interval: Interval) -> Interval {
    let Some(bound) = bound(run, index, interval.estimate) else {
        return interval;
    };
    if bound <= run.plan.goal.allowed(interval.estimate) {
        let upper = interval.upper.max(interval.estimate + bound);
        return Interval { upper, ..interval };
    }
    let message = format!(
        "this is what the slow inputs cause. Without them it was too rare to be seen, but could add up to {}. Run the \
         model without those inputs for that part",
        significant(bound, 2)
    );
    interval.doubted([Doubt::new("rare_event", message)])
}
