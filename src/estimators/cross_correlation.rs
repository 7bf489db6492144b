//! A test of whether replications move together, as they do when they share random numbers.
//!
//! Independent replications share their mean path too: a transient, or a schedule. So each series is reduced to the
//! changes of its ranks, in which a slow mean path and heavy tails leave little. What the series then have in
//! common counts only if it is there at most steps, unlike a scheduled event, and never repeats, unlike a daily
//! cycle.

/// The fewest values in a series. Shorter ones say too little.
const SHORTEST: usize = 64;
/// The critical value of the sign test, in standard errors. Neighbouring changes are dependent, so it acts like a
/// value of about 4.
const CRITICAL_VALUE: f64 = 4.5;
/// Changes of ranks are taken to forget within this many steps.
const FIRST_LAG: usize = 8;
/// A common part repeats itself if its covariance at some lag is this fraction of its variance.
const REPEATING: f64 = 0.5;
/// Two series that change this often are not equal by chance.
const FEWEST_CHANGES: usize = 16;

/// Whether the `series`, one for each replication, move together. Those that are shorter than most are left out.
pub fn are_correlated(series: &[&[f64]]) -> bool {
    let mut lengths: Vec<usize> = series.iter().map(|values| values.len()).collect();
    lengths.sort_unstable();
    let length = lengths.get(lengths.len().saturating_sub(1) / 2);
    let Some(&length) = length.filter(|&&length| length >= SHORTEST) else {
        return false;
    };
    let series: Vec<&[f64]> = series
        .iter()
        .filter_map(|values| values.get(..length))
        .collect();
    let changes: Vec<Vec<f64>> = series
        .iter()
        .map(|values| changes_of_ranks(values))
        .collect();
    let is_repeated_later = |&first: &usize| {
        let values = series[first];
        let moves = values.windows(2).filter(|pair| pair[0] != pair[1]);
        series[first + 1..].contains(&values) && moves.count() >= FEWEST_CHANGES
    };
    let copied = (0..series.len()).find(is_repeated_later);
    copied.is_some_and(|index| never_repeats(&[changes[index].clone(), changes[index].clone()]))
        || agree_at_most_steps(&changes) && never_repeats(&changes)
}

/// The changes from each value's rank to the next, less their mean. Equal values share the mean of their ranks.
fn changes_of_ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0.0;
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let count = tied.len() as f64;
        tied.iter()
            .for_each(|&index| ranks[index] = below + count / 2.0);
        below += count;
    }
    let steps = values.len() - 1;
    let mean = (ranks[steps] - ranks[0]) / steps as f64;
    let changes = ranks.windows(2).map(|pair| pair[1] - pair[0] - mean);
    changes.collect()
}

/// The sum of the series at each step, after series i has been rotated by i times `shift` steps.
fn sums(series: &[Vec<f64>], shift: usize) -> Vec<f64> {
    let mut sums = vec![0.0; series[0].len()];
    for (index, values) in series.iter().enumerate() {
        let rotated = values.iter().cycle().skip(index * shift);
        for (sum, value) in sums.iter_mut().zip(rotated) {
            *sum += value;
        }
    }
    sums
}

/// A sign test. Independent series add up to as much when they are out of step as when they are in step.
fn agree_at_most_steps(series: &[Vec<f64>]) -> bool {
    let in_step = sums(series, 0);
    let out_of_step = sums(series, in_step.len() / series.len());
    let mut larger = 0.0;
    let mut smaller = 0.0;
    for (aligned, other) in in_step.iter().zip(out_of_step) {
        larger += f64::from(aligned.abs() > other.abs());
        smaller += f64::from(aligned.abs() < other.abs());
    }
    larger - smaller > CRITICAL_VALUE * f64::sqrt(larger + smaller)
}

/// Whether different series have far more in common at the same step than at any lag.
fn never_repeats(series: &[Vec<f64>]) -> bool {
    let total = sums(series, 0);
    let between_series = |lag: usize| {
        let products = |values: &Vec<f64>| -> f64 {
            values.iter().zip(&values[lag..]).map(|(a, b)| a * b).sum()
        };
        let within: f64 = series.iter().map(products).sum();
        (products(&total) - within) / (total.len() - lag) as f64
    };
    let limit = REPEATING * between_series(0);
    limit > 0.0 && (FIRST_LAG..=total.len() / 2).all(|lag| between_series(lag) < limit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    /// 32 replications of 1,024 values. `value` is given the step, a shared uniform and one of its own.
    fn are_doubted(seed: u64, value: impl Fn(usize, f64, f64) -> f64) -> bool {
        let mut draws = uniforms(seed);
        let shared: Vec<f64> = draws.by_ref().take(1024).collect();
        let replication = |_| {
            let steps = shared.iter().zip(draws.by_ref()).enumerate();
            Vec::from_iter(steps.map(|(step, (&shared, private))| value(step, shared, private)))
        };
        let series: Vec<Vec<f64>> = (0..32).map(replication).collect();
        are_correlated(&Vec::from_iter(series.iter().map(Vec::as_slice)))
    }

    #[test]
    fn shared_numbers_are_found_even_as_a_tenth_of_the_variance_or_as_rare_events() {
        for seed in 0..5 {
            assert!(are_doubted(seed, |_, shared, _| shared));
            assert!(are_doubted(seed, |_, shared, private| shared + 3.0 * private));
            assert!(are_doubted(seed, |_, shared, _| f64::from(shared < 0.03)));
        }
    }

    #[test]
    fn a_common_mean_path_is_not_taken_for_shared_numbers() {
        let paths: [fn(usize) -> f64; 7] = [
            |_| 0.0,
            |step| step as f64,
            |step| 50.0 * 0.97f64.powi(step as i32),
            |step| (step % 2) as f64,
            |step| ((step % 168) * (step % 168) % 17) as f64,
            |step| 5.0 * (step as f64 / 7.3).sin(),
            |step| 9.0 * f64::from(step > 700),
        ];
        for (seed, path) in (0..).zip(paths) {
            for noise in [0.0, 0.1, 1.0] {
                let value = |step, _, private: f64| path(step) + noise / private;
                assert!(!are_doubted(seed, value), "path {seed}, noise {noise}");
            }
        }
    }
}
