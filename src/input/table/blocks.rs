//! Parses a block of a table's lines, on any thread. This is the fast path for plain rows: rows of data whose numbers
//! can all be read. Every other line is left to the sequential reader in records.rs.
//!
//! A group is the rows of one replication of one `--by` value.

use std::ops::Range;

use super::cells::{Row, is_comment};
use super::columns::Columns;
use super::form::Kind;
use super::groups::Groups;
use super::shape::Shape;
use super::stops::Stops;
use super::totals::{self, Label};

#[derive(Default)]
pub struct Block {
    /// Whole lines, each with its end.
    pub text: Vec<u8>,
    pub lines: Vec<Line>,
    /// For each plain row in turn: its values, and its time and sort key if it has them.
    pub numbers: Vec<f64>,
    pub groups: Groups,
}

pub struct Line {
    pub place: Range<u32>,
    pub sort: Sort,
}

#[derive(Clone, Copy)]
pub enum Sort {
    /// A plain row, with the number of its group within the block.
    Plain(u32),
    /// A row that `--where` leaves out.
    Filtered,
    Other,
}

pub struct BlockReader<'a> {
    shape: &'a Shape,
    columns: &'a Columns<'a>,
    /// The one column to read, if a row gives nothing else and its cells are plain numbers.
    lone_column: Option<usize>,
}

impl<'a> BlockReader<'a> {
    pub fn new(columns: &'a Columns) -> Self {
        let shape = columns.reader.shape;
        let lone_column = match &columns.values[..] {
            [value] if columns.numbers_per_row() == 1 => value.as_column(),
            _ => None,
        };
        BlockReader {
            shape,
            lone_column: lone_column.filter(|&column| shape.kind(column) == Kind::Numbers),
            columns,
        }
    }

    pub fn read(&self, block: &mut Block) {
        let Block {
            text,
            lines,
            numbers,
            groups,
        } = block;
        lines.clear();
        numbers.clear();
        *groups = Groups::default();
        let mut cells = Vec::new();
        let mut stops = Stops::new(text, self.shape.form.dialect.delimiter);
        let mut start = 0;
        while start < text.len() {
            let (end, is_whole) = self.split(text, start, &mut stops, &mut cells);
            let row = Row {
                line: &text[start..end],
                cells: &cells,
                number: 0,
            };
            let is_kept = (is_whole && self.is_ordinary(row))
                .then(|| self.columns.filter.keeps(row, &self.columns.reader));
            let sort = match is_kept {
                // A row that is left out may still show that times such as 3:38, assumed to be h:m, are m:s.
                Some(Ok(false)) if self.columns.assumed_clocks.is_empty() => Sort::Filtered,
                Some(Ok(true)) if self.is_in_force(row) && self.add_numbers(row, numbers) => {
                    match self.columns.grouping.is_empty() && !groups.keys.is_empty() {
                        true => Sort::Plain(0),
                        false => Sort::Plain(groups.number(row, &self.columns.grouping) as u32),
                    }
                }
                _ => Sort::Other,
            };
            lines.push(Line {
                place: start as u32..end as u32,
                sort,
            });
            start = end + 1;
            if text[end..].starts_with(b"\r\n") {
                start += 1;
                stops.next();
            }
        }
    }

    /// Cuts the line at `start` into cells, at the delimiters and line ends that `stops` yields. Returns its end, and
    /// whether its quotes are closed.
    #[inline(always)]
    fn split(
        &self,
        text: &[u8],
        start: usize,
        stops: &mut Stops,
        cells: &mut Vec<Range<usize>>,
    ) -> (usize, bool) {
        let dialect = self.shape.form.dialect;
        let mut is_simple = dialect.delimiter != b' ';
        let mut from = 0;
        cells.clear();
        for place in stops {
            cells.push(from..place - start);
            from = place - start + 1;
            if matches!(text[place], b'\n' | b'\r') {
                return (
                    place,
                    is_simple || dialect.split(&text[start..place], cells),
                );
            }
            is_simple &= text[place] != b'"';
        }
        unreachable!("a block ends with a line end")
    }

    /// Whether the row meets the conditions of `--where` on its time or its value.
    #[inline(always)]
    fn is_in_force(&self, row: Row) -> bool {
        let in_force = &self.columns.in_force;
        in_force.is_empty() || matches!(in_force.keeps(row, &self.columns.reader), Ok(true))
    }

    #[inline(always)]
    fn is_ordinary(&self, row: Row) -> bool {
        row.cells.len() <= self.shape.width()
            && (row.line.first().is_some_and(u8::is_ascii_digit) && !totals::may_be_a_subtotal(row)
                || self.is_neither_blank_nor_remark(row))
            && self
                .columns
                .replication
                .is_none_or(|column| !row.cell(column).is_empty())
    }

    #[inline(always)]
    fn is_neither_blank_nor_remark(&self, row: Row) -> bool {
        (0..row.cells.len())
            .any(|column| row.cell(column).first().is_some_and(|&first| first > b' '))
            && !is_comment(row.line)
            && !self.shape.is_heading(row.line)
            && totals::label(row, self.shape, false) == Label::Ordinary
    }

    /// Returns false, with nothing added, unless they are all finite numbers.
    #[inline(always)]
    fn add_numbers(&self, row: Row, numbers: &mut Vec<f64>) -> bool {
        if let Some(column) = self.lone_column {
            let number = self.shape.form.dialect.number(row.cell(column));
            return number.map(|number| numbers.push(number)).is_some();
        }
        let before = numbers.len();
        let are_finite = self.columns.read_numbers(row, |number| {
            let number = number.unwrap_or(f64::NAN);
            numbers.push(number);
            number.is_finite()
        });
        if !are_finite {
            numbers.truncate(before);
        }
        are_finite
    }
}
