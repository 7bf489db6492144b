//! Elementary functions on vectors, with the same bits on every platform and relative errors
//! below 1e-13.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use fearless_simd::prelude::*;

use super::simd::{FusedMultiplyAdd, Vector};

/// Added to a small number, leaves its nearest integer in the low mantissa bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
const MANTISSA: u64 = (1 << 52) - 1;

/// Evaluates a polynomial with an even number of coefficients. Pairs of terms first, then Horner's rule in x²: half the
/// chain of dependent steps.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Vector<S>, coefficients: [f64; N]) -> Vector<S> {
    let square = x * x;
    let mut value = x.fused_multiply_add(coefficients[N - 1], coefficients[N - 2]);
    for pair in (0..N / 2 - 1).rev() {
        value = value.fused_multiply_add(
            square,
            x.fused_multiply_add(coefficients[2 * pair + 1], coefficients[2 * pair]),
        );
    }
    value
}

/// The natural logarithm of a number between 1e-300 and 1e300.
#[inline(always)]
pub fn ln<S: Simd>(x: Vector<S>) -> Vector<S> {
    // 2·atanh(s)/s as a function of s², interpolated at six Chebyshev points of its range.
    const SERIES: [f64; 6] = [
        1.9999999999999472,
        0.6666666667957926,
        0.3999999489183238,
        0.28572166145875727,
        0.2217424991007749,
        0.1960809563975305,
    ];
    // ln 2, shortened by two bits, so that OFFSET times it is exact.
    const LOG_TWO: f64 = f64::from_bits(LN_2.to_bits() & !3);
    // In a double within 1024 of this number, bit 41 is the units' place. A shift by 11 moves an exponent there from
    // bit 52, and so turns it into a double.
    const OFFSET: f64 = 3072.0;
    // The power of two for which x / power lies in [√½, √2).
    let power = (x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) & !MANTISSA;
    let exponent_and_offset =
        Vector::from_bits((power >> 11) + (OFFSET.to_bits() - (1f64.to_bits() >> 11)));
    let s = (x - Vector::from_bits(power)) / (x + Vector::from_bits(power));
    s.fused_multiply_add(
        polynomial(s * s, SERIES),
        exponent_and_offset.fused_multiply_add(LOG_TWO, -OFFSET * LOG_TWO),
    )
}

/// 1/k! for k = `first`, `first + step`, ..., with alternating signs if `step` is 2.
const fn taylor<const N: usize>(first: usize, step: usize) -> [f64; N] {
    let mut terms = [0.0; N];
    let mut k = 0;
    let mut factorial = 1.0;
    let mut index = 0;
    while index < N {
        if k == first + index * step {
            terms[index] = if step == 2 && index % 2 == 1 {
                -1.0
            } else {
                1.0
            } / factorial;
            index += 1;
        }
        k += 1;
        factorial *= k as f64;
    }
    terms
}

/// e^x, with x held to ±700.
#[inline(always)]
pub fn exp<S: Simd>(x: Vector<S>) -> Vector<S> {
    const SERIES: [f64; 12] = taylor(0, 1);
    let x = x.min(700.0).max(-700.0);
    let rounded = x.fused_multiply_add(LOG2_E, ROUNDER);
    let rest = (rounded - ROUNDER).fused_multiply_add(-LN_2, x);
    Vector::from_bits(polynomial(rest, SERIES).to_bits() + (rounded.to_bits() << 52))
}

/// sin(πx) for |x| ≤ ½.
#[inline(always)]
fn sin_pi<S: Simd>(x: Vector<S>) -> Vector<S> {
    const SERIES: [f64; 10] = taylor(1, 2);
    let angle = x * PI;
    angle * polynomial(angle * angle, SERIES)
}

/// A standard normal from two uniforms (Box and Muller).
#[inline(always)]
pub fn normal<S: Simd>(radial: Vector<S>, angular: Vector<S>) -> Vector<S> {
    (ln(radial) * -2.0).sqrt() * sin_pi(angular - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::simd::{Kernel, SimdLevel};
    use crate::testing::uniforms;

    struct Check(f64);

    impl Kernel for Check {
        type Output = [(f64, f64); 6];

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> Self::Output {
            let u = self.0;
            let x = Vector::load_array(
                simd,
                [u, u.powi(16), 1.0 / u, u - 0.5, 1400.0 * (u - 0.5), u, u, u],
            );
            let logs = ln(x);
            let powers = exp(x);
            let log = |i: usize| (logs[i], x[i].ln());
            let power = |i: usize| (powers[i], x[i].exp());
            [
                log(0),
                log(1),
                log(2),
                power(3),
                power(4),
                (sin_pi(x)[3], (PI * x[3]).sin()),
            ]
        }
    }

    #[test]
    fn functions_match_the_standard_library() {
        let level = SimdLevel::fastest();
        for u in uniforms(1).take(100_000).chain([
            f64::EPSILON / 2.0,
            1.0 - f64::EPSILON / 2.0,
            FRAC_1_SQRT_2,
            0.5,
        ]) {
            for (ours, reference) in level.run(Check(u)) {
                assert!(
                    (ours - reference).abs() <= 1e-13 * reference.abs(),
                    "at {u}: {ours}, not {reference}"
                );
            }
        }
    }
}
