//! The interval for a probability from a count of independent trials: Wilson's score interval with the continuity
//! correction. Unlike Student's interval it holds when the successes, or the failures, are only a few.

use super::interval::Interval;
use crate::stats::quantiles::normal_quantile;

/// The name of the detail that holds the number of trials.
pub const TRIALS: &str = "trials";

/// The interval when the fraction `share` of the `trials` has succeeded.
pub fn estimate(share: f64, trials: f64, confidence: f64) -> Interval {
    let z = normal_quantile(0.5 + confidence / 2.0);
    let successes = (share * trials).round();
    // The probability from which `count` lies `z` standard deviations away.
    let limit = |count: f64, z: f64| {
        let reach = z * (count * (1.0 - count / trials) + z * z / 4.0).sqrt();
        (count + z * z / 2.0 + reach) / (trials + z * z)
    };
    let lower = if successes > 0.0 {
        limit(successes - 0.5, -z)
    } else {
        0.0
    };
    let upper = if successes < trials {
        limit(successes + 0.5, z)
    } else {
        1.0
    };
    let share = successes / trials;
    let error = (share * (1.0 - share) / trials).sqrt();
    Interval::between(share, lower, upper, error, trials - 1.0).with(TRIALS, trials)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, Discrete};

    use super::*;

    #[test]
    fn the_exact_coverage_is_the_nominal_or_more_even_for_a_few_successes() {
        for trials in [5, 20, 1000] {
            for probability in [1e-4, 1e-3, 0.004, 0.01, 0.07, 0.3, 0.5, 0.95, 0.999] {
                let law = Binomial::new(probability, trials).unwrap();
                let covers = |&count: &u64| {
                    let found = estimate(count as f64 / trials as f64, trials as f64, 0.9);
                    (found.lower..=found.upper).contains(&probability)
                };
                let coverage: f64 = (0..=trials)
                    .filter(covers)
                    .map(|count| law.pmf(count))
                    .sum();
                assert!(
                    coverage >= 0.9,
                    "{trials} trials at {probability}: {coverage}"
                );
            }
        }
    }
}
