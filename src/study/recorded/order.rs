//! Detects recorded values that are sorted by size, or nearly so. The finding is a doubt: a coded warning on the
//! estimates. A `Path` is a sample of one replication's values, in their order.

use super::values::{self, Path};
use crate::estimators::Doubt;
use crate::input::OUT_OF_ORDER;

/// This many values, not counting those equal to the commonest, can be in order by chance or through a short transient.
const IN_ORDER_BY_CHANCE: usize = 10;
/// Of the remaining values, this share may be out of place in a series that is nearly sorted.
const MOST_MISPLACED: f64 = 0.15;
/// A series that was sorted by a rounded value has most values slightly out of place, and at least this rank
/// correlation with its sorted self. A short series, or one of few distinct values, may have that too, and is not
/// tested.
const LEAST_RANK_CORRELATION: f64 = 0.99;
const FEWEST_VALUES: usize = 300;
const FEWEST_DISTINCT: usize = 50;
/// In such a series each step tends to undo the one before, with a correlation of −0.5. A slow transient has 0.
const MOST_STEP_CORRELATION: f64 = -0.3;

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
        || values.len() >= FEWEST_VALUES
            && ties.len() >= FEWEST_DISTINCT
            && 2 * commonest < values.len()
            && rises_but_for_noise(&ties)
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

/// Whether the ranks differ from those of the sorted values only by a little noise. `ties` hold the places of each
/// distinct value, from the least.
fn rises_but_for_noise(ties: &[&[usize]]) -> bool {
    let count = ties.iter().map(|tie| tie.len()).sum();
    let mut sorted = Vec::with_capacity(count);
    let mut given = vec![0.0; count];
    for tie in ties {
        let centred_rank = sorted.len() as f64 + (tie.len() as f64 - count as f64) / 2.0;
        sorted.extend(tie.iter().map(|_| centred_rank));
        tie.iter().for_each(|&place| given[place] = centred_rank);
    }
    let steps: Vec<f64> = given.windows(2).map(|pair| pair[1] - pair[0]).collect();
    values::dot(&given, &sorted) > LEAST_RANK_CORRELATION * values::dot(&sorted, &sorted)
        && values::lag_one(&steps) < MOST_STEP_CORRELATION
}
