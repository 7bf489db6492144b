//! Finds values that are sorted by size, or nearly so.

use super::values::{self, Path};
use crate::estimators::Doubt;
use crate::input::OUT_OF_ORDER;

/// So many values, beside the ties of the commonest one, can be in order by chance or through a short transient.
const IN_ORDER_BY_CHANCE: usize = 10;
/// Of the values beyond those, this share may be out of place in a series that is nearly sorted.
const MOST_MISPLACED: f64 = 0.15;
/// A series that was sorted by a rounded value has many values slightly out of place. It has a rank correlation
/// with its sorted self that a random walk does not reach, once it has this many distinct values.
const LEAST_RANK_CORRELATION: f64 = 0.995;
const FEWEST_DISTINCT: usize = 100;

pub fn doubt(paths: &[Path]) -> Option<Doubt> {
    let (direction, verb) = if values::example(paths, |path| rises(&path.values)).is_some() {
        ("rising", "grows")
    } else {
        values::example(paths, |path| rises(&negated(&path.values)))?;
        ("falling", "shrinks")
    };
    let message = format!(
        "the values are in {direction} order, or nearly. If they were sorted by size, the order in which they \
         happened is lost, and with it the warm-up and the correlation; --sort-by with a column of times restores it. \
         A count, a clock or a line that only {verb} has no steady state"
    );
    Some(Doubt::new(OUT_OF_ORDER, message))
}

fn negated(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| -value).collect()
}

/// Whether `values` are in rising order, or nearly, beyond chance.
pub fn rises(values: &[f64]) -> bool {
    let by_size = values::by_size(values);
    let ties: Vec<&[usize]> = by_size.chunk_by(|&a, &b| values[a] == values[b]).collect();
    let commonest = ties.iter().map(|tie| tie.len()).max().unwrap_or(0);
    let telling = (values.len() - commonest).saturating_sub(IN_ORDER_BY_CHANCE);
    let misplaced = values.len() - longest_rise(values);
    (misplaced as f64) < MOST_MISPLACED * telling as f64
        || ties.len() >= FEWEST_DISTINCT
            && 2 * commonest < values.len()
            && rank_correlation(&ties, values.len()) > LEAST_RANK_CORRELATION
}

/// The length of the longest subsequence that never falls, by patience sorting.
fn longest_rise(values: &[f64]) -> usize {
    let mut least_ends: Vec<f64> = Vec::new();
    for &value in values {
        let length = least_ends.partition_point(|&end| end <= value);
        match least_ends.get_mut(length) {
            Some(end) => *end = value,
            None => least_ends.push(value),
        }
    }
    least_ends.len()
}

/// Spearman's correlation of `count` values with the same values sorted. `ties` hold the places of each distinct value, from the least.
fn rank_correlation(ties: &[&[usize]], count: usize) -> f64 {
    let mut sorted = Vec::with_capacity(count);
    let mut given = vec![0.0; count];
    for tie in ties {
        let centred_rank = sorted.len() as f64 + (tie.len() as f64 - count as f64) / 2.0;
        sorted.extend(tie.iter().map(|_| centred_rank));
        tie.iter().for_each(|&place| given[place] = centred_rank);
    }
    let with_sorted = |ranks: &[f64]| ranks.iter().zip(&sorted).map(|(a, b)| a * b).sum::<f64>();
    with_sorted(&given) / with_sorted(&sorted)
}
