//! Where a network starts afresh, independently of its past.

use super::parts::{Network, Rule};
use crate::random::Law;

impl Network {
    /// A cell whose arrivals, when they find the network empty, are regenerations.
    pub fn renewing_cell(&self) -> Option<usize> {
        let forgets = self.chains.iter().all(|chain| chain.population.is_none())
            && self
                .cells
                .iter()
                .all(|cell| cell.rule != Rule::RoundRobin && !cell.rule.remembers())
            && !self.times().any(Law::is_correlated)
            && self.period.is_none()
            && self
                .stations
                .iter()
                .all(|station| station.breakdown.is_none());
        let sources = || (0..self.cells.len()).filter(|&cell| self.cells[cell].arrival.is_some());
        let mut with_memory = sources().filter(|&cell| {
            self.cells[cell]
                .arrival
                .as_ref()
                .is_some_and(|law| !law.is_exponential())
        });
        match (forgets, with_memory.next(), with_memory.next()) {
            (true, Some(first), None) if self.cells[first].copies > 1 => None,
            (true, first, None) => first.or(sources().next()),
            _ => None,
        }
    }

    /// For a Markovian network, the jobs in each cell in its most probable state.
    pub fn likeliest_state(&self) -> Vec<u32> {
        let flows = self.flows();
        let mut jobs = vec![0; self.cells.len()];
        // By how much one more job multiplies the product-form probability.
        let factor = |cell: usize, jobs: &[u32]| {
            flows[cell] * self.cells[cell].service.mean()
                / f64::from((jobs[cell] + 1).min(self.station_of(cell).servers))
        };
        for chain in &self.chains {
            for _ in 0..chain.population.unwrap_or(0) {
                let best = chain
                    .cells
                    .iter()
                    .copied()
                    .max_by(|&a, &b| factor(a, &jobs).total_cmp(&factor(b, &jobs)));
                jobs[best.unwrap_or(0)] += 1;
            }
            for &cell in chain.cells.iter().filter(|_| chain.population.is_none()) {
                let station = self.station_of(cell);
                while factor(cell, &jobs) > 1.0
                    && jobs[cell] < station.capacity.min(station.servers)
                {
                    jobs[cell] += 1;
                }
            }
        }
        jobs
    }
}
