//! Estimates a quantile of a whole number, such as a queue's length, from the histograms of independent units. A
//! unit is one independent observation: a replication, a long segment of one, or a group of them.
//!
//! The quantile is the least number whose tail probability is small enough. Its interval takes in every number
//! that it would be if the tail probabilities were off by a few standard errors.

use super::Influence;
use crate::stats::CountBins;

/// How far a tail probability may be off, in standard errors. An interval this wide holds at any usual
/// confidence, even in a run that stops when it narrows.
const REACH: f64 = 3.0;

/// The estimate of a quantile of a whole number.
pub struct CountQuantile {
    /// The estimate. No unit contributes to its error, which is all in `extra_error`: half the way to the furthest
    /// number that the quantile could be.
    pub influence: Influence,
    /// The larger relative standard error of the tail probabilities on the two sides of the quantile.
    pub tail_error: f64,
    /// The relative standard error of the probability of reaching the quantile.
    pub error_of_reaching: f64,
}

/// The fraction of all the counts that lie above each bin.
fn tails(units: &[&[f64]], bins: &CountBins) -> Vec<f64> {
    let mut tails = vec![0.0; bins.count()];
    let in_bin = |bin: usize| units.iter().map(|counts| counts[bin]).sum::<f64>();
    for bin in (1..bins.count()).rev() {
        tails[bin - 1] = tails[bin] + in_bin(bin);
    }
    let total = tails[0] + in_bin(0);
    tails.iter().map(|above| above / total).collect()
}

fn bin_of(tails: &[f64], tail: f64) -> usize {
    tails
        .partition_point(|&above| above > tail)
        .min(tails.len() - 1)
}

/// The quantiles at `probabilities`, with no errors.
pub fn curve(units: &[&[f64]], bins: &CountBins, probabilities: &[f64]) -> Vec<f64> {
    let tails = tails(units, bins);
    probabilities
        .iter()
        .map(|probability| bins.lower_edge(bin_of(&tails, 1.0 - probability)))
        .collect()
}

pub fn estimate(units: &[&[f64]], bins: &CountBins, probability: f64) -> CountQuantile {
    let tails = tails(units, bins);
    let tail = 1.0 - probability;
    let bin = bin_of(&tails, tail);
    let weights: Vec<f64> = units.iter().map(|counts| counts.iter().sum()).collect();
    let above = |bin: usize| {
        let sums: Vec<f64> = units
            .iter()
            .map(|counts| counts[bin + 1..].iter().sum())
            .collect();
        Influence::of_ratio(&sums, &weights)
    };
    let at_it = above(bin);
    let error_below = bin
        .checked_sub(1)
        .map_or(0.0, |below| above(below).variance().sqrt());
    let error = at_it.variance().sqrt();
    let least = bins.lower_edge(bin_of(&tails, tail + REACH * error_below));
    let most = bins.lower_edge(bin_of(&tails, (tail - REACH * error).max(0.0)) + 1) - 1.0;
    let estimate = if tails[0].is_nan() {
        f64::NAN
    } else {
        bins.lower_edge(bin)
    };
    CountQuantile {
        influence: Influence {
            estimate,
            contributions: vec![0.0; units.len()],
            extra_error: (estimate - least).max(most - estimate) / 2.0,
            ..at_it
        },
        tail_error: error.max(error_below) / tail,
        error_of_reaching: error_below / tails[bin.saturating_sub(1)].max(tail),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    /// The quantile of geometric numbers with P(N > n) = 2^−(n + 1).
    fn of_halving_tails(probability: f64) -> Influence {
        let bins = CountBins::up_to(1.0);
        let mut units = vec![vec![0.0; bins.count()]; 100];
        for (index, u) in uniforms(8).take(100_000).enumerate() {
            units[index % 100][bins.index(-u.log2() as usize)] += 1.0;
        }
        estimate(
            &units.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &bins,
            probability,
        )
        .influence
    }

    #[test]
    fn a_clear_quantile_is_exact_and_one_at_a_step_takes_in_both_sides() {
        let clear = of_halving_tails(0.9);
        assert_eq!((clear.estimate, clear.extra_error), (3.0, 0.0));
        let at_a_step = of_halving_tails(0.875);
        assert!([2.0, 3.0].contains(&at_a_step.estimate));
        assert_eq!(at_a_step.extra_error, 0.5);
    }
}
