//! Patience in rare-event splitting: each copy of a path draws the rest of every waiting job's patience again, given
//! its wait so far.
//!
//! A cell is one class at one station.

use crate::engines::events::simulation::Simulation;
use crate::models::Network;
use crate::models::network::Cell;
use crate::random::{Draws, Residual};

/// The distribution of the remaining patience, by cell. `None` where the patience is fixed or has no end.
pub struct ResidualPatience(Vec<Option<Residual>>);

impl ResidualPatience {
    pub fn new(network: &Network) -> ResidualPatience {
        let residual = |cell: &Cell| Residual::new(cell.patience.as_ref()?);
        ResidualPatience(network.cells.iter().map(residual).collect())
    }

    /// Gives `job` a new deadline, if it has one.
    pub fn redraw(&self, simulation: &mut Simulation<true>, job: u32, uniform: Draws) {
        let cell = simulation.cell_of_job(job);
        let now = simulation.state.now;
        let waited = now - simulation.state.jobs[job as usize].arrived;
        let left = simulation.state.details.visits[job as usize].deadline.0 - now;
        if let Some(residual) = self.0[cell].as_ref().filter(|_| left.is_finite()) {
            let mut patience = simulation.plan.modules.patience.events(simulation);
            let new_left = residual.redraw((waited, left), &mut || patience.draw(cell), uniform);
            patience.set_deadline(job, now + new_left);
        }
    }
}
