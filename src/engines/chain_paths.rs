//! Simulates a Markov chain for multilevel splitting. A visit to a state counts with its mean holding time, so
//! only the jumps are drawn.
//!
//! A state's height is its value of the importance function, as a whole number.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::request::Request;
use super::splitting::height;
use super::splitting_levels::SplittingLevels;
use super::system::{Splittable, StepTotals, Walk};
use crate::error::Result;
use crate::models::Ctmc;
use crate::random::{Feed, Sampler, Stream, branch, thresholds};

/// A state's distance from the rare event is minus the logarithm of its importance, and is capped at this.
const FURTHEST: f64 = 120.0;

/// A chain whose paths can be split on the way to any of its measures.
pub struct ChainPaths {
    chain: Ctmc,
    /// Each measure's name, with its table of the states, which is made once the measure is found to be rare.
    measures: Vec<(String, OnceLock<Vec<Stay>>)>,
    uniform: Sampler,
}

/// The mean holding time, the reward, the height and the jumps of one state.
struct Stay {
    mean: f64,
    reward: f64,
    height: usize,
    /// The next states, with their probabilities.
    ways: Vec<(usize, f64)>,
    /// The cumulative probabilities of `ways`. They are not thresholds of the splitting.
    thresholds: Vec<f64>,
}

/// The saved state of one replication.
#[derive(Serialize, Deserialize)]
pub struct Path {
    current: usize,
    uniforms: Feed,
}

/// A path in progress, with the saved states from which its split copies start.
struct Jumps<'a> {
    stays: &'a [Stay],
    uniform: &'a Sampler,
    path: &'a mut Path,
    saved: Vec<usize>,
}

impl ChainPaths {
    pub fn new(chain: &Ctmc, request: &Request) -> ChainPaths {
        ChainPaths {
            chain: chain.clone(),
            measures: request
                .measures
                .iter()
                .map(|name| (name.to_string(), OnceLock::new()))
                .collect(),
            uniform: Sampler::uniform(request.simd),
        }
    }

    fn stays(&self, name: &str) -> Vec<Stay> {
        let reward = self
            .chain
            .measures()
            .into_iter()
            .find(|reward| reward.name == name)
            .expect("the config was checked");
        let importance = self.chain.importance(&reward);
        let distances: Vec<f64> = importance
            .iter()
            .map(|nearness| (-libm::log(*nearness)).min(FURTHEST))
            .collect();
        let furthest = distances.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut stays = Vec::new();
        for (state, distance) in self.chain.states.iter().zip(distances) {
            let mean = 1.0 / state.total_rate();
            let ways: Vec<(usize, f64)> = state
                .rates
                .iter()
                .map(|&(to, rate)| (to, rate * mean))
                .collect();
            stays.push(Stay {
                mean,
                reward: 0.0,
                height: height(1.0 - distance / furthest),
                thresholds: thresholds(ways.iter().map(|way| way.1)),
                ways,
            });
        }
        reward
            .values
            .iter()
            .for_each(|&(state, value)| stays[state].reward = value);
        stays
    }
}

impl Splittable for ChainPaths {
    type Path = Path;

    fn start(&self, _: &SplittingLevels, stream: &Stream) -> Path {
        Path {
            current: self.chain.initial,
            uniforms: Feed::new(stream.substream(0)),
        }
    }

    fn walk<'a>(
        &'a self,
        levels: &SplittingLevels,
        path: &'a mut Path,
        _: &Stream,
    ) -> impl Walk + use<'a> {
        let (name, stays) = &self.measures[levels.measure];
        Jumps {
            stays: stays.get_or_init(|| self.stays(name)),
            uniform: &self.uniform,
            path,
            saved: Vec::new(),
        }
    }
}

impl Walk for Jumps<'_> {
    const LOOKS_AHEAD: bool = true;

    fn height(&mut self) -> usize {
        self.stays[self.path.current].height
    }

    fn step(&mut self) -> Result<StepTotals> {
        let stay = &self.stays[self.path.current];
        let way = branch(&stay.thresholds, self.uniform());
        self.take_transition(way);
        Ok(StepTotals {
            sum: stay.reward * stay.mean,
            weight: stay.mean,
            events: 1.0,
            customers: 1.0,
        })
    }

    fn save(&mut self, depth: usize) {
        self.saved.truncate(depth);
        self.saved.push(self.path.current);
    }

    fn restore(&mut self, depth: usize) {
        self.path.current = self.saved[depth];
    }

    /// A chain has no residual times.
    fn redraw(&mut self) {}

    fn uniform(&mut self) -> f64 {
        self.path.uniforms.draw(self.uniform)
    }

    fn transition(&self, index: usize) -> Option<(usize, f64)> {
        let &(state, chance) = self.stays[self.path.current].ways.get(index)?;
        Some((self.stays[state].height, chance))
    }

    fn take_transition(&mut self, index: usize) {
        self.path.current = self.stays[self.path.current].ways[index].0;
    }
}
