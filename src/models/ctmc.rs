//! A finite continuous-time Markov chain with rewards.

use std::collections::HashMap;

use super::graph::{closed_classes, reachable};
use super::measure_name::MeasureName;
use super::stationary::{MOST_STATES, stationary_law};
use crate::error::{Result, require};
use crate::text::listed;

/// A message names no more closed classes than this.
const MOST_CLASSES_NAMED: usize = 5;

/// A chain's states and rewards, and the index of the state in which it starts.
#[derive(Debug, Clone, PartialEq)]
pub struct Ctmc {
    pub states: Vec<ChainState>,
    pub rewards: Vec<Reward>,
    /// The indicator of each state of the config, even one that [`Ctmc::closed_class`] has left out.
    probabilities: Vec<Reward>,
    pub initial: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChainState {
    pub name: String,
    /// The states that this one can jump to, each with its positive rate.
    pub rates: Vec<(usize, f64)>,
}

/// A function of the state, whose time average is a measure.
#[derive(Debug, Clone, PartialEq)]
pub struct Reward {
    pub name: String,
    /// The states where the reward is not zero, each with its value.
    pub values: Vec<(usize, f64)>,
}

impl ChainState {
    pub fn total_rate(&self) -> f64 {
        self.rates.iter().map(|(_, rate)| rate).sum()
    }
}

impl Ctmc {
    pub fn new(states: Vec<ChainState>, rewards: Vec<Reward>, initial: usize) -> Ctmc {
        let indicator = |(index, state): (usize, &ChainState)| Reward {
            name: format!("{}.probability", state.name),
            values: vec![(index, 1.0)],
        };
        Ctmc {
            probabilities: states.iter().enumerate().map(indicator).collect(),
            states,
            rewards,
            initial,
        }
    }

    /// The rewards, and then the probability of each state.
    pub fn measures(&self) -> Vec<Reward> {
        [&self.rewards[..], &self.probabilities].concat()
    }

    /// The name of the measure that `name` stands for before `.ever`: itself if it is one, and else the probability of
    /// the state that is so called.
    pub fn measure_for<'a>(&'a self, name: &'a str) -> &'a str {
        let mut measures = self.rewards.iter().chain(&self.probabilities);
        if measures.any(|reward| reward.name == name) {
            return name;
        }
        let mut names = self.probabilities.iter().map(|state| state.name.as_str());
        names
            .find(|known| known.strip_suffix(".probability") == Some(name))
            .unwrap_or(name)
    }

    /// For each of the measures: its value, if that is the same in every state that the start leads to.
    pub fn constants(&self, names: &[MeasureName]) -> Vec<Option<f64>> {
        let is_reached = reachable(self.states.len(), self.edges(), [self.initial]);
        let reached = is_reached.iter().filter(|&&flag| flag).count();
        let constant = |reward: &Reward| {
            let counts = |&&(state, value): &&(usize, f64)| is_reached[state] && value != 0.0;
            match &Vec::from_iter(reward.values.iter().filter(counts).map(|entry| entry.1))[..] {
                [] => Some(0.0),
                values @ [first, ..] => (values.len() == reached
                    && values.iter().all(|value| value == first))
                .then_some(*first),
            }
        };
        let measures = self.rewards.iter().chain(&self.probabilities);
        let known: HashMap<&str, f64> = measures
            .filter_map(|reward| Some((reward.name.as_str(), constant(reward)?)))
            .collect();
        let of_name = |name: &MeasureName| {
            let value = *known.get(name.base())?;
            Some(if name.is_ever() {
                f64::from(value != 0.0)
            } else {
                value
            })
        };
        names.iter().map(of_name).collect()
    }

    /// Whether `name` is a state of the config that [`Ctmc::closed_class`] has left out.
    pub fn has_left_out(&self, name: &str) -> bool {
        let is_its = |reward: &Reward| reward.name.strip_suffix(".probability") == Some(name);
        self.probabilities
            .iter()
            .any(|reward| reward.values.is_empty() && is_its(reward))
    }

    fn transitions(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.states
            .iter()
            .enumerate()
            .flat_map(|(from, state)| state.rates.iter().map(move |&(to, rate)| (from, to, rate)))
    }

    fn edges(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.transitions().map(|(from, to, _)| (from, to))
    }

    pub fn is_irreducible(&self) -> bool {
        let count = self.states.len();
        let onward = reachable(count, self.edges(), [0]);
        let back = reachable(count, self.edges().map(|(from, to)| (to, from)), [0]);
        !onward.contains(&false) && !back.contains(&false)
    }

    /// The irreducible chain on the states that this one ends up among, with all of its measures.
    ///
    /// It has the same steady state, and no transient state can hold a run up.
    pub fn closed_class(&self) -> Result<Ctmc> {
        let count = self.states.len();
        let classes = closed_classes(count, self.edges(), self.initial);
        let name = |&state: &usize| format!("{:?}", self.states[state].name);
        let names: Vec<String> = classes.iter().take(MOST_CLASSES_NAMED).map(name).collect();
        require!(
            classes.len() == 1,
            "the chain has no single steady state: from state {} it can end in {} closed classes, {} those of {}. Give \
             them a way out, or use a run.horizon",
            name(&self.initial),
            classes.len(),
            if classes.len() > names.len() {
                "among them"
            } else {
                "which are"
            },
            listed(&names)
        );
        let is_inside = reachable(count, self.edges(), classes);
        let is_reached = reachable(count, self.edges(), [self.initial]);
        let mut ways_in = self
            .transitions()
            .filter(|&(from, to, _)| is_reached[from] && !is_inside[from] && is_inside[to]);
        let (_, entry, rate) = ways_in.next().unwrap_or((self.initial, self.initial, 1.0));
        let mut class = self.within(&is_inside, entry);
        // Runs count jumps, so an absorbing state gets one into itself, which changes no measure.
        if let [absorbing] = &mut class.states[..] {
            absorbing.rates = vec![(0, rate)];
        }
        Ok(class)
    }

    /// Keeps the states that are inside, none of which may lead outside.
    fn within(&self, is_inside: &[bool], initial: usize) -> Ctmc {
        let kept: Vec<usize> = (0..is_inside.len())
            .filter(|&state| is_inside[state])
            .collect();
        let place = |state: usize| kept.partition_point(|&other| other < state);
        let renumbered = |values: &[(usize, f64)]| {
            let inside = values.iter().filter(|&&(state, _)| is_inside[state]);
            inside
                .map(|&(state, value)| (place(state), value))
                .collect()
        };
        let state = |&state: &usize| ChainState {
            name: self.states[state].name.clone(),
            rates: renumbered(&self.states[state].rates),
        };
        let reward = |reward: &Reward| Reward {
            name: reward.name.clone(),
            values: renumbered(&reward.values),
        };
        Ctmc {
            states: kept.iter().map(state).collect(),
            rewards: self.rewards.iter().map(reward).collect(),
            probabilities: self.probabilities.iter().map(reward).collect(),
            initial: place(initial),
        }
    }

    /// The stationary distribution of an irreducible chain, or `None` if it is too large to solve.
    pub fn stationary_law(&self) -> Option<Vec<f64>> {
        (self.states.len() <= MOST_STATES)
            .then(|| stationary_law(self.states.len(), self.transitions()))
    }
}
