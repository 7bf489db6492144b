//! Lays out the rounds of simulation that end soonest on the threads of `run.parallelism`.
//!
//! The pilot run has a replication in every vector lane of every thread, and is then lengthened towards the
//! precision. New replications take over where their warm-ups cost little, since ranks can share those out as they
//! go. A block is the replications that one thread advances together, and a wave is one block on each thread.
//!
//! The need is the work that the precision takes, over the work so far. The first few replications of the pilot
//! are tracked, which means that rank 0 gets all their batches.

use super::checks::EARLY_FRACTION;
use super::constraints::Growth;
use super::production::{MOST_UNITS, RoundSize};
use super::rounds::{self, FEWEST_KEPT_RELAXATIONS, MOST_DELETED, MOST_NEED, Next};
use super::run::Run;
use super::sizing::{self, GROWTH_AFTER_START_CHECK, KEPT_PER_DELETED, PILOT_GROWTH, PILOT_SLACK};
use super::wide_pilot::{Cuts, WidePilot};
use crate::procedures::pilot::{InPlace, ROUNDING, TimeScales};
use crate::procedures::stopping_rule::StoppingRule;
use crate::random::MAX_REPLICATIONS;
use crate::results::StopReason;
use crate::rounds::{Blocks, Gather, Retention, Round, TRACKED_REPLICATIONS};

/// The pilot is at least this many transients long, since its last two thirds must be steady.
const PILOT_TRANSIENTS: f64 = 3.0;
/// The most blocks for each thread, in a large round. More would even out unequal ranks no better.
const MOST_WAVES: f64 = 8.0;
/// New replications whose warm-ups cost little take over from the pilot only if they are at least this many, for a
/// sound variance.
const FEWEST_NEW_REPLICATIONS: f64 = 256.0;
/// New replications also take over if they end in less than this fraction of the pilot's time, as when the
/// other points of a sweep are done.
const MUCH_SOONER_FRACTION: f64 = 0.5;
/// A model that is an outside program is slow to start, but a resume must replay all its lines of output. So its
/// replications keep about this many times their warm-up, or `PROGRAM_LINES` if that is more.
const PROGRAM_WARMUPS: f64 = 200.0;
const PROGRAM_LINES: f64 = 32_768.0;
/// The start of an outside program is taken to cost as much as this many lines of its output.
const PROGRAM_START_LINES: f64 = 2048.0;
/// A new replication keeps at least this many customers, to have an early and a late part.
const LEAST_KEPT_CUSTOMERS: f64 = 16.0;

/// The threads of the whole job.
fn all_threads(run: &Run) -> f64 {
    run.plan.parallelism.unwrap_or(1) as f64
}

/// The fewest blocks that give each of this run's threads the same number, and hold all the tracked replications.
fn fewest_blocks(run: &Run) -> f64 {
    let threads = (all_threads(run) / run.side_by_side as f64)
        .floor()
        .max(1.0);
    threads * (TRACKED_REPLICATIONS as f64 / (threads * lanes(run))).ceil()
}

fn lanes(run: &Run) -> f64 {
    run.problem.engine.lanes as f64
}

fn pilot_replications(run: &Run) -> u64 {
    let begun = run.wide.map(|wide| wide.replications);
    begun
        .or(run.plan.replications)
        .unwrap_or((fewest_blocks(run) * lanes(run)) as u64)
}

/// The slowest time scales that are known, or before the pilot shows any, those of the model's state.
fn scales(run: &Run) -> Option<TimeScales> {
    run.slowest_scales().or(run.foreseen_scales())
}

/// What each replication of the pilot should delete, if it then keeps `kept`.
fn pilot_warmup(run: &Run, kept: f64) -> f64 {
    let replications = pilot_replications(run) as f64;
    match (run.constraints.given_warmup, scales(run)) {
        (Some(_), _) => 0.0,
        (None, None) => kept,
        (None, Some(scales)) => {
            let reduction = run.wide.map_or(1.0, |_| run.reduction(replications * kept));
            // A constant output keeps nothing, and must not divide by zero.
            sizing::warmup(scales, replications, kept.max(f64::MIN_POSITIVE), reduction)
        }
    }
}

/// The shortest pilot that the time scales allow.
fn least_length(run: &Run, scales: TimeScales) -> f64 {
    let unit = sizing::unit_length(
        run.measured.map_or(0.0, |measured| measured.relaxation),
        scales,
    );
    // Where the state is hidden, only length can bring a slow mode to light.
    let kept = match run.state_is_known() {
        true => unit * TRACKED_REPLICATIONS as f64 / pilot_replications(run) as f64,
        false => unit,
    };
    let kept = kept.max(FEWEST_KEPT_RELAXATIONS * scales.relaxation);
    let deleted = pilot_warmup(run, kept);
    (deleted + kept)
        .max(deleted / MOST_DELETED)
        .max(PILOT_TRANSIENTS * scales.transient)
}

