//! Carries out one order on every rank, and reduces what it yields to rank 0.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::coverage::Batch;
use super::round::Round;
use super::{Progress, Study, Watcher};
use crate::error::Result;
use crate::parallel::{Pulse, Team, World};
use crate::stats::{ExactSum, LIMBS};

/// What rank 0 asks of all ranks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Order {
    Round(Round),
    Experiments(Batch),
}

/// What an order yields. Nothing in it depends on who did which part.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Harvest {
    pub sums: Vec<ExactSum>,
    /// Values kept apart, under the number of their block.
    pub values: Vec<(u64, Vec<f64>)>,
}

/// Rank 0's seconds in each phase.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Timings {
    /// Until its own threads had finished.
    pub simulate: f64,
    /// From then until the slowest rank had.
    pub wait: f64,
    pub reduce: f64,
    pub analyse: f64,
    pub write: f64,
}

pub struct Crew<'a> {
    pub study: &'a Study,
    pub team: Team<'a>,
    pub watcher: &'a mut dyn Watcher,
    pub timings: Timings,
}

impl Harvest {
    pub fn zeros(size: usize) -> Harvest {
        Harvest { sums: vec![ExactSum::default(); size], values: Vec::new() }
    }

    fn merge(mut self, other: Harvest) -> Harvest {
        self.sums.iter_mut().zip(&other.sums).for_each(|(sum, addend)| sum.merge(addend));
        self.values.extend(other.values);
        self
    }

    /// Collective: aligns the sums' windows with `MPI_MAX`, then adds their digits with `MPI_SUM`.
    fn reduce(&mut self, world: &World, gather_values: bool) {
        if world.ranks() > 1 {
            let mut tops: Vec<i32> = self.sums.iter().map(|sum| sum.top).collect();
            world.max_everywhere(&mut tops);
            self.sums.iter_mut().zip(tops).for_each(|(sum, top)| sum.raise_to(top));
            let mut limbs: Vec<i64> = self.sums.iter().flat_map(|sum| sum.limbs).collect();
            world.sum_to_root(&mut limbs);
            self.sums.iter_mut().zip(limbs.as_chunks::<LIMBS>().0).for_each(|(sum, limbs)| sum.limbs = *limbs);
            if gather_values {
                self.values = world.gather(std::mem::take(&mut self.values)).into_iter().flatten().collect();
            }
        }
        self.values.sort_by_key(|(block, _)| *block);
    }
}

impl Crew<'_> {
    /// Collective: rank 0 runs `procedure` and gets its result; the others follow its orders.
    pub fn conduct<T>(&mut self, procedure: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let world = self.team.world;
        if world.is_root() {
            let outcome = procedure(self);
            world.broadcast(|| None::<Order>);
            return outcome.map(Some);
        }
        while let Some(order) = world.broadcast(|| None::<Order>) {
            // Rank 0 gets the same error, and reports it.
            let _ = self.carry_out(&order, "");
        }
        Ok(None)
    }

    /// On rank 0: has all ranks carry out `order`.
    pub fn command(&mut self, order: Order, activity: &str) -> Result<Harvest> {
        self.team.world.broadcast(|| Some(order.clone()));
        self.carry_out(&order, activity)
    }

    fn carry_out(&mut self, order: &Order, activity: &str) -> Result<Harvest> {
        let (study, world, pulse) = (self.study, self.team.world, Pulse::default());
        let (items, size, expected) = match order {
            Order::Round(round) => {
                (round.cohort.blocks(), study.harvest_size(round), round.expected_events(study.engine()))
            }
            Order::Experiments(batch) => (batch.len(), batch.harvest_size(), batch.len() as f64),
        };
        let work = |item, (harvest, busy_until): &mut (Harvest, Instant)| {
            match order {
                Order::Round(round) => {
                    let go_on = |events: f64| {
                        pulse.add_progress(events as u64);
                        !pulse.is_halted()
                    };
                    study.run_block(study.streams(), round, item, harvest, &go_on)?;
                }
                Order::Experiments(batch) => {
                    batch.run_experiment(study, item, harvest, &pulse)?;
                    pulse.add_progress(1);
                }
            }
            *busy_until = Instant::now();
            Ok(())
        };
        let started = Instant::now();
        let mut watch = |done: u64| self.watcher.update(Progress { activity, fraction: done as f64 / expected });
        let shares = self.team.share(items, &pulse, || (Harvest::zeros(size), started), work, &mut watch);
        let shares = world.agree(shares)?;
        let (all_done, own_done) = (Instant::now(), shares.iter().map(|share| share.1).max().unwrap_or(started));
        let mut harvest =
            shares.into_iter().map(|share| share.0).reduce(Harvest::merge).unwrap_or_else(|| Harvest::zeros(size));
        harvest.reduce(world, matches!(order, Order::Round(round) if round.gather_values));
        self.timings.simulate += (own_done - started).as_secs_f64();
        self.timings.wait += (all_done - own_done).as_secs_f64();
        self.timings.reduce += all_done.elapsed().as_secs_f64();
        Ok(harvest)
    }
}
