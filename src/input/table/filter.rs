//! Parses and applies `--where`, which chooses the rows of a table to keep.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::cell_reader::{CellReader, Unread};
use super::cells::{Row, is_missing};
use super::expression::Expression;
use super::expression_parser::{self, cell_equals, has_connective, value_like};
use super::form::Kind;
use super::shape::Shape;
use crate::error::{Result, require};
use crate::expr::tree::Connective;

/// A row must meet every condition. Of several COLUMN=VALUE for one column, any will do.
#[derive(Default)]
pub struct Filter {
    conditions: Vec<Condition>,
}

struct Condition {
    expression: Expression,
    /// Whether it has left out a row. The rows are judged on several threads.
    has_failed: AtomicBool,
}

impl Filter {
    pub fn new(texts: &[String], reader: &CellReader) -> Result<Filter> {
        // Each condition, with its column if it asks for a value of that.
        let mut conditions: Vec<(Option<usize>, Expression)> = Vec::new();
        for text in texts {
            let mut condition =
                parse(text, reader).map_err(|error| error.at(format_args!("--where {text}")))?;
            let column = match condition.as_match() {
                Some(test) if !test.is_negated => Some(test.column),
                _ => None,
            };
            let is_alternative =
                |earlier: &(Option<usize>, _)| column.is_some() && earlier.0 == column;
            if let Some(place) = conditions.iter().position(is_alternative) {
                let alternatives = Box::new([condition, conditions.remove(place).1]);
                condition = Expression::Logic(Connective::Or, alternatives);
            }
            conditions.push((column, condition));
        }
        let mut filter = Filter::default();
        conditions
            .into_iter()
            .for_each(|(_, condition)| filter.add(condition));
        Ok(filter)
    }

    fn add(&mut self, expression: Expression) {
        match expression {
            Expression::Logic(Connective::And, parts) => {
                parts.into_iter().for_each(|part| self.add(part))
            }
            expression => self.conditions.push(Condition {
                expression,
                has_failed: AtomicBool::new(false),
            }),
        }
    }

    /// Takes out the conditions that read no other columns than `columns`.
    pub fn split_off(&mut self, columns: &[usize]) -> Filter {
        let reads_only_those = |condition: &mut Condition| {
            let read = condition.expression.columns();
            read.iter().all(|column| columns.contains(column))
        };
        Filter {
            conditions: self.conditions.extract_if(.., reads_only_those).collect(),
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.conditions.is_empty()
    }

    /// The columns that it reads, each once.
    pub fn columns(&self) -> Vec<usize> {
        let conditions = self.conditions.iter();
        let columns = conditions.flat_map(|condition| condition.expression.columns());
        crate::text::distinct(columns, usize::MAX)
    }

    /// Whether `row` meets every condition. A cell that cannot be read is an error only if the row meets the others.
    #[inline(always)]
    pub fn keeps(&self, row: Row, reader: &CellReader) -> Result<bool, Unread> {
        let mut verdict = Ok(true);
        for condition in &self.conditions {
            match condition.expression.value(row, reader) {
                Ok(1.0) => {}
                Ok(_) => {
                    // A write for each row would make the threads fight over the cache line.
                    if !condition.has_failed.load(Relaxed) {
                        condition.has_failed.store(true, Relaxed);
                    }
                    return Ok(false);
                }
                Err(unread) => verdict = Err(unread),
            }
        }
        verdict
    }

    /// A warning for each COLUMN!=VALUE that left out no row, since the value may be mistyped.
    pub fn warnings(&self, shape: &Shape) -> Vec<String> {
        let warning = |condition: &Condition| match condition.expression.as_match() {
            Some(test)
                if test.is_negated && !test.is_missing && !condition.has_failed.load(Relaxed) =>
            {
                let (name, text) = (shape.name(test.column), &test.text);
                Some(format!(
                    "--where left out no row for having {text:?} as its {name}"
                ))
            }
            _ => None,
        };
        self.conditions.iter().filter_map(warning).collect()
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
