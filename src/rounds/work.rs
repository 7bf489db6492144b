//! The interface through which the main loop has a round of simulation carried out.
//!
//! A round is all the simulation between two decisions of the sampling procedure.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::block::{Block, Record};
use super::round::{Retention, RoundKind};
use super::sums::Sums;

use crate::error::Result;
use crate::parallel::{Control, Workers};

/// Carries out rounds of one kind, an item at a time. An item is a block of a few replications that one thread
/// advances together, or one experiment of a coverage study.
pub trait Work: Sync {
    type Round: Clone + Sync + Serialize + DeserializeOwned;

    /// Rebuilds a saved block of replications from what [`Block::open`] returns.
    fn restore(&self, record: Record, states: &[u8]) -> Result<Block<'_>>;

    /// On rank 0: refuses a round that is too large, and divides a wall-clock length among the workers.
    fn prepare(&self, round: &mut Self::Round, workers: Workers) -> Result<()>;

    fn outline(&self, round: &Self::Round) -> Outline;

    /// Works on `item` until it is finished, and then adds it to `sums`, or until `control` calls a halt.
    fn work_on<'a>(
        &'a self,
        round: &Self::Round,
        item: Item<'a>,
        sums: &mut Sums,
        control: &Control,
    ) -> Result<Leftover<'a>>;
}

/// What the scheduler must know of a round to share it out.
#[derive(Clone, Copy, Default)]
pub struct Outline {
    /// How many items are to be started.
    pub new_items: u64,
    /// The replication that the first new item starts with, and the replications in each.
    pub first_replication: u64,
    pub block_size: u64,
    /// Whether the replications are dropped after the round, kept for a later one, or were kept from an earlier one.
    pub retention: Retention,
    pub kind: RoundKind,
    /// Whether the replications that are kept for other kinds of round are still needed.
    pub keeps_other_kinds: bool,
    /// For a Markov chain, the number of states whose visits are recorded.
    pub tracked_states: usize,
    /// The number of the round's exact sums.
    pub sums: usize,
    /// Whether rank 0 also gets values of single replications.
    pub gathers: bool,
    /// What the items will add to the progress in all.
    pub expected_progress: f64,
    /// Whether the whole round is no longer than the stretch between two chances to pause.
    pub is_brief: bool,
    /// The progress that a thread usually makes in a second. It is zero for outside programs and whole experiments,
    /// which may take any time.
    pub usual_speed: f64,
}

/// One item of work for a thread.
pub enum Item<'a> {
    /// An item to start, with its number within the round.
    New(u64),
    /// A block of replications that was kept from an earlier round, or was halted.
    Begun(Block<'a>),
}

/// What is left of an item.
pub enum Leftover<'a> {
    Nothing,
    /// A block that is kept for a later round, or was halted.
    Block(Block<'a>),
    /// The item was halted, and must be started again.
    Abandoned,
}
