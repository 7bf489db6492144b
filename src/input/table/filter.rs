//! `--where`: the rows to keep.

use super::cells::{Dialect, Row};
use super::groups::is_same;
use super::shape::Shape;
use crate::error::{Result, bad_input};
use crate::input::lines::decoded;

/// A row must pass the conditions on every column. Of several values for one column, any will do.
pub struct Filter {
    dialect: Dialect,
    tests: Vec<Test>,
}

struct Test {
    column: usize,
    is_negated: bool,
    /// Each as text, and as a number if it is one, so that 1 matches 1.0.
    values: Vec<(String, Option<f64>)>,
    /// Whether a value may be written otherwise in the file: in another encoding, or with doubled quotes.
    needs_decoding: bool,
}

impl Filter {
    pub fn new(conditions: &[String], shape: &Shape) -> Result<Filter> {
        let mut tests: Vec<Test> = Vec::new();
        for condition in conditions {
            let (column, is_negated, text) = parse(condition, shape)
                .map_err(|error| error.at(format_args!("--where {condition}")))?;
            let value = (
                text.to_owned(),
                text.parse().ok().filter(|number: &f64| number.is_finite()),
            );
            match tests
                .iter_mut()
                .find(|test| (test.column, test.is_negated) == (column, is_negated))
            {
                Some(test) => test.values.push(value),
                None => tests.push(Test {
                    column,
                    is_negated,
                    values: vec![value],
                    needs_decoding: false,
                }),
            }
        }
        for test in &mut tests {
            test.needs_decoding = test
                .values
                .iter()
                .any(|(text, _)| !text.is_ascii() || text.contains('"'));
        }
        Ok(Filter {
            dialect: shape.form.dialect,
            tests,
        })
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.tests.iter().map(|test| test.column)
    }

    #[inline(always)]
    pub fn keeps(&self, row: Row) -> bool {
        self.tests.iter().all(|test| {
            let cell = row.cell(test.column);
            let matches = |(text, number): &(String, Option<f64>)| {
                is_same(cell, text.as_bytes())
                    || number.is_some() && self.dialect.number(cell) == *number
                    || test.needs_decoding && decoded(cell).replace("\"\"", "\"") == *text
            };
            test.values.iter().any(matches) != test.is_negated
        })
    }
}

/// The column, whether the test is negated, and the value. A name may itself hold an equals sign.
fn parse<'a>(condition: &'a str, shape: &Shape) -> Result<(usize, bool, &'a str)> {
    let at = |(place, _): (usize, &str)| {
        let (name, value) = (&condition[..place], &condition[place + 1..]);
        let column = shape.find(name.trim_end_matches('!').trim())?;
        Ok((column, name.ends_with('!'), value.trim()))
    };
    let mut readings = condition.match_indices('=').map(at);
    let first = readings
        .next()
        .ok_or_else(|| bad_input!("expected COLUMN=VALUE or COLUMN!=VALUE"))?;
    first.or_else(|error| readings.find_map(Result::ok).ok_or(error))
}
