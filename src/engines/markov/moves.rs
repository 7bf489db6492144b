//! Encodes the move of one job in a Markovian network as one 64-bit word, so that choosing among moves costs one
//! SIMD selection each.
//!
//! The job's origin is a station, or the outside world at index 0.

use fearless_simd::prelude::*;
use fearless_simd::{mask64x8, u64x8};

use crate::random::simd::Vector;

/// A job's origin in bits 0 to 15 and its target in bits 16 to 31. The upper half is that of a
/// floating-point number: the customers that the move completes.
#[derive(Clone, Copy)]
pub struct Move(u64);

const TARGET_SHIFT: u32 = 16;
const ORIGIN: u64 = 0xFFFF;
const TARGET: u64 = ORIGIN << TARGET_SHIFT;
/// The bit that is set in the target of a job that is turned away.
const REFUSED: u64 = 1 << 31;

impl Move {
    pub const NONE: Move = Move(ORIGIN | TARGET);

    pub fn admitted(origin: usize, target: usize, customers: u8) -> Move {
        Move(origin as u64 | (target as u64) << TARGET_SHIFT | f64::from(customers).to_bits())
    }

    pub fn refused(origin: usize, target: usize, customers: u8) -> Move {
        Move(Move::admitted(origin, target, customers).0 | REFUSED)
    }

    #[inline(always)]
    pub fn splat<S: Simd>(self, simd: S) -> Moves<S> {
        Moves(u64x8::splat(simd, self.0))
    }
}

/// An origin's index, kept in both of a move's fields since a load is cheaper than a broadcast.
pub struct OriginKey {
    as_origin: u64,
    as_target: u64,
}

impl OriginKey {
    pub fn new(index: usize) -> OriginKey {
        OriginKey {
            as_origin: index as u64,
            as_target: (index as u64) << TARGET_SHIFT,
        }
    }
}

/// A move in each lane.
#[derive(Clone, Copy)]
pub struct Moves<S: Simd>(u64x8<S>);

impl<S: Simd> Moves<S> {
    #[inline(always)]
    pub fn replaced(self, mask: mask64x8<S>, other: Moves<S>) -> Moves<S> {
        Moves(mask.select(other.0, self.0))
    }

    #[inline(always)]
    pub fn leaves(self, key: &OriginKey) -> mask64x8<S> {
        (self.0 & ORIGIN).simd_eq(key.as_origin)
    }

    #[inline(always)]
    pub fn enters(self, key: &OriginKey) -> mask64x8<S> {
        (self.0 & TARGET).simd_eq(key.as_target)
    }

    #[inline(always)]
    pub fn is_refused_by(self, key: &OriginKey) -> mask64x8<S> {
        (self.0 & TARGET).simd_eq(key.as_target | REFUSED)
    }

    #[inline(always)]
    pub fn is_refused_on_entry(self) -> mask64x8<S> {
        (self.0 & (ORIGIN | REFUSED)).simd_eq(REFUSED)
    }

    #[inline(always)]
    pub fn customers(self) -> Vector<S> {
        Vector::from_bits(self.0 & !(ORIGIN | TARGET))
    }
}
