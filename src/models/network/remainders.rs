//! Finds the numbers of jobs that batch service conserves. A server that takes jobs in threes, and gets them in
//! threes, keeps one extra job for ever.
//!
//! The extra runs that check the warm-up start from other states. Those must differ from the given start by whole
//! batches, or the runs would never agree. A cell is one class of jobs at one station. A station's `copies` are the
//! identical stations that it stands for.

use super::parts::{Cell, Kind, Network, Rule, Station, UnservedExit};
use crate::models::graph::reachable;
use crate::random::Law;

/// A step that no start can take, so that the cell stays as it was given.
const NO_STEP: u64 = u32::MAX as u64;

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

fn least_common_multiple(a: u64, b: u64) -> u64 {
    (a / greatest_common_divisor(a, b) * b).min(NO_STEP)
}

impl Network {
    /// For each cell, the number of jobs by whose multiples a start may differ from the given one.
    pub(super) fn start_steps(&self) -> Vec<u64> {
        let keeping = self
            .stations
            .iter()
            .filter(|station| self.can_keep_a_remainder(station));
        let sizes = keeping
            .clone()
            .flat_map(|station| station.batch)
            .map(|batch| batch.max.into());
        let batch = sizes.fold(1, least_common_multiple);
        if batch == 1 {
            return vec![1; self.cells.len()];
        }
        let feeds_one =
            self.leading_to(keeping.flat_map(|station| station.cells.clone()).collect());
        let feeding = || (0..self.cells.len()).filter(|&cell| feeds_one[cell]);
        // Jobs that are dealt out in turn must make whole batches at each queue.
        let deal =
            |step: u64, cell: usize| step.saturating_mul(self.queues_in_turn(cell)).min(NO_STEP);
        let step = feeding().fold(batch, deal);
        // A start with many jobs may lose part of a batch, at a station or a full region, where the given start never
        // would. With Poisson arrivals any start has such losses, so they do no harm.
        let is_spaced = |cell: &Cell| !cell.arrival.as_ref().is_some_and(Law::is_exponential);
        let are_spaced = self.cells.iter().all(is_spaced);
        let loses = |&cell: &usize| {
            let suffers = UnservedExit::ALL
                .iter()
                .any(|&exit| self.can_exit_unserved(cell, exit));
            are_spaced && (suffers || self.is_behind_a_limit(cell))
        };
        let feeds_a_loss = self.leading_to(feeding().filter(loses).collect());
        let of_cell = |cell: usize| match (feeds_a_loss[cell], feeds_one[cell]) {
            (true, _) => NO_STEP,
            (false, true) => step,
            (false, false) => 1,
        };
        (0..self.cells.len()).map(of_cell).collect()
    }

    /// Whether `station` waits for batches, and its jobs may come in groups that have a factor in common with them.
    fn can_keep_a_remainder(&self, station: &Station) -> bool {
        let Some(batch) = station.batch.filter(|batch| batch.min > 1) else {
            return false;
        };
        let has_common_factor = |sizes: &[f64]| {
            let sizes = sizes.iter().map(|&size| size as u64);
            sizes.fold(batch.max.into(), greatest_common_divisor) > 1
        };
        let arrives_in_groups = |cell: &Cell| {
            let by_the_clock = cell
                .arrival
                .as_ref()
                .is_some_and(|law| !law.atoms().is_empty());
            by_the_clock
                || cell
                    .arrival_batch
                    .iter()
                    .any(|law| has_common_factor(law.atoms()))
        };
        let makes_groups = |other: &Station| {
            let is_another = other.cells != station.cells || other.copies > 1;
            other.kind == Kind::Fork
                || is_another
                    && other
                        .batch
                        .is_some_and(|batch| has_common_factor(&[batch.max.into()]))
        };
        self.cells.iter().any(arrives_in_groups) || self.stations.iter().any(makes_groups)
    }

    /// The number of queues that `cell` deals its jobs to by round robin, or else 1.
    fn queues_in_turn(&self, cell: usize) -> u64 {
        let this_cell = &self.cells[cell];
        let queues = this_cell
            .routes
            .iter()
            .map(|route| u64::from(self.cells[route.0].copies));
        match this_cell.rule {
            Rule::RoundRobin => queues.sum::<u64>().max(1),
            _ => 1,
        }
    }

    /// Whether each cell is one of `cells`, or has a way to one.
    fn leading_to(&self, cells: Vec<usize>) -> Vec<bool> {
        let backward = self.edges().map(|(from, to)| (to, from));
        reachable(self.cells.len(), backward, cells)
    }
}
