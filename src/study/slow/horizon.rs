//! What slow inputs, which are rare or last long, ask of a run over a horizon.
//!
//! A horizon has no steady state in which to try an input out, so its effect is judged from the model alone.

use super::choice::{
    MOST_EVENTS_WAITED, NEGLIGIBLE, OCCURRENCES, OCCURRENCES_FOR_EACH_KURTOSIS, SlowInputPlan,
};
use super::findings::SlowInputs;
use crate::config::{Goal, Terminating};
use crate::models::network::{SlowInput, Timing};
use crate::models::{Model, Unit};
use crate::procedures::Wait;

/// An input whose gaps have a smaller squared coefficient of variation counts as scheduled.
const SCV_OF_A_SCHEDULE: f64 = 0.1;

/// Whether `input` comes in some replications and not in others.
pub fn comes_by_chance(input: &SlowInput) -> bool {
    match input.timing {
        Timing::Memoryless => true,
        Timing::Renewal { scv, .. } => scv > SCV_OF_A_SCHEDULE,
        Timing::Cycle => false,
    }
}

/// How long the replications of a run with a precision must be in all, to meet the rare inputs and the large values
/// of the `models`. `scenarios` has the slow inputs of each.
pub fn plan_for_a_horizon(
    scenarios: &[SlowInputs],
    models: &[Model],
    plan: &Terminating,
) -> SlowInputPlan {
    let Some(goal) = &plan.goal else {
        return SlowInputPlan::default();
    };
    let for_inputs = scenarios.iter().flat_map(|inputs| {
        let wait = |input| wait_for(input, inputs, plan, goal);
        inputs.listed.iter().filter_map(wait)
    });
    let for_large_values = models.iter().map(|model| Wait {
        input: "a large value".into(),
        time: model.time_to_meet_large_values(),
        slow_time_scale: 0.0,
    });
    SlowInputPlan {
        wait: for_inputs.chain(for_large_values).reduce(Wait::longer),
        ..SlowInputPlan::default()
    }
}

/// `None` if the input cannot matter, or would take too long. The run then gets a doubt if it has seen too little.
fn wait_for(
    input: &SlowInput,
    inputs: &SlowInputs,
    plan: &Terminating,
    goal: &Goal,
) -> Option<Wait> {
    let events_per = inputs.network.as_ref()?.events_per();
    let length = plan.length();
    let each = length.amount * events_per(length.unit) / events_per(Unit::Time);
    // One occurrence is taken to multiply its replication's mean by the work that it brings, in ordinary services.
    let relative_effect = each / input.interval * input.duration_in_services;
    let matters = relative_effect > NEGLIGIBLE * goal.relative.unwrap_or(0.0);
    let time = OCCURRENCES.max(OCCURRENCES_FOR_EACH_KURTOSIS * input.kurtosis) * input.interval;
    let is_affordable = time * inputs.events_per_time <= MOST_EVENTS_WAITED;
    (comes_by_chance(input) && matters && is_affordable).then(|| Wait {
        input: input.name.clone(),
        time,
        slow_time_scale: 0.0,
    })
}
