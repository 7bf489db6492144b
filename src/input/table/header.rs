//! Finds the line that names a table's columns. The table's `form` gives its delimiter and the kind of value in each
//! column.

use super::cells::is_missing;
use super::form::{Form, Kind};
use super::{dates, durations};
use crate::input::selection::Selection;

/// Whole numbers are out of place in a column where at most one cell in this many is one.
const RARELY_WHOLE: usize = 10;
/// The most characters in a unit that is not in brackets.
const LONGEST_UNIT: usize = 8;

/// The words after which PLUMED, Zeek, web servers and others list the columns in a comment.
const NAME_LISTS: [&str; 4] = ["! fields", "fields:", "fields", "columns:"];

/// The first lines of a table, and the cells of each.
pub struct Opening<'a> {
    pub form: &'a Form,
    pub lines: &'a [String],
    pub rows: Vec<Vec<String>>,
}

#[derive(Default)]
pub struct Header {
    pub line: Option<usize>,
    /// The line of the first row.
    pub start: usize,
    pub names: Vec<String>,
    /// From a row of units below the names.
    pub units: Vec<String>,
    pub notes: Vec<String>,
}

/// The rest of a comment such as "#! FIELDS time d1", which lists the columns.
pub fn listed_names(line: &str) -> Option<&str> {
    let comment = line.trim_start().strip_prefix('#')?.trim_start();
    NAME_LISTS.iter().find_map(|opening| {
        let (words, rest) = comment.split_at_checked(opening.len())?;
        let is_list = words.eq_ignore_ascii_case(opening) && rest.starts_with([' ', '\t']);
        is_list.then(|| rest.trim_start())
    })
}

/// What stands in a row of units for a column that has none.
fn is_no_unit(cell: &str) -> bool {
    ["", "-", "–", "—", "--", "#", "1"].contains(&cell)
}

fn is_whole_number(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}

