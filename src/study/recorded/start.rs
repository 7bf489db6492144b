//! Tests whether the start of a recording differs from the rest.
//!
//! A simulation can afford to delete what only might be a transient, and run longer. A recording cannot. And a rule that
//! deletes up to a large spike, wherever that falls, leaves a mean that is too low.
//!
//! The test asks how unlikely the total of the first batches would be if all the batches came in random order. It uses Chernoff's
//! bound, from the batches' own distribution, since the normal approximation takes every spike for a transient.

use super::{batches, values};
use crate::estimators;
use crate::models::{Entry, RecordedStart, Recording};

/// The most batches in all groups together. Replications (tracks) are added up in at most `MOST_GROUPS` groups.
const MOST_BATCHES: usize = 2048;
const MOST_GROUPS: usize = 32;
/// With fewer batches in a replication, their correlation cannot be judged.
const FEWEST_BATCHES: usize = 16;
/// Batches whose neighbours are less correlated pass for independent.
const SMALL_CORRELATION: f64 = 0.2;
/// A transient is shown where the bound falls below exp(−this). About one independent series in a hundred gets that far
/// somewhere in its first half.
const LEAST_EVIDENCE: f64 = 7.0;
/// The bound is the best over this many exponential tilts each way. They grow by √2 from the least, which is in inverse standard deviations.
const TILTS: i32 = 20;
const LEAST_TILT: f64 = 0.02;
/// A first batch that is the most extreme one, and this many standard deviations from the later half, is a transient.
const OUTLIER: f64 = 5.0;

pub fn of(recording: &Recording) -> RecordedStart {
    let mut residuals = Residuals::of(recording);
    if !residuals.starts_with_an_outlier() && !residuals.starts_off_the_mean() {
        return RecordedStart::Steady;
    }
    // Correlation alone can put the start off the mean, so the test is repeated on batches that are long enough to be independent.
    while !residuals.starts_with_an_outlier() {
        if residuals.late_correlation() < SMALL_CORRELATION {
            return match residuals.starts_off_the_mean() {
                true => RecordedStart::MayHaveTransient,
                false => RecordedStart::NoVisibleTransient,
            };
        }
        if residuals.batches() < 2 * FEWEST_BATCHES {
            break;
        }
        residuals.merge_pairs();
    }
    RecordedStart::MayHaveTransient
}

/// For each group of replications, the sums of its batches less what its own mean would give.
struct Residuals(Vec<Vec<f64>>);

impl Residuals {
    fn of(recording: &Recording) -> Residuals {
        let groups = recording.used_tracks().count().clamp(1, MOST_GROUPS);
        let lengths = recording.used_tracks().map(|track| track.entries.len());
        let count = lengths.max().unwrap_or(0).clamp(1, MOST_BATCHES / groups);
        let is_in_time = recording.is_in_time();
        let mut totals = vec![vec![Entry::default(); count]; groups];
        for (place, track) in recording.used_tracks().enumerate() {
            let track_batches = batches::of(track, count, is_in_time);
            batches::add_to(&mut totals[place % groups], &track_batches);
        }
        let residuals = |batches: &Vec<Entry>| {
            let (sums, weights): (Vec<f64>, Vec<f64>) = batches
                .iter()
                .map(|batch| (batch.sum, batch.weight))
                .unzip();
            estimators::residuals(&sums, &weights)
        };
        Residuals(totals.iter().map(residuals).collect())
    }

    fn batches(&self) -> usize {
        self.0[0].len()
    }

    fn merge_pairs(&mut self) {
        for group in &mut self.0 {
            *group = group.chunks(2).map(|pair| pair.iter().sum()).collect();
        }
    }

    /// Each batch's total over the groups.
    fn path(&self) -> Vec<f64> {
        let total = |batch: usize| self.0.iter().map(|group| group[batch]).sum();
        (0..self.batches()).map(total).collect()
    }

    /// The correlation of neighbouring batches in the later half, which a transient does not reach.
    fn late_correlation(&self) -> f64 {
        let late = self.0.iter().flat_map(|group| &group[group.len() / 2..]);
        values::lag_one(&late.copied().collect::<Vec<_>>())
    }

    fn starts_with_an_outlier(&self) -> bool {
        let path = self.path();
        let late = &path[path.len() / 2..];
        let level = values::mean(late);
        let squares: Vec<f64> = late.iter().map(|total| (total - level).powi(2)).collect();
        let distance = (path[0] - level).abs();
        distance > OUTLIER * values::mean(&squares).sqrt()
            && path[1..]
                .iter()
                .all(|total| (total - level).abs() < distance)
    }

    /// Whether the total up to any batch in the first half is too far from zero for batches in random order.
    fn starts_off_the_mean(&self) -> bool {
        let all = self.0.concat();
        let squares: Vec<f64> = all.iter().map(|residual| residual * residual).collect();
        let deviation = values::mean(&squares).sqrt();
        let path = self.path();
        let is_shown_by = |tilt: f64| {
            let per_batch = self.0.len() as f64 * cumulant_function(&all, tilt);
            let mut exponent = 0.0;
            (1..=path.len() / 2).any(|taken| {
                exponent += tilt * path[taken - 1] - per_batch;
                // Batches that are drawn without replacement vary less.
                exponent > LEAST_EVIDENCE * (1.0 - taken as f64 / path.len() as f64)
            })
        };
        let tilt = |step: i32| LEAST_TILT * std::f64::consts::SQRT_2.powi(step) / deviation;
        deviation > 0.0
            && (0..TILTS).any(|step| is_shown_by(tilt(step)) || is_shown_by(-tilt(step)))
    }
}

/// ln E exp(`tilt`·X), for an X that is drawn from `values`.
fn cumulant_function(values: &[f64], tilt: f64) -> f64 {
    let exponents = || values.iter().map(|value| tilt * value);
    let largest = exponents().fold(f64::NEG_INFINITY, f64::max);
    let sum: f64 = exponents()
        .map(|exponent| libm::exp(exponent - largest))
        .sum();
    largest + libm::log(sum / values.len() as f64)
}
