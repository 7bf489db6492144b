//! Tolerances for floating-point rounding: how far apart two simulated times may be and still count as one
//! instant.

use fearless_simd::prelude::*;

use crate::models::Network;
use crate::models::network::Feature;
use crate::random::Law;
use crate::random::simd::Vector;

/// The tolerance where events can tie, as a fraction of the clock. It allows for a thousand additions that all
/// round the same way.
const WITH_TIES: f64 = crate::process::ROUNDING;
/// The tolerance where events cannot tie. A fixed service time is then only the difference of two readings of
/// the clock.
const WITHOUT_TIES: f64 = 16.0 * f64::EPSILON;
/// The largest reading of the clock in a queueing recursion such as Lindley's, in mean service or interarrival times.
/// The clock is set back every few jobs, and this allows for a long queue.
const LONGEST_READING: f64 = 4096.0;

/// The event engine's tolerance, as a fraction of its clock. It is zero if no time is fixed.
pub fn share_of_clock(network: &Network) -> f64 {
    match network.features().has(Feature::Ties) {
        true => WITH_TIES,
        false if network.times_with_atoms() > 0 => WITHOUT_TIES,
        false => 0.0,
    }
}

/// The tolerance, as a time, for a recursion over these interarrival and service times. It is zero unless at least
/// `fewest` of them have atoms.
pub fn in_a_recursion<'a>(laws: impl Iterator<Item = &'a Law> + Clone, fewest: usize) -> f64 {
    let fixed = laws.clone().filter(|law| !law.atoms().is_empty()).count();
    match fixed >= fewest {
        true => WITH_TIES * LONGEST_READING * laws.map(Law::mean).fold(0.0, f64::max),
        false => 0.0,
    }
}

/// The later of two times, or the first where they are one instant. So no wait is as short as `rounding`.
#[inline(always)]
pub fn later<S: Simd>(first: Vector<S>, second: Vector<S>, rounding: f64) -> Vector<S> {
    match rounding > 0.0 {
        true => second.simd_gt(first + rounding).select(second, first),
        false => second.max(first),
    }
}
