//! Arithmetic and comparisons on the columns of a row, as in "(end - start) / 60" or "wait > 20".

use super::cell_reader::{CellReader, Unread};
use super::cells::{Row, is_missing};
use super::dates::Moment;
use super::form::Kind;
use super::groups::is_same;
use crate::input::lines::decoded;

/// A condition has the value 1 where it holds, and 0 where it does not.
#[derive(Debug, Clone, PartialEq)]
pub enum Expression {
    Column(usize),
    Constant(f64),
    Date(Moment),
    /// The operator is one of `+ - * /`.
    Arithmetic(char, Box<[Expression; 2]>),
    Comparison(Comparison, Box<[Expression; 2]>),
    Matches(Box<Match>),
    /// Whether two columns hold the same text, or with `true` whether they differ.
    SameText([usize; 2], bool),
    Both(Box<[Expression; 2]>),
    Either(Box<[Expression; 2]>),
}

/// Which orders of the left and the right side a comparison accepts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Comparison {
    pub if_less: bool,
    pub if_equal: bool,
    pub if_greater: bool,
    /// Sides this near are equal.
    pub tolerance: f64,
}

/// A test of whether a cell is a given text. It never fails on a cell, so a missing value can be asked for too.
#[derive(Debug, Clone, PartialEq)]
pub struct Match {
    pub column: usize,
    pub text: String,
    /// The text as a value of its column, if it is one, so that 1 matches 1.0.
    pub value: Option<Expression>,
    pub is_negated: bool,
    /// Whether it asks for a missing value, however that is written.
    pub is_missing: bool,
    /// Whether the text may be written otherwise in the file: in another encoding, or with doubled quotes.
    pub needs_decoding: bool,
}

impl Expression {
    #[inline(always)]
    pub fn value(&self, row: Row, reader: &CellReader) -> Result<f64, Unread> {
        match self {
            Expression::Column(column) => reader.value(row, *column),
            Expression::Constant(number) => Ok(*number),
            Expression::Matches(test) => Ok(test.holds(row, reader).into()),
            // A difference of two columns is the common case, and a call would slow it by a third.
            Expression::Arithmetic(operator, operands) => match **operands {
                [Expression::Column(left), Expression::Column(right)] => {
                    let left = reader.value(row, left)?;
                    Ok(apply(*operator, left, reader.value(row, right)?))
                }
                _ => self.compound_value(row, reader),
            },
            _ => self.compound_value(row, reader),
        }
    }

    fn compound_value(&self, row: Row, reader: &CellReader) -> Result<f64, Unread> {
        let values = |[left, right]: &[Expression; 2]| {
            Ok((left.value(row, reader)?, right.value(row, reader)?))
        };
        // One side can decide, though a cell of the other is missing.
        let decided_by =
            |decisive: f64, [left, right]: &[Expression; 2]| match left.value(row, reader) {
                Ok(value) if value == decisive => Ok(decisive),
                undecided => match right.value(row, reader)? {
                    value if value == decisive => Ok(decisive),
                    _ => undecided,
                },
            };
        match self {
            Expression::Column(_) | Expression::Constant(_) | Expression::Matches(_) => {
                self.value(row, reader)
            }
            Expression::Date(date) => Ok(reader.seconds_of(*date)),
            Expression::Arithmetic(operator, operands) => {
                values(operands).map(|(left, right)| apply(*operator, left, right))
            }
            Expression::Comparison(comparison, sides) => {
                let is_computed = |side: &Expression| matches!(side, Expression::Arithmetic(..));
                if !sides.iter().any(is_computed) {
                    return values(sides).map(|(left, right)| comparison.of(left, right, 0.0));
                }
                let left = sides[0].rounded_value(row, reader)?;
                let right = sides[1].rounded_value(row, reader)?;
                Ok(comparison.of(left.value, right.value, left.error + right.error))
            }
            Expression::SameText([left, right], is_negated) => {
                Ok((is_same(row.cell(*left), row.cell(*right)) != *is_negated).into())
            }
            Expression::Both(conditions) => decided_by(0.0, conditions),
            Expression::Either(conditions) => decided_by(1.0, conditions),
        }
    }

