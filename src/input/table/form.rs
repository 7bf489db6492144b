//! Works out from a table's first rows what kind of value each column holds.

use super::cells::{self, Dialect, Row, is_comment};
use super::{dates, durations, thousands};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Numbers,
    Dates,
    /// Durations, or times of day without a date.
    Durations,
    /// True or false.
    Truths,
    Text,
}

pub struct Form {
    /// The delimiter and the decimal mark.
    pub dialect: Dialect,
    /// One for each column.
    pub kinds: Vec<Kind>,
}

impl Kind {
    pub fn is_time(self) -> bool {
        matches!(self, Kind::Dates | Kind::Durations)
    }

    /// A cell such as 1,500 is a number, even where it is not yet known which.
    pub fn of(cell: &str, dialect: Dialect) -> Kind {
        if dialect.is_number(cell) || thousands::is_ambiguous(cell) {
            Kind::Numbers
        } else if dates::is_date(cell) {
            Kind::Dates
        } else if durations::parse(cell, dialect.decimal_comma).is_some() {
            Kind::Durations
        } else if cells::truth(cell.as_bytes()).is_some() {
            Kind::Truths
        } else {
            Kind::Text
        }
    }
}

impl Form {
    pub fn of(body: &[&str], dialect: Dialect) -> Form {
        let rows: Vec<Vec<String>> = body.iter().map(|line| dialect.texts(line)).collect();
        let rows_of = |width: usize| rows.iter().filter(|row| row.len() == width).count();
        let width = rows
            .iter()
            .map(Vec::len)
            .max_by_key(|&width| (rows_of(width), width));
        // With `counts_missing`, a column of mostly missing values is text.
        let kind = |column: usize, counts_missing: bool| {
            let cells = rows
                .iter()
                .map(|row| row.get(column).map_or("", String::as_str));
            let counted =
                cells.filter(|cell| counts_missing || !cells::is_missing(cell.as_bytes()));
            let kinds: Vec<Kind> = counted.map(|cell| Kind::of(cell, dialect)).collect();
            let is_most = |kind: &Kind| {
                2 * kinds.iter().filter(|other| *other == kind).count() >= kinds.len().max(1)
            };
            [Kind::Numbers, Kind::Dates, Kind::Durations, Kind::Truths]
                .into_iter()
                .find(is_most)
                .unwrap_or(Kind::Text)
        };
        let mut kinds: Vec<Kind> = (0..width.unwrap_or(0))
            .map(|column| kind(column, true))
            .collect();
        if !kinds.contains(&Kind::Numbers) {
            let widest = rows.iter().map(Vec::len).max().unwrap_or(0);
            kinds = (0..widest).map(|column| kind(column, false)).collect();
        }
        Form { dialect, kinds }
    }

    pub fn width(&self) -> usize {
        self.kinds.len()
    }

    /// The columns that tell a row from a header: those of numbers, or without any, all that are not text.
    pub fn value_columns(&self) -> impl Iterator<Item = usize> {
        let has_numbers = self.kinds.contains(&Kind::Numbers);
        let tells = move |kind: Kind| kind == Kind::Numbers || !has_numbers && kind != Kind::Text;
        (0..self.width()).filter(move |&column| tells(self.kinds[column]))
    }

    pub fn has_value(&self, row: &[String], column: usize) -> bool {
        row.get(column)
            .is_some_and(|cell| Kind::of(cell, self.dialect) == self.kinds[column])
    }

    /// Whether a line that starts like a comment is a row whose id does, as ticket #17. Among ids that are
    /// numbers, it is a row that was commented out.
    pub fn is_marked_row(&self, row: Row) -> bool {
        let id = row.cell(0);
        let after_mark = id.iter().find(|byte| !b"#%/".contains(byte));
        let holds = |column: usize| {
            let cell = row.cell(column);
            Kind::of(&String::from_utf8_lossy(cell), self.dialect) == self.kinds[column]
                || cells::is_missing(cell)
        };
        let is_filled = |column: usize| !row.cell(column).is_empty();
        // A row with the right number of cells and an id that ends in a digit is data even if a cell is bad, so that
        // the cell is reported.
        let is_plainly_one = self.dialect.delimiter != b' '
            && row.cells.len() == self.width()
            && id.last().is_some_and(u8::is_ascii_digit);
        self.kinds.first() == Some(&Kind::Text)
            && after_mark.is_some_and(|byte| !byte.is_ascii_whitespace())
            && (is_plainly_one || self.value_columns().all(holds))
            && (row.cells.len() >= self.width() || self.value_columns().any(is_filled))
    }

    /// The cells of a line as text. A comment has none.
    pub fn cells(&self, line: &str) -> Vec<String> {
        let mut cells = Vec::new();
        self.dialect.split(line.as_bytes(), &mut cells);
        let row = Row {
            line: line.as_bytes(),
            cells: &cells,
            number: 0,
        };
        if is_comment(row.line) && !self.is_marked_row(row) {
            Vec::new()
        } else {
            self.dialect.texts(line)
        }
    }
}
