//! The bins of a histogram of whole numbers: one for each small number, and then 16 to an octave.

const PER_OCTAVE: usize = 16;
const OCTAVES: usize = 10;
const FEWEST_EXACT: usize = 32;
const MOST_EXACT: usize = 4096;

/// The bins for a count. The last bin holds all above the range.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CountBins {
    /// A power of two. Each number below it has a bin of its own.
    exact: usize,
}

impl CountBins {
    /// Bins for numbers that seldom pass `large`.
    pub fn up_to(large: f64) -> CountBins {
        let wanted = (large as usize).clamp(FEWEST_EXACT, MOST_EXACT);
        CountBins {
            exact: wanted.next_power_of_two(),
        }
    }

    /// Bins in which each number below `exact`, a power of two, has a bin of its own.
    pub const fn with_exact(exact: usize) -> CountBins {
        CountBins { exact }
    }

    pub const fn count(&self) -> usize {
        self.exact + OCTAVES * PER_OCTAVE + 1
    }

    pub fn index(&self, value: usize) -> usize {
        if value < self.exact {
            return value;
        }
        let octave = (value / self.exact).ilog2() as usize;
        let start = self.exact << octave;
        let bin = self.exact + octave * PER_OCTAVE + (value - start) / (start / PER_OCTAVE);
        bin.min(self.count() - 1)
    }

    /// The least number in `bin`. Infinite past the last bin.
    pub fn lower_edge(&self, bin: usize) -> f64 {
        match bin.checked_sub(self.exact) {
            None => bin as f64,
            Some(_) if bin >= self.count() => f64::INFINITY,
            Some(past) => {
                let start = self.exact << (past / PER_OCTAVE);
                (start + past % PER_OCTAVE * (start / PER_OCTAVE)) as f64
            }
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
        fn a_number_lies_between_the_edges_of_its_bin(power in 0.0..24.0f64, large in 1.0..1e4) {
            let bins = CountBins::up_to(large);
            let value = power.exp2().floor() - 1.0;
            let bin = bins.index(value as usize);
            prop_assert!(bins.lower_edge(bin) <= value && value < bins.lower_edge(bin + 1));
        }
    }
}
