//! The values of expressions, which are those of Python.

use std::fmt;
use std::sync::Arc;

use super::arithmetic::Number;

/// `==` here asks for the same type too, unlike that of an expression.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Arc<str>),
    List(Arc<[Value]>),
    Tuple(Arc<[Value]>),
    /// The result of `range`, with its items written out.
    Range(Arc<[Value]>),
}

impl Value {
    /// The value of a `Bool`, an `Int` or a `Float`.
    pub fn as_f64(&self) -> Option<f64> {
        self.as_number().map(Number::to_f64)
    }

    /// The items of a list, a tuple or a range. Whatever takes a list should take all three.
    pub fn items(&self) -> Option<&[Value]> {
        match self {
            Value::List(items) | Value::Tuple(items) | Value::Range(items) => Some(items),
            _ => None,
        }
    }

    /// Its type for a message, such as "a list".
    pub fn kind(&self) -> &'static str {
        match self {
            Value::Bool(_) => "a truth value",
            Value::Int(_) => "an integer",
            Value::Float(_) => "a float",
            Value::Text(_) => "a string",
            Value::List(_) => "a list",
            Value::Tuple(_) => "a tuple",
            Value::Range(_) => "a range",
        }
    }

    pub(super) fn as_number(&self) -> Option<Number> {
        match *self {
            Value::Float(number) => Some(Number::Float(number)),
            _ => self.as_integer().map(Number::Int),
        }
    }

    pub(super) fn as_integer(&self) -> Option<i64> {
        match *self {
            Value::Bool(truth) => Some(truth.into()),
            Value::Int(number) => Some(number),
            _ => None,
        }
    }

    pub(super) fn is_true(&self) -> bool {
        match self {
            Value::Bool(truth) => *truth,
            Value::Int(number) => *number != 0,
            Value::Float(number) => *number != 0.0,
            Value::Text(text) => !text.is_empty(),
            Value::List(items) | Value::Tuple(items) | Value::Range(items) => !items.is_empty(),
        }
    }

    /// A sequence of the same type with other items.
    pub(super) fn with_items(&self, items: Arc<[Value]>) -> Value {
        match self {
            Value::Tuple(_) => Value::Tuple(items),
            Value::Range(_) => Value::Range(items),
            _ => Value::List(items),
        }
    }
}

impl From<Number> for Value {
    fn from(number: Number) -> Value {
        match number {
            Number::Int(number) => Value::Int(number),
            Number::Float(number) => Value::Float(number),
        }
    }
}

/// As Python's `repr`.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let joined = |items: &[Value]| {
            let texts: Vec<_> = items.iter().map(Value::to_string).collect();
            texts.join(", ")
        };
        match self {
            Value::Bool(truth) => out.write_str(if *truth { "True" } else { "False" }),
            Value::Int(number) => write!(out, "{number}"),
            Value::Float(number) => write_float(*number, out),
            Value::Text(text) => write_text(text, out),
            Value::List(items) => write!(out, "[{}]", joined(items)),
            Value::Tuple(items) if items.len() == 1 => write!(out, "({},)", items[0]),
            Value::Tuple(items) => write!(out, "({})", joined(items)),
            Value::Range(items) => write_range(items, out),
        }
    }
}

/// Rust's debug form has as many digits as Python's, and changes to an exponent at the same sizes.
fn write_float(number: f64, out: &mut fmt::Formatter) -> fmt::Result {
    let shortest = format!("{number:?}").to_lowercase();
    let decimals = shortest.split_once('.').map_or("", |parts| parts.1);
    // Where two last digits are equally near, this gives the even one, as Python does.
    let rounded = match decimals.find('e') {
        Some(places) => format!("{number:.places$e}"),
        None => format!("{number:.*}", decimals.len()),
    };
    let text = match !decimals.is_empty() && rounded.parse() == Ok(number) {
        true => rounded,
        false => shortest,
    };
    match text.split_once('e') {
        Some((digits, exponent)) => match exponent.strip_prefix('-') {
            Some(exponent) => write!(out, "{digits}e-{exponent:0>2}"),
            None => write!(out, "{digits}e+{exponent:0>2}"),
        },
        None => out.write_str(&text),
    }
}

fn write_text(text: &str, out: &mut fmt::Formatter) -> fmt::Result {
    let quote = match text.contains('\'') && !text.contains('"') {
        true => '"',
        false => '\'',
    };
    write!(out, "{quote}")?;
    for letter in text.chars() {
        match letter {
            '\\' | '\n' | '\r' | '\t' => write!(out, "{}", letter.escape_default()),
            _ if letter == quote => write!(out, "\\{quote}"),
            _ if letter.is_control() => write!(out, "\\x{:02x}", u32::from(letter)),
            _ => write!(out, "{letter}"),
        }?;
    }
    write!(out, "{quote}")
}

/// Writes a range that has these items.
fn write_range(items: &[Value], out: &mut fmt::Formatter) -> fmt::Result {
    let item = |index: usize| items.get(index)?.as_integer().map(i128::from);
    let start = item(0).unwrap_or(0);
    let step = item(1).map_or(1, |second| second - start);
    let stop = start + step * items.len() as i128;
    match step {
        1 => write!(out, "range({start}, {stop})"),
        _ => write!(out, "range({start}, {stop}, {step})"),
    }
}
