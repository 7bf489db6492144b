//! Python's operators with two operands. Unlike those of a config's expressions, floats may be infinite or NaN here.

use super::context::Context;
use crate::expr::arithmetic::{ArithmeticError, on_floats, on_integers};
use crate::expr::tree::Operator;
use crate::process::code::Binary;
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::value::{Kind, Value};

pub fn calculate_floats(left: f64, operator: Operator, right: f64) -> Result<f64> {
    use Operator::{Divide, FloorDivide, Power, Remainder};
    let are_finite = left.is_finite() && right.is_finite();
    Ok(match operator {
        Divide | FloorDivide | Remainder if right == 0.0 => {
            return Err(ArithmeticError::DivisionByZero.into());
        }
        // The exactly rounded power takes hundreds of nanoseconds where the exponent is not a small whole number.
        Power if are_finite && left > 0.0 && (right.fract() != 0.0 || right < 0.0) => {
            let power = libm::pow(left, right);
            ensure!(power.is_finite(), "{}", ArithmeticError::FloatOverflow);
            power
        }
        FloorDivide if are_finite && (left / right).is_infinite() => left / right,
        FloorDivide | Remainder | Power if are_finite => on_floats(left, operator, right)?,
        FloorDivide | Remainder if !left.is_finite() || right.is_nan() => f64::NAN,
        FloorDivide | Remainder => {
            let signs_differ = left != 0.0 && (left < 0.0) != (right < 0.0);
            match (operator, signs_differ) {
                (FloorDivide, true) => -1.0,
                (FloorDivide, false) => left / right,
                (_, true) => right,
                (_, false) => left.copysign(right),
            }
        }
        _ => operator.on_floats(left, right),
    })
}

fn on_bits(left: i64, operator: Binary, right: i64) -> Result<i64> {
    let is_a_shift = matches!(operator, Binary::ShiftLeft | Binary::ShiftRight);
    ensure!(!is_a_shift || right >= 0, "a shift cannot be negative");
    Ok(match operator {
        Binary::And => left & right,
        Binary::Or => left | right,
        Binary::Xor => left ^ right,
        Binary::ShiftRight => left >> right.min(63),
        _ => i64::try_from(i128::from(left) << right.min(64))
            .map_err(|_| ArithmeticError::IntegerOverflow)?,
    })
}

fn symbol(operator: Binary) -> &'static str {
    match operator {
        Binary::Arithmetic(Operator::Add) | Binary::AddInPlace => "+",
        Binary::Arithmetic(Operator::Subtract) => "-",
        Binary::Arithmetic(Operator::Multiply) | Binary::MultiplyInPlace => "*",
        Binary::Arithmetic(Operator::Divide) => "/",
        Binary::Arithmetic(Operator::FloorDivide) => "//",
        Binary::Arithmetic(Operator::Remainder) => "%",
        Binary::Arithmetic(Operator::Power) => "**",
        Binary::And => "&",
        Binary::Or => "|",
        Binary::Xor => "^",
        Binary::ShiftLeft => "<<",
        Binary::ShiftRight => ">>",
    }
}

impl Context<'_> {
    pub fn calculate(&mut self, left: Value, operator: Binary, right: Value) -> Result<Value> {
        let arithmetic = match operator {
            Binary::Arithmetic(operator) => operator,
            Binary::AddInPlace => Operator::Add,
            Binary::MultiplyInPlace => Operator::Multiply,
            _ => return self.calculate_bits(left, operator, right),
        };
        if let (Some(left), Some(right)) = (left.as_int(), right.as_int()) {
            return Ok(on_integers(left, arithmetic, right)?.into());
        }
        if let (Some(left), Some(right)) = (left.as_f64(), right.as_f64()) {
            return calculate_floats(left, arithmetic, right).map(Value::float);
        }
        let is_repeatable = |value: Value| value.is_sequence() || value.kind == Kind::Text;
        match (arithmetic, left.as_int(), right.as_int()) {
            _ if operator == Binary::AddInPlace && left.kind == Kind::List => {
                self.extend(left, right).map(|()| left)
            }
            (Operator::Add, ..) if left.kind == right.kind && is_repeatable(left) => {
                self.joined(left, right)
            }
            (Operator::Multiply, Some(times), _) if is_repeatable(right) => {
                self.repeated(right, times)
            }
            (Operator::Multiply, _, Some(times)) if is_repeatable(left) => {
                let repeated = self.repeated(left, times)?;
                if operator == Binary::MultiplyInPlace && left.kind == Kind::List {
                    self.replace_slice(left, &[Value::NONE; 3], Some(repeated))?;
                    return Ok(left);
                }
                Ok(repeated)
            }
            _ => Err(self.cannot_calculate(left, operator, right)),
        }
    }

    fn calculate_bits(&self, left: Value, operator: Binary, right: Value) -> Result<Value> {
        let (Some(first), Some(second)) = (left.as_int(), right.as_int()) else {
            return Err(self.cannot_calculate(left, operator, right));
        };
        let bits = on_bits(first, operator, second)?;
        let is_logic = matches!(operator, Binary::And | Binary::Or | Binary::Xor);
        Ok(
            match is_logic && left.kind == Kind::Bool && right.kind == Kind::Bool {
                true => Value::bool(bits != 0),
                false => Value::int(bits),
            },
        )
    }

    #[cold]
    fn cannot_calculate(&self, left: Value, operator: Binary, right: Value) -> Fault {
        let has = |kind| left.kind == kind || right.kind == kind;
        let hint = match symbol(operator) {
            _ if has(Kind::Level) => "; a level's number is its .value",
            _ if has(Kind::Tally) => "; a tally takes an observation with .add(x)",
            _ if has(Kind::Function) || has(Kind::Input) => "; call it with ()",
            "%" | "+" if has(Kind::Text) => "; use an f-string",
            "^" => "; a power is written **",
            _ => "",
        };
        let [left, right] = [left, right].map(|value| self.kind_of(value));
        fault!("{} cannot take {left} and {right}{hint}", symbol(operator))
    }

    fn joined(&mut self, left: Value, right: Value) -> Result<Value> {
        if left.kind == Kind::Text {
            return self.text_from(&[self.heap.text(left), self.heap.text(right)].concat());
        }
        let items = [self.elements(left)?, self.elements(right)?].concat();
        Ok(self.heap.make(left.kind, 0, items))
    }

    fn repeated(&mut self, value: Value, times: i64) -> Result<Value> {
        let length = self.length(value)?;
        let times = if length == 0 {
            0
        } else {
            times.max(0) as usize
        };
        self.heap.reserve(length.saturating_mul(times))?;
        if value.kind == Kind::Text {
            return self.text_from(&self.heap.text(value).repeat(times));
        }
        let items = self.elements(value)?.repeat(times);
        Ok(self.heap.make(value.kind, 0, items))
    }
}