/// The length that the pilot needs to show its time scales and outlast them.
pub fn pilot_length(run: &Run) -> f64 {
    let length = run.pilot.length;
    let wanted = match (scales(run), run.measured) {
        (None, _) => PILOT_GROWTH * length,
        (Some(scales), None) => least_length(run, scales).max(GROWTH_AFTER_START_CHECK * length),
        (Some(scales), Some(_)) => match least_length(run, scales) {
            least if least > PILOT_SLACK * length => least.min(PILOT_GROWTH * length),
            _ => length,
        },
    };
    // The pilot's first batches cost less than a round's messages, and show modes that the extra runs from
    // different initial states may miss.
    wanted.max(run.pilot.first_length().unwrap_or(0.0))
}

/// The batches to delete of `batches`, each `size` long.
fn deleted_batches(run: &Run, batches: usize, size: f64) -> usize {
    let length = batches as f64 * size;
    let first_guess = pilot_warmup(run, length / 2.0).min(MOST_DELETED * length);
    let wanted = pilot_warmup(run, length - first_guess);
    ((wanted / size).ceil() as usize).min((MOST_DELETED * batches as f64) as usize)
}

/// Whether the latest round has shown that the pilot deleted too little.
pub fn must_delete_more(run: &Run) -> bool {
    let size = run.pilot.batch.amount;
    let deleted = run.pilot_deletion();
    let can_delete_more =
        || deleted_batches(run, run.pilot.series.len(), size) as f64 > (deleted / size).round();
    pilot_warmup(run, run.pilot_kept()) > PILOT_SLACK * deleted && can_delete_more()
}

/// How to cut up the series that `next` leaves.
fn cuts(run: &Run, next: &InPlace) -> Cuts {
    let deleted = deleted_batches(run, next.batches, next.size);
    let in_batches =
        |length: Option<f64>| length.map_or(f64::INFINITY, |length| length / next.size);
    let known = run.measured.zip(run.slowest_scales());
    Cuts {
        replications: pilot_replications(run),
        batches: next.batches,
        deleted,
        early: ((EARLY_FRACTION * (next.batches - deleted) as f64) as usize).max(1),
        unit_length: in_batches(
            known.map(|(measured, slowest)| sizing::unit_length(measured.relaxation, slowest)),
        ),
        relaxation: in_batches(
            run.scales()
                .or(run.state_scales())
                .map(|scales| scales.relaxation),
        ),
        is_unsettled: run.wide.is_none_or(|wide| wide.settled.is_none()) || run.measured.is_none(),
    }
}

/// Takes the pilot to `length`, or as far towards it as the limits allow, and sums it up anew.
pub fn lengthen_pilot(run: &Run, stopping: &mut StoppingRule, length: f64) -> Next {
    let pilot = run.pilot;
    let replications = pilot_replications(run);
    let longest = run.constraints.longest;
    let added = length.min(longest) - pilot.length;
    let engine = &run.problem.engine;
    let fraction = match added > ROUNDING * length {
        true if run.wide.is_none() => StoppingRule::first_fraction(
            &run.plan.goal,
            lanes(run) * engine.events_in(run.span(added)),
            engine,
        ),
        true => rounds::affordable(run, stopping, added * replications as f64)?,
        false => 0.0,
    };
    let next = pilot.steps_in_place(pilot.length + fraction * added, longest);
    let (retention, mut steps) = match run.wide {
        None => (Retention::Keep, rounds::given_warmup(run)),
        Some(_) => (Retention::Continue, Vec::new()),
    };
    steps.extend(rounds::stagger(run, replications).filter(|_| retention == Retention::Keep));
    steps.extend(&next.steps);
    let blocks = Blocks::smallest(0..replications, engine);
    Ok(Round {
        gather: Gather::TrackedSeries {
            first_batch: next.first_new,
            batches_kept: next.batches,
        },
        gathers_totals: run.problem.replication_values,
        kind: run.pilot_kind,
        ..Round::new(
            blocks,
            retention,
            steps,
            WidePilot::summaries(run.problem.layout(), &cuts(run, &next)),
        )
    })
}

