//! What the first lines of a table show: its columns, its header and a sample of its rows. Also finds columns by name.

use super::form::{Form, Kind};
use crate::error::{Result, bad_input, require};
use crate::input::lines::decoded;
use crate::text::{shell_quoted, suggestion};

pub struct Shape {
    /// The delimiter, the decimal mark and the kind of value in each column.
    pub form: Form,
    /// From the header; empty where there is none.
    pub names: Vec<String>,
    /// From a row of units below the header; empty where there is none.
    pub units: Vec<String>,
    /// The number of lines before the first row.
    pub preamble: usize,
    /// The lines of words above the first row, such as the header, which recur where files were joined. Each is kept as
    /// UTF-8, as UTF-8 after a byte-order mark, and as Windows-1252, so that raw lines can be compared with it.
    pub headings: Vec<Vec<u8>>,
    /// The cells of the first rows.
    pub sample: Vec<Vec<String>>,
    /// The fewest cells that any of the first rows has, if there are such rows.
    pub fewest_cells: Option<usize>,
    /// Whether another format was turned into this text, so that its decimal mark is not in question.
    pub is_converted: bool,
    /// The columns that their file stores with 32 bits, in which 0.1 is 0.10000000149.
    pub single_precision: Vec<usize>,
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

    /// The cells of a column in the first rows, without the empty ones.
    pub fn sample_of(&self, column: usize) -> impl Iterator<Item = &str> {
        let cells = self.sample.iter().filter_map(move |row| row.get(column));
        cells.map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn sample_numbers(&self, column: usize) -> impl Iterator<Item = f64> {
        self.sample_of(column)
            .filter_map(|cell| self.form.dialect.number(cell.as_bytes()))
    }

    /// Whether a column goes up by one from each of the first rows to the next.
    pub fn counts_rows(&self, column: usize) -> bool {
        let mut pairs = self
            .sample_numbers(column)
            .zip(self.sample_numbers(column).skip(1));
        self.sample.len() > 2 && pairs.all(|(earlier, later)| later == earlier + 1.0)
    }

    /// Whether a line repeats one of `headings`.
    #[inline]
    pub fn is_heading(&self, line: &[u8]) -> bool {
        self.headings.iter().any(|heading| heading == line)
    }

    /// A number as a column would hold it.
    pub fn as_stored(&self, column: usize, number: f64) -> f64 {
        match self.single_precision.contains(&column) {
            true => (number as f32).into(),
            false => number,
        }
    }

    /// A cell as the name of a series.
    pub fn label(&self, column: usize, cell: &[u8]) -> String {
        match self.form.dialect.number(cell) {
            Some(number) if self.single_precision.contains(&column) => {
                format!("{:?}", number as f32)
            }
            _ => decoded(cell).replace("\"\"", "\""),
        }
    }

    /// A column as a user would type it after a flag.
    pub fn flag_value(&self, column: usize) -> String {
        match self.find(&self.name(column)) {
            Ok(_) => shell_quoted(&self.name(column)),
            Err(_) => (column + 1).to_string(),
        }
    }

    /// A column as a user would type it in an expression.
    pub fn operand(&self, column: usize) -> String {
        self.find(&self.name(column))
            .map_or_else(|_| format!("${}", column + 1), |_| self.name(column))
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
                true if self.preamble > 0 => bad_input!(
                    "there is no header with a name for each of the {0} cells of the rows; check their delimiter, or give \
                     the column {wanted:?} as a number from 1 to {0}",
                    self.width()
                ),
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
}
