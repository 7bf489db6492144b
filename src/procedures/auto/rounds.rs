//! Lays out the round that `auto` has decided on: how many replications, and what each deletes and keeps.

use super::checks::EARLY_SHARE;
use super::production::{Production, Shape};
use super::run::Run;
use super::sizing;
use crate::estimators::auto::Influence;
use crate::models::Unit;
use crate::procedures::stopping_rule::StoppingRule;
use crate::random::MAX_REPLICATIONS;
use crate::results::StopReason;

use crate::rounds::{Blocks, Gather, PANEL, Pool, Round, Step};

/// A need beyond this comes from an interval that is not yet meaningful.
pub const MOST_NEED: f64 = 1e6;
/// Of a length that the user limited, at least a quarter is kept.
pub const MOST_DELETED: f64 = 0.75;
/// A replication keeps at least this many relaxation times.
pub const FEWEST_KEPT_RELAXATIONS: f64 = 4.0;
/// Such a round aims this far beyond the need, since falling short wastes all of it.
const AFRESH_MARGIN: f64 = 1.1;
/// Only the last round counts, so one that is to fill the time asks for more than any time allows.
const BEYOND_ANY_TIME: f64 = 1e12;
/// Replications are added by the half vector, below which the lane kernels leave lanes idle.
const LARGEST_STEP_IN_REPLICATIONS: f64 = 4.0;

/// Candidates are chosen best from batches of at least this many relaxation times.
const TRAINING_RELAXATIONS: f64 = 8.0;
/// A longer pilot may cut the need by this factor, through a better fit.
const GAIN_FROM_TRAINING: f64 = 2.0;
/// Less growth would not pay for another fit.
const LEAST_TRAINING: f64 = 1.8;

/// Candidates make an event take about this many times as long.
const COST_OF_CONTROLS: f64 = 1.4;

/// In steps of the clock. Most short periods divide it, and the others are evened out nearly.
const STAGGER: f64 = 60.0;
/// A period leaves a bias of up to half an event in each replication. That is a quarter of a standard error
/// once the replications are this share of the events in each.
const STAGGERED_FROM: f64 = 0.25;

/// The next round, or why there is none.
pub type Next = Result<Round, StopReason>;

/// Takes the pilot to `length`, or as far towards it as the limits allow.
pub fn lengthen_pilot(run: &Run, stopping: &mut StoppingRule, length: f64) -> Next {
    let pilot = run.pilot;
    let engine = &run.problem.engine;
    let longest = run.constraints.longest;
    let added = length.min(longest) - pilot.length;
    let total = added * pilot.replications as f64;
    let mut share = affordable(run, stopping, total)?;
    let (pool, mut steps) = if pilot.length == 0.0 {
        share *=
            StoppingRule::first_share(&run.plan.goal, engine.events_in(run.span(total)), engine);
        (Pool::Start, given_warmup(run))
    } else {
        (Pool::Continue, Vec::new())
    };
    steps.extend(pilot.steps_to(pilot.length + share * added, longest));
    let blocks = Blocks::smallest(0..pilot.replications as u64, engine);
    Ok(Round {
        gather: Gather::Series,
        subject: run.pilot_subject,
        ..Round::new(blocks, pool, steps, Vec::new())
    })
}

/// The length to which a narrow pilot should grow before fresh replications take over, where that gives
/// candidates more rows to be chosen from. All of it counts in the estimates.
pub fn training_length(run: &Run, need: f64) -> Option<f64> {
    let pilot = run.pilot;
    (run.problem.layout().has_candidates() && run.plan.length.is_none() && need.is_finite())
        .then_some(())?;
    let batches = pilot.most_batches() as f64;
    let full = batches * pilot.batch_for(batches * TRAINING_RELAXATIONS * run.scales()?.relaxation);
    let growth = need / GAIN_FROM_TRAINING;
    (growth > 1.0 && full > LEAST_TRAINING * pilot.length)
        .then(|| full.min(growth.max(LEAST_TRAINING) * pilot.length))
}

