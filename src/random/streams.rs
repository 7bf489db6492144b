//! Divides the random number generator's sequence among experiments, replications and sources of randomness.
//!
//! Counted in steps from the seed, source `s` of replication `i` in experiment `e` starts at
//! e·2^168 + i·2^128 + s·2^96. No position depends on who runs it, or when.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use super::generator::State;
use super::jump::Jump;

const SUBSTREAM_POWER: usize = 96;
const STREAM_POWER: usize = 128;
const EXPERIMENT_POWER: usize = 168;

/// The most replications in one experiment. Exact sums have room for this many terms.
pub const MAX_REPLICATIONS: u64 = 1_000_000_000;
/// The most experiments in one coverage study.
pub const MAX_EXPERIMENTS: u64 = 1_000_000_000;

/// The streams of one experiment.
#[derive(Debug, Clone, Copy)]
pub struct Streams {
    origin: State,
}

/// The stream of one replication.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Stream {
    pub replication: u64,
    start: State,
}

impl Streams {
    pub fn new(seed: u64) -> Streams {
        let mut mixer = SplitMix64::seed_from_u64(seed);
        Streams {
            origin: std::array::from_fn(|_| mixer.next_u64()),
        }
    }

    /// The streams of a seed that no config can have, for a preliminary run whose outcome must depend on the model
    /// alone.
    pub fn of_no_run() -> Streams {
        Streams::new(u64::MAX)
    }

    /// For a preliminary run of one replication.
    pub(crate) fn first_of_no_run() -> Stream {
        Streams::of_no_run()
            .starting_at(0)
            .next()
            .expect("streams never end")
    }

    /// The streams of an independent repeat. Experiment 0 is the run itself.
    pub fn experiment(self, index: u64) -> Streams {
        Streams {
            origin: seek(self.origin, index, EXPERIMENT_POWER),
        }
    }

    /// The streams of replications `first`, `first + 1`, and so on.
    pub fn starting_at(self, first: u64) -> impl Iterator<Item = Stream> {
        let starts = every(seek(self.origin, first, STREAM_POWER), STREAM_POWER);
        (first..)
            .zip(starts)
            .map(|(replication, start)| Stream { replication, start })
    }
}

impl Stream {
    /// The stream `count` replications further on.
    pub fn ahead(&self, count: u64) -> Stream {
        Stream {
            replication: self.replication + count,
            start: seek(self.start, count, STREAM_POWER),
        }
    }

    /// The start of the substream for one source of randomness.
    pub fn substream(&self, source: u64) -> State {
        seek(self.start, source, SUBSTREAM_POWER)
    }
}

fn every(start: State, power: usize) -> impl Iterator<Item = State> {
    let mut previous = None;
    std::iter::from_fn(move || {
        previous = Some(previous.map_or(start, |state| Jump::by_power(power).apply(state)));
        previous
    })
}

/// Advances by `count`·2^`power` steps.
fn seek(mut state: State, mut count: u64, power: usize) -> State {
    while count != 0 {
        state = Jump::by_power(power + count.trailing_zeros() as usize).apply(state);
        count &= count - 1;
    }
    state
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::random::{Sampler, SimdLevel};

    fn assert_same_output(mut state: State, mut reference: Xoshiro256PlusPlus) {
        let mut draws = [0.0; 8];
        Sampler::uniform(SimdLevel::fastest()).fill_one(&mut state, &mut draws);
        assert_eq!(
            draws,
            [(); 8].map(|()| ((reference.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON)
        );
    }

    #[test]
    fn neighbouring_replications_are_one_reference_jump_apart() {
        let mut reference = Xoshiro256PlusPlus::seed_from_u64(7);
        for stream in Streams::new(7).starting_at(0).take(20) {
            assert_same_output(stream.substream(0), reference.clone());
            reference.jump();
        }
    }

    #[test]
    fn any_position_matches_the_reference_generator() {
        for (experiment, replication, source) in
            [(0, 9_999_999, 0), (3, 0, 1), (999_983, 123_456_789, 2_047)]
        {
            let mut reference = Xoshiro256PlusPlus::seed_from_u64(1);
            reference.jump_ce(experiment, 168);
            reference.jump_ce(replication, 128);
            reference.jump_ce(source, 96);
            let stream = Streams::new(1)
                .experiment(experiment)
                .starting_at(replication)
                .next()
                .unwrap();
            assert_same_output(stream.substream(source), reference);
        }
    }
}