    /// The value with a bound on its rounding error, so that 1.3 − 1.0 can tie with 0.3.
    fn rounded_value(&self, row: Row, reader: &CellReader) -> Result<Rounded, Unread> {
        let Expression::Arithmetic(operator, operands) = self else {
            return Ok(Rounded::new(self.value(row, reader)?, 0.0));
        };
        let left = operands[0].rounded_value(row, reader)?;
        let right = operands[1].rounded_value(row, reader)?;
        let value = apply(*operator, left.value, right.value);
        let inherited = match operator {
            '+' | '-' => left.error + right.error,
            '*' => left.error * right.value.abs() + right.error * left.value.abs(),
            _ => (left.error + right.error * value.abs()) / right.value.abs(),
        };
        Ok(Rounded::new(value, inherited))
    }

    /// The value as a time, in which a lone time of day takes its date from the column before it.
    #[inline(always)]
    pub fn time(&self, row: Row, reader: &CellReader) -> Result<f64, Unread> {
        match self {
            Expression::Column(column) => reader.time(row, *column),
            _ => self.compound_value(row, reader),
        }
    }

    /// The columns that it reads, from left to right.
    pub fn columns(&self) -> Vec<usize> {
        match self {
            Expression::Column(column) => vec![*column],
            Expression::Matches(test) => vec![test.column],
            Expression::SameText(columns, _) => columns.to_vec(),
            Expression::Constant(_) | Expression::Date(_) => Vec::new(),
            Expression::Arithmetic(_, operands)
            | Expression::Comparison(_, operands)
            | Expression::Both(operands)
            | Expression::Either(operands) => {
                operands.iter().flat_map(Expression::columns).collect()
            }
        }
    }

    pub fn is_condition(&self) -> bool {
        !matches!(
            self,
            Expression::Column(_)
                | Expression::Constant(_)
                | Expression::Date(_)
                | Expression::Arithmetic(..)
        )
    }
}

#[inline(always)]
fn apply(operator: char, left: f64, right: f64) -> f64 {
    match operator {
        '+' => left + right,
        '-' => left - right,
        '*' => left * right,
        _ => left / right,
    }
}

/// A number, and a bound on how far rounding has moved it.
struct Rounded {
    value: f64,
    error: f64,
}

impl Rounded {
    /// A whole number is taken to be held exactly.
    fn new(value: f64, inherited_error: f64) -> Rounded {
        let is_whole = value as i64 as f64 == value;
        let error = inherited_error
            + if is_whole {
                0.0
            } else {
                f64::EPSILON * value.abs()
            };
        Rounded {
            value,
            error: if error.is_finite() { error } else { 0.0 },
        }
    }
}

impl Comparison {
    /// 1 or 0, or NaN if a side is NaN. Sides that differ by no more than `rounding` are equal.
    fn of(self, left: f64, right: f64, rounding: f64) -> f64 {
        if left == right || (left - right).abs() <= self.tolerance + rounding {
            self.if_equal.into()
        } else if left < right {
            self.if_less.into()
        } else if left > right {
            self.if_greater.into()
        } else {
            f64::NAN
        }
    }
}

impl Match {
    #[inline(always)]
    fn holds(&self, row: Row, reader: &CellReader) -> bool {
        let cell = row.cell(self.column);
        let matches = is_same(cell, self.text.as_bytes())
            || self
                .value
                .as_ref()
                .is_some_and(|value| self.has_value(value, row, reader))
            || self.is_missing && is_missing(cell)
            || self.needs_decoding && decoded(cell).replace("\"\"", "\"") == self.text;
        matches != self.is_negated
    }

    fn has_value(&self, value: &Expression, row: Row, reader: &CellReader) -> bool {
        let in_cell = match reader.shape.kind(self.column) {
            Kind::Text => reader.shape.form.dialect.number(row.cell(self.column)),
            _ => reader.value(row, self.column).ok(),
        };
        in_cell.is_some() && in_cell == value.value(row, reader).ok()
    }
}
