//! The exponential, the logarithm and powers, rounded to the nearest float.
//!
//! CPython takes these from the platform, whose last bit varies, but is nearly always that of the nearest float.
//! Here they are worked out to about 100 bits in pairs of floats, with operations that IEEE 754 defines exactly.

use std::f64::consts::LN_2;

use twofloat::TwoFloat;

/// What `LN_2` lacks of the logarithm of 2.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// Beyond this exponent, the exponential is zero or infinite as a float.
const LARGEST_EXPONENT: f64 = 750.0;
/// The argument of the Taylor series is halved so often, which brings it below 0.011.
const HALVINGS: i32 = 5;
/// The terms of the series that 100 bits then need.
const TERMS: u32 = 12;
/// Whole powers up to this one are multiplied out. That is quicker, and exact where the result is a tie.
const LARGEST_MULTIPLIED: f64 = 64.0;
/// Within this factor of 1, both floats of a pair keep all their bits.
const FULL_PRECISION: f64 = 1e250;

pub fn exp(exponent: f64) -> f64 {
    rounded_exp(exponent.into())
}

/// `number` is positive and finite.
pub fn log(number: f64) -> f64 {
    precise_log(number).hi()
}

/// `base` is not negative.
pub fn power(base: f64, exponent: f64) -> f64 {
    let rough = libm::pow(base, exponent);
    if base == 0.0 || base == 1.0 || !(base.is_finite() && rough.is_finite()) || rough == 0.0 {
        return rough;
    }
    let is_small_and_whole =
        exponent.fract() == 0.0 && (0.0..=LARGEST_MULTIPLIED).contains(&exponent);
    match is_small_and_whole && (1.0 / FULL_PRECISION..FULL_PRECISION).contains(&rough) {
        true => whole_power(base, exponent as u32).hi(),
        false => rounded_exp(precise_log(base) * exponent),
    }
}

fn whole_power(base: f64, exponent: u32) -> TwoFloat {
    if exponent == 0 {
        return 1.0.into();
    }
    let root = whole_power(base, exponent / 2);
    match exponent % 2 {
        0 => root * root,
        _ => root * root * base,
    }
}

fn rounded_exp(exponent: TwoFloat) -> f64 {
    if exponent.hi().abs() > LARGEST_EXPONENT {
        return libm::exp(exponent.hi());
    }
    let (twos, excess) = split_exp(exponent);
    libm::scalbn((excess + 1.0).hi(), twos)
}

/// The exponential as 2^twos · (1 + excess), in which a small excess keeps its relative precision.
fn split_exp(exponent: TwoFloat) -> (i32, TwoFloat) {
    let twos = (exponent.hi() / LN_2).round();
    let rest = exponent - TwoFloat::new_mul(twos, LN_2) - twos * LN_2_REST;
    let small = rest * libm::scalbn(1.0, -HALVINGS);
    // Horner's rule, with the coefficients multiplied by TERMS! so that they are whole and exact.
    let mut coefficient = 1.0;
    let mut series = small;
    for term in (2..=TERMS).rev() {
        coefficient *= f64::from(term);
        series = (series + coefficient) * small;
    }
    let mut excess = series / coefficient;
    for _ in 0..HALVINGS {
        excess = excess * (excess + 2.0);
    }
    (twos as i32, excess)
}

/// Corrects a rough logarithm y by the logarithm of `number` · exp(−y), which is very near 1.
fn precise_log(number: f64) -> TwoFloat {
    let rough = libm::log(number);
    let (twos, excess) = split_exp((-rough).into());
    let scaled = libm::scalbn(number, twos);
    let error = excess * scaled + (scaled - 1.0);
    error - error.hi() * error.hi() / 2.0 + rough
}
