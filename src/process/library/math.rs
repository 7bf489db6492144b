//! The module `math`. Its functions come from libm, which gives the same bits on every machine.

use super::builtins::{Native, rounded};
use super::context::Context;
use crate::expr::arithmetic::ArithmeticError;
use crate::process::fault::{Result, ensure};
use crate::process::value::Value;

#[rustfmt::skip]
pub const MATH: &[(&str, Native)] = &[
    ("acos", |c, a| of_one(c, a, libm::acos)),
    ("asin", |c, a| of_one(c, a, libm::asin)),
    ("atan", |c, a| of_one(c, a, libm::atan)),
    ("cos", |c, a| of_one(c, a, libm::cos)),
    ("cosh", |c, a| of_one(c, a, libm::cosh)),
    ("erf", |c, a| of_one(c, a, libm::erf)),
    ("erfc", |c, a| of_one(c, a, libm::erfc)),
    ("exp", |c, a| of_one(c, a, libm::exp)),
    ("expm1", |c, a| of_one(c, a, libm::expm1)),
    ("fabs", |c, a| of_one(c, a, f64::abs)),
    ("gamma", |c, a| of_one(c, a, libm::tgamma)),
    ("lgamma", |c, a| of_one(c, a, libm::lgamma)),
    ("log10", |c, a| of_one(c, a, libm::log10)),
    ("log1p", |c, a| of_one(c, a, libm::log1p)),
    ("log2", |c, a| of_one(c, a, libm::log2)),
    ("sin", |c, a| of_one(c, a, libm::sin)),
    ("sinh", |c, a| of_one(c, a, libm::sinh)),
    ("sqrt", |c, a| of_one(c, a, f64::sqrt)),
    ("tan", |c, a| of_one(c, a, libm::tan)),
    ("tanh", |c, a| of_one(c, a, libm::tanh)),
    ("atan2", |c, a| of_two(c, a, libm::atan2)),
    ("copysign", |c, a| of_two(c, a, f64::copysign)),
    ("fmod", |c, a| of_two(c, a, libm::fmod)),
    ("hypot", |c, a| of_two(c, a, libm::hypot)),
    ("pow", |c, a| of_two(c, a, libm::pow)),
    ("log", |c, a| match a[1].is_unset() {
        true => of_one(c, a, libm::log),
        false => of_two(c, a, |x, base| if base > 0.0 { libm::log(x) / libm::log(base) } else { f64::NAN }),
    }),
    ("ceil", |c, a| rounded(c, a[0], f64::ceil)),
    ("floor", |c, a| rounded(c, a[0], f64::floor)),
    ("trunc", |c, a| rounded(c, a[0], f64::trunc)),
    ("isfinite", |c, a| Ok(Value::bool(c.real(ARGUMENT, a[0])?.is_finite()))),
    ("isinf", |c, a| Ok(Value::bool(c.real(ARGUMENT, a[0])?.is_infinite()))),
    ("isnan", |c, a| Ok(Value::bool(c.real(ARGUMENT, a[0])?.is_nan()))),
    ("comb", comb),
    ("fsum", fsum),
];

const ARGUMENT: &str = "the argument";

/// As in Python, it is an error to get NaN from numbers, or an infinity from finite ones.
fn checked(result: f64, arguments: &[f64]) -> Result<Value> {
    let is_passed_on = match result.is_nan() {
        true => arguments.iter().any(|argument| argument.is_nan()),
        false => result.is_finite() || arguments.iter().any(|argument| !argument.is_finite()),
    };
    ensure!(
        is_passed_on,
        "this function has no finite value for {arguments:?}"
    );
    Ok(Value::float(result))
}

#[inline(always)]
fn of_one(context: &Context, arguments: &[Value], function: fn(f64) -> f64) -> Result<Value> {
    let x = context.real(ARGUMENT, arguments[0])?;
    checked(function(x), &[x])
}

fn of_two(context: &Context, arguments: &[Value], function: fn(f64, f64) -> f64) -> Result<Value> {
    let (x, y) = (
        context.real(ARGUMENT, arguments[0])?,
        context.real(ARGUMENT, arguments[1])?,
    );
    checked(function(x, y), &[x, y])
}

fn comb(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let (n, k) = (
        context.whole(ARGUMENT, arguments[0])?,
        context.whole(ARGUMENT, arguments[1])?,
    );
    ensure!(n >= 0 && k >= 0, "comb needs numbers that are not negative");
    let mut ways = i64::from(k <= n);
    for chosen in 0..k.min(n - k) {
        let more = i128::from(ways) * i128::from(n - chosen) / i128::from(chosen + 1);
        ways = i64::try_from(more).map_err(|_| ArithmeticError::IntegerOverflow)?;
    }
    Ok(Value::int(ways))
}

/// Adds in pairs of floats, so that the rounding errors are about 1e-32 of the largest term.
fn fsum(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let (mut plain, mut precise) = (0.0, twofloat::TwoFloat::from(0.0));
    for term in context.elements(arguments[0])? {
        let term = context.real("each term", term)?;
        plain += term;
        precise += term;
    }
    Ok(Value::float(if plain.is_finite() {
        precise.hi()
    } else {
        plain
    }))
}
