//! The exact waits of the single-server queues that have a formula.

use crate::random::Law;

/// The steps of a bisection: more halvings than a double has digits.
const BISECTIONS: usize = 100;

/// The mean wait of M/G/1 (Pollaczek and Khinchine), G/M/1 and D/D/1.
pub fn mean_wait(arrival: &Law, service: &Law) -> Option<f64> {
    match (arrival, service) {
        _ if arrival.is_correlated() || service.is_correlated() => None,
        (Law::Exponential { mean }, _) => {
            Some(service.second_moment() / (2.0 * (mean - service.mean())))
        }
        (_, Law::Exponential { mean }) => Some(1.0 / tail_rate(arrival, *mean) - mean),
        (Law::Deterministic { .. }, Law::Deterministic { .. }) => Some(0.0),
        _ => None,
    }
}

/// The rate of the exponential response time of G/M/1: the positive root of 1 − A*(s) = s·`mean_service`, where A* is
/// the Laplace transform of `arrival`.
pub fn tail_rate(arrival: &Law, mean_service: f64) -> f64 {
    let mut low = 0.0;
    let mut high = 1.0 / mean_service;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if arrival.transform_complement(middle) > middle * mean_service {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}
