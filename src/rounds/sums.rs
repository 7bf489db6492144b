//! The sums that a round of simulation yields, and their reduction to rank 0.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A block is a few replications
//! that one thread advances together.

use std::mem::take;

use serde::{Deserialize, Serialize};

use crate::engines::CLOCKS;
use crate::engines::early_output::EarlyOutput;
use crate::parallel::World;
use crate::stats::ExactSum;

/// The results of a round. Nothing in them depends on which rank or thread did which part.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    /// For a round of replications: its events, customers and simulated time (the clocks), then the sums that it
    /// asked for.
    pub exact: Vec<ExactSum>,
    gathered: Vec<Gathered>,
    /// For a Markov chain: whether some replication has been in each state.
    #[serde(default)]
    pub visited: Vec<bool>,
    /// The critical path: the events of the longest block of replications.
    #[serde(default)]
    pub span: u64,
    /// The first output of an outside program's first replications, in any order, for a test of their independence.
    #[serde(default)]
    pub early_outputs: Vec<EarlyOutput>,
}

/// The values of one block that are kept apart, and not summed.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Gathered {
    first_replication: u64,
    values: Vec<f64>,
    /// Whether the values are the totals that `Round::gathers_totals` asks for.
    #[serde(default)]
    are_totals: bool,
}

impl Sums {
    pub fn zeros(size: usize) -> Sums {
        Sums {
            exact: vec![ExactSum::default(); size],
            ..Sums::default()
        }
    }

    /// Adds `other` to these sums. Sums that are still empty take on its size.
    pub fn merge(&mut self, other: Sums) {
        if self.exact.is_empty() {
            self.exact = other.exact;
        } else {
            for (sum, addend) in self.exact.iter_mut().zip(&other.exact) {
                sum.merge(addend);
            }
        }
        self.gathered.extend(other.gathered);
        self.early_outputs.extend(other.early_outputs);
        self.span = self.span.max(other.span);
        add_visits(&mut self.visited, &other.visited);
    }

    /// Collective: adds the sums of all ranks. An exact sum holds a window of integer digits (limbs), and its reach
    /// says which are in use. `MPI_MAX` of the reaches aligns the windows, and `MPI_SUM` then adds those digits.
    ///
    /// Every rank must give `all` the same sizes. Only rank 0's are whole afterwards.
    pub fn reduce(all: &mut [Sums], world: &World, gathers: bool) {
        if world.ranks() == 1 {
            return;
        }
        let exact = all.iter().flat_map(|sums| &sums.exact);
        let mut bytes: Vec<u8> = exact.flat_map(ExactSum::reach).collect();
        let reaches = bytes.len();
        bytes.extend(
            all.iter()
                .flat_map(|sums| &sums.visited)
                .map(|&flag| u8::from(flag)),
        );
        world.max_of_bytes(&mut bytes);
        let (reaches, visits) = bytes.split_at(reaches);
        for (flag, visit) in all
            .iter_mut()
            .flat_map(|sums| &mut sums.visited)
            .zip(visits)
        {
            *flag = *visit == 1;
        }

        let exact = all.iter_mut().flat_map(|sums| &mut sums.exact);
        let limbs: Vec<&mut i64> = exact
            .zip(reaches.as_chunks().0)
            .flat_map(|(sum, reach)| sum.within(*reach))
            .collect();
        let mut totals: Vec<i64> = limbs.iter().map(|limb| **limb).collect();
        world.sum_to_root(&mut totals);
        for (limb, total) in limbs.into_iter().zip(totals) {
            *limb = total;
        }

        let mut spans: Vec<i64> = all.iter().map(|sums| sums.span as i64).collect();
        world.max_everywhere(&mut spans);
        for (sums, span) in all.iter_mut().zip(spans) {
            sums.span = span as u64;
        }
        if gathers {
            Sums::gather(all, world);
        }
    }

    fn gather(all: &mut [Sums], world: &World) {
        let take = |sums: &mut Sums| (take(&mut sums.gathered), take(&mut sums.early_outputs));
        let mut gathered: Vec<(Vec<Gathered>, Vec<EarlyOutput>)> =
            all.iter_mut().map(take).collect();
        world.join_at_root(&mut gathered, |joined, other| {
            for (of_round, (values, early_outputs)) in joined.iter_mut().zip(other) {
                of_round.0.extend(values);
                of_round.1.extend(early_outputs);
            }
        });
        for (sums, gathered) in all.iter_mut().zip(gathered) {
            (sums.gathered, sums.early_outputs) = gathered;
        }
    }

    /// How far the clocks of all the round's replications ran.
    pub fn clocks(&self) -> [f64; CLOCKS] {
        std::array::from_fn(|clock| self.exact[clock].value())
    }

    pub fn keep_apart(&mut self, first_replication: u64, values: Vec<f64>) {
        self.gathered.push(Gathered {
            first_replication,
            values,
            are_totals: false,
        });
    }

    pub fn keep_totals(&mut self, first_replication: u64, values: Vec<f64>) {
        self.gathered.push(Gathered {
            first_replication,
            values,
            are_totals: true,
        });
    }

    /// The gathered values of each block, in the order of the replications.
    pub fn gathered(&self) -> Vec<&[f64]> {
        self.in_order(false)
    }

    /// The gathered totals, by replication, measure, and sum or weight.
    pub fn totals(&self) -> Vec<f64> {
        self.in_order(true).concat()
    }

    fn in_order(&self, are_totals: bool) -> Vec<&[f64]> {
        let mut blocks: Vec<&Gathered> = self.gathered.iter().collect();
        blocks.retain(|block| block.are_totals == are_totals);
        blocks.sort_by_key(|block| block.first_replication);
        blocks.into_iter().map(|block| &block.values[..]).collect()
    }
}

/// Marks in `visited` the states that are marked in `more`. Either list may still be empty.
pub fn add_visits(visited: &mut Vec<bool>, more: &[bool]) {
    visited.resize(visited.len().max(more.len()), false);
    for (flag, more) in visited.iter_mut().zip(more) {
        *flag |= more;
    }
}
