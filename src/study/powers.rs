//! Adds the estimates of the measure `power`, which is a throughput divided by a response time.

use crate::config::Power;
use crate::results::{Estimate, Results};

pub fn add(results: &mut Results, powers: &[Power]) {
    for power in powers {
        let of_measure = |name: &str| {
            let is_of_it = |found: &&Estimate| found.measure == name && found.baseline.is_empty();
            Vec::from_iter(results.estimates.iter().filter(is_of_it).cloned())
        };
        let pairs = of_measure(&power.throughput)
            .into_iter()
            .zip(of_measure(&power.response));
        results.estimates.extend(
            pairs.map(|(throughput, response)| quotient(&power.name, throughput, response)),
        );
    }
}

/// The interval of the quotient. The relative errors are added, which is exact in a closed network and conservative in
/// any other.
fn quotient(name: &str, throughput: Estimate, response: Estimate) -> Estimate {
    let estimate = throughput.estimate / response.estimate;
    let relative_error = |part: &Estimate| part.standard_error / part.estimate;
    let lower = throughput.lower / response.upper;
    let upper = throughput.upper / response.lower.max(0.0);
    let mut doubts = [&throughput.doubts[..], &response.doubts].concat();
    doubts.sort();
    doubts.dedup();
    Estimate {
        measure: name.into(),
        estimate,
        lower,
        upper,
        half_width: (upper - lower) / 2.0,
        standard_error: estimate * (relative_error(&throughput) + relative_error(&response)),
        degrees_of_freedom: throughput
            .degrees_of_freedom
            .min(response.degrees_of_freedom),
        exact: throughput
            .exact
            .zip(response.exact)
            .map(|(throughput, response)| throughput / response),
        doubts,
        details: Default::default(),
        ..response
    }
}