/// Adds work on the way to `need` times the work so far, in the pilot or in new replications. `can_lengthen`
/// is whether the pilot's replications are still there, and may grow.
pub fn add_work(run: &Run, stopping: &mut StoppingRule, need: f64, can_lengthen: bool) -> Next {
    let units = run
        .wide
        .map_or(0, |wide| wide.rows.units())
        .max(run.replications() as usize);
    let added = sizing::growth_in_few_rounds(need, units as f64) * run.kept();
    let added_each = added / run.pilot_replications() as f64;
    let final_total = run.kept() * need.min(MOST_NEED);
    if run.constraints.growth == Growth::Replications {
        let fresh = fresh_shape(run, added, final_total);
        if !can_lengthen || are_new_replications_better(run, fresh, added_each) {
            return add_replications(run, stopping, fresh, final_total);
        }
    }
    if !can_lengthen {
        return Err(StopReason::MaxLength);
    }
    let kept = run.pilot_kept() + added_each;
    let warmup = pilot_warmup(run, kept);
    let batch = run.pilot.batch_for(warmup + kept);
    let length = (warmup / batch).ceil() * batch + kept;
    lengthen_pilot(
        run,
        stopping,
        length.max(run.pilot.length + run.pilot.batch.amount),
    )
}

fn longest_program(deleted: f64) -> f64 {
    (PROGRAM_WARMUPS * deleted).max(PROGRAM_LINES)
}

fn are_new_replications_better(run: &Run, fresh: RoundSize, added_each: f64) -> bool {
    let threads_lanes = fewest_blocks(run) * lanes(run);
    let waves = fresh.replications as f64 / threads_lanes;
    let start = if run.problem.is_outside_program {
        PROGRAM_START_LINES
    } else {
        0.0
    };
    let is_sooner =
        waves * (start + fresh.deleted + fresh.kept) < MUCH_SOONER_FRACTION * added_each;
    let is_cheap = match run.problem.is_outside_program {
        true => added_each > longest_program(fresh.deleted),
        false => {
            fresh.kept >= KEPT_PER_DELETED * fresh.deleted
                && fresh.replications as f64 >= FEWEST_NEW_REPLICATIONS
        }
    };
    is_sooner || is_cheap
}

/// The size of a round of new replications that keep `added` between them, in a run that will keep `final_total`.
fn fresh_shape(run: &Run, added: f64, final_total: f64) -> RoundSize {
    let fewest = fewest_blocks(run);
    let all = all_threads(run);
    let in_lanes = added / lanes(run);
    let warmup = |kept: f64| rounds::warmup(run, final_total / kept, kept);
    let deleted = warmup(run.pilot_kept());
    let in_whole_waves = |blocks: f64| fewest * (blocks / fewest).ceil();
    if run.plan.length.is_some() {
        let kept = run.constraints.longest - deleted;
        let replications = (in_whole_waves(in_lanes / kept) * lanes(run)) as u64;
        return RoundSize {
            replications,
            deleted,
            kept,
        };
    }
    let blocks = if run.problem.is_outside_program {
        in_whole_waves(in_lanes / longest_program(deleted))
    } else {
        // A warm-up that the user gave is not in `deleted`, but costs as much.
        let cost = deleted + run.constraints.skipped();
        let amortised = (in_lanes / (KEPT_PER_DELETED * cost).max(run.pilot_kept())).floor();
        let blocks = amortised.min((MOST_WAVES * all).max(MOST_UNITS as f64 / lanes(run)));
        (if blocks > all {
            all * (blocks / all).floor()
        } else {
            blocks
        })
        .max(fewest)
    };
    let relaxation = run.scales().map_or(0.0, |scales| scales.relaxation);
    let least_kept = (FEWEST_KEPT_RELAXATIONS * relaxation).max(
        run.problem
            .customers_in(LEAST_KEPT_CUSTOMERS, run.pilot.batch.unit),
    );
    let kept = (in_lanes / blocks).max(least_kept);
    RoundSize {
        replications: (blocks * lanes(run)) as u64,
        deleted: warmup(kept),
        kept,
    }
}

fn add_replications(
    run: &Run,
    stopping: &mut StoppingRule,
    wanted: RoundSize,
    final_total: f64,
) -> Next {
    let each = wanted.deleted + wanted.kept;
    let fraction = rounds::affordable(run, stopping, wanted.replications as f64 * each)?;
    let mut shape = wanted;
    if fraction < 1.0 {
        shape = fresh_shape(
            run,
            fraction * wanted.replications as f64 * wanted.kept,
            final_total,
        );
        let length = |shape: RoundSize| shape.replications as f64 * (shape.deleted + shape.kept);
        // The warm-ups alone may take longer than is left.
        if length(shape) > fraction * length(wanted) / MUCH_SOONER_FRACTION {
            return Err(StopReason::MaxSeconds);
        }
    }
    let first = run.replications();
    shape.replications = shape.replications.min(MAX_REPLICATIONS - first);
    match shape.replications {
        0 => Err(StopReason::MaxReplications),
        _ => Ok(rounds::fresh_round(run, first, shape)),
    }
}
