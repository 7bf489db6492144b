//! What the loop asks of whoever decides on the rounds.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::sums::Sums;
use crate::results::StopReason;

/// The decisions of rank 0. A value is all that they rest on, and goes into checkpoints.
pub trait Procedure: Serialize + DeserializeOwned {
    /// What is known before the run. It is made afresh from the config, and not saved.
    type Given;
    type Round: Serialize + DeserializeOwned;

    /// Says how many runs are side by side, before each decision.
    fn share_threads(&mut self, _runs: usize) {}

    /// `seconds` have been spent so far. They may serve only a limit that the user set on the time.
    fn decide(&mut self, given: &Self::Given, seconds: f64) -> Decision<Self::Round>;

    /// Whether a run that has ended would go on with its pool, if it were taken further.
    fn needs_its_pool(&self) -> bool {
        true
    }

    fn absorb(&mut self, given: &Self::Given, round: Self::Round, sums: Sums);

    /// Takes what it can from a round that a signal cut short. It will not be asked to decide again.
    fn absorb_part(&mut self, given: &Self::Given, round: Self::Round, sums: Sums);
}

#[derive(Debug, PartialEq)]
pub enum Decision<R> {
    /// A round, and a few words on what it is for.
    Run(R, String),
    Stop(StopReason),
}
