//! Picks one of several branches by a uniform draw.

/// Up to this many thresholds, comparing with all of them is faster than a binary search.
const FEW: usize = 4;

/// The running sums of some probabilities, without the last, which would be 1.
pub fn thresholds(probabilities: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
    let count = probabilities.len();
    let mut sum = 0.0;
    let running = probabilities.map(|probability| {
        sum += probability;
        sum
    });
    running.take(count.saturating_sub(1)).collect()
}

/// The branch that the uniform `u` picks among [`thresholds`].
#[inline(always)]
pub fn branch(thresholds: &[f64], u: f64) -> usize {
    if thresholds.len() > FEW {
        return thresholds.partition_point(|&edge| edge <= u);
    }
    // A fixed number of comparisons leaves no loop exit to mispredict.
    (0..FEW)
        .map(|index| usize::from(*thresholds.get(index).unwrap_or(&1.0) <= u))
        .sum()
}
