//! Reports how much of a recorded series the methods left out, and the mean of all of it.
//!
//! Each replication is a track of entries, and each entry sums 2^`doublings` rows. A series "in time" weights each
//! value by how long it lasts.

use crate::estimators::{Detail, Method};
use crate::models::{Entry, Recording, TimeCursor, Track};
use crate::results::{Estimate, Results};
use crate::text::{counted, significant};

/// An estimate that leaves out more than this share of the data gets a note.
const NOTED_SHARE: f64 = 0.1;

/// How much of a recording its estimates rest on.
pub struct Extent<'a> {
    recording: &'a Recording,
    is_in_time: bool,
    /// The warm-ups of `auto` and of the other methods, as shares of each replication.
    deleted_by_auto: f64,
    deleted_by_others: f64,
}

impl<'a> Extent<'a> {
    pub fn of(recording: &'a Recording, results: &Results) -> Self {
        let by_auto = results
            .estimates
            .iter()
            .find_map(|estimate| estimate.detail("warmup"));
        let by_others = results.checkpoints.as_ref().map(|table| table.warmup);
        let share = |ticks: Option<f64>| ticks.unwrap_or(0.0) / recording.longest() as f64;
        Extent {
            recording,
            is_in_time: recording.is_in_time(),
            deleted_by_auto: share(by_auto),
            deleted_by_others: share(by_others),
        }
    }

    /// For each replication, the rows in the longest warm-up of any method.
    pub fn deleted_rows(&self) -> Vec<u64> {
        let share = self.deleted_by_auto.max(self.deleted_by_others);
        let tracks = self.recording.tracks.iter();
        tracks.map(|track| self.rows_in(share, track)).collect()
    }

    /// The rows in the first `share` of a replication.
    fn rows_in(&self, share: f64, track: &Track) -> u64 {
        if !self.is_in_time || share == 0.0 {
            return (share * track.items as f64).round() as u64;
        }
        let mut cursor = TimeCursor::default();
        cursor.advance_to(share * track.total().weight, &track.entries);
        ((cursor.entries_passed() as u64) << track.doublings).min(track.items)
    }

    /// Adds the details `share_left_out` and `mean_of_all` to each estimate that left data out, and a note if that was much.
    pub fn record_in(&self, results: &mut Results) {
        let tracks = || self.recording.tracks.iter();
        let outside_cycles = Entry::total(&Vec::from_iter(tracks().map(Track::outside_cycles)));
        let all = Entry::total(&Vec::from_iter(tracks().map(Track::total))).plus(outside_cycles);
        let mean = self.recording.offset.unwrap_or(0.0) + all.sum / all.weight;
        let unused = outside_cycles.weight / all.weight;
        for estimate in &mut results.estimates {
            let share = unused + (1.0 - unused) * self.deleted_by(estimate);
            if share > 0.0 {
                let details = [("share_left_out", share), ("mean_of_all", mean)];
                let details = details.map(|(name, value)| (name.into(), Detail::Number(value)));
                estimate.details.extend(details);
            }
            let note = self.note(share, mean);
            if share > NOTED_SHARE && !results.notes.contains(&note) {
                results.notes.push(note);
            }
        }
        if self.is_in_time {
            self.count_warmup_in_rows(results);
        }
    }

    fn deleted_by(&self, estimate: &Estimate) -> f64 {
        match estimate.method == Method::Auto.name() {
            true => self.deleted_by_auto,
            false => self.deleted_by_others,
        }
    }

    fn note(&self, share: f64, mean: f64) -> String {
        let percent = format!("{:.0}%", 100.0 * share);
        let what = if self.is_in_time { "time" } else { "data" };
        let (how, remedy) = match self.recording.regenerates_at {
            Some(_) => (
                format!("{percent} of the data lie outside whole cycles, and were left out"),
                "Another method keeps them",
            ),
            None => (
                format!("the first {percent} of the {what} was deleted as a warm-up"),
                "--warmup 0 keeps it all",
            ),
        };
        let (label, mean) = (self.recording.label(), significant(mean, 7));
        format!("{label}: {how}. The mean of all the data is {mean}. {remedy}")
    }

    /// The methods see a series in time as steps of equal duration, but `--warmup` and the detail "warmup" count rows.
    fn count_warmup_in_rows(&self, results: &mut Results) {
        let Some(longest) = self.recording.tracks.iter().max_by_key(|track| track.items) else {
            return;
        };
        for estimate in &mut results.estimates {
            if let Some(Detail::Number(warmup)) = estimate.details.get_mut("warmup") {
                *warmup = self.rows_in(self.deleted_by_auto, longest) as f64;
            }
        }
        let share = self.deleted_by_auto.max(self.deleted_by_others);
        if share > 0.0 {
            let rows = counted(self.rows_in(share, longest), "row");
            results.plan += &format!(
                "\nThese lengths count observations of the mean duration. The warm-up holds {rows}"
            );
        }
    }
}
