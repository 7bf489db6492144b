//! Exact quantiles of weighted values that are too many to hold, by radix selection.
//!
//! Each pass over the values fixes the next bits of every quantile.

use crate::error::Result;

const DIGIT_BITS: u32 = 11;
/// A relative tolerance, so that 95% of 20 values is 19 of them however the product rounds.
const ROUNDING: f64 = 1e-12;
const SIGN: u64 = 1 << 63;

/// A callback that is given each value with its weight.
pub type Visitor<'a> = &'a mut dyn FnMut(f64, f64);

/// A key whose integer order is the order of the numbers.
fn ordered(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

fn value_of(key: u64) -> f64 {
    f64::from_bits(if key & SIGN == 0 { !key } else { key & !SIGN })
}

/// For each probability, finds the least value with that fraction of the weight at or below it. `pass` visits
/// all the values.
pub fn weighted_quantiles(
    probabilities: &[f64],
    pass: impl Fn(Visitor) -> Result<()>,
) -> Result<Vec<f64>> {
    // The bits found so far, and the weight still to pass among the values that have them.
    let mut targets: Vec<(u64, Option<f64>)> = vec![(0, None); probabilities.len()];
    let mut unknown = u64::BITS;
    while unknown > 0 {
        let shift = unknown.saturating_sub(DIGIT_BITS);
        let digits = 1 << (unknown - shift);
        let mut histograms = vec![vec![0.0; digits]; targets.len()];
        pass(&mut |value, weight| {
            let key = ordered(value);
            let known = key.checked_shr(unknown).unwrap_or(0);
            for (histogram, _) in histograms
                .iter_mut()
                .zip(&targets)
                .filter(|(_, target)| target.0 == known)
            {
                histogram[(key >> shift) as usize & (digits - 1)] += weight;
            }
        })?;
        for (((known, left), histogram), probability) in
            targets.iter_mut().zip(&histograms).zip(probabilities)
        {
            let left = left.get_or_insert_with(|| {
                probability * (1.0 - ROUNDING) * histogram.iter().sum::<f64>()
            });
            *known = *known << (unknown - shift) | next_digit(histogram, left) as u64;
        }
        unknown = shift;
    }
    Ok(targets.into_iter().map(|(key, _)| value_of(key)).collect())
}

/// The digit in which the weight `left` is used up. Takes the weight of the digits below it off `left`.
fn next_digit(histogram: &[f64], left: &mut f64) -> usize {
    let last = histogram
        .iter()
        .rposition(|&weight| weight > 0.0)
        .unwrap_or(0);
    for (digit, &weight) in histogram[..last].iter().enumerate() {
        if weight > 0.0 && weight >= *left {
            return digit;
        }
        *left -= weight;
    }
    last
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn they_are_those_of_the_sorted_values(values in prop::collection::vec((-1e6..1e6f64, 1..4usize), 1..60), percent in 0..=100usize) {
            let mut sorted: Vec<f64> = values.iter().flat_map(|&(value, count)| vec![value; count]).collect();
            sorted.sort_by(f64::total_cmp);
            let found = weighted_quantiles(&[percent as f64 / 100.0], |visit| {
                values.iter().for_each(|&(value, count)| visit(value, count as f64));
                Ok(())
            });
            prop_assert_eq!(found.unwrap(), [sorted[(percent * sorted.len()).div_ceil(100).max(1) - 1]]);
        }
    }
}
