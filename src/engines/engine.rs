//! The interface of a simulation engine: it starts replications of a model, advances them, and saves them.
//!
//! [`Engine`] and [`Ensemble`] have no default methods, so a wrapper that forgets one does not compile.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::early_output::EarlyOutput;
use super::layout::Totals;
use super::profile::Profile;
use super::splitting_levels::SplittingLevels;
use crate::error::{Error, Result, bad_input, require};
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::saved;

/// A run is stalled after this many events in which the unit of its length, such as customers, has not advanced.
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
    /// The engine's properties. This copies the layout, so call it once and keep the result.
    fn profile(&self) -> Profile;

    /// One replication for each stream, in its initial state.
    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>>;

    /// Takes what [`Ensemble::save`] wrote off the front of `saved`.
    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>>;
}

/// Replications in progress. The path of each depends on its stream alone.
pub trait Ensemble: Send {
    /// Advances every replication by the length `span`, and adds what it accumulates to its row of `totals`.
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()>;

    /// An outside program cannot be saved, so a resume starts it again. This skips some of the output that was already
    /// used, and returns whether more is left.
    fn replay_some(&mut self) -> Result<bool>;

    /// Keeps each replication's state, and goes on with the random numbers of another stream.
    fn reseed(&mut self, streams: &[Stream]);

    /// Allows the control variates to stay at zero from now on, where that saves time.
    fn drop_controls(&mut self);

    /// Splits the sample paths at the thresholds `levels` from now on. Only the engine for rare events does anything.
    fn set_levels(&mut self, levels: &SplittingLevels);

    /// Sets the flag of each of [`Profile::tracked_states`] that a replication has been in.
    fn mark_visited(&self, visited: &mut [bool]);

    /// The first observations of the first replications, if they are outside programs. They show whether those share
    /// random numbers.
    fn early_outputs(&self) -> Vec<EarlyOutput>;

    /// Appends the states, through [`save_states`].
    fn save(&self, out: &mut Vec<u8>);
}

/// The replications of a kernel that advances one in each lane of a SIMD vector. They need only three methods of
/// [`Ensemble`].
///
/// A kernel runs no outside program, splits no path and does not record the states that it visits, and it always keeps
/// its control variates.
pub trait LaneEnsemble: Send {
    /// See [`Ensemble::advance`].
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()>;

    /// See [`Ensemble::reseed`].
    fn reseed(&mut self, streams: &[Stream]);

    /// See [`Ensemble::save`].
    fn save(&self, out: &mut Vec<u8>);
}

impl<T: LaneEnsemble> Ensemble for T {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        LaneEnsemble::advance(self, span, totals)
    }

    fn reseed(&mut self, streams: &[Stream]) {
        LaneEnsemble::reseed(self, streams);
    }

    fn save(&self, out: &mut Vec<u8>) {
        LaneEnsemble::save(self, out);
    }

    fn replay_some(&mut self) -> Result<bool> {
        Ok(false)
    }

    fn drop_controls(&mut self) {}

    fn set_levels(&mut self, _: &SplittingLevels) {}

    fn mark_visited(&self, _: &mut [bool]) {}

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        Vec::new()
    }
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
