//! `--where`: the rows to keep.

use super::cell_reader::{CellReader, Unread};
use super::cells::{Row, is_missing};
use super::expression::Expression;
use super::expression_parser::{self, cell_equals, has_connective, value_like};
use super::form::Kind;
use crate::error::{Result, require};

/// A row must meet every condition. Of several COLUMN=VALUE for one column, any will do.
pub struct Filter {
    conditions: Vec<Expression>,
}

impl Filter {
    pub fn new(texts: &[String], reader: &CellReader) -> Result<Filter> {
        // Each condition, with its column if it asks for a value of that.
        let mut conditions: Vec<(Option<usize>, Expression)> = Vec::new();
        for text in texts {
            let mut condition =
                parse(text, reader).map_err(|error| error.at(format_args!("--where {text}")))?;
            let column = match &condition {
                Expression::Matches(test) if !test.is_negated => Some(test.column),
                _ => None,
            };
            let is_alternative =
                |earlier: &(Option<usize>, _)| column.is_some() && earlier.0 == column;
            if let Some(place) = conditions.iter().position(is_alternative) {
                condition = Expression::Either(Box::new([condition, conditions.remove(place).1]));
            }
            conditions.push((column, condition));
        }
        let conditions = conditions.into_iter().map(|(_, condition)| condition);
        Ok(Filter {
            conditions: conditions.collect(),
        })
    }

    /// The columns that it reads, each once.
    pub fn columns(&self) -> Vec<usize> {
        crate::text::distinct(
            self.conditions.iter().flat_map(Expression::columns),
            usize::MAX,
        )
    }

    /// An unread cell is an error only in a row that meets the other conditions.
    #[inline(always)]
    pub fn keeps(&self, row: Row, reader: &CellReader) -> Result<bool, Unread> {
        let mut verdict = Ok(true);
        for condition in &self.conditions {
            match condition.value(row, reader) {
                Ok(1.0) => {}
                Ok(_) => return Ok(false),
                Err(unread) => verdict = Err(unread),
            }
        }
        verdict
    }
}

/// COLUMN=VALUE takes any text as its value, so an expression is tried only where the value makes no sense as one.
fn parse(text: &str, reader: &CellReader) -> Result<Expression> {
    let as_expression = expression_parser::parse(text, reader).and_then(|expression| {
        require!(
            expression.is_condition(),
            "expected a comparison, such as node=desk or \"end >= start\""
        );
        Ok(expression)
    });
    let Some((column, is_negated, value)) = column_and_value(text, reader) else {
        return as_expression;
    };
    let could_be_a_cell = reader.shape.kind(column) == Kind::Text
        || is_missing(value.as_bytes())
        || value_like(column, value, reader).is_some();
    let is_in_a_cell = reader.shape.sample_of(column).any(|cell| cell == value);
    let is_quoted = value.starts_with(['"', '\'']);
    match as_expression {
        Ok(expression)
            if !is_in_a_cell && (!could_be_a_cell || has_connective(value) || is_quoted) =>
        {
            Ok(expression)
        }
        _ => Ok(cell_equals(column, value, is_negated, reader)),
    }
}

/// Takes COLUMN=VALUE or COLUMN!=VALUE apart, and tells whether it is negated. A name may itself hold an equals sign.
fn column_and_value<'a>(text: &'a str, reader: &CellReader) -> Option<(usize, bool, &'a str)> {
    text.match_indices('=').find_map(|(place, _)| {
        let (name, value) = (&text[..place], &text[place + 1..]);
        let column = reader.shape.find(name.trim_end_matches('!').trim()).ok()?;
        (!value.starts_with('=')).then_some((column, name.ends_with('!'), value.trim()))
    })
}
