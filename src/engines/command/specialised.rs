//! Compiles a loop over records for each instruction set and each small width of a record.
//!
//! A simple model spends some 20 nanoseconds on a record, so every instruction of these loops shows.

use fearless_simd::Simd;

use crate::random::SimdLevel;
use crate::random::simd::Kernel;

/// A loop over records of `width` numbers.
struct Loop<F> {
    width: usize,
    body: F,
}

impl<T, F: FnOnce(usize) -> T> Kernel for Loop<F> {
    type Output = T;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> T {
        match self.width {
            1 => (self.body)(1),
            2 => (self.body)(2),
            3 => (self.body)(3),
            4 => (self.body)(4),
            width => (self.body)(width),
        }
    }
}

/// Calls `body` with `width`. Both `body` and what it calls must be `#[inline(always)]`.
pub fn specialised<T>(simd: SimdLevel, width: usize, body: impl FnOnce(usize) -> T) -> T {
    simd.run(Loop { width, body })
}
