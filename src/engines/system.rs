//! The interface of a simulated system that advances one replication at a time.
//!
//! Networks, Markov chains, Rust models, outside programs and recorded data all implement [`System`].
//! serial.rs makes an engine of any of them, and so numbers, saves and restores their replications.
//! No trait here has a default method, so an implementation that forgets one does not compile.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::early_output::EarlyOutput;
use super::profile::Profile;
use super::splitting_levels::SplittingLevels;
use crate::error::Result;
use crate::models::Span;
use crate::random::Stream;

/// A model that is ready to be simulated. It holds what all its replications share, and never changes.
pub trait System: Sync + Sized {
    /// The name of the engine, which results show and checkpoints are checked against.
    const NAME: &'static str;

    /// What the system can do beyond the methods below.
    const CAPABILITIES: Capabilities<Self>;

    /// All that one replication must remember, with its random numbers. Its field names are part of the checkpoint
    /// format.
    type State: Send + Serialize + DeserializeOwned;

    /// The system's output columns and the cost of its events, as plain data.
    fn profile(&self) -> Profile;

    /// A replication in its initial state. Its sample path must depend on `stream` alone.
    fn start(&self, stream: &Stream) -> Result<Self::State>;

    /// Keeps the state of a replication, and goes on with the random numbers of `stream`.
    fn reseed(&self, state: &mut Self::State, stream: &Stream);

    /// Simulates a further `span`, such as 500 customers, and adds what the replication accumulates to `totals`.
    fn advance(&self, state: &mut Self::State, span: Span, totals: &mut [f64]) -> Result<()>;
}

/// The operations on a replication that only some systems have. Each system states its own as
/// `Capabilities { those that it has, ..Capabilities::NONE }`.
pub struct Capabilities<S: System> {
    /// Stops computing the control variates, which then stay at zero.
    pub drop_controls: fn(&mut S::State),
    /// Splits the sample path at these levels from now on, to reach a rare event.
    pub set_levels: fn(&S, &mut S::State, &SplittingLevels),
    /// Sets the flag of each of [`Profile::tracked_states`] that the replication has been in.
    pub mark_visited: fn(&S::State, &mut [bool]),
    /// The first observations of an outside program, which show whether its replications share random numbers.
    pub early_output: fn(&S::State) -> Option<&EarlyOutput>,
    /// Skips some of the output of an outside program that was started again after a resume, on the way to where it was
    /// saved. Returns whether more is left.
    pub replay_some: fn(&S, &mut S::State) -> Result<bool>,
}

impl<S: System> Capabilities<S> {
    /// Every operation does nothing.
    pub const NONE: Self = Capabilities {
        drop_controls: |_| {},
        set_levels: |_, _, _| {},
        mark_visited: |_, _| {},
        early_output: |_| None,
        replay_some: |_, _| Ok(false),
    };
}

/// A model whose sample paths can be split to reach a rare event. `Splitter` makes a [`System`] of it.
pub trait Splittable: Sync {
    /// All that a replication must remember between two steps of its main path, which is the one that copies are split
    /// from.
    type Path: Send + Serialize + DeserializeOwned;

    /// A path in its initial state, for the rare measure that `levels` names.
    fn start(&self, levels: &SplittingLevels, stream: &Stream) -> Self::Path;

    /// The means to step `path`, and to return it to earlier states.
    fn walk<'a>(
        &'a self,
        levels: &SplittingLevels,
        path: &'a mut Self::Path,
        stream: &Stream,
    ) -> impl Walk + use<'a, Self>;
}

/// One sample path, and saved states that it can go back to. Its random numbers never go back, so each copy that
/// starts from a saved state gets new ones.
pub trait Walk {
    /// Whether the walk can list its next [transitions](Walk::transition), as a Markov chain can.
    const LOOKS_AHEAD: bool;

    /// The importance function at the present state, as a whole number that rises towards the rare event.
    fn height(&mut self) -> usize;

    /// Moves to the next state.
    fn step(&mut self) -> Result<StepTotals>;

    /// Saves the present state as number `depth`, which is at most the number of states that are saved.
    fn save(&mut self, depth: usize);

    /// Returns to the state that was saved as number `depth`.
    fn restore(&mut self, depth: usize);

    /// Draws the residual times of the state again, so that a copy does not share its future with the original.
    fn redraw(&mut self);

    /// A uniform random number from the path's stream.
    fn uniform(&mut self) -> f64;

    /// The importance after the possible next transition with this `index`, and its probability. `None` past the
    /// last transition, and for a walk that does not look ahead.
    fn transition(&self, index: usize) -> Option<(usize, f64)>;

    /// Takes one of the transitions that [`Walk::transition`] lists.
    fn take_transition(&mut self, index: usize);
}

/// What one step of a [`Walk`] adds to the totals. The rare measure is the total `sum` over the total `weight`.
pub struct StepTotals {
    pub sum: f64,
    pub weight: f64,
    pub events: f64,
    pub customers: f64,
}
