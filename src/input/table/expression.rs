//! Arithmetic and comparisons on the columns of a row, as in "(end - start) / 60" or "wait > 20".

use super::cell_reader::{CellReader, Unread};
use super::cells::{Row, is_missing};
use super::dates::Moment;
use super::form::Kind;
use super::groups::is_same;
use crate::expr::tree::{Chain, Connective, Operator, Place, Rules, Tree};
use crate::input::lines::decoded;

/// A condition has the value 1 where it holds, and 0 where it does not.
pub type Expression = Tree<Term, Comparison>;

#[derive(Debug, Clone, PartialEq)]
pub enum Term {
    Column(usize),
    Date(Moment),
    Matches(Box<Match>),
    /// Whether two columns hold the same text, or with `true` whether they differ.
    SameText([usize; 2], bool),
}

/// Which orders of the left and the right side a comparison accepts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Comparison {
    pub if_less: bool,
    pub if_equal: bool,
    pub if_greater: bool,
    /// Sides this near are equal.
    pub tolerance: f64,
    /// Whether a side is computed. Then sides that differ only by rounding are equal, so that 1.3 − 1.0 ties with 0.3.
    pub allows_rounding: bool,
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
    pub fn column(column: usize) -> Expression {
        Tree::Term(Term::Column(column))
    }

    pub fn operation(left: Expression, operator: Operator, right: Expression) -> Expression {
        Tree::Arithmetic(Chain::pair(left, operator, right))
    }

    /// The column, if it is one and nothing more.
    #[inline(always)]
    pub fn as_column(&self) -> Option<usize> {
        match *self {
            Tree::Term(Term::Column(column)) => Some(column),
            _ => None,
        }
    }

    pub fn as_match(&self) -> Option<&Match> {
        match self {
            Tree::Term(Term::Matches(test)) => Some(test),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn value(&self, row: Row, reader: &CellReader) -> Result<f64, Unread> {
        match self {
            Tree::Term(Term::Column(column)) => reader.value(row, *column),
            Tree::Term(Term::Matches(test)) => Ok(test.holds(row, reader).into()),
            // A difference of two columns is the common case, and a call would slow it by a third.
            _ => match self.as_operation() {
                Some((
                    &Tree::Term(Term::Column(left)),
                    operator,
                    &Tree::Term(Term::Column(right)),
                )) => Ok(operator.on_floats(reader.value(row, left)?, reader.value(row, right)?)),
                _ => self.compound_value(row, reader),
            },
        }
    }

    #[inline(never)]
    fn compound_value(&self, row: Row, reader: &CellReader) -> Result<f64, Unread> {
        let result = RowRules { row, reader }.evaluate(self)?;
        Ok(result.value)
    }

    /// The value as a time, in which a lone time of day takes its date from the column before it.
    #[inline(always)]
    pub fn time(&self, row: Row, reader: &CellReader) -> Result<f64, Unread> {
        match self.as_column() {
            Some(column) => reader.time(row, column),
            None => self.compound_value(row, reader),
        }
    }

    /// The columns that it reads, from left to right.
    pub fn columns(&self) -> Vec<usize> {
        match self {
            Tree::Term(Term::Column(column)) => vec![*column],
            Tree::Term(Term::Matches(test)) => vec![test.column],
            Tree::Term(Term::SameText(columns, _)) => columns.to_vec(),
            Tree::Number(_) | Tree::Term(Term::Date(_)) => Vec::new(),
            Tree::Arithmetic(chain) => chain.operands().flat_map(Self::columns).collect(),
            Tree::Comparison(chain) => chain.operands().flat_map(Self::columns).collect(),
            Tree::Logic(_, operands) => operands.iter().flat_map(Self::columns).collect(),
        }
    }

    pub fn is_condition(&self) -> bool {
        !matches!(
            self,
            Tree::Term(Term::Column(_) | Term::Date(_)) | Tree::Number(_) | Tree::Arithmetic(_)
        )
    }
}

/// What an expression means in one row. Only a cell can fail: a division by zero gives an infinity or NaN.
struct RowRules<'a> {
    row: Row<'a>,
    reader: &'a CellReader<'a>,
}

impl Rules for RowRules<'_> {
    type Term = Term;
    type Relation = Comparison;
    type Value = Rounded;
    type Error = Unread;

    #[inline(always)]
    fn number(&mut self, number: f64) -> Rounded {
        Rounded::new(number, 0.0)
    }

    #[inline(always)]
    fn term(&mut self, term: &Term) -> Result<Rounded, Unread> {
        let RowRules { row, reader } = *self;
        let value = match term {
            Term::Column(column) => reader.value(row, *column)?,
            Term::Date(date) => reader.seconds_of(*date),
            Term::Matches(test) => test.holds(row, reader).into(),
            Term::SameText([left, right], is_negated) => {
                (is_same(row.cell(*left), row.cell(*right)) != *is_negated).into()
            }
        };
        Ok(Rounded::new(value, 0.0))
    }

    #[inline(always)]
    fn calculate(
        &mut self,
        left: Rounded,
        operator: Operator,
        right: Rounded,
        _: Place,
    ) -> Result<Rounded, Unread> {
        let value = operator.on_floats(left.value, right.value);
        let inherited = match operator {
            Operator::Add | Operator::Subtract => left.error + right.error,
            Operator::Multiply => left.error * right.value.abs() + right.error * left.value.abs(),
            _ => (left.error + right.error * value.abs()) / right.value.abs(),
        };
        Ok(Rounded::new(value, inherited))
    }

    #[inline(always)]
    fn compare(
        &mut self,
        left: &Rounded,
        comparison: &Comparison,
        right: &Rounded,
        _: Place,
    ) -> Result<Rounded, Unread> {
        let rounding = match comparison.allows_rounding {
            true => left.error + right.error,
            false => 0.0,
        };
        let value = comparison.of(left.value, right.value, rounding);
        Ok(Rounded { value, error: 0.0 })
    }

    fn is_true(condition: &Rounded) -> bool {
        condition.value == 1.0
    }

    /// One side can decide, though a cell of the other is missing.
    fn connect(
        &mut self,
        connective: Connective,
        [left, right]: &[Expression; 2],
    ) -> Result<Rounded, Unread> {
        let decisive = f64::from(connective == Connective::Or);
        match self.evaluate(left) {
            Ok(left) if left.value == decisive => Ok(left),
            undecided => match self.evaluate(right)? {
                right if right.value == decisive => Ok(right),
                _ => undecided,
            },
        }
    }
}

/// A number, and a bound on how far rounding has moved it.
struct Rounded {
    value: f64,
    error: f64,
}

impl Rounded {
    /// A whole number is taken to be held exactly.
    #[inline(always)]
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
        let wanted = match *value {
            Tree::Number(number) => Some(number),
            _ => value.compound_value(row, reader).ok(),
        };
        in_cell.is_some() && in_cell == wanted
    }
}
