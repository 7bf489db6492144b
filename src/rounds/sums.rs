//! What a round yields, and how it reaches rank 0.

use serde::{Deserialize, Serialize};

use crate::engines::CLOCKS;
use crate::parallel::World;
use crate::stats::{ExactSum, LIMBS};

/// Nothing in it depends on who did which part.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    /// For a round of replications: the clocks, then the sums of each summary.
    pub exact: Vec<ExactSum>,
    gathered: Vec<Gathered>,
    /// For a chain: whether some replication has been in each state.
    #[serde(default)]
    pub visited: Vec<bool>,
}

/// The values of one block that are kept apart, and not summed.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Gathered {
    first_replication: u64,
    values: Vec<f64>,
}

impl Sums {
    pub fn zeros(size: usize) -> Sums {
        Sums {
            exact: vec![ExactSum::default(); size],
            ..Sums::default()
        }
    }

    /// Sums that are still empty take on the other's size.
    pub fn merge(&mut self, other: Sums) {
        if self.exact.is_empty() {
            self.exact = other.exact;
        } else {
            for (sum, addend) in self.exact.iter_mut().zip(&other.exact) {
                sum.merge(addend);
            }
        }
        self.gathered.extend(other.gathered);
        add_visits(&mut self.visited, &other.visited);
    }

    /// Collective: aligns the sums' windows with `MPI_MAX`, then adds their digits with `MPI_SUM`.
    pub fn reduce(&mut self, world: &World, gathers: bool) {
        if world.ranks() == 1 {
            return;
        }
        let mut tops: Vec<i32> = self.exact.iter().map(|sum| sum.top).collect();
        world.max_everywhere(&mut tops);
        for (sum, top) in self.exact.iter_mut().zip(tops) {
            sum.raise_to(top);
        }
        let mut limbs: Vec<i64> = self.exact.iter().flat_map(|sum| sum.limbs).collect();
        world.sum_to_root(&mut limbs);
        for (sum, limbs) in self.exact.iter_mut().zip(limbs.as_chunks::<LIMBS>().0) {
            sum.limbs = *limbs;
        }
        if !self.visited.is_empty() {
            let mut flags: Vec<i32> = self.visited.iter().map(|&flag| flag.into()).collect();
            world.max_everywhere(&mut flags);
            self.visited = flags.iter().map(|&flag| flag == 1).collect();
        }
        if gathers {
            let by_rank = world.gather(std::mem::take(&mut self.gathered));
            self.gathered = by_rank.into_iter().flatten().collect();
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
        });
    }

    /// The gathered values of each block, in the order of the replications.
    pub fn gathered(&self) -> Vec<&[f64]> {
        let mut blocks: Vec<&Gathered> = self.gathered.iter().collect();
        blocks.sort_by_key(|block| block.first_replication);
        blocks.into_iter().map(|block| &block.values[..]).collect()
    }
}

/// Either list may still be empty.
pub fn add_visits(visited: &mut Vec<bool>, more: &[bool]) {
    visited.resize(visited.len().max(more.len()), false);
    for (flag, more) in visited.iter_mut().zip(more) {
        *flag |= more;
    }
}
