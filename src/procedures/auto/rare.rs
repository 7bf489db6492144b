//! Decides which measures are too rare for plain replications and go to splitting, and what is reported of them.
//!
//! A quantity is a measure over the whole run, or in one time slot of it, such as an hour of the day. A doubt is a
//! warning that an interval may be wrong.

use super::run::Run;
use super::splitting::{Handover, Outcome};
use crate::estimators::{Doubt, Interval};
use crate::models::{EventProbability, Unit};
use crate::procedures::fits::units::BestEstimate;
use crate::procedures::pilot::TimeScales;
use crate::procedures::report::NEVER_SEEN;
use crate::stats::quantiles::t_factor;

/// No measure goes to splitting before this many events. The next round could be 30 times as long.
const FEWEST_EVENTS: f64 = 5e5;
/// A measure that plain replications bring to its precision in this many events stays with them.
const MOST_PLAIN_EVENTS: f64 = 3e8;
/// Splitting gains if the event comes less often than once in this many relaxation times.
const FEWEST_RELAXATIONS: f64 = 2000.0;
/// Against a vectorised engine, the event must be this many times rarer still for splitting to gain.
const VECTOR_ENGINE_FACTOR: f64 = 10.0;
/// An estimate within this many half-widths of zero rests on a few occurrences.
const FEW_OCCURRENCES_HALF_WIDTHS: f64 = 2.0;

/// What is known of the quantity at `index`, if it is an event's probability. Its `approach` is how splitting would
/// reach the event, or the reason why it cannot.
fn probability<'a>(run: &'a Run, index: usize) -> Option<&'a EventProbability> {
    run.problem.event_probabilities.get(index)?.as_ref()
}

/// How many independent trials the event had in the run: its relaxation times, but no more than its events or jobs.
pub fn chances(run: &Run, index: usize) -> Option<f64> {
    let unit = run.pilot.batch.unit;
    let shortest = unit.shortest_trial(run.problem.engine.events_per(unit));
    let relaxations = run.kept() / run.scales()?.relaxation.max(shortest);
    Some(relaxations.min(run.fits()[index].jobs.unwrap_or(f64::INFINITY)))
}

/// The upper confidence limit of an event probability that was never seen.
fn upper_bound(run: &Run, index: usize) -> Option<f64> {
    let confidence = run.problem.confidence_of_each();
    Some(probability(run, index)?.bound_if_unseen(chances(run, index)?, confidence))
}

/// The measures that splitting should now take on.
pub fn too_rare(run: &Run) -> Vec<Handover> {
    let is_open = |&index: &usize| {
        probability(run, index).is_some_and(|event| event.approach.is_ok())
            && !run.rare_measures.has_tried(index)
    };
    let open: Vec<usize> = (0..run.problem.event_probabilities.len())
        .filter(is_open)
        .collect();
    let Some(scales) = run
        .slowest_scales()
        .filter(|_| !open.is_empty() && run.kept() > 0.0)
    else {
        return Vec::new();
    };
    let in_events = |amount: f64| run.problem.engine.events_in(run.span(amount));
    let best_estimates = run.best_estimates(run.kept());
    let start = |measure: usize| Handover {
        measure,
        estimate: best_estimates[measure].plain.estimate,
        scales: TimeScales {
            transient: in_events(scales.transient),
            relaxation: in_events(scales.relaxation).max(1.0),
        },
        least_warmup: run
            .plan
            .given_warmup()
            .filter(|span| span.unit != Unit::Seconds)
            .map_or(0.0, |span| run.problem.engine.events_in(span)),
    };
    let is_rare = |&index: &usize| {
        is_too_rare(run, index, &best_estimates[index], in_events(run.kept())) == Some(true)
    };
    open.into_iter().filter(is_rare).map(start).collect()
}

/// Whether a measure is too rare for plain replications, judged after they have run `events`.
fn is_too_rare(run: &Run, index: usize, best_estimate: &BestEstimate, events: f64) -> Option<bool> {
    let goal = &run.plan.goal;
    let found = &best_estimate.best;
    let is_unseen = best_estimate.plain.estimate == 0.0;
    if let Some(allowed) = goal.absolute.filter(|_| is_unseen) {
        // An interval with no width counts as precise, so the run would end at once.
        return Some(events * upper_bound(run, index)? / allowed > MOST_PLAIN_EVENTS);
    }
    let allowed = goal.allowed(found.estimate.abs());
    let need = found.variance()
        * (t_factor(run.problem.confidence_of_each(), found.freedom) / allowed).powi(2);
    let fewest = FEWEST_RELAXATIONS
        * if run.problem.engine.lanes > 1 {
            VECTOR_ENGINE_FACTOR
        } else {
            1.0
        };
    let chances = chances(run, index)?;
    let between_occurrences = chances * found.variance() / found.estimate.powi(2);
    let is_far = is_unseen
        || need > 1.0 && need * events > MOST_PLAIN_EVENTS && between_occurrences > fewest;
    Some(is_far && events >= FEWEST_EVENTS && (chances > fewest || events >= MOST_PLAIN_EVENTS))
}

/// What is reported of one quantity.
pub struct Answer {
    pub interval: Interval,
    /// What splitting did, in words, if the interval comes from splitting.
    pub account: Option<String>,
}

/// What to report in place of `plain`, where splitting has done better or nothing was seen. `doubt` is a
/// warning that applies to every measure.
pub fn answer(run: &Run, index: usize, plain: Interval, doubt: Option<Doubt>) -> Answer {
    let Some(probability) = probability(run, index) else {
        return Answer {
            interval: plain,
            account: None,
        };
    };
    let mut bound = upper_bound(run, index);
    let obstacle = match (
        run.rare_measures.outcome(run.problem, run.plan, index),
        &probability.approach,
    ) {
        (Outcome::Found(interval, account), _) => {
            return Answer {
                interval: interval.doubted(doubt).with("variance_reduction", 1.0),
                account: Some(account),
            };
        }
        (Outcome::Below(limit), _) => {
            bound = Some(bound.map_or(limit, |plain| plain.min(limit)));
            Some("Splitting did not reach it either".into())
        }
        (Outcome::Nothing(Some(reason)), _) => Some(format!("Splitting was tried, but {reason}")),
        (Outcome::Nothing(None), Err(reason)) => {
            Some(format!("Splitting does not apply: {reason}"))
        }
        (Outcome::Nothing(None), Ok(_)) => None,
    };
    Answer {
        interval: with_obstacle(plain, bound, obstacle),
        account: None,
    }
}

/// Warns of an event that was seen seldom or never, and gives the latter its upper `bound`. `obstacle` says why
/// splitting gave no estimate.
fn with_obstacle(plain: Interval, bound: Option<f64>, obstacle: Option<String>) -> Interval {
    let ending = obstacle
        .as_ref()
        .map_or(String::new(), |reason| format!(". {reason}"));
    match bound.filter(|_| plain.estimate == 0.0 && plain.upper == 0.0) {
        Some(upper) => {
            let message = format!("{NEVER_SEEN}{ending}");
            Interval { upper, ..plain }.doubted([Doubt::new("no_variation", message)])
        }
        None if obstacle.is_some()
            && plain.estimate > 0.0
            && plain.estimate <= FEW_OCCURRENCES_HALF_WIDTHS * plain.half_width() =>
        {
            plain.doubted([Doubt::new(
                "rare_event",
                format!("it was seen only a few times{ending}"),
            )])
        }
        None => plain,
    }
}
