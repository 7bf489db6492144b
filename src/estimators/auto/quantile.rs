//! Estimates a quantile and its error from the histograms of independent units. A unit is one independent
//! observation: a replication, a long segment of one, or a group of them.
//!
//! The fraction of values above the quantile is a ratio like any other, so its error respects
//! autocorrelation. The slope of the pooled histogram turns that into an error in the quantile (Woodruff).

use super::Influence;
use crate::stats::Bins;

/// The slope is taken over at least this fraction of the tail, so that rounding does not decide it.
const SMALLEST_STEP: f64 = 1e-6;

/// The pooled counts above each bin's lower edge.
struct Survival<'a> {
    bins: &'a Bins,
    above: Vec<f64>,
}

impl Survival<'_> {
    /// The bin in which the fraction `tail` is left above, and how far into it, on a logarithmic scale of fractions.
    fn locate(&self, tail: f64) -> (usize, f64) {
        let count = tail.clamp(f64::MIN_POSITIVE, 1.0) * self.above[0];
        let mut bin = self
            .above
            .partition_point(|&above| above > count)
            .clamp(1, self.bins.count())
            - 1;
        if bin == 0 {
            // Bins that allow negative values start at minus infinity, so the least value is in the first that is
            // in use. `zero` is the bin that holds 0.
            let unused = self.above.partition_point(|&above| above == self.above[0]);
            bin = (unused - 1).min(self.bins.zero());
        }
        let start = self.above[bin];
        let end = self.above[bin + 1];
        let into = if end > 0.0 {
            libm::log(start / count) / libm::log(start / end)
        } else {
            1.0 - count / start
        };
        (bin, if into.is_finite() { into } else { 0.0 })
    }

    fn quantile(&self, tail: f64) -> f64 {
        let (bin, into) = self.locate(tail);
        self.bins.lower_edge(bin) + into * self.width(bin)
    }

    fn width(&self, bin: usize) -> f64 {
        self.bins.lower_edge(bin + 1) - self.bins.lower_edge(bin)
    }

    /// The error of interpolating in `bin`: small where the hazard rate is smooth, half the bin at an atom.
    fn resolution(&self, bin: usize) -> f64 {
        let hazard =
            |bin: usize| libm::log(self.above[bin] / self.above[bin + 1]) / self.width(bin);
        // The hazard rates of neighbouring bins cannot be compared in the first bin, or near the one that holds 0.
        if bin == 0 || bin.abs_diff(self.bins.zero()) < 3 {
            return self.width(bin) / 2.0;
        }
        let bend = (1.0
            - (hazard(bin - 1) + hazard((bin + 1).min(self.bins.count() - 1)))
                / (2.0 * hazard(bin)))
        .abs();
        self.width(bin) * bend.min(0.5)
    }
}

fn pooled<'a>(units: &[&[f64]], bins: &'a Bins) -> Survival<'a> {
    let mut above = vec![0.0; bins.count() + 1];
    units.iter().for_each(|counts| {
        above
            .iter_mut()
            .zip(*counts)
            .for_each(|(total, count)| *total += count)
    });
    (0..bins.count())
        .rev()
        .for_each(|bin| above[bin] += above[bin + 1]);
    Survival { bins, above }
}

/// The quantiles at `probabilities`, with no errors.
pub fn curve(units: &[&[f64]], bins: &Bins, probabilities: &[f64]) -> Vec<f64> {
    let survival = pooled(units, bins);
    probabilities
        .iter()
        .map(|probability| survival.quantile(1.0 - probability))
        .collect()
}

/// For each unit, the values beyond the pooled quantile, and all its values.
pub fn beyond_and_all(units: &[&[f64]], bins: &Bins, probability: f64) -> (Vec<f64>, Vec<f64>) {
    let (bin, into) = pooled(units, bins).locate(1.0 - probability);
    let of_unit = |counts: &&[f64]| {
        let beyond = counts[bin + 1..].iter().sum::<f64>() + (1.0 - into) * counts[bin];
        (beyond, counts.iter().sum::<f64>())
    };
    units.iter().map(of_unit).unzip()
}

