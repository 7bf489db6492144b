//! The random numbers that a model written in Rust draws.

use super::feed::Feed;
use super::law::Law;
use super::sampler::Sampler;
use super::simd::SimdLevel;
use super::streams::Stream;

/// One replication's random numbers. Each kind of draw has a substream of its own.
pub struct Random<'a> {
    pub(crate) feeds: &'a mut [Feed; 3],
    pub(crate) samplers: &'a [Sampler; 3],
}

impl Random<'_> {
    pub(crate) fn samplers(level: SimdLevel) -> [Sampler; 3] {
        [
            Sampler::uniform(level),
            Sampler::new(&Law::Exponential { mean: 1.0 }, level),
            Sampler::normal(level),
        ]
    }

    pub(crate) fn feeds(stream: &Stream) -> [Feed; 3] {
        [0, 1, 2].map(|source| Feed::new(stream.substream(source)))
    }

    /// Strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.feeds[0].draw(&self.samplers[0])
    }

    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.feeds[1].draw(&self.samplers[1])
    }

    #[inline]
    pub fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        mean + sd * self.feeds[2].draw(&self.samplers[2])
    }
}
