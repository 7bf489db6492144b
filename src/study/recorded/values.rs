//! Takes a sample of the recorded values in their order, for the checks of a series' shape.
//!
//! Each replication is a track of entries. An entry holds the weighted sum and the weight of 2^`doublings` rows.

use crate::estimators::von_neumann;
use crate::models::{Recording, Track};

/// Enough to show a shape, and few enough that the checks take no time.
const MOST_VALUES: usize = 8192;
const MOST_REPLICATIONS: usize = 16;
/// A shape is that of the series once this share of the replications have it.
const SHARE_OF_REPLICATIONS: f64 = 0.25;
/// Values that are closer than this share of their size differ by the rounding of a weighted sum.
const ROUNDING: f64 = 1e-12;

/// Evenly spaced values of one replication. In a long recording each is the mean of a few neighbours.
pub struct Path {
    pub values: Vec<f64>,
    /// The rows that `--warmup` dropped before the first value, in units of the distance between two values.
    pub dropped: f64,
}

/// The paths of the first replications.
pub fn paths(recording: &Recording) -> Vec<Path> {
    let tracks = recording.used_tracks().take(MOST_REPLICATIONS);
    tracks.map(|track| path(recording, track)).collect()
}

/// The first of the `paths` that `has_shape`, if enough of them have it.
pub fn example(paths: &[Path], has_shape: impl Fn(&Path) -> bool) -> Option<&Path> {
    let found: Vec<&Path> = paths.iter().filter(|path| has_shape(path)).collect();
    let are_enough = found.len() as f64 >= SHARE_OF_REPLICATIONS * paths.len() as f64;
    found.first().copied().filter(|_| are_enough)
}

fn path(recording: &Recording, track: &Track) -> Path {
    let offset = recording.offset.unwrap_or(0.0);
    let spacing = track.entries.len().div_ceil(MOST_VALUES);
    let entries = track.entries.iter().step_by(spacing);
    let mut values: Vec<f64> = entries
        .map(|entry| entry.sum / entry.weight)
        .filter(|value| value.is_finite())
        .collect();
    restore_ties(&mut values);
    values.iter_mut().for_each(|value| *value += offset);
    Path {
        values,
        dropped: recording.warmup as f64 / (spacing << track.doublings) as f64,
    }
}

/// Makes values equal again that differ only by rounding.
fn restore_ties(values: &mut [f64]) {
    for pair in by_size(values).windows(2) {
        let smaller = values[pair[0]];
        if values[pair[1]] - smaller <= ROUNDING * smaller.abs() {
            values[pair[1]] = smaller;
        }
    }
}

/// The places of the `values`, from that of the least to that of the greatest.
pub fn by_size(values: &[f64]) -> Vec<usize> {
    let mut places: Vec<usize> = (0..values.len()).collect();
    places.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    places
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

/// The least and the greatest value.
pub fn range(values: &[f64]) -> [f64; 2] {
    let values = || values.iter().copied();
    [
        values().fold(f64::INFINITY, f64::min),
        values().fold(f64::NEG_INFINITY, f64::max),
    ]
}

/// Von Neumann's estimate of the correlation between neighbouring values. It is zero for a constant.
pub fn lag_one(values: &[f64]) -> f64 {
    let mean = mean(values);
    let centred: Vec<f64> = values.iter().map(|value| value - mean).collect();
    von_neumann(&centred).0
}
