//! Cuts a recorded replication (a track) into batches, for the checks of the data.
//!
//! An `Entry` is a weighted sum and a weight. A track's entries each cover a few neighbouring observations.

use crate::models::{Entry, TimeCursor, Track};

/// `count` batches that are equal in time, or as equal in rows as whole entries allow. Some may be empty.
pub fn of(track: &Track, count: usize, is_in_time: bool) -> Vec<Entry> {
    let entries = &track.entries;
    if is_in_time {
        let duration = track.total().weight / count as f64;
        let mut cursor = TimeCursor::default();
        let batch = |end: usize| cursor.advance_to(end as f64 * duration, entries);
        return (1..=count).map(batch).collect();
    }
    let edge = |batch: usize| batch * entries.len() / count;
    let batch = |index: usize| Entry::total(&entries[edge(index)..edge(index + 1)]);
    (0..count).map(batch).collect()
}

/// Adds `batches` to `totals`, place by place.
pub fn add_to(totals: &mut [Entry], batches: &[Entry]) {
    for (total, batch) in totals.iter_mut().zip(batches) {
        *total = total.plus(*batch);
    }
}
