//! Lays out the round of simulation that `auto` has decided on: how many replications, and what each deletes
//! and keeps.
//!
//! A round is all the simulation between two decisions of the sampling procedure. The need is the work that the
//! precision takes, over the work so far. A span is a length of simulation with its unit, such as 500 customers.
//! Controls are control variates.

use super::checks::EARLY_FRACTION;
use super::production::{Production, RoundSize};
use super::run::Run;
use super::{sizing, use_of_controls};
use crate::models::Unit;
use crate::procedures::stopping_rule::StoppingRule;
use crate::random::MAX_REPLICATIONS;
use crate::results::StopReason;

use crate::rounds::{Blocks, Gather, Retention, Round, Step, TRACKED_REPLICATIONS};

/// An estimate that more than this many times the work is needed comes from an interval that is not yet meaningful.
pub const MOST_NEED: f64 = 1e6;
/// The warm-up takes at most this fraction of a length that the user limited.
pub const MOST_DELETED: f64 = 0.75;
/// A replication keeps at least this many relaxation times.
pub const FEWEST_KEPT_RELAXATIONS: f64 = 4.0;
/// A rerun discards the earlier replications, so ask for 10% more than the estimate of what is needed.
const RERUN_SAFETY_FACTOR: f64 = 1.1;
/// A rerun that is to fill the time limit asks for this many times the work, so that only the limit cuts it down.
const FILL_THE_TIME_FACTOR: f64 = 1e12;
/// Replications are added in multiples of half an engine's SIMD lanes, or of this if that is less. Fewer would
/// leave lanes idle.
const LARGEST_STEP_IN_REPLICATIONS: f64 = 4.0;

/// A model can be periodic in its count of events, so replications first skip different amounts (are staggered).
/// This is the range of those skips, in events or customers. Most short periods divide it, and the others nearly
/// even out.
const STAGGER_STEPS: f64 = 60.0;
/// Starts are staggered once the replications number this fraction of the events in each. A period leaves a
/// bias of up to half an event in each replication, which is then a quarter of a standard error.
const STAGGER_THRESHOLD: f64 = 0.25;

/// The next round, or why there is none.
pub type Next = Result<Round, StopReason>;

/// Takes the pilot to `length`, or as far towards it as the limits allow.
pub fn lengthen_pilot(run: &Run, stopping: &mut StoppingRule, length: f64) -> Next {
    let pilot = run.pilot;
    let engine = &run.problem.engine;
    let longest = run.constraints.longest;
    let added = length.min(longest) - pilot.length;
    let total = added * pilot.replications as f64;
    let mut fraction = affordable(run, stopping, total)?;
    let (retention, mut steps) = if pilot.length == 0.0 {
        fraction *=
            StoppingRule::first_fraction(&run.plan.goal, engine.events_in(run.span(total)), engine);
        let mut steps = Vec::from_iter((!run.records_controls).then_some(Step::DropControls));
        steps.extend(given_warmup(run));
        (Retention::Keep, steps)
    } else {
        (Retention::Continue, Vec::new())
    };
    steps.extend(pilot.steps_to(pilot.length + fraction * added, longest));
    let blocks = Blocks::smallest(0..pilot.replications as u64, engine);
    Ok(Round {
        gather: Gather::Series,
        kind: run.pilot_kind,
        ..Round::new(blocks, retention, steps, Vec::new())
    })
}

/// Whether `growth` times the work so far is better added to the pilot than as new replications. It is while their
/// warm-ups would cost much, or while the fit of the controls still gains.
pub fn pilot_should_grow(run: &Run, growth: f64) -> bool {
    let Some(scales) = run.scales().filter(|_| run.plan.length.is_none()) else {
        return false;
    };
    let warmup = run.constraints.skipped() + run.pilot_deletion();
    use_of_controls::fit_would_gain(run, scales.relaxation)
        || !sizing::amortises(warmup, growth * run.kept())
}

/// Runs all `count` replications from their start, so as to keep `total` between them. They replace any earlier ones.
pub fn run_afresh(run: &Run, stopping: &mut StoppingRule, count: u64, total: f64) -> Next {
    let replications = count as f64;
    let longest = run.constraints.longest;
    let relaxation = run.scales().map_or(0.0, |scales| scales.relaxation);
    let least_kept = (FEWEST_KEPT_RELAXATIONS * relaxation).max(run.pilot.batch.amount);
    let total = if run.plan.goal.fills_the_time {
        FILL_THE_TIME_FACTOR * total
    } else {
        total
    };
    let kept = match run.plan.length {
        // A first guess, from which to size the warm-up.
        Some(_) => longest / 2.0,
        None => (RERUN_SAFETY_FACTOR * total / replications).max(least_kept),
    };
    let deleted = warmup(run, replications, kept);
    let length = (deleted + kept).max(run.constraints.shortest).min(longest);
    let fraction = affordable(run, stopping, replications * length)?;
    if fraction == 1.0 {
        let shape = RoundSize {
            replications: count,
            deleted,
            kept: length - deleted,
        };
        return Ok(fresh_round(run, 0, shape));
    }

    // A shorter replication dilutes its start less, so it must delete more.
    let shortened = |fraction: f64| {
        let deleted = warmup(run, replications, fraction * length);
        RoundSize {
            replications: count,
            deleted,
            kept: fraction * length - deleted,
        }
    };
    let to_beat = run
        .latest_shape()
        .map_or(least_kept, |earlier| earlier.kept);
    // Early in a time limit, a short rerun first measures the speed.
    let trial = stopping
        .trial_fraction(&run.plan.goal)
        .map(|trial| shortened(trial * fraction));
    if let Some(trial) = trial.filter(|trial| trial.kept > to_beat) {
        stopping.begin_trial();
        return Ok(fresh_round(run, 0, trial));
    }
    let shape = shortened(fraction);
    if shape.kept > to_beat {
        Ok(fresh_round(run, 0, shape))
    } else {
        Err(StopReason::MaxSeconds)
    }
}

