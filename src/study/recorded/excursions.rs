//! Detects a recorded series that rests near its least value and leaves it in excursions, as a queue's length does.
//!
//! Each replication is a track of entries, which are the weighted sums and weights of neighbouring observations.

use super::values;
use crate::models::{Entry, Recording};

/// The least skewness of the single values. A normal series has 0, and the waits of a busy queue have 2.
const LEAST_SKEWNESS: f64 = 0.5;
/// The least correlation between neighbouring values. Spikes that come one at a time make no excursions.
const LEAST_CORRELATION: f64 = 0.3;
/// Enough to measure that correlation.
const MOST_VALUES: usize = 100_000;

/// The least value, if the series is of that kind.
pub fn least_value(recording: &Recording) -> Option<f64> {
    let entries = || {
        let all = recording.tracks.iter().flat_map(|track| &track.entries);
        all.filter(|entry| entry.weight > 0.0)
    };
    let values = || entries().map(|entry| entry.sum / entry.weight);
    if values::lag_one(&Vec::from_iter(values().take(MOST_VALUES))) < LEAST_CORRELATION {
        return None;
    }
    let total = entries().copied().fold(Entry::default(), Entry::plus);
    let mean = total.sum / total.weight;
    let (mut squares, mut cubes) = (0.0, 0.0);
    for entry in entries() {
        let deviation = entry.sum / entry.weight - mean;
        squares += entry.weight * deviation * deviation;
        cubes += entry.weight * deviation * deviation * deviation;
    }
    let skewness = cubes / squares / (squares / total.weight).sqrt();
    // The entries are stored with this offset subtracted.
    let offset = recording.offset?;
    (skewness > LEAST_SKEWNESS).then(|| offset + values().fold(f64::INFINITY, f64::min))
}