impl Opening<'_> {
    pub fn first_line_as_header(&self) -> Header {
        Header {
            line: Some(0),
            start: 1,
            names: self.form.dialect.texts(&self.lines[0]),
            ..Header::default()
        }
    }

    pub fn header(&self, selection: &Selection) -> Header {
        let first_row = self
            .rows
            .iter()
            .position(|row| self.could_be_data(row))
            .unwrap_or(0);
        let mut header = Header {
            start: first_row,
            ..Header::default()
        };
        if selection.has_header == Some(false) {
            return header;
        }
        if let Some(line) = self.line_of_words(&selection.columns) {
            let units = self
                .rows
                .get(line + 1)
                .filter(|row| self.could_be_units(row));
            header.start = line + 1 + usize::from(units.is_some());
            header.units = units.cloned().unwrap_or_default();
            header.line = Some(line);
            header.names = self.fitted(&self.lines[line], &mut header.notes);
        } else if let Some((line, date)) = self
            .line_one_short(first_row)
            .zip(self.date_before_time(first_row))
        {
            header.line = Some(line);
            header.names = self.rows[line].clone();
            header.names.insert(date, String::new());
        } else if let Some(line) = self
            .line_one_short(first_row)
            .filter(|_| self.has_row_names(first_row))
        {
            header.line = Some(line);
            header.names = [&[String::new()], &self.rows[line][..]].concat();
            header.notes.push(
                "the header is one name short, so the first column is taken as the rows' names"
                    .into(),
            );
        } else if let Some(names) = self.commented_names(first_row) {
            header.names = names;
        } else if selection.has_header == Some(true)
            || self.are_names_in_numbers(first_row, selection, &mut header.notes)
        {
            header.line = Some(first_row);
            header.start = first_row + 1;
            header.names = self.rows[first_row].clone();
        }
        header
    }

    /// Whether a row of data could be written just as this line is.
    pub fn is_like_a_row(&self, line: usize) -> bool {
        let row = &self.rows[line];
        self.is_whole(row) || row.iter().all(|cell| is_missing(cell.as_bytes()))
    }

    fn has_any_value(&self, row: &[String]) -> bool {
        (0..self.form.width())
            .any(|column| self.form.kinds[column] != Kind::Text && self.form.has_value(row, column))
    }

    fn is_broken_number(&self, cell: &str) -> bool {
        let starts_as_number = cell.starts_with(|c: char| c.is_ascii_digit());
        let is_infinite = cell.trim_start_matches('-').eq_ignore_ascii_case("inf");
        !cell.is_empty() && is_missing(cell.as_bytes())
            || is_infinite
            || starts_as_number && self.form.width() == 1
    }

    fn could_be_data(&self, row: &[String]) -> bool {
        self.has_any_value(row) || row.iter().any(|cell| self.is_broken_number(cell))
    }

    fn could_be_header(&self, row: &[String]) -> bool {
        let over_values = || self.form.value_columns().map(|column| &row[column]);
        row.len() >= self.form.width()
            && !self.has_any_value(row)
            && !over_values().any(|cell| self.is_broken_number(cell))
            && over_values().any(|cell| !cell.is_empty())
    }

    /// Whether a row could give units, as "s, m/s, -, [kg]" does.
    fn could_be_units(&self, row: &[String]) -> bool {
        let is_unit = |cell: &String| {
            let is_short_word = cell.chars().count() <= LONGEST_UNIT
                && !cell.starts_with(|c: char| c.is_numeric())
                && !cell.contains('#')
                && !is_missing(cell.as_bytes());
            cell.starts_with(['(', '[']) || is_short_word || cell.starts_with("1/")
        };
        let has_no_digits =
            |cell: &String| !cell.contains(char::is_numeric) || cell.contains(['/', '^', '(', '[']);
        // A row of data may have a short label and dashes for its values, so a unit must stand over a value.
        let is_filled = |column: &usize| row.get(*column).is_some_and(|cell| !is_no_unit(cell));
        let over_values =
            (0..self.form.width()).filter(|&column| self.form.kinds[column] != Kind::Text);
        let filled: Vec<usize> = over_values.filter(is_filled).collect();
        let has_only_dashes =
            row.len() > 1 && row.iter().all(|cell| is_no_unit(cell) && cell != "1");
        // A word such as "false" is a value, though it is as short as a unit.
        row.len() >= self.form.width().min(2)
            && (!filled.is_empty() || has_only_dashes)
            && !filled
                .iter()
                .any(|&column| self.form.has_value(row, column))
            && row
                .iter()
                .all(|cell| is_no_unit(cell) || is_unit(cell) && has_no_digits(cell))
    }

    /// The last line before the data that could be the header. A line that names a `wanted` column is preferred. Next,
    /// lines of units are avoided, and then lines that share a text cell with the data, which are rows with a bad
    /// number.
    fn line_of_words(&self, wanted: &[String]) -> Option<usize> {
        let first_whole = self
            .rows
            .iter()
            .position(|row| self.is_whole(row))
            .unwrap_or(self.rows.len());
        let candidates = (0..first_whole).filter(|&line| self.could_be_header(&self.rows[line]));
        candidates.max_by_key(|&line| {
            let row = &self.rows[line];
            let is_plainly_a_unit = |cell: &String| {
                is_no_unit(cell) || cell.starts_with(['(', '[']) || durations::is_unit(cell)
            };
            let is_of_units = row.iter().all(is_plainly_a_unit);
            let is_wanted = wanted.iter().any(|name| row.contains(name));
            (
                is_wanted,
                !is_of_units,
                !self.shares_a_label_with_the_data(row),
            )
        })
    }

    /// Whether the row has a valid value in every column of values.
    fn is_whole(&self, row: &[String]) -> bool {
        self.form
            .value_columns()
            .all(|column| self.form.has_value(row, column))
    }

    fn shares_a_label_with_the_data(&self, row: &[String]) -> bool {
        let mut labels = (0..self.form.width())
            .filter(|&column| self.form.kinds[column] == Kind::Text && !row[column].is_empty());
        labels.any(|column| {
            let has_it = |other: &Vec<String>| other.get(column) == Some(&row[column]);
            self.rows
                .iter()
                .any(|other| has_it(other) && self.is_whole(other))
        })
    }

    /// The line above the first row, if it has one cell fewer.
    fn line_one_short(&self, first_row: usize) -> Option<usize> {
        let line = first_row.checked_sub(1)?;
        let cells = self.form.dialect.count_cells(&self.lines[line]);
        let is_one_short = cells + 1 == self.form.width() && self.rows[line].len() == cells;
        (is_one_short && cells > 0).then_some(line)
    }

    /// Where spaces part the columns, a date and its time of day are two cells under one name.
    fn date_before_time(&self, first_row: usize) -> Option<usize> {
        let is_pair = |pair: &[String]| dates::is_date(&pair[0]) && dates::is_date(&pair.join(" "));
        self.rows[first_row].windows(2).position(is_pair)
    }

    /// R gives its row names no header. They are distinct, and whole if they are numbers.
    fn has_row_names(&self, first_row: usize) -> bool {
        let ids: Vec<&String> = self.rows[first_row..]
            .iter()
            .filter_map(|row| row.first())
            .collect();
        let are_distinct = (1..ids.len()).all(|place| !ids[..place].contains(&ids[place]));
        are_distinct
            && (self.form.kinds[0] != Kind::Numbers || ids.iter().all(|id| is_whole_number(id)))
    }

    /// NumPy and gnuplot put the header in a comment.
    fn commented_names(&self, first_row: usize) -> Option<Vec<String>> {
        let mut above = self.lines[..first_row].iter();
        if let Some(list) = above.find_map(|line| listed_names(line)) {
            // The list may be parted by spaces, whatever parts the rows.
            let by_spaces = list.split_whitespace().map(String::from).collect();
            let mut readings = [self.fitted(list, &mut Vec::new()), by_spaces].into_iter();
            if let Some(names) = readings.find(|names| names.len() == self.form.width()) {
                return Some(names);
            }
        }
        let uncommented = self.lines[..first_row]
            .iter()
            .map(|line| line.trim_start_matches(['#', '%', '/']));
        let last = uncommented
            .rev()
            .find(|line| !self.form.dialect.texts(line).is_empty())?;
        Some(self.fitted(last, &mut Vec::new())).filter(|names| names.len() == self.form.width())
    }

    /// The names on a line. Where spaces part the columns, they may also stand inside a name.
    fn fitted(&self, line: &str, notes: &mut Vec<String>) -> Vec<String> {
        let words = self.form.dialect.texts(line);
        let width = self.form.width();
        let is_as_wide = |row: &Vec<String>| row.len() >= words.len() && self.has_any_value(row);
        if self.form.dialect.delimiter != b' '
            || words.len() <= width
            || self.rows.iter().any(is_as_wide)
        {
            return words;
        }
        let by_gaps = line
            .split('\t')
            .flat_map(|part| part.split("  "))
            .map(str::trim);
        let by_gaps: Vec<String> = by_gaps
            .filter(|name| !name.is_empty())
            .map(String::from)
            .collect();
        [by_gaps, with_units_joined(&words)].into_iter().find(|names| names.len() == width).unwrap_or_else(|| {
            notes.push(format!(
                "the header has {} words for {width} columns, so it is not used; give --column a number, or \
                 part the names by two spaces",
                words.len()
            ));
            Vec::new()
        })
    }

    /// Whether the first row is a header although it has numbers. An uncertain choice is explained in `notes`.
    fn are_names_in_numbers(
        &self,
        first_row: usize,
        selection: &Selection,
        notes: &mut Vec<String>,
    ) -> bool {
        let row = &self.rows[first_row];
        let cell = |column: usize| row.get(column).map_or("", String::as_str);
        let is_word =
            |column| !self.form.has_value(row, column) && !is_missing(cell(column).as_bytes());
        let is_place = |name: &String| {
            name.parse()
                .is_ok_and(|place| (1..=self.form.width()).contains(&place))
        };
        let is_asked_for = selection
            .columns
            .iter()
            .any(|name| row.contains(name) && !is_place(name));
        // pandas numbers the columns from 0, and gives its index no name.
        let is_from_pandas = row.len() > 1
            && cell(0).is_empty()
            && (1..row.len()).all(|column| cell(column) == (column - 1).to_string());
        let has_only_whole_numbers = self
            .form
            .value_columns()
            .all(|column| is_word(column) || is_whole_number(cell(column)));
        let has_a_word = self.form.value_columns().any(is_word) && self.has_any_value(row);
        if is_from_pandas || has_only_whole_numbers && (is_asked_for || has_a_word) {
            notes.push(
                "the first row is taken as the columns' names; if it is data, give --header no"
                    .into(),
            );
            return true;
        }
        let below = &self.rows[first_row + 1..];
        let is_rarely_whole = |column: usize| {
            let whole = below
                .iter()
                .filter(|row| row.get(column).is_some_and(|cell| is_whole_number(cell)));
            RARELY_WHOLE * whole.count() < below.len()
        };
        let counts_upward = row.len() > 1
            && row.windows(2).all(|pair| {
                pair[0]
                    .parse::<i32>()
                    .is_ok_and(|first| pair[1] == (i64::from(first) + 1).to_string())
            });
        if has_only_whole_numbers
            && (counts_upward || self.form.value_columns().any(is_rarely_whole))
        {
            notes.push("the first row is taken as data, but may be the columns' names; if so, give --header yes".into());
        }
        false
    }
}

/// A word in brackets, such as (s) or [m/s], belongs to the one before it.
fn with_units_joined(words: &[String]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in words {
        let is_open =
            |name: &String| name.matches(['(', '[']).count() > name.matches([')', ']']).count();
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[']) || is_open(name) => {
                *name += &format!(" {word}")
            }
            _ => names.push(word.clone()),
        }
    }
    names
}
