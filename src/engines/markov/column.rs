//! A column of numbers, one for each of the replications that the Markov engine advances together in the lanes
//! of SIMD vectors.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;

use crate::random::simd::{FusedMultiplyAdd, LANES, Vector, load, row};

/// How many vectors advance together. They share the loop over routes, and hide each other's latencies.
pub const VECTORS: usize = 2;
pub const WIDTH: usize = VECTORS * LANES;

/// A column, loaded into SIMD vectors.
pub type Vectors<S> = [Vector<S>; VECTORS];

/// One number for each replication.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Column(pub [[f64; LANES]; VECTORS]);

/// Evaluates an expression for each vector.
macro_rules! each {
    (|$v:ident| $value:expr) => {
        [
            {
                let $v = 0;
                $value
            },
            {
                let $v = 1;
                $value
            },
        ]
    };
}
pub(super) use each;

impl Column {
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Column {
        Column(std::array::from_fn(|v| {
            std::array::from_fn(|lane| value(v * LANES + lane))
        }))
    }

    pub fn get(&self, lane: usize) -> f64 {
        self.0.as_flattened()[lane]
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vectors<S> {
        each!(|v| load(simd, &self.0[v]))
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, values: Vectors<S>) {
        self.0 = each!(|v| row(values[v]));
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, amounts: Vectors<S>) {
        self.store(each!(|v| load(amounts[v].simd, &self.0[v]) + amounts[v]));
    }

    #[inline(always)]
    pub fn add_product<S: Simd>(&mut self, a: Vectors<S>, b: Vectors<S>) {
        self.store(each!(
            |v| a[v].fused_multiply_add(b[v], load(a[v].simd, &self.0[v]))
        ));
    }
}

/// 1 where the mask holds, else 0.
#[inline(always)]
pub fn indicator<S: Simd>(mask: mask64x8<S>) -> Vector<S> {
    (mask.to_vector() & 1f64.to_bits() as i64).bitcast()
}
