//! Advance replications, and report what each accumulated on the way.

mod ar1;
mod budget;
mod chain;
mod command;
mod custom;
mod events;
mod layout;
mod lindley;
mod markov;
mod paired;
mod probe;
mod projection;
mod replay;
mod select;
mod serial;
#[cfg(test)]
mod tests;

pub use budget::Budgeted;
pub use layout::{CLOCKS, CUSTOMERS, EVENTS, Layout, Measure, TIME, Totals, clock_column};
pub use paired::Paired;
pub use select::{Request, select};

use crate::error::{Error, Result, bad_input};
use crate::models::{Span, Unit};
use crate::random::Stream;

const LARGEST_BLOCK: u64 = 256;
const EVENTS_PER_PIECE: f64 = 2_097_152.0;
/// So many events with no tick of the clock mean that it has stopped.
const STALLED: u64 = 300_000_000;

fn stalled(unit: Unit) -> Error {
    let hint = if unit == Unit::Cycles {
        "; the regeneration state is too rare, so use another method"
    } else {
        ""
    };
    bad_input!(
        "the count of {} has not advanced in {STALLED} events{hint}",
        unit.name()
    )
}

/// A model prepared for simulation.
pub trait Engine: Sync {
    fn name(&self) -> &'static str;

    fn layout(&self) -> &Layout;

    /// How many replications advance together at full speed.
    fn lanes(&self) -> usize;

    fn largest_block(&self) -> u64 {
        LARGEST_BLOCK
    }

    /// The events between two chances to stop: a small part of a second.
    fn events_per_piece(&self) -> f64 {
        EVENTS_PER_PIECE
    }

    /// Roughly how many events one unit of a clock takes. It sizes work, and biases nothing.
    fn events_per(&self, unit: Unit) -> f64;

    /// One replication for each stream, in its initial state.
    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>>;

    /// The inverse of [`Ensemble::save`].
    fn restore(&self, saved: &[u8]) -> Result<Box<dyn Ensemble + '_>>;
}

/// Replications in progress. The path of each depends on its stream alone.
pub trait Ensemble: Send {
    /// Advances every replication by `span`, and adds what it accumulates to its row of `totals`.
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()>;

    fn save(&self) -> Vec<u8>;
}
