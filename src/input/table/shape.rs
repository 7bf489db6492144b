//! A table's columns, and how messages name them.

use super::cells::is_missing;
use super::form::{Form, Kind};
use super::moments;
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::MISSING_HINT;
use crate::input::lines::decoded;
use crate::text::suggestion;

/// Of a bad cell, in a message.
const CHARACTERS_SHOWN: usize = 40;

pub struct Shape {
    pub form: Form,
    /// From the header; empty where there is none.
    pub names: Vec<String>,
    /// The lines before the first row.
    pub preamble: usize,
}

/// A name without a unit at its end, as in "wait (s)".
pub fn without_unit(name: &str) -> &str {
    let unit = name
        .rfind(['(', '['])
        .filter(|_| name.ends_with([')', ']']));
    name[..unit.unwrap_or(name.len())].trim_end()
}

impl Shape {
    pub fn width(&self) -> usize {
        self.form.width().max(self.names.len())
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.form.kinds.get(column).copied().unwrap_or(Kind::Text)
    }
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
        let lowercase = wanted.to_lowercase();
        let by_likeness = [
            matching(&|name| name == wanted),
            matching(&|name| name.to_lowercase() == lowercase),
            matching(&|name| without_unit(name).to_lowercase() == lowercase),
        ];
        let found = by_likeness
            .into_iter()
            .find(|found| !found.is_empty())
            .unwrap_or_default();
        require!(
            found.len() < 2,
            "{} columns are called {wanted:?}; give the number of one",
            found.len()
        );
        let by_place = wanted
            .parse::<usize>()
            .ok()
            .filter(|place| (1..=self.width()).contains(place))
            .map(|place| place - 1);
        found.first().copied().or(by_place).ok_or_else(|| {
            match self.names.iter().all(String::is_empty) {
                true => bad_input!(
                    "there is no header, so give the column {wanted:?} as a number from 1 to {}",
                    self.width()
                ),
                false => bad_input!(
                    "there is no column {wanted:?}; {}",
                    suggestion(wanted, &self.names)
                ),
            }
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
        let marks = if self.form.dialect.decimal_comma {
            ('.', ',')
        } else {
            (',', '.')
        };
        let hint = if is_missing(cell) {
            MISSING_HINT.into()
        } else if moments::is_moment(&text) && moments::parse(&text, None).is_none() {
            "; if it is a date, --date-order says whether its day or its month comes first".into()
        } else if text.contains(marks.0) {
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
