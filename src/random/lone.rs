//! Rejection sampling from a single stream, with SIMD vectors of eight lanes.
//!
//! The uniforms of eight successive attempts are dealt into the lanes, so one vector does them all. The
//! values, and where the stream ends, are those of one attempt after another.

use fearless_simd::prelude::*;

use super::generator::Generator;
use super::simd::{LANES, Vector};

/// Fills `out` with the attempts that are accepted. Each takes `N` uniforms, and gives a value, or NaN to try again.
#[inline(always)]
pub fn fill_by_attempts<S: Simd, const N: usize>(
    simd: S,
    generator: &mut Generator<S>,
    mut out: &mut [f64],
    attempt: impl Fn([Vector<S>; N]) -> Vector<S>,
) {
    while !out.is_empty() {
        // No more are made than could be needed, so the stream never runs ahead.
        let attempts = out.len().min(LANES);
        let mut uniforms = [[0.5; LANES]; N];
        for lane in 0..attempts {
            for uniforms in &mut uniforms {
                uniforms[lane] = generator.uniform().to_array()[0];
            }
        }
        let mut vectors = [Vector::splat(simd, 0.0); N];
        for (vector, uniforms) in vectors.iter_mut().zip(uniforms) {
            *vector = Vector::load_array(simd, uniforms);
        }
        let mut accepted = 0;
        for &value in &attempt(vectors).to_array()[..attempts] {
            out[accepted] = value;
            accepted += usize::from(!value.is_nan());
        }
        out = &mut out[accepted..];
    }
}
