//! The formulas by which `auto` sizes its warm-up, its pilot run and its later rounds.
//!
//! A unit is one independent observation: a replication, or a long segment of one. The need is the work that
//! the precision takes, over the work so far.

use super::production::MOST_UNITS;
use crate::procedures::pilot::TimeScales;
use crate::results::Estimate;

/// The bias that is allowed to remain, in standard errors.
const BIAS_ALLOWED: f64 = 0.1;
/// A queue's slowest decay is slower than its measured relaxation time, by up to this factor.
const SLOWEST_DECAY: f64 = 1.5;

/// The relaxation times that a unit of the pilot spans after its warm-up, where nothing else could show a slow mode.
const UNIT_RELAXATIONS: f64 = 50.0;
/// Neighbouring segments of this many relaxation times have a correlation of under 2%.
const SEGMENT_RELAXATIONS: f64 = 30.0;
/// A unit also spans this many of the slowest relaxation time, which the measures may not show. It is then long
/// beside its warm-up.
const UNIT_SLOWEST_RELAXATIONS: f64 = 12.0;
/// Up to this relative standard error, an estimate from a short pilot is near enough to normal.
pub const LARGEST_RELATIVE_ERROR: f64 = 0.025;
/// The pilot is at least this many visible transients long, so that most of it is steady.
const PILOT_TRANSIENTS: f64 = 4.0;
/// Time scales from a short pilot are rough, so it grows by at most this factor at a time.
pub const PILOT_GROWTH: f64 = 4.0;
/// Where extra runs from different initial states have shown the time scales, a pilot that does not yet show its
/// own is nearly long enough, and grows by only this factor.
pub const GROWTH_AFTER_START_CHECK: f64 = 2.0;
/// The pilot grows only if it is too short by this factor, which spares a round when the estimate only wavers.
pub const PILOT_SLACK: f64 = 1.1;

/// One round adds at most this many times the work so far.
const MOST_GROWTH: f64 = 32.0;
/// Few units give a rough estimate of the need, so a round's growth is at most the number of units over this.
const UNITS_PER_GROWTH: f64 = 16.0;
/// A round that adds less than this fraction would not pay for the analysis after it.
const LEAST_GROWTH: f64 = 0.03;
/// On many threads a round costs a warm-up on each, so it may add this many times more work than otherwise.
const MANY_THREADS_GROWTH: f64 = 4.0;
/// On many threads, a round aims short only of a need above this. Below it, that would just cost one more round.
const DISTANT_NEED: f64 = 2.0;

/// A new replication keeps this many times what it deletes, so that 4% of the work is lost.
pub const KEPT_PER_DELETED: f64 = 24.0;
/// The fewest replications in a round: enough to fill a vector, or a workstation's cores.
const FEWEST_IN_A_ROUND: f64 = 8.0;
/// More replications in a round than any machine can use only add their warm-ups.
const MOST_IN_A_ROUND: f64 = 1e6;
/// In replications longer than this many relaxation times, the warm-ups no longer matter.
const LONGEST_USEFUL_RELAXATIONS: f64 = 1e4;

/// The deletion that leaves a bias of [`BIAS_ALLOWED`] standard errors (Glynn and Heidelberger 1992, Theorem 4).
///
/// After the visible transient the mean is off by about one standard deviation at most, and that decays with
/// the relaxation time. `reduction` is the factor by which control variates shrink the variance.
pub fn warmup(scales: TimeScales, replications: f64, kept: f64, reduction: f64) -> f64 {
    let bias = bias_in_errors(scales, replications, kept, reduction);
    let decay_times = libm::log(bias / BIAS_ALLOWED).max(1.0);
    scales.transient + SLOWEST_DECAY * scales.relaxation * decay_times
}

/// The bias, in standard errors, that the start may leave after `deleted`. It inverts [`warmup`].
pub fn bias_left(
    scales: TimeScales,
    deleted: f64,
    replications: f64,
    kept: f64,
    reduction: f64,
) -> f64 {
    let at_first = bias_in_errors(scales, replications, kept, reduction);
    let decay_times = (deleted - scales.transient) / (SLOWEST_DECAY * scales.relaxation);
    // What is left of the visible transient adds its own length.
    at_first
        * if decay_times < 0.0 {
            1.0 - decay_times
        } else {
            libm::exp(-decay_times)
        }
}

/// The bias, in standard errors, from a start that is one standard deviation off.
fn bias_in_errors(scales: TimeScales, replications: f64, kept: f64, reduction: f64) -> f64 {
    (replications * reduction * scales.relaxation / (2.0 * kept)).sqrt()
}

/// The length that one unit must keep. `measured` is the relaxation time of the measures, and `scales` are
/// the slowest.
pub fn unit_length(measured: f64, scales: TimeScales) -> f64 {
    (UNIT_RELAXATIONS * measured).max(UNIT_SLOWEST_RELAXATIONS * scales.relaxation)
}

/// Like [`unit_length`], for a segment of a replication where the start check has ruled out a hidden slow mode.
pub fn segment_length(measured: f64, scales: TimeScales) -> f64 {
    (SEGMENT_RELAXATIONS * measured).max(unit_length(0.0, scales))
}

