//! Arithmetic on the columns of a row, as in "(end - start) / 60".

use super::shape::{Shape, without_unit};
use crate::error::{Result, bad_input, require};

/// In bytes. It also bounds the depth of the brackets.
const LONGEST: usize = 1000;
/// By rising precedence.
const OPERATORS: [[char; 2]; 2] = [['+', '-'], ['*', '/']];
/// A name or a number ends at one of these, or at a space.
const SIGNS: [char; 6] = ['+', '-', '*', '/', '(', ')'];

#[derive(Debug, PartialEq)]
pub enum Expression {
    Column(usize),
    Constant(f64),
    Operation(char, Box<[Expression; 2]>),
}

impl Expression {
    /// A column's name wins over its number, and both over an expression.
    pub fn parse(text: &str, shape: &Shape) -> Result<Expression> {
        let as_column = shape.find(text);
        if as_column.is_ok() || !text.contains(['+', '-', '*', '/']) {
            return as_column.map(Expression::Column);
        }
        require!(
            text.len() <= LONGEST,
            "an expression may have at most {LONGEST} characters"
        );
        let mut parser = Parser { rest: text, shape };
        let parsed = parser.chain(0).and_then(|expression| {
            require!(
                parser.rest.trim().is_empty(),
                "expected +, -, * or / before {:?}",
                parser.rest.trim()
            );
            Ok(expression)
        });
        parsed.map_err(|error| error.at(format_args!("--column {text:?}")))
    }

    /// `None` if a cell that it needs is missing.
    #[inline]
    pub fn value(
        &self,
        cell: &mut impl FnMut(usize) -> Result<Option<f64>>,
    ) -> Result<Option<f64>> {
        match self {
            Expression::Column(column) => cell(*column),
            Expression::Constant(number) => Ok(Some(*number)),
            Expression::Operation(operator, operands) => {
                let operands = operands[0].value(cell)?.zip(operands[1].value(cell)?);
                Ok(operands.map(|(left, right)| apply(*operator, left, right)))
            }
        }
    }

    /// From the numbers of a row, by column.
    #[inline(always)]
    pub fn of_numbers(&self, numbers: &[f64]) -> f64 {
        match self {
            Expression::Column(column) => numbers[*column],
            Expression::Constant(number) => *number,
            Expression::Operation(operator, operands) => operation(*operator, operands, numbers),
        }
    }

    pub fn uses(&self, column: usize) -> bool {
        match self {
            Expression::Column(own) => *own == column,
            Expression::Constant(_) => false,
            Expression::Operation(_, operands) => {
                operands.iter().any(|operand| operand.uses(column))
            }
        }
    }
}

fn operation(operator: char, [left, right]: &[Expression; 2], numbers: &[f64]) -> f64 {
    apply(
        operator,
        left.of_numbers(numbers),
        right.of_numbers(numbers),
    )
}

fn apply(operator: char, left: f64, right: f64) -> f64 {
    match operator {
        '+' => left + right,
        '-' => left - right,
        '*' => left * right,
        _ => left / right,
    }
}

struct Parser<'a> {
    rest: &'a str,
    shape: &'a Shape,
}

impl Parser<'_> {
    fn take(&mut self, signs: &[char]) -> Option<char> {
        self.rest = self.rest.trim_start();
        let sign = self
            .rest
            .chars()
            .next()
            .filter(|sign| signs.contains(sign))?;
        self.rest = &self.rest[1..];
        Some(sign)
    }

    /// Operands joined by the operators of one precedence.
    fn chain(&mut self, precedence: usize) -> Result<Expression> {
        let Some(operators) = OPERATORS.get(precedence) else {
            return self.operand();
        };
        let mut left = self.chain(precedence + 1)?;
        while let Some(operator) = self.take(operators) {
            left = Expression::Operation(operator, Box::new([left, self.chain(precedence + 1)?]));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expression> {
        self.rest = self.rest.trim_start();
        let rest = self.rest;
        let ends_after = |length: usize| {
            rest[length..]
                .chars()
                .next()
                .is_none_or(|next| next == ' ' || SIGNS.contains(&next))
        };
        let names = self
            .shape
            .names
            .iter()
            .flat_map(|name| [name.as_str(), without_unit(name)]);
        let fitting = names
            .filter(|name| !name.is_empty() && rest.starts_with(name) && ends_after(name.len()));
        if let Some(name) = fitting.max_by_key(|name| name.len()) {
            self.rest = &rest[name.len()..];
            return self.shape.find(name).map(Expression::Column);
        }
        match self.take(&['(', '-', '"', '`']) {
            Some('(') => {
                let inner = self.chain(0)?;
                self.take(&[')'])
                    .map(|_| inner)
                    .ok_or_else(|| bad_input!("a bracket is never closed"))
            }
            Some('-') => Ok(Expression::Operation(
                '-',
                Box::new([Expression::Constant(0.0), self.operand()?]),
            )),
            Some(quote) => {
                let (name, rest) = self
                    .rest
                    .split_once(quote)
                    .ok_or_else(|| bad_input!("a quote is never closed"))?;
                self.rest = rest;
                self.shape.find(name).map(Expression::Column)
            }
            None => match fast_float2::parse_partial::<f64, _>(rest) {
                Ok((number, length)) if number.is_finite() && ends_after(length) => {
                    self.rest = &rest[length..];
                    Ok(Expression::Constant(number))
                }
                _ => self.word(),
            },
        }
    }

    /// A name in other letters, or a column's number after a $.
    fn word(&mut self) -> Result<Expression> {
        let (word, rest) = self
            .rest
            .split_at(self.rest.find(SIGNS).unwrap_or(self.rest.len()));
        require!(!word.is_empty(), "a name or a number is missing");
        self.rest = rest;
        self.shape
            .find(word.trim().trim_start_matches('$'))
            .map(Expression::Column)
    }
}
