//! The interface of a sampling procedure: it decides on each round of simulation, and absorbs the results.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::sums::Sums;
use crate::results::StopReason;

/// A procedure runs on rank 0. Its value is all that its decisions rest on, and is saved so that a run can be resumed.
pub trait Procedure: Serialize + DeserializeOwned {
    /// What is known before the run. It is rebuilt from the config, and not saved.
    type Given;
    type Round: Serialize + DeserializeOwned;

    /// Tells the procedure, before each decision, how many runs share the threads.
    fn share_threads(&mut self, _runs: usize) {}

    /// Chooses the next round, or stops. The `seconds` spent so far may serve only a time limit that the user set.
    fn decide(&mut self, given: &Self::Given, seconds: f64) -> Decision<Self::Round>;

    /// Whether a run that has ended would lengthen its existing replications, if a resume took it further.
    fn needs_kept_replications(&self) -> bool {
        true
    }

    fn absorb(&mut self, given: &Self::Given, round: Self::Round, sums: Sums);

    /// Takes what it can from a round that a signal cut short. The procedure will not be asked to decide again.
    fn absorb_part(&mut self, given: &Self::Given, round: Self::Round, sums: Sums);
}

/// What a procedure wants next.
#[derive(Debug, PartialEq)]
pub enum Decision<R> {
    /// A round, and a few words on what it is for.
    Run(R, String),
    Stop(StopReason),
}