/// The standard error of the fraction of values beyond the quantile, relative to the smaller of that and its complement.
pub fn tail_error(units: &[&[f64]], bins: &Bins, probability: f64) -> f64 {
    let (exceeding, all) = beyond_and_all(units, bins, probability);
    let tail = Influence::of_ratio(&exceeding, &all);
    tail.variance().sqrt() / tail.estimate.min(1.0 - tail.estimate)
}

/// The quantile's estimate from each unit's counts. Its `extra_error` is the histogram's resolution.
pub fn influence(units: &[&[f64]], bins: &Bins, probability: f64) -> Influence {
    controlled(units, bins, probability, &vec![0.0; units.len()])
}

/// The quantile's estimate with control variates, which account for `explained` of each unit's values beyond the
/// quantile.
pub fn controlled(units: &[&[f64]], bins: &Bins, probability: f64, explained: &[f64]) -> Influence {
    let survival = pooled(units, bins);
    let (exceeding, all) = beyond_and_all(units, bins, probability);
    let plain = Influence::of_ratio(&exceeding, &all);
    let by_chance = Influence::of_ratio(explained, &all);
    let mut influence = plain.minus(&by_chance);
    let tail = 1.0 - probability;
    // Where chance has put too many values in the tail, the true quantile leaves that many more of them above.
    let seen_tail = tail + by_chance.estimate;
    let step = (2.0 * plain.variance().sqrt()).clamp(SMALLEST_STEP * tail, tail / 2.0);
    let slope = (survival.quantile(tail - step) - survival.quantile(tail + step)) / (2.0 * step);
    influence
        .contributions
        .iter_mut()
        .for_each(|contribution| *contribution *= slope);
    // The controls explain the values beyond the plain estimate. Those between it and the true quantile are left, and
    // their number is in proportion to the plain estimate's relative error (Bahadur's remainder).
    let error = plain.variance().sqrt();
    let has_controls = explained.iter().any(|&value| value != 0.0);
    let remainder = if has_controls {
        slope * error * (error / tail.min(probability)).sqrt()
    } else {
        0.0
    };
    // It shrinks as the run grows, so it belongs with the units' contributions.
    let widening = (1.0 + remainder * remainder / influence.variance()).sqrt();
    if widening.is_finite() {
        influence
            .contributions
            .iter_mut()
            .for_each(|contribution| *contribution *= widening);
    }
    Influence {
        // The histogram may be empty, as for an hour of the night that saw no job.
        estimate: if survival.above[0] > 0.0 {
            survival.quantile(seen_tail)
        } else {
            f64::NAN
        },
        extra_error: survival.resolution(survival.locate(seen_tail).0),
        ..influence
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    fn of(value: impl Fn(f64) -> f64, probability: f64) -> Influence {
        let bins = Bins::around(1.0);
        let mut units = vec![vec![0.0; bins.count()]; 100];
        uniforms(6)
            .take(1_000_000)
            .enumerate()
            .for_each(|(index, u)| units[index % 100][bins.index(value(u))] += 1.0);
        influence(
            &units.iter().map(|counts| &counts[..]).collect::<Vec<_>>(),
            &bins,
            probability,
        )
    }

    #[test]
    fn independent_exponentials_give_the_known_quantile_and_error() {
        for p in [0.5, 0.99] {
            let found = of(|u| -u.ln(), p);
            let error = (p / (1.0 - p) / 1e6f64).sqrt();
            assert!((found.estimate + (1.0 - p).ln()).abs() < 4.0 * error);
            // An error estimated from 100 units has a relative standard error of 7%.
            assert!(
                (Influence {
                    extra_error: 0.0,
                    ..found
                }
                .variance()
                .sqrt()
                    / error
                    - 1.0)
                    .abs()
                    < 0.28
            );
        }
    }

    #[test]
    fn atoms_are_covered() {
        let interval = of(|u| if u < 0.7 { 1.01 } else { 5.0 * u }, 0.1).interval(0.9, false);
        assert!(interval.lower <= 1.01 && 1.01 <= interval.upper);
        let at_zero = of(|u| (u - 0.7).max(0.0), 0.5).interval(0.9, false);
        assert_eq!((at_zero.lower, at_zero.upper), (0.0, 0.0));
    }
}
