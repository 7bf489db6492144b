//! The statistics of multilevel splitting: where to put the thresholds, and how evenly independent groups of
//! replications contribute to an estimate.
//!
//! A path's height is its value of the importance function, as a whole number. A step is one event of a path.

/// The steps at or above one threshold are this many times those at the next, or more. Closer thresholds would
/// spend more on copying states than they gain.
const THRESHOLD_RATIO: f64 = 3.0;
/// A total to which about this many groups contribute is known to a third or so.
pub const FEWEST_CONTRIBUTING_GROUPS: f64 = 8.0;

/// The effective number of groups: how many equal ones would give totals as even as these. It is zero if all the
/// totals are zero.
pub fn effective_count(totals: &[f64]) -> f64 {
    let sum: f64 = totals.iter().sum();
    match sum > 0.0 {
        true => {
            1.0 / totals
                .iter()
                .map(|total| (total / sum).powi(2))
                .sum::<f64>()
        }
        false => 0.0,
    }
}

/// The effective number of groups behind the variance, from their `contributions` to the error. For normally
/// distributed contributions it is a third of the groups.
pub fn effective_groups(contributions: &[f64]) -> f64 {
    let squares: Vec<f64> = contributions
        .iter()
        .map(|contribution| contribution * contribution)
        .collect();
    Some(effective_count(&squares))
        .filter(|&count| count > 0.0)
        .unwrap_or(contributions.len() as f64)
}

/// A value of the importance function at which paths are split.
#[derive(Debug, PartialEq)]
pub struct Threshold {
    pub height: usize,
    /// All the steps of the paths, over the steps at or above this height.
    pub rarity: f64,
}

/// The thresholds that one stage of a pilot run suggests.
pub struct Placement {
    /// The thresholds, in rising order.
    pub thresholds: Vec<Threshold>,
    /// The relative variance of the rarity at the last threshold that the stage was run with.
    pub variance: f64,
    /// Whether paths reached heights that too few groups saw for a threshold to be placed there.
    pub saw_more: bool,
}

/// Places thresholds from each group's weighted steps at each height. The groups were run with a last threshold
/// at the height `last`.
pub fn placement(groups: &[&[f64]], last: usize) -> Placement {
    let heights = groups.first().map_or(0, |group| group.len());
    let mut tails = vec![vec![0.0; groups.len()]; heights + 1];
    for height in (0..heights).rev() {
        tails[height] = tails[height + 1]
            .iter()
            .zip(groups)
            .map(|(above, group)| above + group[height])
            .collect();
    }
    let total = |height: usize| tails[height].iter().sum::<f64>();
    let judged = (0..heights)
        .take_while(|&height| effective_count(&tails[height]) >= FEWEST_CONTRIBUTING_GROUPS)
        .count();
    let mut thresholds: Vec<Threshold> = Vec::new();
    for height in (0..judged).filter(|&height| groups.iter().any(|group| group[height] > 0.0)) {
        let rarity = total(0) / total(height);
        if rarity >= THRESHOLD_RATIO * thresholds.last().map_or(1.0, |last| last.rarity) {
            thresholds.push(Threshold { height, rarity });
        }
    }
    Placement {
        thresholds,
        variance: 1.0 / effective_count(&tails[last]) - 1.0 / groups.len() as f64,
        saw_more: total(judged) > 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_go_where_the_tail_has_fallen_and_as_far_as_many_groups_reach() {
        let usual = [8.0, 4.0, 2.0, 0.0, 1.0, 1.0, 0.0];
        let lucky = [8.0, 4.0, 2.0, 0.0, 1.0, 0.0, 1.0];
        let mut groups = vec![&usual[..]; 31];
        groups.push(&lucky);
        let found = placement(&groups, 2);
        let expected = [(2, 4.0), (5, 16.0)].map(|(height, rarity)| Threshold { height, rarity });
        assert_eq!(found.thresholds, expected);
        assert!(found.saw_more && found.variance.abs() < 1e-12);
    }

    #[test]
    fn one_large_group_carries_the_variance() {
        let mut contributions = vec![-1.0; 100];
        contributions[0] = 99.0;
        assert!(effective_groups(&contributions) < 1.1);
        assert!((effective_groups(&[1.0, -1.0, 1.0, -1.0]) - 4.0).abs() < 1e-12);
    }
}
