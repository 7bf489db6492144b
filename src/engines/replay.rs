//! Plays recorded observations back as if they were simulated, so that every method applies to them.
//!
//! The clock counts the items of the longest replication. Shorter ones advance in proportion.

use std::sync::Arc;

use super::layout::{CUSTOMERS, EVENTS, Layout};
use super::serial::Process;
use crate::error::Result;
use crate::models::{Recording, Span, Unit};
use crate::random::Stream;

pub struct Replay {
    recording: Arc<Recording>,
    longest: f64,
    layout: Layout,
}

impl Replay {
    pub fn new(recording: &Arc<Recording>) -> Replay {
        let mut layout = Layout::of_weighted_means([&recording.name]);
        layout.measures[0].shift = recording.offset.unwrap_or(0.0);
        Replay {
            recording: Arc::clone(recording),
            longest: recording.longest() as f64,
            layout,
        }
    }
}

impl Process for Replay {
    const NAME: &'static str = "recorded";

    /// The replication, and its clock.
    type State = (usize, f64);

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn events_per(&self, _: Unit) -> f64 {
        1.0
    }

    fn start(&self, stream: &Stream) -> Result<Self::State> {
        Ok((stream.replication as usize, 0.0))
    }

    /// Recorded data have no random numbers.
    fn reseed(&self, _: &mut Self::State, _: &Stream) {}

    fn advance(
        &self,
        (replication, clock): &mut Self::State,
        span: Span,
        totals: &mut [f64],
    ) -> Result<()> {
        let track = &self.recording.tracks[*replication];
        let measure = &self.layout.measures[0];
        let entry = |clock: f64| match clock < self.longest {
            true => (clock * (track.items as f64 / self.longest)
                / f64::from(track.doublings).exp2())
            .round() as usize,
            false => track.entries.len(),
        };
        let entries = &track.entries[entry(*clock)..entry(*clock + span.amount)];
        let (sum, weight) = entries.iter().fold((0.0, 0.0), |(sum, weight), entry| {
            (sum + entry.sum, weight + entry.weight)
        });
        *clock += span.amount;
        totals[measure.sum] += sum + measure.shift * weight;
        totals[measure.weight] += weight;
        [EVENTS, CUSTOMERS]
            .into_iter()
            .for_each(|column| totals[column] += span.amount);
        Ok(())
    }
}