/// The replications that a resume has added to a run of a given length. They delete what the earlier ones did.
pub fn extension(run: &Run) -> Option<Round> {
    let first = run.replications();
    let shape = RoundSize {
        replications: run.plan.replications?.saturating_sub(first),
        ..run.latest_shape()?
    };
    (shape.replications > 0).then(|| fresh_round(run, first, shape))
}

/// Adds `growth` times the work so far, on the way to `need` times that work.
pub fn add_replications(run: &Run, stopping: &mut StoppingRule, growth: f64, need: f64) -> Next {
    let so_far = run.kept();
    let pilot_kept = run.pilot_kept() / run.pilot_segments() as f64;
    let added = growth * so_far;
    // The warm-up must suit the run as it will be at its end.
    let final_total = so_far * need.min(MOST_NEED);
    let deleted = warmup(run, final_total / pilot_kept, pilot_kept);
    let relaxation = run.scales().map_or(1.0, |scales| scales.relaxation);
    let kept = match run.plan.length {
        Some(_) => run.constraints.longest - deleted,
        None => sizing::kept_length(deleted, added, pilot_kept, relaxation),
    };
    let fraction = affordable(run, stopping, added * (1.0 + deleted / kept))?;

    let step = (run.problem.engine.lanes as f64 / 2.0).min(LARGEST_STEP_IN_REPLICATIONS);
    let wanted = ((fraction * added / kept / step).ceil() * step).ceil() as u64;
    let first = run.replications();
    let replications = wanted.min(MAX_REPLICATIONS - first);
    if replications == 0 {
        return Err(StopReason::MaxReplications);
    }
    Ok(fresh_round(
        run,
        first,
        RoundSize {
            replications,
            deleted,
            kept,
        },
    ))
}

/// The fraction of `length`, over all replications, for which there is time.
pub fn affordable(run: &Run, stopping: &mut StoppingRule, length: f64) -> Result<f64, StopReason> {
    let events = run.problem.engine.events_in(run.span(length));
    stopping
        .affordable(&run.plan.goal, events)
        .ok_or(StopReason::MaxSeconds)
}

/// The warm-up for new `replications` that keep `kept` each.
pub fn warmup(run: &Run, replications: f64, kept: f64) -> f64 {
    match (run.constraints.given_warmup, run.slowest_scales()) {
        (Some(_), _) => 0.0,
        (None, Some(scales)) => {
            let reduction = run.reduction(replications * kept);
            let wanted = sizing::warmup(scales, replications, kept, reduction);
            wanted.min(MOST_DELETED * run.constraints.longest)
        }
        (None, None) if !run.problem.seeks_transient => 0.0,
        (None, None) => run.pilot.length / 2.0,
    }
}

/// The step over a warm-up that the user gave, if there is one.
pub fn given_warmup(run: &Run) -> Vec<Step> {
    let span = run.plan.given_warmup().filter(|span| span.amount > 0.0);
    span.map(Step::Skip).into_iter().collect()
}

/// The step that spreads `replications` over the phases of a period, unless the user fixed their length.
pub fn stagger(run: &Run, replications: u64) -> Option<Step> {
    let unit = run.pilot.batch.unit;
    let range = match unit.is_discrete() {
        true => STAGGER_STEPS,
        false => run.problem.customers_in(STAGGER_STEPS, unit),
    };
    (replications > TRACKED_REPLICATIONS && run.plan.length.is_none() && unit.allows_offsets())
        .then(|| Step::Stagger(run.span(range)))
}

/// A round of new replications, which are numbered from `first` and record their early and their late part apart.
pub fn fresh_round(run: &Run, first: u64, shape: RoundSize) -> Round {
    let unit = run.pilot.batch.unit;
    let length = shape.deleted + shape.kept;
    let (deleted, kept) = unit.round_parts(shape.deleted, shape.kept, run.constraints.longest);
    // A replication that ends in the phase in which it began has no bias from a period in its count of events.
    let is_free =
        unit == Unit::Events && run.constraints.longest.is_infinite() && kept > STAGGER_STEPS;
    let kept = if is_free {
        (kept / STAGGER_STEPS).ceil() * STAGGER_STEPS
    } else {
        kept
    };
    let early = unit.round(EARLY_FRACTION * kept);
    let mut steps = Vec::from_iter(
        (!use_of_controls::pay_in_new_replications(run)).then_some(Step::DropControls),
    );
    steps.extend(given_warmup(run));
    let so_far = first + shape.replications;
    let are_many = so_far as f64 > STAGGER_THRESHOLD * run.problem.engine.events_in(run.span(kept));
    // Counted in customers, only a network in a comparison can be periodic.
    if are_many && (unit != Unit::Customers || run.problem.scenarios.len() > 1) {
        steps.extend(stagger(run, so_far));
    }
    steps.push(Step::Skip(run.span(deleted)));
    steps.extend([early, kept - early].map(|part| Step::Record(run.span(part))));
    let summaries = Production::summaries(run.problem.layout(), shape.replications);
    let replications = first..first + shape.replications;
    let blocks = match run.constraints.is_wide {
        true => Blocks::smallest(replications, &run.problem.engine),
        false => Blocks::new(replications, &run.problem.engine, run.span(length)),
    };
    Round {
        gathers_totals: run.problem.replication_values,
        ..Round::new(blocks, Retention::Discard, steps, summaries)
    }
}
