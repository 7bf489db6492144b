//! The bins of a histogram of times: 16 to an octave, over 24 octaves around a typical value.
//!
//! Counts in fixed bins merge by addition, so they need no treatment of their own in a reduction.

/// The bits below these decide nothing.
const SHIFT: u32 = 52 - 4;
const OCTAVES_BELOW: u64 = 8;

/// Bin 0 holds exact zeros, bin 1 the rest below the range, and the last all above it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bins {
    /// The leading bits of the values in bin 1.
    origin: u64,
}

impl Bins {
    pub const COUNT: usize = 24 * 16 + 3;

    pub fn around(typical: f64) -> Bins {
        Bins {
            origin: ((typical.max(1e-100).to_bits() >> 52) - OCTAVES_BELOW) * 16 - 1,
        }
    }

    #[inline(always)]
    pub fn index(&self, value: f64) -> usize {
        let above_origin = (value.to_bits() >> SHIFT).saturating_sub(self.origin) as usize;
        if value > 0.0 {
            (above_origin + 1).min(Bins::COUNT - 1)
        } else {
            0
        }
    }

    /// Infinite past the last bin.
    pub fn lower_edge(&self, bin: usize) -> f64 {
        match bin {
            0 | 1 => 0.0,
            Bins::COUNT.. => f64::INFINITY,
            _ => f64::from_bits((self.origin + bin as u64 - 1) << SHIFT),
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
    }
}
