//! Chooses overdispersed starts for a Markov chain: states, called landmarks, that are as hard to reach from
//! each other as can be.
//!
//! The distance between states is minus the logarithm of the chance of the likeliest path. It is small
//! inside a mode and large between modes, so the distances from a few landmarks show where a chain is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::ctmc::{Ctmc, Reward};
use super::measure_name::MeasureName;

/// The most of the run's rewards that are recorded too. More would add little to what the distances show.
const MOST_REWARDS: usize = 16;
/// The distance that is added for each jump, so that it grows along a path of certain jumps too.
const COST_OF_A_JUMP: f64 = 0.01;

/// Returns up to `count` landmarks beside the initial state, and a copy of the chain whose rewards are the
/// distances from all of them and the `asked` rewards. The chain must be irreducible.
pub fn find(chain: &Ctmc, asked: &[MeasureName], count: usize) -> (Vec<usize>, Ctmc) {
    let states = chain.states.len();
    let mut nearest = vec![f64::INFINITY; states];
    let mut landmarks = Vec::new();
    let mut rewards = Vec::new();
    let mut landmark = chain.initial;
    while landmarks.len() <= count.min(states - 1) {
        let distances = distances_from(chain, landmark);
        for (nearest, distance) in nearest.iter_mut().zip(&distances) {
            *nearest = nearest.min(*distance);
        }
        rewards.push(Reward {
            name: format!("the distance from state {:?}", chain.states[landmark].name),
            values: distances.into_iter().enumerate().collect(),
        });
        landmarks.push(landmark);
        let farthest = (0..states).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]));
        landmark = farthest.unwrap_or(landmark);
    }
    let asked_rewards = chain
        .rewards
        .iter()
        .filter(|reward| asked.iter().any(|name| name.as_str() == reward.name));
    rewards.extend(asked_rewards.take(MOST_REWARDS).cloned());
    let mut watched = chain.clone();
    watched.rewards = rewards;
    (landmarks.split_off(1), watched)
}

/// The distance of every state from `start`, by Dijkstra's algorithm.
fn distances_from(chain: &Ctmc, start: usize) -> Vec<f64> {
    let mut distances = vec![f64::INFINITY; chain.states.len()];
    // The bits of non-negative doubles order as the doubles do.
    let mut open = BinaryHeap::from([Reverse((0f64.to_bits(), start))]);
    while let Some(Reverse((bits, state))) = open.pop() {
        let distance = f64::from_bits(bits);
        if distance >= distances[state] {
            continue;
        }
        distances[state] = distance;
        let total_rate = chain.states[state].total_rate();
        for &(to, rate) in &chain.states[state].rates {
            let further = distance + libm::log(total_rate / rate) + COST_OF_A_JUMP;
            open.push(Reverse((further.to_bits(), to)));
        }
    }
    distances
}
