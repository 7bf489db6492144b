//! Shrinks a large sparse Markov chain by taking states out, those with the fewest neighbours first.
//!
//! It is the state reduction of Grassmann, Taksar and Heyman in Markowitz's order. A state's rates in are
//! passed on to the states that it leads to, so the rest keep the ratios of their probabilities.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

/// A dense matrix solves this many states in a few milliseconds.
const FEW_STATES: usize = 256;
/// Updating one rate in the maps takes about as long as updating this many in a dense matrix.
const COST_OF_A_RATE: usize = 128;
/// Weights are scaled down once one passes this, long before any could overflow.
const LARGEST_WEIGHT: f64 = 1e100;

/// What is left of a chain, and the states that were taken out of it.
pub struct Reduction {
    /// For each state, its rates into the other states that are left.
    out_of: Vec<BTreeMap<usize, f64>>,
    /// For each state, the states that are left and have a rate into it.
    into: Vec<BTreeSet<usize>>,
    is_left: Vec<bool>,
    removed: Vec<Removed>,
}

struct Removed {
    state: usize,
    /// The removed state's weight is the sum of these states' weights, each times its factor.
    sources: Vec<(usize, f64)>,
}

impl Reduction {
    /// Reduces a chain, or returns `None` if it is small already. State 0 always stays.
    pub fn of(states: usize, rates: &[(usize, usize, f64)]) -> Option<Reduction> {
        if states <= FEW_STATES {
            return None;
        }
        let mut reduction = Reduction {
            out_of: vec![BTreeMap::new(); states],
            into: vec![BTreeSet::new(); states],
            is_left: vec![true; states],
            removed: Vec::new(),
        };
        for &(from, to, rate) in rates {
            reduction.add(from, to, rate);
        }
        reduction.remove_cheap_states();
        Some(reduction)
    }

    fn add(&mut self, from: usize, to: usize, rate: f64) {
        if from != to && rate > 0.0 {
            *self.out_of[from].entry(to).or_insert_with(|| {
                self.into[to].insert(from);
                0.0
            }) += rate;
        }
    }

    /// The rates that taking `state` out would update.
    fn cost(&self, state: usize) -> usize {
        self.into[state].len() * self.out_of[state].len()
    }

    fn remove_cheap_states(&mut self) {
        let mut left = self.is_left.len();
        let mut cheapest: BinaryHeap<_> = (1..left)
            .map(|state| (Reverse(self.cost(state)), state))
            .collect();
        while let Some((Reverse(cost), state)) = cheapest.pop() {
            // A state is queued again whenever its cost changes, which leaves stale entries.
            if state == 0 || !self.is_left[state] || cost != self.cost(state) {
                continue;
            }
            if left <= FEW_STATES || cost * COST_OF_A_RATE > left * left {
                break;
            }
            let neighbours = self.remove(state).into_iter();
            cheapest.extend(neighbours.map(|other| (Reverse(self.cost(other)), other)));
            left -= 1;
        }
    }

    /// Takes `state` out, and returns the neighbours that it had.
    fn remove(&mut self, state: usize) -> Vec<usize> {
        let onward = Vec::from_iter(std::mem::take(&mut self.out_of[state]));
        let total: f64 = onward.iter().map(|(_, rate)| rate).sum();
        for (to, _) in &onward {
            self.into[*to].remove(&state);
        }
        let mut sources = Vec::new();
        for from in std::mem::take(&mut self.into[state]) {
            let factor = self.out_of[from].remove(&state).unwrap_or(0.0) / total;
            for &(to, rate) in &onward {
                self.add(from, to, factor * rate);
            }
            sources.push((from, factor));
        }
        let neighbours = onward.iter().chain(&sources).map(|entry| entry.0).collect();
        self.is_left[state] = false;
        self.removed.push(Removed { state, sources });
        neighbours
    }

    /// The stationary law of the whole chain. `solve` finds that of the chain on the states that are left.
    pub fn law(&self, solve: impl FnOnce(usize, &[(usize, usize, f64)]) -> Vec<f64>) -> Vec<f64> {
        let states = self.is_left.len();
        let left: Vec<usize> = (0..states).filter(|&state| self.is_left[state]).collect();
        let place = |state: usize| left.partition_point(|&other| other < state);
        let mut rates = Vec::new();
        for (from, &state) in left.iter().enumerate() {
            let onward = self.out_of[state].iter();
            rates.extend(onward.map(|(&to, &rate)| (from, place(to), rate)));
        }
        let mut weights = vec![0.0; states];
        for (&state, weight) in left.iter().zip(solve(left.len(), &rates)) {
            weights[state] = weight;
        }
        for Removed { state, sources } in self.removed.iter().rev() {
            let inflows = sources.iter().map(|&(from, factor)| weights[from] * factor);
            let weight = inflows.fold(0.0, |sum, inflow| sum + inflow);
            weights[*state] = weight;
            if weight > LARGEST_WEIGHT {
                weights.iter_mut().for_each(|other| *other /= weight);
            }
        }
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}
