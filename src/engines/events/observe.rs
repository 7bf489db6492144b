//! What the event loop records only when asked: single times, and control variates.
//!
//! A control is a drawn time less its known mean, alone and times the jobs at its station; and the
//! change in those jobs and their square, which settles the account at the ends of a span.

use super::Simulation;
use super::plan::Plan;
use crate::engines::layout::Layout;
use crate::models::Network;

/// With more, fitting them would cost more than they save.
const MOST_CONTROLS: usize = 96;

/// Where the controls are, and the means that they rest on.
pub struct Controls {
    /// By cell, the first of two columns and the mean, for services and for arrivals.
    inputs: Vec<[Option<(usize, f64)>; 2]>,
    /// The first of two columns for each station.
    stations: usize,
}

#[derive(Clone, Copy)]
pub enum Input {
    Service,
    Arrival,
}

impl Controls {
    pub fn new(network: &Network, layout: &mut Layout) -> Option<Controls> {
        let laws = || {
            network.cells.iter().map(|cell| {
                [Some(&cell.service), cell.arrival.as_ref()]
                    .map(|law| law.filter(|law| law.is_random()))
            })
        };
        let count = 2 * (laws().flatten().flatten().count() + network.stations.len());
        (count <= MOST_CONTROLS && laws().flatten().flatten().all(|law| law.has_light_tail()))
            .then_some(())?;
        let mut columns = layout.add_controls(count).step_by(2);
        let inputs = laws()
            .map(|laws| laws.map(|law| law.and_then(|law| Some((columns.next()?, law.mean())))))
            .collect();
        Some(Controls {
            inputs,
            stations: columns.next()?,
        })
    }
}

impl Simulation<'_> {
    #[inline(always)]
    pub(super) fn note_draw(&mut self, cell: u32, input: Input, value: f64) {
        if let Some((column, mean)) = self
            .plan
            .controls
            .as_ref()
            .and_then(|controls| controls.inputs[cell as usize][input as usize])
        {
            let present =
                self.state.stations[self.plan.cells[cell as usize].station as usize].present;
            self.totals[column] += value - mean;
            self.totals[column + 1] += f64::from(present) * (value - mean);
        }
    }

    /// Call it with −1 before a span and with 1 after.
    pub(super) fn note_boundary(&mut self, sign: f64) {
        let Some(controls) = &self.plan.controls else {
            return;
        };
        for (station, totals) in self
            .state
            .stations
            .iter()
            .zip(self.totals[controls.stations..].chunks_exact_mut(2))
        {
            totals[0] += sign * f64::from(station.present);
            totals[1] += sign * f64::from(station.present).powi(2);
        }
    }
}

impl Plan {
    /// Counts one job's time, which `counter` sums.
    #[inline(never)]
    pub fn note_time(&self, counter: usize, value: f64, totals: &mut [f64]) {
        self.projection
            .probes_of(counter)
            .for_each(|probe| probe.record(value, totals));
    }
}
