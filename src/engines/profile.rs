//! What is known of a simulation engine without running it: its name, its totals, and how its work should be divided.
//!
//! A block is a few replications that one thread advances together.

use super::layout::Layout;
use crate::models::{Span, Unit};

/// For progress and sizing, a second of wall-clock time counts as this many events.
pub const EVENTS_PER_SECOND: f64 = 1e7;
/// Larger blocks gain nothing, and are harder to share evenly.
pub const LARGEST_BLOCK: u64 = 256;
/// This many events take a small part of a second on any built-in engine.
pub const EVENTS_BETWEEN_PAUSES: f64 = 2_097_152.0;

/// An engine's properties as plain data, so that a run's work can be planned, and the planning tested, with no engine
/// at hand.
///
/// An engine that wraps another writes `Profile { what differs, ..inner.profile() }`, and so passes on all the rest.
#[derive(Debug, Clone)]
pub struct Profile {
    pub name: &'static str,
    /// The totals that a replication accumulates, and the measures that are made of them.
    pub layout: Layout,
    /// How many replications advance together at full speed.
    pub lanes: usize,
    /// The most replications that one worker advances together.
    pub largest_block: u64,
    /// The events between two points at which work can pause, for a checkpoint or a signal. A checkpoint file records
    /// its position as a count of those points, so a released value must not change.
    pub events_between_pauses: f64,
    /// Roughly how many events one of each unit in [`Unit::ALL`] takes. It sizes work, and biases nothing.
    pub events_per_unit: [f64; Unit::ALL.len()],
    /// Whether the replications are outside programs, which seed themselves and which a signal may end.
    pub runs_programs: bool,
    /// Whether events become cheaper after `Ensemble::drop_controls`.
    pub can_drop_controls: bool,
    /// The number of states for which `Ensemble::mark_visited` reports whether any replication has been there.
    pub tracked_states: usize,
}

impl Profile {
    /// The profile of an engine that runs in this process, has the usual block size and pauses, and tracks no
    /// states.
    pub fn new(
        name: &'static str,
        layout: &Layout,
        lanes: usize,
        events_per: impl Fn(Unit) -> f64,
    ) -> Profile {
        Profile {
            name,
            layout: layout.clone(),
            lanes,
            largest_block: LARGEST_BLOCK,
            events_between_pauses: EVENTS_BETWEEN_PAUSES,
            events_per_unit: Unit::ALL.map(events_per),
            runs_programs: false,
            can_drop_controls: false,
            tracked_states: 0,
        }
    }

    /// Roughly how many events one `unit` takes.
    pub fn events_per(&self, unit: Unit) -> f64 {
        self.events_per_unit[unit as usize]
    }

    /// Roughly how many events one replication takes for the length `span`.
    pub fn events_in(&self, span: Span) -> f64 {
        match span.unit {
            Unit::Seconds => span.amount * EVENTS_PER_SECOND,
            unit => span.amount * self.events_per(unit),
        }
    }
}
