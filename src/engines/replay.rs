//! Plays recorded observations back as if they were simulated, so that every method applies to them.
//!
//! Progress is measured by a clock that counts the observations of the longest replication. Shorter ones advance in
//! proportion. A series of values over time advances by an equal duration at each tick, and not by a row. A log has
//! most of its rows where the system is busy, so batches of equally many rows would cut each large excursion into
//! several ordinary ones, and hide its share of the error.
//!
//! A track is the recorded series of one replication. Each of its entries is the total of 2^`doublings` observations.

use std::sync::Arc;

use super::layout::{CUSTOMERS, EVENTS, Layout};
use super::profile::Profile;
use super::system::{Capabilities, System};
use crate::error::Result;
use crate::models::{Entry, Recording, Span, TimeCursor, Track};
use crate::random::Stream;

/// The engine for a recorded series.
pub struct Replay {
    recording: Arc<Recording>,
    longest: f64,
    /// The index of each replication among the recorded series, of which some may be empty.
    tracks: Vec<usize>,
    /// The duration of each replication, for a series in time.
    durations: Option<Vec<f64>>,
    layout: Layout,
}

impl Replay {
    pub fn new(recording: &Arc<Recording>) -> Replay {
        let mut layout = Layout::of_weighted_means([&recording.name]);
        layout.measures[0].shift = recording.offset.unwrap_or(0.0);
        let durations = recording.used_tracks().map(|track| track.total().weight);
        let tracks = (0..recording.tracks.len()).filter(|&place| recording.tracks[place].items > 0);
        Replay {
            recording: Arc::clone(recording),
            longest: recording.longest() as f64,
            tracks: tracks.collect(),
            durations: recording.is_in_time().then(|| durations.collect()),
            layout,
        }
    }

    /// The totals of the whole entries that lie nearest to two readings of the clock.
    fn between(&self, track: &Track, start: f64, end: f64) -> Entry {
        let entry = |clock: f64| match clock < self.longest {
            true => (clock * (track.items as f64 / self.longest)
                / f64::from(track.doublings).exp2())
            .round() as usize,
            false => track.entries.len(),
        };
        Entry::total(&track.entries[entry(start)..entry(end)])
    }
}

impl System for Replay {
    const NAME: &'static str = "recorded";
    const CAPABILITIES: Capabilities<Self> = Capabilities::NONE;

    /// The replication's number, its clock, and for a series in time its position.
    type State = (usize, f64, TimeCursor);

    fn profile(&self) -> Profile {
        Profile::new(Self::NAME, &self.layout, 1, |_| 1.0)
    }

    fn start(&self, stream: &Stream) -> Result<Self::State> {
        Ok((stream.replication as usize, 0.0, TimeCursor::default()))
    }

    /// Recorded data have no random numbers.
    fn reseed(&self, _: &mut Self::State, _: &Stream) {}

    fn advance(
        &self,
        (replication, clock, cursor): &mut Self::State,
        span: Span,
        totals: &mut [f64],
    ) -> Result<()> {
        let track = &self.recording.tracks[self.tracks[*replication]];
        let measure = &self.layout.measures[0];
        let end = *clock + span.amount;
        let Entry { sum, weight } = match &self.durations {
            None => self.between(track, *clock, end),
            Some(_) if end >= self.longest => cursor.advance_to(f64::INFINITY, &track.entries),
            Some(durations) => {
                cursor.advance_to(end / self.longest * durations[*replication], &track.entries)
            }
        };
        *clock = end;
        totals[measure.sum] += sum + measure.shift * weight;
        totals[measure.weight] += weight;
        [EVENTS, CUSTOMERS]
            .into_iter()
            .for_each(|column| totals[column] += span.amount);
        Ok(())
    }
}
