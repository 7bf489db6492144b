//! A mixture of two scaled exponentials, from one uniform and one logarithm.

use fearless_simd::prelude::*;

use super::simd::{FusedMultiplyAdd, Vector};

#[derive(Debug, Clone, Copy)]
pub struct TwoExponentials {
    share: f64,
    /// What stretches each branch's part of (0, 1) over the whole of it.
    stretches: [f64; 2],
    factors: [f64; 2],
}

impl TwoExponentials {
    /// With the probability `share`, an exponential times the first scale; otherwise times the second.
    pub fn new(share: f64, scales: [f64; 2]) -> Self {
        TwoExponentials {
            share,
            stretches: [1.0 / share, 1.0 / (1.0 - share)],
            factors: scales.map(|scale| -scale),
        }
    }

    /// X − Y for independent exponentials of the given means.
    pub fn difference(plus: f64, minus: f64) -> Self {
        TwoExponentials::new(minus / (plus + minus), [-minus, plus])
    }

    /// The draw that the uniform `u` stands for is ln(argument) · factor.
    #[inline(always)]
    pub fn argument_and_factor<S: Simd>(&self, u: Vector<S>) -> (Vector<S>, Vector<S>) {
        let is_first = u.simd_lt(self.share);
        let [low, high] = self.stretches;
        let [first, second] = self.factors;
        let factor = is_first.select(Vector::splat(u.simd, first), Vector::splat(u.simd, second));
        (
            is_first.select(u * low, u.fused_multiply_add(-high, high)),
            factor,
        )
    }
}
