//! Python's arithmetic on integers and floats, as plain functions.
//!
//! An integer has 64 bits, and a float is finite. Any other result is an error, as is a complex one.

use std::cmp::Ordering;

use super::elementary;
use super::tree::Operator;

/// 2⁶³, the least float that is too large for an integer.
const INTEGER_BOUND: f64 = -(i64::MIN as f64);
/// Floats hold every integer up to this one.
const LARGEST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
/// Rounding to more decimal places than this changes no float.
const MOST_PLACES: i64 = 323;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    pub fn to_f64(self) -> f64 {
        match self {
            Number::Int(number) => number as f64,
            Number::Float(number) => number,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum ArithmeticError {
    #[error("division by zero")]
    DivisionByZero,
    #[error("the integer does not fit in 64 bits, which hold about ±9.2e18")]
    IntegerOverflow,
    #[error("the number is too large for a float, which holds about ±1.8e308")]
    FloatOverflow,
    #[error("the value is not a number (NaN)")]
    NotANumber,
    #[error("zero cannot be raised to a negative power")]
    NegativePowerOfZero,
    #[error("a negative number to a fractional power is a complex number")]
    Complex,
    #[error("sqrt needs a number that is not negative")]
    NegativeRoot,
    #[error("log needs a positive number")]
    LogarithmNotPositive,
    #[error("the base of log must be positive, and not 1")]
    LogarithmBase,
}

type Result<T> = std::result::Result<T, ArithmeticError>;

pub fn finite(number: f64) -> Result<f64> {
    match number {
        _ if number.is_finite() => Ok(number),
        _ if number.is_nan() => Err(ArithmeticError::NotANumber),
        _ => Err(ArithmeticError::FloatOverflow),
    }
}

fn fitted(number: i128) -> Result<i64> {
    i64::try_from(number).map_err(|_| ArithmeticError::IntegerOverflow)
}

pub fn calculate(left: Number, operator: Operator, right: Number) -> Result<Number> {
    match (left, right) {
        (Number::Int(left), Number::Int(right)) => on_integers(left, operator, right),
        _ => on_floats(left.to_f64(), operator, right.to_f64()).map(Number::Float),
    }
}

pub fn on_integers(left: i64, operator: Operator, right: i64) -> Result<Number> {
    let result = match operator {
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        Operator::Divide | Operator::FloorDivide | Operator::Remainder if right == 0 => {
            return Err(ArithmeticError::DivisionByZero);
        }
        Operator::Divide => return Ok(Number::Float(integer_ratio(left, right))),
        Operator::FloorDivide => left.checked_div(right).map(|truncated| {
            let is_rounded_up = left % right != 0 && (left < 0) != (right < 0);
            truncated - i64::from(is_rounded_up)
        }),
        Operator::Remainder => Some(match left.wrapping_rem(right) {
            rest if rest != 0 && (rest < 0) != (right < 0) => rest + right,
            rest => rest,
        }),
        Operator::Power if right < 0 => {
            return float_power(left as f64, right as f64).map(Number::Float);
        }
        // Beyond the 64th, only the powers of 0, 1 and -1 fit, and those depend on the parity alone.
        Operator::Power => left.checked_pow(right.min(64 + right % 2) as u32),
    };
    result
        .map(Number::Int)
        .ok_or(ArithmeticError::IntegerOverflow)
}

/// The float nearest to the exact ratio. Converting large integers first would round twice.
fn integer_ratio(left: i64, right: i64) -> f64 {
    let (dividend, divisor) = (left.unsigned_abs(), right.unsigned_abs());
    if dividend == 0 || dividend.max(divisor) <= LARGEST_EXACT {
        return left as f64 / right as f64;
    }
    let shift = u128::from(dividend).leading_zeros();
    let (scaled, divisor) = (u128::from(dividend) << shift, u128::from(divisor));
    // The quotient has at least 64 bits, so its last can mark a remainder, which breaks a tie.
    let quotient = (scaled / divisor) | u128::from(scaled % divisor != 0);
    let sign = (left.signum() * right.signum()) as f64;
    sign * libm::scalbn(quotient as f64, -(shift as i32))
}

pub fn on_floats(left: f64, operator: Operator, right: f64) -> Result<f64> {
    finite(match operator {
        Operator::Divide | Operator::FloorDivide | Operator::Remainder if right == 0.0 => {
            return Err(ArithmeticError::DivisionByZero);
        }
        Operator::FloorDivide => floored_division(left, right).0,
        Operator::Remainder => floored_division(left, right).1,
        Operator::Power => float_power(left, right)?,
        _ => operator.on_floats(left, right),
    })
}

/// The quotient rounded down, and the remainder, which has the sign of `right`.
fn floored_division(left: f64, right: f64) -> (f64, f64) {
    let mut remainder = libm::fmod(left, right);
    let mut quotient = (left - remainder) / right;
    if remainder != 0.0 && (remainder < 0.0) != (right < 0.0) {
        remainder += right;
        quotient -= 1.0;
    }
    // The quotient is whole but for rounding.
    let whole = quotient.floor() + f64::from(quotient - quotient.floor() > 0.5);
    (whole.copysign(left / right), remainder.copysign(right))
}

fn float_power(base: f64, exponent: f64) -> Result<f64> {
    if base == 0.0 && exponent < 0.0 {
        return Err(ArithmeticError::NegativePowerOfZero);
    }
    if base < 0.0 && exponent.fract() != 0.0 {
        return Err(ArithmeticError::Complex);
    }
    let size = elementary::power(base.abs(), exponent);
    let is_odd = libm::fmod(exponent, 2.0).abs() == 1.0;
    finite(if is_odd { size.copysign(base) } else { size })
}

pub fn negative(number: Number) -> Result<Number> {
    match number {
        Number::Int(number) => fitted(-i128::from(number)).map(Number::Int),
        Number::Float(number) => Ok(Number::Float(-number)),
    }
}

pub fn absolute(number: Number) -> Result<Number> {
    match number.to_f64().is_sign_negative() {
        true => negative(number),
        false => Ok(number),
    }
}

/// The exact order, also of a float and an integer that no float holds. NaN has none.
pub fn order(left: Number, right: Number) -> Option<Ordering> {
    match (left, right) {
        (Number::Int(left), Number::Int(right)) => Some(left.cmp(&right)),
        (Number::Float(left), Number::Float(right)) => left.partial_cmp(&right),
        (Number::Int(left), Number::Float(right)) => {
            let by_floats = (left as f64).partial_cmp(&right)?;
            Some(by_floats.then_with(|| i128::from(left).cmp(&(right as i128))))
        }
        (Number::Float(_), Number::Int(_)) => order(right, left).map(Ordering::reverse),
    }
}

/// The integer that `rounding`, such as `f64::floor`, makes of a number.
pub fn to_integer(number: Number, rounding: fn(f64) -> f64) -> Result<i64> {
    match number {
        Number::Int(number) => Ok(number),
        Number::Float(number) => match rounding(finite(number)?) {
            whole if (-INTEGER_BOUND..INTEGER_BOUND).contains(&whole) => Ok(whole as i64),
            _ => Err(ArithmeticError::IntegerOverflow),
        },
    }
}

/// Python's `round(number, places)`. It rounds the exact value, and a tie goes to the even digit.
pub fn round_to_places(number: Number, places: i64) -> Result<Number> {
    match number {
        Number::Int(number) => round_integer(number, places).map(Number::Int),
        Number::Float(number) => {
            let size = round_float(finite(number)?.abs(), places);
            finite(size.copysign(number)).map(Number::Float)
        }
    }
}

fn round_integer(number: i64, places: i64) -> Result<i64> {
    // Every integer of 64 bits is less than half of 10²⁰.
    let unit = 10_i128.pow(places.clamp(-20, 0).unsigned_abs() as u32);
    let number = i128::from(number);
    let (units, rest) = (number.div_euclid(unit), number.rem_euclid(unit));
    let goes_up = 2 * rest > unit || 2 * rest == unit && units % 2 != 0;
    fitted((units + i128::from(goes_up)) * unit)
}

/// Printing rounds the exact value of a float, which scaling by a power of ten would not.
fn round_float(size: f64, places: i64) -> f64 {
    let digits = match places {
        _ if places > MOST_PLACES => return size,
        0.. => format!("{size:.*}", places as usize),
        _ => {
            let whole = format!("{:.0}", size.trunc());
            let half = format!("{:0<1$}", 5, whole.len());
            match whole.len() as i64 + places {
                kept @ 1.. => format!("{size:.*e}", kept as usize - 1),
                0 if whole > half || whole == half && size.fract() > 0.0 => {
                    format!("1e{}", whole.len())
                }
                _ => return 0.0,
            }
        }
    };
    digits.parse().unwrap_or(f64::NAN)
}

pub fn sqrt(number: f64) -> Result<f64> {
    match number < 0.0 {
        true => Err(ArithmeticError::NegativeRoot),
        false => finite(number.sqrt()),
    }
}

pub fn exp(number: f64) -> Result<f64> {
    finite(elementary::exp(number))
}

pub fn log(number: f64) -> Result<f64> {
    match finite(number)? > 0.0 {
        true => Ok(elementary::log(number)),
        false => Err(ArithmeticError::LogarithmNotPositive),
    }
}

/// A ratio of two rounded logarithms, as in Python, so `log(1000, 10)` is a little less than 3.
pub fn log_to_base(number: f64, base: f64) -> Result<f64> {
    match base > 0.0 && base != 1.0 {
        true => Ok(log(number)? / log(base)?),
        false => Err(ArithmeticError::LogarithmBase),
    }
}