/// All `count` replications, so as to keep `total` between them. They take the place of any earlier ones.
pub fn run_afresh(run: &Run, stopping: &mut StoppingRule, count: u64, total: f64) -> Next {
    let replications = count as f64;
    let longest = run.constraints.longest;
    let relaxation = run.scales().map_or(0.0, |scales| scales.relaxation);
    let least_kept = (FEWEST_KEPT_RELAXATIONS * relaxation).max(run.pilot.batch.amount);
    let total = if run.plan.goal.fills_the_time {
        BEYOND_ANY_TIME * total
    } else {
        total
    };
    let kept = match run.plan.length {
        // A first guess, from which to size the warm-up.
        Some(_) => longest / 2.0,
        None => (AFRESH_MARGIN * total / replications).max(least_kept),
    };
    let deleted = warmup(run, replications, kept);
    let length = (deleted + kept).max(run.constraints.shortest).min(longest);
    let share = affordable(run, stopping, replications * length)?;
    if share == 1.0 {
        let shape = Shape {
            replications: count,
            deleted,
            kept: length - deleted,
        };
        return Ok(fresh_round(run, 0, shape));
    }

    // A shorter replication dilutes its start less, so it must delete more.
    let shortened = |share: f64| {
        let deleted = warmup(run, replications, share * length);
        Shape {
            replications: count,
            deleted,
            kept: share * length - deleted,
        }
    };
    let to_beat = run
        .latest_shape()
        .map_or(least_kept, |earlier| earlier.kept);
    let trial = stopping
        .trial_share(&run.plan.goal)
        .map(|trial| shortened(trial * share));
    if let Some(trial) = trial.filter(|trial| trial.kept > to_beat) {
        stopping.begin_trial();
        return Ok(fresh_round(run, 0, trial));
    }
    let shape = shortened(share);
    if shape.kept > to_beat {
        Ok(fresh_round(run, 0, shape))
    } else {
        Err(StopReason::MaxSeconds)
    }
}

/// The replications that a resume has added to a run of a given length. They delete what the earlier ones did.
pub fn extension(run: &Run) -> Option<Round> {
    let first = run.replications();
    let shape = Shape {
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
    let share = affordable(run, stopping, added * (1.0 + deleted / kept))?;

    let step = (run.problem.engine.lanes as f64 / 2.0).min(LARGEST_STEP_IN_REPLICATIONS);
    let wanted = ((share * added / kept / step).ceil() * step).ceil() as u64;
    let first = run.replications();
    let replications = wanted.min(MAX_REPLICATIONS - first);
    if replications == 0 {
        return Err(StopReason::MaxReplications);
    }
    Ok(fresh_round(
        run,
        first,
        Shape {
            replications,
            deleted,
            kept,
        },
    ))
}

/// The share of `length`, over all replications, for which there is time.
pub fn affordable(run: &Run, stopping: &mut StoppingRule, length: f64) -> Result<f64, StopReason> {
    let events = run.problem.engine.events_in(run.span(length));
    stopping
        .affordable(&run.plan.goal, events)
        .ok_or(StopReason::MaxSeconds)
}

/// What `replications` fresh ones that keep `kept` each should delete.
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

/// The step that spreads so many replications over the phases of a period, unless the user fixed their length.
pub fn stagger(run: &Run, replications: u64) -> Option<Step> {
    let unit = run.pilot.batch.unit;
    let range = match unit.is_discrete() {
        true => STAGGER,
        false => run.problem.customers_in(STAGGER, unit),
    };
    // Whole periods of a periodic model are all at the same phase, as they should be.
    (replications > PANEL && run.plan.length.is_none() && unit != Unit::Periods)
        .then(|| Step::Stagger(run.span(range)))
}

/// What is deleted and what is kept. Two periods are the fewest that have an early and a late part.
fn whole_periods(shape: Shape, longest: f64) -> (f64, f64) {
    let deleted = shape.deleted.ceil().min(longest - 1.0);
    (deleted, shape.kept.ceil().max(2.0).min(longest - deleted))
}

/// Whether they shorten the way to the precision by more than they slow each event.
fn controls_pay(run: &Run) -> bool {
    let goal = &run.plan.goal;
    if !run.problem.layout().has_candidates()
        || !goal.has_precision()
        || run.problem.scenarios.len() > 1
    {
        return true;
    }
    let findings = run.findings(run.kept());
    let need = |own: &Influence| {
        let allowed = goal.allowed(own.estimate.abs());
        own.variance() / (allowed * allowed)
    };
    let of_whole_run = || {
        let measures = 0..run.problem.analysis.measures.len();
        measures
            .filter(|&index| !run.searches.answers_for(index))
            .map(|index| &findings[index])
    };
    let without = of_whole_run()
        .map(|finding| need(&finding.plain))
        .fold(0.0, f64::max);
    let with = of_whole_run()
        .map(|finding| need(&finding.best))
        .fold(0.0, f64::max);
    without > COST_OF_CONTROLS * with
}

/// Its replications are numbered from `first`, and record their early and their late part apart.
pub fn fresh_round(run: &Run, first: u64, shape: Shape) -> Round {
    let unit = run.pilot.batch.unit;
    let length = shape.deleted + shape.kept;
    let (deleted, kept) = match unit {
        Unit::Periods => whole_periods(shape, run.constraints.longest),
        _ => (
            unit.round(shape.deleted),
            unit.round(length) - unit.round(shape.deleted),
        ),
    };
    let early = unit.round(EARLY_SHARE * kept);
    let mut steps = Vec::from_iter((!controls_pay(run)).then_some(Step::DropControls));
    steps.extend(given_warmup(run));
    let so_far = first + shape.replications;
    let are_many = so_far as f64 > STAGGERED_FROM * run.problem.engine.events_in(run.span(kept));
    // On the clock of customers only a compared network can have a period.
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
        ..Round::new(blocks, Pool::Unused, steps, summaries)
    }
}