/// The length of `replications` that each keep `kept` after their warm-up, given the slowest time `scales`.
pub fn pilot_length(scales: TimeScales, replications: usize, kept: f64) -> f64 {
    // A constant output keeps nothing, and must not divide by zero.
    let deleted = warmup(
        scales,
        replications as f64,
        kept.max(f64::MIN_POSITIVE),
        1.0,
    );
    (kept + deleted).max(PILOT_TRANSIENTS * scales.transient)
}

/// The length that a pilot of `length` should grow to next on its way to `wanted`, if it is too short.
pub fn step_towards(wanted: f64, length: f64) -> Option<f64> {
    (wanted > PILOT_SLACK * length).then(|| wanted.min(PILOT_GROWTH * length))
}

/// Whether `added` is enough work for a round of new replications that lose little to their `warmup`.
pub fn amortises(warmup: f64, added: f64) -> bool {
    added >= FEWEST_IN_A_ROUND * KEPT_PER_DELETED * warmup
}

/// The work that brings the relative standard error of each of the whole run's `estimates` down to
/// [`LARGEST_RELATIVE_ERROR`], over the work so far.
pub fn need_for_small_errors<'a>(estimates: impl Iterator<Item = &'a Estimate>) -> f64 {
    let of_whole_run = estimates.filter(|estimate| estimate.slot.is_none());
    let errors = of_whole_run.map(|estimate| estimate.standard_error / estimate.estimate.abs());
    (errors.fold(0.0, f64::max) / LARGEST_RELATIVE_ERROR).powi(2)
}

/// The work to add, over the work so far.
///
/// A need that was judged from few units is uncertain, so the round aims a standard error short of
/// it. The last rounds are then planned from nearly all the data, and little is wasted by overshooting.
pub fn growth_towards(need: f64, units: f64) -> f64 {
    let short_of_it = need * (1.0 - error_of_need(units)) - 1.0;
    let least = LEAST_GROWTH.max(1.0 / units.sqrt());
    let most = MOST_GROWTH.min(units / UNITS_PER_GROWTH);
    short_of_it.clamp(least, most)
}

/// Like [`growth_towards`], but in few rounds: one that aims short of a distant need, and one that aims a
/// little past it.
pub fn growth_in_few_rounds(need: f64, units: f64) -> f64 {
    let error = error_of_need(units);
    let short_of_it = need * (1.0 - error);
    let past_it = need * (1.0 + error / MANY_THREADS_GROWTH);
    let aim = if short_of_it > DISTANT_NEED {
        short_of_it
    } else {
        past_it
    };
    let most = MANY_THREADS_GROWTH * MOST_GROWTH.min(units / UNITS_PER_GROWTH);
    (aim - 1.0).clamp(LEAST_GROWTH, most)
}

/// The relative standard error of a need that is estimated from this number of `units`.
fn error_of_need(units: f64) -> f64 {
    2.0 / units.min(MOST_UNITS as f64).sqrt()
}

/// How much each new replication keeps after its warm-up, in a round that is to add `added` in all.
pub fn kept_length(warmup: f64, added: f64, pilot_kept: f64, relaxation: f64) -> f64 {
    let amortises_warmup = KEPT_PER_DELETED * warmup;
    let leaves_enough_to_share = added / FEWEST_IN_A_ROUND;
    let avoids_too_many = (added / MOST_IN_A_ROUND).min(LONGEST_USEFUL_RELAXATIONS * relaxation);
    amortises_warmup
        .min(leaves_enough_to_share)
        .max(pilot_kept)
        .max(avoids_too_many)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SCALES: TimeScales = TimeScales {
        transient: 30.0,
        relaxation: 10.0,
    };

    #[test]
    fn the_warm_up_grows_with_the_logarithm_of_the_replications() {
        let added = warmup(SCALES, 1e6, 500.0, 1.0) - warmup(SCALES, 1e2, 500.0, 1.0);
        // The standard error falls 100 times, and the bias must follow it.
        assert!((added - 15.0 * 100f64.ln()).abs() < 1e-9);
        assert_eq!(
            warmup(SCALES, 1e2, 500.0, 1e4),
            warmup(SCALES, 1e6, 500.0, 1.0)
        );
    }

    #[test]
    fn a_pilot_grows_in_bounded_steps_until_it_spans_fifty_relaxation_times() {
        let wanted = pilot_length(SCALES, 32, unit_length(10.0, SCALES));
        assert!((530.0..600.0).contains(&wanted));
        assert_eq!(step_towards(wanted, 100.0), Some(400.0));
        assert_eq!(step_towards(wanted, 400.0), Some(wanted));
        assert_eq!(step_towards(wanted, 540.0), None);
    }

    #[test]
    fn replications_amortise_their_warm_up_only_in_a_large_round() {
        assert_eq!(kept_length(100.0, 1e3, 500.0, 10.0), 500.0);
        assert_eq!(kept_length(100.0, 8e3, 500.0, 10.0), 1000.0);
        assert_eq!(kept_length(100.0, 1e8, 500.0, 10.0), 2400.0);
        assert_eq!(kept_length(100.0, 1e15, 500.0, 10.0), 1e5);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn a_round_always_adds_work_and_never_aims_past_a_large_need(need in 1.0..1e4f64, units in 32.0..1e7f64) {
            let growth = growth_towards(need, units);
            prop_assert!((LEAST_GROWTH..=MOST_GROWTH).contains(&growth));
            prop_assert!(1.0 + growth <= need.max(1.2));
        }
    }
}
