//! What can be said of an engine without running it.

use super::engine::Engine;
use super::layout::Layout;
use crate::models::{Span, Unit};

/// For progress and sizing, a second of wall-clock time counts as this many events.
pub const EVENTS_PER_SECOND: f64 = 1e7;

/// Plain data, so that rounds can be planned, and the planning tested, with no engine at hand.
#[derive(Debug, Clone)]
pub struct Profile {
    pub name: &'static str,
    pub layout: Layout,
    pub lanes: usize,
    pub largest_block: u64,
    pub events_per_piece: f64,
    /// For each of [`Unit::ALL`].
    pub events_per_unit: [f64; Unit::ALL.len()],
}

impl Profile {
    pub fn of(engine: &dyn Engine) -> Profile {
        Profile {
            name: engine.name(),
            layout: engine.layout().clone(),
            lanes: engine.lanes(),
            largest_block: engine.largest_block(),
            events_per_piece: engine.events_per_piece(),
            events_per_unit: Unit::ALL.map(|unit| engine.events_per(unit)),
        }
    }

    pub fn events_per(&self, unit: Unit) -> f64 {
        self.events_per_unit[unit as usize]
    }

    /// Roughly how many events one replication takes for `span`.
    pub fn events_in(&self, span: Span) -> f64 {
        match span.unit {
            Unit::Seconds => span.amount * EVENTS_PER_SECOND,
            unit => span.amount * self.events_per(unit),
        }
    }
}
