//! Bounds how much the states of a Markov chain that a run never visited could change its estimates.
//!
//! Those states cannot be entered much more often than once in the time simulated, nor faster than the rates into them
//! allow. What matters is then how long a stay among them lasts. The chain is not solved.

use super::ctmc::{Ctmc, Reward};

/// A stay among the unvisited states is followed for this many sweeps over them. What is left by then is
/// extrapolated.
const SWEEPS: usize = 200;
/// With less than this chance left, the stay is over.
const OVER: f64 = 1e-9;

/// Bounds on the time that the chain spends in each unvisited state.
pub struct Unvisited {
    /// For each state, a bound on the time spent there, over the time spent in the visited states.
    odds: Vec<f64>,
    total_odds: f64,
}

impl Unvisited {
    /// The bounds after a run of `time` in all. A stay lasts at most `longest_stay`, which is the horizon if
    /// there is one.
    pub fn new(chain: &Ctmc, visited: &[bool], time: f64, longest_stay: f64) -> Unvisited {
        let mut inflow = vec![0.0; visited.len()];
        for (state, _) in chain.states.iter().zip(visited).filter(|(_, seen)| **seen) {
            for &(to, rate) in state.rates.iter().filter(|(to, _)| !visited[*to]) {
                inflow[to] += rate;
            }
        }
        let total_inflow: f64 = inflow.iter().sum();
        if total_inflow == 0.0 {
            return Unvisited {
                odds: inflow,
                total_odds: 0.0,
            };
        }
        let entry_rate = total_inflow.min(1.0 / time);
        let entries = inflow.iter().map(|rate| rate / total_inflow).collect();
        let stay = time_in_a_stay(chain, visited, entries);
        let stay = Vec::from_iter(stay.iter().map(|time| time.min(longest_stay)));
        let cut = (longest_stay / stay.iter().sum::<f64>()).min(1.0);
        let odds: Vec<f64> = stay.iter().map(|time| entry_rate * cut * time).collect();
        Unvisited {
            total_odds: odds.iter().sum(),
            odds,
        }
    }

    /// How far the mean of `reward` could be from `estimate`.
    pub fn effect(&self, reward: &Reward, estimate: f64) -> f64 {
        let earned: f64 = reward
            .values
            .iter()
            .map(|&(state, value)| self.odds[state] * value)
            .sum();
        (earned - estimate * self.total_odds).abs() / (1.0 + self.total_odds)
    }

    /// The unvisited states, those with the most time first.
    pub fn states(&self) -> Vec<usize> {
        let mut states: Vec<usize> = (0..self.odds.len())
            .filter(|&state| self.odds[state] > 0.0)
            .collect();
        states.sort_by(|&a, &b| self.odds[b].total_cmp(&self.odds[a]));
        states
    }
}

/// The mean time in each state, from an entry with the law `chances` until a visited state is reached.
fn time_in_a_stay(chain: &Ctmc, visited: &[bool], mut chances: Vec<f64>) -> Vec<f64> {
    let mut times = vec![0.0; chances.len()];
    let mut returned = 0.0;
    for _ in 0..SWEEPS {
        for (index, state) in chain.states.iter().enumerate() {
            if chances[index] == 0.0 {
                continue;
            }
            // The empty sum of an absorbing state is minus zero, and its stay must be plus infinity.
            let time = std::mem::take(&mut chances[index]) / state.total_rate().abs();
            times[index] += time;
            for &(to, rate) in &state.rates {
                if visited[to] {
                    returned += time * rate;
                } else {
                    chances[to] += time * rate;
                }
            }
        }
        if 1.0 - returned < OVER {
            break;
        }
    }
    // The rest of a long stay is taken to go as its beginning did.
    times.iter().map(|time| time / returned.max(OVER)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::ChainState;

    #[test]
    fn a_slow_way_back_matters_and_a_quick_one_does_not() {
        let effect = |way_back: f64| {
            let rates = [
                vec![(1, 1.0)],
                vec![(0, 1.0), (2, 1e-6)],
                vec![(3, 1.0), (1, way_back)],
                vec![(2, 1.0)],
            ];
            let states = rates.map(|rates| ChainState {
                name: String::new(),
                rates,
            });
            let chain = Ctmc::new(states.to_vec(), Vec::new(), 0);
            let reward = Reward {
                name: String::new(),
                values: vec![(2, 1.0), (3, 1.0)],
            };
            Unvisited::new(&chain, &[true, true, false, false], 1e4, f64::INFINITY)
                .effect(&reward, 0.0)
        };
        // A stay lasts (2 + b)/b − 1 = 2/b, and begins at a rate of at most 1e-6.
        assert!((effect(1e-6) - 2.0 / 3.0).abs() < 0.01);
        assert!((effect(1.0) / 2e-6 - 1.0).abs() < 0.01);
    }
}
