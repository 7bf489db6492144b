//! A finite continuous-time Markov chain with rewards.

use super::stationary::{MOST_STATES, reachable, stationary_law};
use crate::error::{Result, bad_input};

#[derive(Debug, Clone, PartialEq)]
pub struct Ctmc {
    pub states: Vec<ChainState>,
    pub rewards: Vec<Reward>,
    pub initial: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChainState {
    pub name: String,
    /// Other states, and the positive rates into them.
    pub rates: Vec<(usize, f64)>,
}

/// A function of the state, whose time average is a measure.
#[derive(Debug, Clone, PartialEq)]
pub struct Reward {
    pub name: String,
    /// The states where it is not zero.
    pub values: Vec<(usize, f64)>,
}

impl ChainState {
    pub fn total_rate(&self) -> f64 {
        self.rates.iter().map(|(_, rate)| rate).sum()
    }
}

impl Ctmc {
    /// The rewards, and then the probability of each state.
    pub fn measures(&self) -> Vec<Reward> {
        let indicator = |(index, state): (usize, &ChainState)| Reward {
            name: format!("{}.probability", state.name),
            values: vec![(index, 1.0)],
        };
        self.rewards
            .iter()
            .cloned()
            .chain(self.states.iter().enumerate().map(indicator))
            .collect()
    }

    fn transitions(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.states
            .iter()
            .enumerate()
            .flat_map(|(from, state)| state.rates.iter().map(move |&(to, rate)| (from, to, rate)))
    }

    pub fn check_irreducible(&self) -> Result<()> {
        let unreached = |edges: Vec<(usize, usize)>| {
            reachable(self.states.len(), edges, [0])
                .iter()
                .position(|seen| !seen)
        };
        let forward = unreached(self.transitions().map(|(from, to, _)| (from, to)).collect())
            .map(|state| (0, state));
        let backward = unreached(self.transitions().map(|(from, to, _)| (to, from)).collect())
            .map(|state| (state, 0));
        let Some((from, to)) = forward.or(backward) else {
            return Ok(());
        };
        let from = &self.states[from].name;
        let to = &self.states[to].name;
        Err(bad_input!(
            "the chain is reducible: state {to:?} can never be reached from state {from:?}"
        ))
    }

    /// For an irreducible chain that is small enough to solve.
    pub fn stationary_law(&self) -> Option<Vec<f64>> {
        (self.states.len() <= MOST_STATES)
            .then(|| stationary_law(self.states.len(), self.transitions()))
    }
}
