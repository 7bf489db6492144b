//! The built-in functions that take their arguments as values. evaluation.rs has those that go through a sequence.

use super::arithmetic::{self, ArithmeticError, Number};
use super::operations::{Result, SLOW_STEP, Steps, integer, items_of, progression};
use super::syntax::Function;
use super::value::Value;

/// Rounding prints the number, which takes long if it has hundreds of digits.
const ROUNDING_STEPS_PER_DIGIT: f64 = 2.0;

/// Calls `function` on `first` and on those of the `others` that are given.
pub fn call(
    function: Function,
    first: &Value,
    others: [Option<Value>; 2],
    steps: &mut Steps,
) -> Result<Value> {
    let number = |value: &Value| {
        let problem = || {
            format!(
                "{} needs a number, and not {}",
                function.name(),
                value.kind()
            )
        };
        value.as_number().ok_or_else(problem)
    };
    let result = match (function, &others[0]) {
        (Function::Len, _) => return Ok(Value::Int(items_of(first)?.len() as i64)),
        (Function::Range, _) => return range(first, &others, steps),
        (Function::Round, Some(places)) => {
            let (number, places) = (number(first)?, integer(places, "the number of places")?);
            let digits = libm::log10(number.to_f64().abs()).abs().min(308.0);
            steps.take(SLOW_STEP + (ROUNDING_STEPS_PER_DIGIT * digits) as usize)?;
            arithmetic::round_to_places(number, places)
        }
        (Function::Log, Some(base)) => {
            steps.take(2 * SLOW_STEP)?;
            arithmetic::log_to_base(number(first)?.to_f64(), number(base)?.to_f64())
                .map(Number::Float)
        }
        (Function::Exp | Function::Log, _) => {
            steps.take(SLOW_STEP)?;
            of_one_number(function, number(first)?)
        }
        _ => of_one_number(function, number(first)?),
    };
    result.map(Value::from).map_err(|error| error.to_string())
}

fn of_one_number(
    function: Function,
    number: Number,
) -> std::result::Result<Number, ArithmeticError> {
    let whole = |rounding| arithmetic::to_integer(number, rounding).map(Number::Int);
    match function {
        Function::Abs => arithmetic::absolute(number),
        Function::Ceil => whole(f64::ceil),
        Function::Floor => whole(f64::floor),
        Function::Int => whole(f64::trunc),
        Function::Round => whole(f64::round_ties_even),
        Function::Exp => arithmetic::exp(number.to_f64()).map(Number::Float),
        Function::Log => arithmetic::log(number.to_f64()).map(Number::Float),
        Function::Sqrt => arithmetic::sqrt(number.to_f64()).map(Number::Float),
        _ => Ok(Number::Float(number.to_f64())),
    }
}

fn range(first: &Value, [second, third]: &[Option<Value>; 2], steps: &mut Steps) -> Result<Value> {
    let whole = |value| integer(value, "an argument of range");
    let (start, stop) = match second {
        Some(stop) => (whole(first)?, whole(stop)?),
        None => (0, whole(first)?),
    };
    let items = progression(start, stop, third.as_ref().map_or(Ok(1), whole)?)?;
    steps.take(items.len())?;
    Ok(Value::Range(items.map(Value::Int).collect()))
}
