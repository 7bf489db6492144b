//! The jackknifed ratio estimator, which removes the bias of order 1/P from ΣY/Στ, for P replications with sums
//! Y and weights τ.
//!
//! Groups are left out in turn. Their sizes may differ (Busing, Meijer and van der Leeden, 1999);
//! groups of one give the ordinary jackknife.

use super::interval::Interval;

/// The totals of some replications.
#[derive(Debug, Clone, Copy)]
pub struct Group {
    pub size: f64,
    pub sum: f64,
    pub weight: f64,
}

pub fn estimate(groups: &[Group], confidence: f64) -> Interval {
    let total = |part: fn(&Group) -> f64| groups.iter().map(part).sum::<f64>();
    let size = total(|group| group.size);
    let weight = total(|group| group.weight);
    let ratio = total(|group| group.sum) / weight;
    // Each pseudo-value less the ratio, in a form that subtracts no nearly equal numbers.
    let shift = |group: &Group| {
        (size / group.size - 1.0) * (group.sum - ratio * group.weight) / (weight - group.weight)
    };
    let correction = groups
        .iter()
        .map(|group| shift(group) * group.size / size)
        .sum::<f64>();
    let squares = groups
        .iter()
        .map(|group| (shift(group) - correction).powi(2) / (size / group.size - 1.0));
    let count = groups.len() as f64;
    Interval::student(
        ratio + correction,
        (squares.sum::<f64>() / count).sqrt(),
        count - 1.0,
        confidence,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_of_one_match_the_definition() {
        let data = [(3.0, 2.0), (8.0, 3.0), (1.0, 1.0), (20.0, 5.0), (6.0, 4.0)];
        let pseudo =
            data.map(|(y, t): (f64, f64)| 5.0 * 38.0 / 15.0 - 4.0 * (38.0 - y) / (15.0 - t));
        let mean = pseudo.iter().sum::<f64>() / 5.0;
        let error = (pseudo
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / 20.0)
            .sqrt();
        let interval = estimate(
            &data.map(|(sum, weight)| Group {
                size: 1.0,
                sum,
                weight,
            }),
            0.9,
        );
        assert!(
            (interval.estimate - mean).abs() < 1e-13
                && (interval.standard_error - error).abs() < 1e-13
        );
    }
}
