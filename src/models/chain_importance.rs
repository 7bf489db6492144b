//! The importance function for multilevel splitting of a Markov chain: how near each state is to one that earns
//! a rare reward.

use std::collections::VecDeque;

use super::ctmc::{Ctmc, Reward};

/// The sweeps of value iteration. Each allows for one more jump away from the reward, and the paths to a rare
/// reward make few.
const SWEEPS: usize = 60;

impl Ctmc {
    /// For each state, roughly the best reward that the chain can expect from one visit to a state soon after, as a
    /// fraction of the most that any visit earns. It needs no stationary distribution.
    pub fn importance(&self, reward: &Reward) -> Vec<f64> {
        let mut earned = vec![0.0; self.states.len()];
        for &(state, value) in &reward.values {
            earned[state] = value / self.states[state].total_rate();
        }
        let most = earned.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        earned.iter_mut().for_each(|amount| *amount /= most);
        let order = self.nearest_first(&earned);
        let mut importance = earned.clone();
        for _ in 0..SWEEPS {
            for &index in &order {
                let state = &self.states[index];
                let onward: f64 = state
                    .rates
                    .iter()
                    .map(|&(to, rate)| rate * importance[to])
                    .sum();
                importance[index] = earned[index].max(onward / state.total_rate());
            }
        }
        importance
    }

    /// The states in order of their number of jumps from one that has `earned`. One sweep in this order reaches
    /// them all.
    fn nearest_first(&self, earned: &[f64]) -> Vec<usize> {
        let mut sources = vec![Vec::new(); self.states.len()];
        for (from, state) in self.states.iter().enumerate() {
            state
                .rates
                .iter()
                .for_each(|&(to, _)| sources[to].push(from));
        }
        let mut is_seen: Vec<bool> = earned.iter().map(|&amount| amount > 0.0).collect();
        let mut open: VecDeque<usize> = (0..earned.len()).filter(|&state| is_seen[state]).collect();
        let mut order = Vec::new();
        while let Some(state) = open.pop_front() {
            order.push(state);
            open.extend(
                sources[state]
                    .iter()
                    .filter(|&&from| !std::mem::replace(&mut is_seen[from], true)),
            );
        }
        order
    }
}
