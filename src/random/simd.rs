//! Run-time choice of the instruction set, and the vector of eight lanes that kernels compute on.
//!
//! Kernels use only operations that IEEE 754 defines exactly, so every instruction set (level) gives the same bits.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};

use crate::error::{Result, bad_input};

pub const LANES: usize = 8;
const SSE2_BYTES: usize = 16;

pub type Vector<S> = f64x8<S>;

/// An instruction set that this processor supports.
#[derive(Debug, Clone, Copy)]
pub enum SimdLevel {
    /// Whatever the build target guarantees.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::x86::Avx512),
}

/// Work to compile once per instruction set. `run` and what it calls must be `#[inline(always)]`.
pub trait Kernel {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

impl SimdLevel {
    /// Every level this processor supports, the fastest last.
    pub fn available() -> Vec<SimdLevel> {
        let levels = [SimdLevel::Portable].into_iter();
        #[cfg(target_arch = "x86_64")]
        let levels = levels
            .chain(Level::new().as_avx2().map(SimdLevel::Avx2))
            .chain(Level::new().as_avx512().map(SimdLevel::Avx512));
        levels.collect()
    }

    pub fn fastest() -> SimdLevel {
        SimdLevel::available().pop().unwrap_or(SimdLevel::Portable)
    }

    /// The level called `name`, or the fastest for `auto`.
    pub fn named(name: &str) -> Result<SimdLevel> {
        if name == "auto" {
            return Ok(SimdLevel::fastest());
        }
        let level = SimdLevel::available()
            .into_iter()
            .find(|level| level.name() == name);
        level.ok_or_else(|| {
            bad_input!(
                "this processor does not support {name}; its best level is {}",
                SimdLevel::fastest().name()
            )
        })
    }

    /// The value that proves to `fearless_simd` that AVX2 is present, if this level has it.
    #[cfg(target_arch = "x86_64")]
    pub fn avx2(self) -> Option<fearless_simd::x86::Avx2> {
        match self {
            SimdLevel::Portable => None,
            SimdLevel::Avx2(_) | SimdLevel::Avx512(_) => Level::new().as_avx2(),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            SimdLevel::Portable => "scalar",
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Avx512(_) => "avx512",
        }
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            SimdLevel::Portable => portable(kernel),
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Avx2(simd) => run_with(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Avx512(simd) => run_with(simd, kernel),
        }
    }
}

#[inline(never)]
fn run_with<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    simd.vectorize(
        #[inline(always)]
        || kernel.run(simd),
    )
}

fn portable<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    return run_with(
        Level::baseline()
            .as_sse2()
            .expect("every x86-64 processor has SSE2"),
        kernel,
    );
    #[cfg(not(target_arch = "x86_64"))]
    return fearless_simd::dispatch!(Level::baseline(), simd => kernel.run(simd));
}

/// A multiplication and an addition with one rounding, on every instruction set.
pub trait FusedMultiplyAdd<S: Simd>: Sized {
    fn fused_multiply_add(
        self,
        factor: impl SimdInto<Self, S>,
        term: impl SimdInto<Self, S>,
    ) -> Self;
}

impl<S: Simd> FusedMultiplyAdd<S> for Vector<S> {
    #[inline(always)]
    fn fused_multiply_add(
        self,
        factor: impl SimdInto<Self, S>,
        term: impl SimdInto<Self, S>,
    ) -> Self {
        let (factor, term) = (factor.simd_into(self.simd), term.simd_into(self.simd));
        if const { cfg!(target_arch = "x86_64") && size_of::<S::f64s>() == SSE2_BYTES } {
            return emulated_multiply_add(self, factor, term);
        }
        self.mul_add_precise(factor, term)
    }
}

/// SSE2 lacks the instruction. Its emulation is long, and a copy at each use would slow the build by minutes.
#[inline(never)]
fn emulated_multiply_add<S: Simd>(x: Vector<S>, factor: Vector<S>, term: Vector<S>) -> Vector<S> {
    x.mul_add_precise(factor, term)
}

/// `std::array::from_fn`, but certain to be inlined into the caller's instruction set.
#[inline(always)]
pub fn lanes<T: Copy + Default, const L: usize>(mut value: impl FnMut(usize) -> T) -> [T; L] {
    let mut values = [T::default(); L];
    for (lane, slot) in values.iter_mut().enumerate() {
        *slot = value(lane);
    }
    values
}

/// Loads a row of `L` lanes, where `L` is 8 or 1. A lone lane is repeated.
#[inline(always)]
pub fn load<S: Simd, const L: usize>(simd: S, row: &[f64; L]) -> Vector<S> {
    if L == LANES {
        Vector::from_slice(simd, row)
    } else {
        Vector::splat(simd, row[0])
    }
}

/// The first `L` lanes of `vector`.
#[inline(always)]
pub fn row<S: Simd, const L: usize>(vector: Vector<S>) -> [f64; L] {
    *vector
        .to_array()
        .first_chunk()
        .expect("at most eight lanes")
}
