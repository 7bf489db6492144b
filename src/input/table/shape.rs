//! A table's columns, and how messages name them.

use super::cells::Dialect;
use crate::error::{Error, Result, bad_input, require};
use crate::input::lines::decoded;
use crate::text::suggestion;

/// Of a bad cell, in a message.
const CHARACTERS_SHOWN: usize = 40;

pub struct Shape {
    pub dialect: Dialect,
    /// From the header; empty where there is none.
    pub names: Vec<String>,
    /// For each column, whether it holds numbers.
    pub numeric: Vec<bool>,
    /// The lines before the first row.
    pub preamble: usize,
    /// Of those, the ones that are neither blank, comments nor the header.
    pub titles: usize,
}

impl Shape {
    pub fn name(&self, column: usize) -> String {
        self.names
            .get(column)
            .filter(|name| !name.is_empty())
            .cloned()
            .unwrap_or_else(|| format!("column {}", column + 1))
    }

    /// By its name, or by its place counted from 1.
    pub fn find(&self, wanted: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names.len())
                .filter(|&column| same(&self.names[column]))
                .collect::<Vec<_>>()
        };
        let exact = matching(&|name| name == wanted);
        let found = if exact.is_empty() {
            matching(&|name| name.to_lowercase() == wanted.to_lowercase())
        } else {
            exact
        };
        require!(
            found.len() < 2,
            "{} columns are called {wanted:?}; give the number of one",
            found.len()
        );
        let by_place = wanted
            .parse::<usize>()
            .ok()
            .filter(|place| (1..=self.numeric.len()).contains(place))
            .map(|place| place - 1);
        found
            .first()
            .copied()
            .or(by_place)
            .ok_or_else(|| match self.names.is_empty() {
                true => bad_input!(
                    "there is no header, so give the column {wanted:?} as a number from 1 to {}",
                    self.numeric.len()
                ),
                false => bad_input!(
                    "there is no column {wanted:?}; {}",
                    suggestion(wanted, &self.names)
                ),
            })
    }

    pub fn bad_cell(&self, line: u64, column: usize, cell: &[u8]) -> Error {
        let text = decoded(cell.trim_ascii());
        let name = self
            .names
            .get(column)
            .map(|name| format!(" ({name})"))
            .unwrap_or_default();
        let problem = if text.is_empty() {
            "the cell is empty".into()
        } else {
            format!(
                "{:?} is not a number",
                text.chars().take(CHARACTERS_SHOWN).collect::<String>()
            )
        };
        let marks = if self.dialect.decimal_comma {
            ('.', ',')
        } else {
            (',', '.')
        };
        let hint = if text.contains(marks.0) {
            format!(
                "; the decimal mark was taken to be \"{}\", which --decimal changes",
                marks.1
            )
        } else {
            String::new()
        };
        bad_input!("line {line}, column {}{name}: {problem}{hint}", column + 1)
    }
}
