//! Checks and measures a network that closes its doors at the horizon, and then serves the jobs that are inside. A cell
//! is one class of jobs at one station.

use super::parts::Network;
use super::scope::Scope;
use crate::error::{Result, bad_input};

/// The name of the measure of the time from the horizon until the network is empty.
pub const OVERTIME: &str = "system.overtime";

impl Network {
    /// Refuses a network that would never become empty.
    pub fn check_that_it_can_close(&self) -> Result<()> {
        let refusal = "run.at_horizon = \"close\" waits until the network is empty";
        // `ends_passage` marks the reference station of a closed chain.
        if let Some(cell) = self.cells.iter().position(|cell| cell.ends_passage) {
            return Err(bad_input!(
                "{refusal}, but the jobs of the closed chain through {} never leave",
                self.place(cell)
            ));
        }
        let mut visited = self
            .stations
            .iter()
            .filter(|station| !station.cells.is_empty());
        match visited.find(|station| station.batch.is_some_and(|batch| batch.min > 1)) {
            Some(station) => Err(bad_input!(
                "{refusal}, but the last jobs at station {:?} would never make up its service_batch.min",
                station.name
            )),
            None => Ok(()),
        }
    }

    /// Adds the measure [`OVERTIME`] to those of the whole `system`.
    pub(super) fn offer_overtime(&self, system: &mut Scope) {
        let [overtime, closings] = self.counters().closing();
        system.per_job(
            "overtime",
            vec![(overtime, 1.0)],
            vec![(closings, 1.0)],
            false,
        );
    }
}
