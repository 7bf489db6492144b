//! A sum of doubles whose value does not depend on the order or grouping of its terms.
//!
//! Each term is cut into 32-bit digits at fixed binary positions, and digits of one position are
//! added as integers with no carry. Only the six highest positions that any term touches are kept,
//! so the error is below 2^-160 of the largest term, per term. Dropping a position never changes
//! another, which is why order cannot matter.

use serde::{Deserialize, Serialize};
use twofloat::TwoFloat;

const LIMBS: usize = 6;

/// The position that marks a sum with an infinite or NaN term.
const POISONED: i32 = 1 << 20;

/// An order-independent sum of up to 2^31 terms.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExactSum {
    /// The position of `limbs[0]`. Position `p` has the weight 2^(32p − 1074).
    top: i32,
    /// Digit sums, from position `top` downward.
    limbs: [i64; LIMBS],
}

impl ExactSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        if term == 0.0 {
            return;
        }
        if !term.is_finite() {
            return self.raise_to(POISONED);
        }
        let bits = term.to_bits();
        let exponent = (bits >> 52) as i32 & 0x7ff;
        let fraction = bits & ((1 << 52) - 1);
        let (mantissa, shift) = if exponent == 0 {
            (fraction, 0)
        } else {
            (fraction | 1 << 52, exponent - 1)
        };
        let digits = u128::from(mantissa) << (shift % 32);
        // The shifted mantissa spans three digits.
        let highest = shift / 32 + 2;
        if highest > self.top {
            self.raise_to(highest);
        }
        let sign = if term < 0.0 { -1 } else { 1 };
        let offset = (self.top - highest) as usize;
        for (limb, digit_shift) in self.limbs.iter_mut().skip(offset).zip([64, 32, 0]) {
            *limb += sign * i64::from((digits >> digit_shift) as u32);
        }
    }

    /// Adds `a`·`b` without rounding the product.
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.add(product);
        self.add(a.mul_add(b, -product));
    }

    pub fn merge(&mut self, other: &ExactSum) {
        if other.top == 0 {
            return;
        }
        let mut other = *other;
        other.raise_to(self.top);
        self.raise_to(other.top);
        for (limb, addend) in self.limbs.iter_mut().zip(other.limbs) {
            *limb += addend;
        }
    }

    /// Moves the window of kept positions up to `top`, so that limbs can be added to those of another sum.
    fn raise_to(&mut self, top: i32) {
        if top > self.top {
            let rise = ((top - self.top) as usize).min(LIMBS);
            self.limbs.copy_within(..LIMBS - rise, rise);
            self.limbs[..rise].fill(0);
            self.top = top;
        }
    }

    /// The positions in use: `top`, the highest with a limb that is not zero, and the lowest such. The lowest is
    /// subtracted from 255, so that the elementwise maximum over several sums covers them all.
    pub fn reach(&self) -> [u8; 3] {
        let coded = |position: i32| u8::try_from(position).unwrap_or(u8::MAX);
        let at = |depth: usize| coded(self.top - depth as i32);
        let highest = self.limbs.iter().position(|&limb| limb != 0).map(at);
        let lowest = self.limbs.iter().rposition(|&limb| limb != 0).map(at);
        [
            coded(self.top),
            highest.unwrap_or(0),
            u8::MAX - lowest.unwrap_or(u8::MAX),
        ]
    }

    /// Moves the window up to `reach`, the maximum of several sums' [`ExactSum::reach`], and returns the limbs inside
    /// it. Those can be added to the other sums' limbs as plain integers.
    pub fn within(&mut self, reach: [u8; 3]) -> &mut [i64] {
        let [top, highest, lowest] = [reach[0], reach[1], u8::MAX - reach[2]];
        if top == u8::MAX {
            self.raise_to(POISONED);
            return &mut [];
        }
        self.raise_to(top.into());
        let end = LIMBS.min((top + 1).saturating_sub(lowest).into());
        &mut self.limbs[end.min((top - highest).into())..end]
    }

    pub fn value(&self) -> f64 {
        self.wide_value().hi()
    }

    /// The sum to about 106 bits.
    pub fn wide_value(&self) -> TwoFloat {
        if self.top == POISONED {
            return TwoFloat::NAN;
        }
        let mut total = TwoFloat::from(0.0);
        for (depth, &limb) in self
            .limbs
            .iter()
            .enumerate()
            .filter(|(_, limb)| **limb != 0)
        {
            let power = 32 * (self.top - depth as i32) - 1074;
            // Each half of a limb is exact as a double.
            total += libm::scalbn((limb >> 32) as f64, power + 32);
            total += libm::scalbn((limb & 0xffff_ffff) as f64, power);
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sum(terms: &[f64]) -> ExactSum {
        let mut total = ExactSum::default();
        terms.iter().for_each(|&term| total.add(term));
        total
    }

    #[test]
    fn small_terms_survive_the_cancellation_of_large_ones() {
        assert_eq!(sum(&[1e25, 0.1, -1e25, 0.25]).value(), 0.1 + 0.25);
        assert_eq!(sum(&[5e-324, 5e-324]).value(), 1e-323);
        assert!(sum(&[1.0, f64::INFINITY, 2.0]).value().is_nan());
    }

    proptest! {
            #![proptest_config(crate::testing::seeded(300))]

            #[test]
            fn order_and_grouping_do_not_matter(terms in prop::collection::vec(any::<f64>(), 1..40), cut in 0..40usize) {
                let reversed: Vec<f64> = terms.iter().rev().copied().collect();
                let (left, right) = reversed.split_at(cut % terms.len());
                let mut merged = sum(left);
                merged.merge(&sum(right));
                prop_assert_eq!(merged, sum(&terms));
            }

            #[test]
            fn the_limbs_within_a_common_reach_hold_the_whole_sum(a in any::<f64>(), b in any::<f64>(), scale in -1e40..1e40f64) {
                for terms in [[a, b], [a, a * scale], [a, 0.0], [a, f64::NAN]] {
                    let [mut left, mut right] = terms.map(|term| sum(&[term]));
                    let reach = [0, 1, 2].map(|end| left.reach()[end].max(right.reach()[end]));
                    for (limb, addend) in left.within(reach).iter_mut().zip(right.within(reach)) {
                        *limb += *addend;
                    }
                    prop_assert_eq!(left.value().to_bits(), sum(&terms).value().to_bits());
                }
            }

    #[test]
            fn whole_numbers_sum_as_integers_do(terms in prop::collection::vec(-(1i64 << 53)..1 << 53, 0..100)) {
                let floats: Vec<f64> = terms.iter().map(|&term| term as f64).collect();
                prop_assert_eq!(sum(&floats).value(), terms.iter().sum::<i64>() as f64);
            }
        }
}
