//! Reads the transient and the relaxation time off the pilot run. Unless the start check (extra runs from
//! different initial states) has succeeded, these are all that shows a transient.

use crate::config::Adaptive;
use crate::engines::{Layout, Measure};
use crate::estimators::auto::Known;
use crate::procedures::pilot::{Pilot, TimeScales};
use crate::procedures::problem::{Problem, StateView};
use crate::procedures::start_check::StartCheck;
use crate::procedures::stopping_rule::PATIENCE_EVENTS;

/// For this many events, the pilot waits for a constant measure to change, or for one that was not asked for to
/// settle. If a measure that needs a relative precision is still zero, it waits for `PATIENCE_EVENTS` instead.
const MOST_EVENTS_TO_WAIT: f64 = 2e6;

/// The fewest batches in which the end of a transient is sought.
const FEWEST_BATCHES: usize = 12;

/// What the pilot run shows of the time scales so far.
pub struct PilotScales {
    /// The slowest time scales, or `None` while the pilot is too short.
    pub scales: Option<TimeScales>,
    /// While the pilot is too short, the first measure that it is too short for.
    pub waits_for: Option<String>,
    /// A measure that was not asked for, and has not settled.
    pub given_up: Option<String>,
}

/// A few periods are too few to show a transient, but the start check has then timed it.
fn known_beforehand(problem: &Problem, pilot: &Pilot, start_check: &StartCheck) -> Known {
    let has_met = start_check.settling().is_some();
    Known {
        is_steady: !problem.seeks_transient || has_met && pilot.series.len() < FEWEST_BATCHES,
        is_long_enough: has_met && pilot.segments() == 1,
    }
}

/// The slowest time scales of the pilot. `layout` has the measures that were asked for, and then any others
/// that the model offers.
pub fn of_pilot(
    problem: &Problem,
    plan: &Adaptive,
    pilot: &Pilot,
    start_check: &StartCheck,
    layout: &Layout,
) -> PilotScales {
    let events = problem.engine.events_in(pilot.span()) * pilot.replications as f64;
    let state_is_checked =
        matches!(problem.state, StateView::Whole { .. }) && !start_check.is_pending();
    let known = known_beforehand(problem, pilot, start_check);
    // A pilot of a given length cannot wait.
    let can_wait = plan.length.is_none();
    let is_zero = |measure: &Measure| pilot.path(0, measure.sum).iter().all(|&sum| sum == 0.0);
    let of_asked = |measure: &Measure| {
        let scales = pilot.time_scales(measure, known)?;
        if state_is_checked || !can_wait {
            return Some(scales);
        }
        let patience = if plan.goal.absolute.is_none() && is_zero(measure) {
            PATIENCE_EVENTS
        } else {
            MOST_EVENTS_TO_WAIT
        };
        // The onset is when the measure first left its initial value.
        match pilot.onset(measure) {
            Some(transient) => Some(scales.slower(TimeScales {
                transient,
                relaxation: 0.0,
            })),
            // No event seen yet is not the same as settled.
            None => (events > patience).then_some(scales),
        }
    };
    let (asked, others) = layout.measures.split_at(problem.layout().measures.len());
    let slower = |slowest: TimeScales, measure: &Measure| {
        of_asked(measure)
            .map(|scales| slowest.slower(scales))
            .ok_or_else(|| measure.name.clone())
    };
    // A measure of one time slot, such as an hour of the day, sees too little, so only the others are judged.
    let mut of_the_whole = asked.iter().filter(|measure| !measure.is_of_a_slot);
    let slowest = of_the_whole.try_fold(TimeScales::default(), slower);
    let mut found = PilotScales {
        scales: slowest.as_ref().ok().copied(),
        waits_for: slowest.err(),
        given_up: None,
    };
    for measure in others {
        match pilot.time_scales(measure, known) {
            Some(scales) => found.scales = found.scales.map(|slowest| slowest.slower(scales)),
            None if can_wait && events <= MOST_EVENTS_TO_WAIT => {
                found.scales = None;
                found.waits_for.get_or_insert_with(|| measure.name.clone());
            }
            None => found.given_up = Some(measure.name.clone()),
        }
    }
    found
}
