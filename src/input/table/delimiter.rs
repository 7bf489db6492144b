//! Works out a table's delimiter. A `Dialect` is a delimiter with a decimal mark.

use std::collections::BTreeSet;

use super::cells::Dialect;
use super::durations::{self, Style};
use super::form::Kind;
use super::thousands;

/// The delimiters that are tried, in order of preference.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// A table of one column is read with this delimiter, which leaves its spaces and commas inside the cells.
const ONE_COLUMN: u8 = b'\t';
/// A rule about the rows holds if it does for this many tenths of them, or of their digits. A few bad cells must not
/// tip the choice: they are reported later, by line.
const NEARLY_ALL_TENTHS: usize = 9;

/// The first lines of a table, without blank lines and comments.
#[derive(Clone, Copy)]
pub struct Preview<'a> {
    pub lines: &'a [&'a str],
    /// The later part of `lines`, which is taken to be below any heading of the table.
    pub body: &'a [&'a str],
}

fn is_nearly_all(part: usize, whole: usize) -> bool {
    10 * part >= NEARLY_ALL_TENTHS * whole
}

impl Preview<'_> {
    /// The dialects that the flags allow and that read the rows about equally well, the preferred one first.
    pub fn best_dialects(self, delimiter: Option<u8>, decimal_comma: Option<bool>) -> Vec<Dialect> {
        let best = self.with_most_digits(delimiter, decimal_comma);
        if delimiter.is_some() {
            return best;
        }
        // Cutting a date or a duration apart also yields numbers, so the most digits can mislead.
        let other = match best[0].delimiter {
            b' ' | b',' if self.is_one_column(best[0]) => Some(ONE_COLUMN),
            b' ' => DELIMITERS
                .into_iter()
                .find(|&other| other != b' ' && self.splits_better_than_spaces(other)),
            _ => None,
        };
        match other {
            Some(_) => self.with_most_digits(other, decimal_comma),
            None => best,
        }
    }

    /// The dialects that find the most digits inside numbers.
    fn with_most_digits(self, delimiter: Option<u8>, decimal_comma: Option<bool>) -> Vec<Dialect> {
        let mut dialects = Vec::new();
        for delimiter in delimiter.map_or(DELIMITERS.to_vec(), |given| vec![given]) {
            for decimal_comma in decimal_comma.map_or(vec![false, true], |given| vec![given]) {
                dialects.push(Dialect::new(delimiter, decimal_comma));
            }
        }
        // A whole line such as 1,234.5 may be two cells.
        let is_number = |dialect: Dialect, line: &str, cell: &str| {
            dialect.ungrouped_number(cell.as_bytes()).is_some()
                || cell != line.trim() && dialect.is_number(cell)
        };
        let mut scores = self.digits(&dialects, is_number);
        // A log may hold nothing but dates and words.
        if scores.iter().all(|&digits| digits == 0) {
            scores = self.digits(&dialects, |dialect, _, cell| {
                Kind::of(cell, dialect).is_time()
            });
        }
        let most = scores.iter().copied().max().unwrap_or(0);
        let scored = dialects.into_iter().zip(scores);
        let best = scored.filter(|&(_, digits)| is_nearly_all(digits, most));
        best.map(|(dialect, _)| dialect).collect()
    }

    /// For each dialect, the digits in the cells that `counts` accepts. It is given the line and the cell.
    fn digits(
        self,
        dialects: &[Dialect],
        counts: impl Fn(Dialect, &str, &str) -> bool,
    ) -> Vec<usize> {
        let in_line = |dialect: Dialect, line: &str| -> usize {
            let cells = dialect.texts(line).into_iter();
            let counted = cells.filter(|cell| counts(dialect, line, cell));
            counted
                .map(|cell| cell.bytes().filter(u8::is_ascii_digit).count())
                .sum()
        };
        let in_body =
            |&dialect: &Dialect| self.body.iter().map(|line| in_line(dialect, line)).sum();
        dialects.iter().map(in_body).collect()
    }

    /// The number of cells in the last line that has only words.
    pub fn header_width(self, dialect: Dialect) -> Option<usize> {
        let has_only_words = |line: &&&str| {
            let mut cells = dialect.texts(line).into_iter();
            cells.all(|cell| Kind::of(&cell, dialect) == Kind::Text)
        };
        let header = self.lines.iter().rev().find(has_only_words)?;
        Some(dialect.count_cells(header))
    }

    /// The number of cells that nearly every row has.
    fn steady_width(self, dialect: Dialect) -> Option<usize> {
        let mut widths: Vec<usize> = self
            .body
            .iter()
            .map(|line| dialect.count_cells(line))
            .collect();
        widths.sort_unstable();
        let median = widths[widths.len() / 2];
        let count = widths.iter().filter(|&&width| width == median).count();
        is_nearly_all(count, widths.len()).then_some(median)
    }

    /// Whether each line is one duration or one grouped number, which `chosen` would cut apart.
    fn is_one_column(self, chosen: Dialect) -> bool {
        let whole = Dialect::new(ONE_COLUMN, false);
        // In "0 days 02:25:33,7" the comma could mark decimals, unless the header has it too.
        let commas = Dialect::new(b',', false);
        let width = self.steady_width(commas).filter(|&width| width > 1);
        if width.is_some() && self.header_width(commas) == width {
            return false;
        }
        let has_one_name = self.header_width(chosen) == Some(1);
        let rows: Vec<Vec<String>> = self.body.iter().map(|line| chosen.texts(line)).collect();
        let is_ragged = rows.iter().any(|row| row.len() != rows[0].len());
        let durations = self
            .body
            .iter()
            .filter_map(|line| durations::parse(line, false));
        let styles: Vec<Style> = durations.map(|duration| duration.style).collect();
        if is_nearly_all(styles.len(), rows.len()) && styles.contains(&Style::WithUnits) {
            // Lines such as "5 ms", all in one unit, are also a column of numbers and one of text.
            let has_one_unit = rows
                .iter()
                .all(|row| row.len() == 2 && row.get(1) == rows[0].get(1));
            return has_one_name || !has_one_unit;
        }
        if self
            .body
            .iter()
            .all(|line| Kind::of(line, whole) == Kind::Dates)
        {
            return chosen.delimiter == b' ';
        }
        let are_numbers = |decimal_comma: bool| {
            let dialect = Dialect::new(ONE_COLUMN, decimal_comma);
            self.body.iter().map(|line| line.trim()).all(|line| {
                dialect.is_number(line) || thousands::parse(line, decimal_comma).is_some()
            })
        };
        // R writes a distinct row number before each value, under a header with one name.
        let starts: BTreeSet<u64> = rows
            .iter()
            .filter_map(|row| row.first()?.parse().ok())
            .collect();
        let is_from_r = starts.len() == rows.len();
        let lacks_a_header = self.header_width(chosen).is_none();
        let header_shows_one = has_one_name && !is_from_r;
        let rows_show_one = is_ragged && (has_one_name || lacks_a_header);
        (are_numbers(false) || are_numbers(true)) && (header_shows_one || rows_show_one)
    }

    /// Whether `delimiter` splits the rows into cells of which some hold spaces, as a date or a name does.
    fn splits_better_than_spaces(self, delimiter: u8) -> bool {
        let (dialect, spaces) = (Dialect::new(delimiter, false), Dialect::new(b' ', false));
        let Some(width) = self.steady_width(dialect).filter(|&width| width > 1) else {
            return false;
        };
        let kind = |cell: &str| match Kind::of(cell, dialect) {
            Kind::Text => Kind::of(cell, Dialect::new(delimiter, true)),
            kind => kind,
        };
        let holds_other_columns = |cell: &String| {
            let mut words = cell.split_whitespace();
            kind(cell) == Kind::Text
                && (words
                    .clone()
                    .any(|word| word.contains('.') && spaces.is_number(word))
                    || !cell.is_empty() && words.all(|word| spaces.is_number(word)))
        };
        let rows: Vec<Vec<String>> = self.body.iter().map(|line| dialect.texts(line)).collect();
        let most_rows_have = |test: &dyn Fn(&String) -> bool| {
            2 * rows.iter().filter(|row| row.iter().any(test)).count() > rows.len()
        };
        let header = self.header_width(dialect);
        if !most_rows_have(&|cell| kind(cell) != Kind::Text) {
            return false;
        }
        if most_rows_have(&holds_other_columns) {
            // A remark may hold numbers too. The header tells, unless it also fits the spaces.
            return header == Some(width) && self.header_width(spaces) != self.steady_width(spaces);
        }
        match delimiter {
            // A comma may instead mark the decimals in a table that is split by spaces.
            b',' => {
                header == Some(width)
                    || most_rows_have(&|cell| cell.contains(' ') && kind(cell).is_time())
            }
            _ => header != Some(1) || self.header_width(spaces) != self.steady_width(spaces),
        }
    }
}
