//! The control variates of `analysis.controls_version = 1`, which the checkpoint files of earlier releases hold. They
//! also serve stations with very many copies.
//!
//! A control is a drawn time less its known mean, alone and times the jobs at its station; or the change over a stretch
//! of the run in those jobs, and in their square.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::layout::Layout;
use crate::models::Network;
use crate::models::network::Cell;
use crate::random::Law;

/// Fitting more controls than this would cost more than they save.
const MOST_CONTROLS: usize = 96;

/// The columns of the controls, and the means that they rest on.
pub struct Controls {
    /// By cell, the first of two columns and the mean, for services and for arrivals.
    pub inputs: Vec<[Option<(usize, f64)>; 2]>,
    /// The first of two columns for each station.
    pub stations: usize,
}

#[derive(Clone, Copy)]
pub enum Input {
    Service,
    Arrival,
}

impl Controls {
    /// `None` where there would be too many, or a heavy tail would leave them without a variance.
    pub fn new(network: &Network, layout: &mut Layout) -> Option<Controls> {
        let by_cell: Vec<_> = network.cells.iter().map(random_laws).collect();
        let mut laws = by_cell.iter().flatten().flatten();
        let count = 2 * (laws.clone().count() + network.stations.len());
        if count > MOST_CONTROLS || !laws.all(|law| law.admits_controls()) {
            return None;
        }
        let mut columns = layout.add_controls(count).step_by(2);
        let mut place = |law: Option<&Law>| {
            let mean = law?.mean();
            Some((columns.next()?, mean))
        };
        let inputs = by_cell.iter().map(|laws| laws.map(&mut place)).collect();
        Some(Controls {
            inputs,
            stations: columns.next()?,
        })
    }
}

/// The distributions of a cell, in the order of [`Input`]. A fixed time is left out, since it cannot serve as a
/// control.
fn random_laws(cell: &Cell) -> [Option<&Law>; 2] {
    [Some(&cell.service), cell.arrival.as_ref()].map(|law| law.filter(|law| law.is_random()))
}
