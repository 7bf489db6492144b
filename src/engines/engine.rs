//! What every engine provides.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::early_output::EarlyOutput;
use super::layout::{Layout, Totals};
use super::splitting_levels::SplittingLevels;
use crate::error::{Error, Result, bad_input, require};
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::saved;

/// Larger blocks gain nothing, and are harder to share evenly.
pub const LARGEST_BLOCK: u64 = 256;
/// A small part of a second on any built-in engine.
pub const EVENTS_PER_PIECE: f64 = 2_097_152.0;
/// So many events with no tick of the clock mean that it has stopped.
pub const STALLED: u64 = 300_000_000;

pub fn stalled(unit: Unit) -> Error {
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

    /// Whether its replications are outside programs, which seed themselves and which a signal may end.
    fn runs_programs(&self) -> bool {
        false
    }

    /// How many states it tells apart in [`Ensemble::mark_visited`].
    fn tracked_states(&self) -> usize {
        0
    }

    /// Roughly how many events one unit of a clock takes. It sizes work, and biases nothing.
    fn events_per(&self, unit: Unit) -> f64;

    /// One replication for each stream, in its initial state.
    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>>;

    /// Takes what [`Ensemble::save`] wrote off the front of `saved`.
    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>>;
}

/// Replications in progress. The path of each depends on its stream alone.
pub trait Ensemble: Send {
    /// Advances every replication by `span`, and adds what it accumulates to its row of `totals`.
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()>;

    /// Brings restored outside programs a little nearer to where they were. Returns whether more is left.
    fn replay_some(&mut self) -> Result<bool> {
        Ok(false)
    }

    /// Keeps each replication's state, and goes on with the random numbers of another stream.
    fn reseed(&mut self, streams: &[Stream]);

    /// From now on its controls may be left at zero, where that saves time.
    fn drop_controls(&mut self) {}

    /// From now on its paths are split on `ladder`. Only the engine for rare events can.
    fn climb(&mut self, _ladder: &SplittingLevels) {}

    /// Sets the flag of each of [`Engine::tracked_states`] that a replication has been in.
    fn mark_visited(&self, _visited: &mut [bool]) {}

    /// What the first replications of an outside program wrote first.
    fn early_outputs(&self) -> Vec<EarlyOutput> {
        Vec::new()
    }

    /// Appends the states, through [`save_states`].
    fn save(&self, out: &mut Vec<u8>);
}

/// Appends the name of an engine, and then the states of its replications.
pub fn save_states(engine: &str, states: &impl Serialize, out: &mut Vec<u8>) {
    saved::write(&engine, out);
    saved::write(states, out);
}

pub fn restore_states<T: DeserializeOwned>(engine: &str, bytes: &mut &[u8]) -> Result<T> {
    let saved_by: String = saved::read(bytes)?;
    require!(
        saved_by == engine,
        "its replications are those of the {saved_by} engine, and this run uses {engine}"
    );
    saved::read(bytes)
}
