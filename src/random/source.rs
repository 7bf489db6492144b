//! The random numbers that a model written in Rust draws.

use super::feed::Feed;
use super::law::Law;
use super::sampler::Sampler;
use super::simd::SimdLevel;
use super::streams::Stream;

// The substreams of a replication. Saved states hold them in this order.
const UNIFORM: usize = 0;
const EXPONENTIAL: usize = 1;
const NORMAL: usize = 2;
const FIRST_DISTRIBUTION: usize = 3;

/// The random numbers of one replication of a [`Model`](crate::Model).
///
/// Uniform, exponential and normal draws each come from a substream of their own, and so does each
/// [`Distribution`]. More draws from one of them leave the others as they were, which keeps compared
/// scenarios on common random numbers.
pub struct Random<'a> {
    pub(crate) feeds: &'a mut [Feed],
    pub(crate) samplers: &'a [Sampler],
}

/// A distribution that the config chooses, such as `{ dist = "gamma", mean = 10, sd = 4 }`.
///
/// Make it a field of [`Model::Parameters`](crate::Model::Parameters), by itself or inside a list or a table,
/// and draw from it with [`Random::draw`]. It takes every distribution that the service time of a built-in
/// queue takes, with the same keys and checks, including `empirical` from a data file and the correlated
/// `map` and `mmpp`. No draw is negative.
///
/// It can be deserialised only as part of a model's parameters, since its place in the `[model]` table
/// decides which substream it draws from. It must not be carried over to another config.
#[derive(Debug, Clone)]
pub struct Distribution {
    substream: usize,
    mean: f64,
}

impl Distribution {
    /// `index` is the place of `law` among those that are given to [`Random::samplers`].
    pub(crate) fn new(index: usize, law: &Law) -> Distribution {
        Distribution {
            substream: FIRST_DISTRIBUTION + index,
            mean: law.mean(),
        }
    }

    /// The expected value of a draw, for example to refuse a load that has no steady state.
    pub fn mean(&self) -> f64 {
        self.mean
    }
}

impl Random<'_> {
    /// One sampler for each substream of a model whose distributions are `laws`.
    pub(crate) fn samplers(laws: &[Law], level: SimdLevel) -> Vec<Sampler> {
        let standard: [Sampler; FIRST_DISTRIBUTION] = [
            Sampler::uniform(level),
            Sampler::new(&Law::Exponential { mean: 1.0 }, level),
            Sampler::normal(level),
        ];
        let of_laws = laws.iter().map(|law| Sampler::new(law, level));
        standard.into_iter().chain(of_laws).collect()
    }

    /// One feed (a buffer of draws) for each of `samplers`, at the start of its substream.
    pub(crate) fn feeds(samplers: &[Sampler], stream: &Stream) -> Vec<Feed> {
        let feed = |source| Feed::new(stream.substream(source));
        (0..samplers.len() as u64).map(feed).collect()
    }

    /// Draws a uniform number strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.next_of(UNIFORM)
    }

    /// Draws from the exponential distribution with this `mean`, which is 1 over the rate.
    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.next_of(EXPONENTIAL)
    }

    /// Draws from the normal distribution with this `mean` and the standard deviation `sd`. A draw may be negative.
    #[inline]
    pub fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        mean + sd * self.next_of(NORMAL)
    }

    /// Draws from a distribution among the model's parameters.
    #[inline]
    pub fn draw(&mut self, distribution: &Distribution) -> f64 {
        self.next_of(distribution.substream)
    }

    #[inline]
    fn next_of(&mut self, substream: usize) -> f64 {
        self.feeds[substream].draw(&self.samplers[substream])
    }
}
