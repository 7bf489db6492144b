//! Works out a table's columns and header from its first lines.

use super::cells::{Dialect, is_comment};
use super::delimiter;
use super::shape::Shape;
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::Selection;

/// Words that stand for a missing value, and so are never a column's name.
const MISSING: [&str; 11] = [
    "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "inf", "-inf", "-", "?",
];

/// Of a line, in a message.
const CHARACTERS_SHOWN: usize = 60;

pub fn shape(lines: &[String], selection: &Selection) -> Result<Shape> {
    let content: Vec<&str> = lines
        .iter()
        .map(String::as_str)
        .filter(|line| has_content(line))
        .collect();
    // Titles are at the top, so the later lines show the table's form.
    let body = &content[content.len() / 3..];
    require!(!body.is_empty(), "there are no rows");
    // Excel's own way to name the delimiter.
    let declared = lines[0]
        .strip_prefix("sep=")
        .and_then(|rest| rest.bytes().next());
    let given = selection.delimiter.or(declared);
    let dialect = delimiter::dialect(body, &content, given, selection.decimal_comma)?;
    let form = Form::of(body, dialect);
    if !form.numeric.contains(&true) {
        return Err(no_numbers(lines));
    }

    let rows: Vec<Vec<String>> = lines.iter().map(|line| form.cells(line)).collect();
    let header = form.header(&rows, &selection.columns);
    let preamble = match header {
        Some(line) => line + 1,
        None => rows
            .iter()
            .position(|row| form.could_be_data(row))
            .unwrap_or(0),
    };
    let names = match header {
        Some(line) => rows[line].clone(),
        None => form
            .commented_header(&lines[..preamble])
            .unwrap_or_default(),
    };
    let above = &rows[usize::from(declared.is_some())..header.unwrap_or(preamble)];
    Ok(Shape {
        dialect,
        names,
        numeric: form.numeric,
        preamble,
        titles: above.iter().filter(|row| !row.is_empty()).count(),
    })
}

fn has_content(line: &str) -> bool {
    line.chars().any(char::is_alphanumeric) && !is_comment(line.as_bytes())
}

fn no_numbers(lines: &[String]) -> Error {
    let count = lines.len();
    let last: String = lines[count - 1].chars().take(CHARACTERS_SHOWN).collect();
    bad_input!("no column holds numbers; line {count} is {last:?}")
}

/// What most rows look like.
struct Form {
    dialect: Dialect,
    /// For each column, whether it holds numbers.
    numeric: Vec<bool>,
}

impl Form {
    fn of(body: &[&str], dialect: Dialect) -> Form {
        let rows: Vec<Vec<String>> = body.iter().map(|line| dialect.texts(line)).collect();
        let rows_of = |width: usize| rows.iter().filter(|row| row.len() == width).count();
        let width = rows
            .iter()
            .map(Vec::len)
            .max_by_key(|&width| (rows_of(width), width));
        let mostly_numbers = |column: usize| {
            2 * rows
                .iter()
                .filter(|row| has_number(dialect, row, column))
                .count()
                >= rows.len()
        };
        Form {
            dialect,
            numeric: (0..width.unwrap_or(0)).map(mostly_numbers).collect(),
        }
    }

    /// A comment has none.
    fn cells(&self, line: &str) -> Vec<String> {
        if is_comment(line.as_bytes()) {
            Vec::new()
        } else {
            self.dialect.texts(line)
        }
    }

    fn numeric_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.numeric.len()).filter(|&column| self.numeric[column])
    }

    fn has_any_number(&self, row: &[String]) -> bool {
        self.numeric_columns()
            .any(|column| has_number(self.dialect, row, column))
    }

    fn is_broken_number(&self, cell: &str) -> bool {
        let starts_as_number = cell.starts_with(|c: char| c.is_ascii_digit());
        MISSING.contains(&cell.to_lowercase().as_str())
            || starts_as_number && self.numeric.len() == 1
    }

    fn could_be_data(&self, row: &[String]) -> bool {
        self.has_any_number(row) || row.iter().any(|cell| self.is_broken_number(cell))
    }

    fn could_be_header(&self, row: &[String]) -> bool {
        row.len() >= self.numeric.len()
            && !self.has_any_number(row)
            && !self
                .numeric_columns()
                .any(|column| self.is_broken_number(&row[column]))
    }

    /// The last line before the data that could be the header. One that names a `wanted` column wins.
    fn header(&self, rows: &[Vec<String>], wanted: &[String]) -> Option<usize> {
        let is_whole = |row: &Vec<String>| {
            self.numeric_columns()
                .all(|column| has_number(self.dialect, row, column))
        };
        let first_whole = rows.iter().position(is_whole).unwrap_or(rows.len());
        let candidates = (0..first_whole).filter(|&line| self.could_be_header(&rows[line]));
        candidates.max_by_key(|&line| wanted.iter().any(|name| rows[line].contains(name)))
    }

    /// NumPy and gnuplot put the header in a comment.
    fn commented_header(&self, preamble: &[String]) -> Option<Vec<String>> {
        let uncommented =
            |line: &String| self.dialect.texts(line.trim_start_matches(['#', '%', '/']));
        let last = preamble
            .iter()
            .map(uncommented)
            .rfind(|row| !row.is_empty())?;
        (last.len() == self.numeric.len()).then_some(last)
    }
}

fn has_number(dialect: Dialect, row: &[String], column: usize) -> bool {
    row.get(column).is_some_and(|cell| dialect.is_number(cell))
}
