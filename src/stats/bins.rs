//! The bins of a histogram of times: 16 to an octave, over 24 octaves around a typical value.
//!
//! Counts in fixed bins merge by addition, so they need no treatment of their own in a reduction.

/// The low bits of a double that do not affect its bin. Four bits of the mantissa remain.
const SHIFT: u32 = 52 - 4;
const OCTAVES_BELOW: u64 = 8;
/// 24 octaves of 16 bins, and one bin each for zero, the rest below the range, and all above it.
const COUNT_FOR_TIMES: usize = 24 * 16 + 3;
/// The bins of times can be given this many more octaves.
const MOST_OCTAVES_ADDED: usize = 40;
/// Signed bins reach this many octaves above 1 and below it, and have a mirror image below zero.
const SIGNED_OCTAVES: u64 = 36;

/// A logarithmic histogram's bins. One holds exact zeros, the next the rest below the range, and the last all
/// above it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bins {
    /// The leading bits (those above `SHIFT`) of the largest values in the bin after that of zero.
    origin: u64,
    /// The bin of zero, after those of negative values.
    zero: usize,
    count: usize,
}

impl Bins {
    pub fn around(typical: f64) -> Bins {
        Bins {
            origin: ((typical.max(1e-100).to_bits() >> 52) - OCTAVES_BELOW) * 16 - 1,
            zero: 0,
            count: COUNT_FOR_TIMES,
        }
    }

    /// These bins of times, with as many more octaves as it takes for the range to hold `largest`.
    pub fn reaching(mut self, largest: f64) -> Bins {
        for _ in 0..MOST_OCTAVES_ADDED {
            if self.lower_edge(self.count - 1) <= largest {
                self.count += 16;
            }
        }
        self
    }

    /// Bins for values of either sign and almost any size. A value's bin is found by [`Bins::signed_index`].
    pub const fn signed() -> Bins {
        // The 2 are the bins below and above the range.
        let on_each_side = 2 * SIGNED_OCTAVES as usize * 16 + 2;
        Bins {
            origin: ((1f64.to_bits() >> 52) - SIGNED_OCTAVES) * 16 - 1,
            zero: on_each_side,
            count: 2 * on_each_side + 1,
        }
    }

    pub const fn count(&self) -> usize {
        self.count
    }

    pub fn zero(&self) -> usize {
        self.zero
    }

    #[inline(always)]
    pub fn signed_index(&self, value: f64) -> usize {
        let above_origin = (value.abs().to_bits() >> SHIFT).saturating_sub(self.origin) as usize;
        let distance = (above_origin + 1).min(self.zero) as isize;
        let sign = isize::from(value > 0.0) - isize::from(value < 0.0);
        self.zero.wrapping_add_signed(sign * distance)
    }

    #[inline(always)]
    pub fn index(&self, value: f64) -> usize {
        let above_origin = (value.to_bits() >> SHIFT).saturating_sub(self.origin) as usize;
        if value > 0.0 {
            (above_origin + 1).min(self.count - 1)
        } else {
            0
        }
    }

    /// The lower edge of `bin`. It is infinite past the last bin, and for the first of signed bins.
    pub fn lower_edge(&self, bin: usize) -> f64 {
        match bin.checked_sub(self.zero) {
            None => -self.lower_edge(2 * self.zero + 1 - bin),
            Some(0 | 1) => 0.0,
            Some(_) if bin >= self.count => f64::INFINITY,
            Some(above) => f64::from_bits((self.origin + above as u64 - 1) << SHIFT),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn a_value_lies_between_the_edges_of_its_bin(power in -30.0..30.0f64, typical in 0.01..100.0) {
        let bins = Bins::around(typical);
        let value = power.exp2();
            let bin = bins.index(value);
            prop_assert!(bin > 0 && bins.lower_edge(bin) <= value && value < bins.lower_edge(bin + 1));
        }

        #[test]
        fn bins_reach_as_far_as_they_are_asked_to(power in 0.0..45.0f64, typical in 0.01..100.0) {
            let largest = power.exp2();
            let bins = Bins::around(typical).reaching(largest);
            let bin = bins.index(largest);
            prop_assert!(bins.lower_edge(bin) <= largest && bins.lower_edge(bin + 1) < 1.07 * largest);
        }

        #[test]
        fn so_does_a_value_of_either_sign(power in -50.0..50.0f64, sign in -1..=1i8) {
            let bins = Bins::signed();
            let value = f64::from(sign) * power.exp2();
            let bin = bins.signed_index(value);
            prop_assert!(bins.lower_edge(bin) <= value && value <= bins.lower_edge(bin + 1));
            prop_assert_eq!(bin == bins.zero(), sign == 0);
        }
    }
}
