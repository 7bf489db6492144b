//! Streams a table's lines, and sorts the rows from comments, blanks and totals. Nothing is dropped silently.

use std::ops::Range;

use super::cells::{Row, is_comment};
use super::rows::Rows;
use super::shape::Shape;
use super::sniff::{self, Source};
use super::totals::{self, Label};
use crate::error::{Result, require};
use crate::input::collection::Collection;
use crate::input::lines::Lines;
use crate::text::counted;

/// Enough to get past any title, and to outvote a few bad rows.
const PREVIEW_LINES: usize = 300;
/// In bytes. A longer one has a quote that is never closed.
const LONGEST_RECORD: usize = 1 << 20;
/// DOS marks the end of a file so.
const END_OF_FILE: &[u8] = b"\x1a";
/// More rows than this in a row are data, whatever their labels.
const MOST_TOTALS: usize = 16;

#[derive(Default)]
struct OwnedRow {
    line: Vec<u8>,
    cells: Vec<Range<usize>>,
    number: u64,
}

impl OwnedRow {
    fn new(row: Row) -> OwnedRow {
        OwnedRow {
            line: row.line.into(),
            cells: row.cells.into(),
            number: row.number,
        }
    }

    fn row(&self) -> Row<'_> {
        Row {
            line: &self.line,
            cells: &self.cells,
            number: self.number,
        }
    }
}

struct Sorter<'a, 'c> {
    shape: &'a Shape,
    rows: Rows<'a, 'c>,
    first_row: Option<OwnedRow>,
    /// Rows that are totals unless data follow them.
    held: Vec<(Label, OwnedRow)>,
    totals: u64,
    /// Rows with the label of a total that data followed.
    totals_as_data: u64,
    /// Blank lines since the last row, and those between rows.
    trailing_blanks: u64,
    blanks: u64,
}

pub fn read(mut lines: Lines, source: Source, collection: &mut Collection) -> Result<()> {
    let shape = sniff::shape(&lines.preview(PREVIEW_LINES)?, source, collection)?;
    let dialect = shape.form.dialect;
    let mut sorter = Sorter::new(&shape, collection)?;
    for _ in 0..shape.preamble {
        lines.next()?;
    }
    let mut cells = Vec::new();
    // The lines so far of a row whose quoted cell holds line ends.
    let mut record = Vec::new();
    let (mut comments, mut marked_rows) = (0, 0);
    loop {
        let number = lines.number + 1;
        let Some(mut line) = lines.next()? else { break };
        if !record.is_empty() {
            record.extend(line);
            require!(
                record.len() < LONGEST_RECORD,
                "a quote before line {number} is never closed"
            );
            line = &record;
        }
        let is_whole = dialect.split(line, &mut cells);
        let row = Row {
            line,
            cells: &cells,
            number,
        };
        if is_comment(line) {
            if !is_whole || !shape.form.is_marked_row(row) {
                comments += u64::from(source != Source::Converted);
                continue;
            }
            marked_rows += 1;
        }
        if is_whole {
            sorter.sort(row)?;
            record.clear();
        } else {
            record = [line, b" "].concat();
        }
    }
    require!(record.is_empty(), "a quote is never closed");
    sorter.finish()?;
    collection.left_out(comments, "comment line", "among the rows");
    if marked_rows > 0 {
        let rows = counted(marked_rows, "row");
        collection.note(format!(
            "{rows} whose id starts like a comment taken as data, since the ids are text"
        ));
    }
    Ok(())
}

impl<'a, 'c> Sorter<'a, 'c> {
    fn new(shape: &'a Shape, collection: &'a mut Collection<'c>) -> Result<Self> {
        Ok(Sorter {
            shape,
            rows: Rows::new(shape, collection)?,
            first_row: None,
            held: Vec::new(),
            totals: 0,
            totals_as_data: 0,
            trailing_blanks: 0,
            blanks: 0,
        })
    }

    #[inline(always)]
    fn sort(&mut self, row: Row) -> Result<()> {
        let is_blank = (0..row.cells.len()).all(|column| row.cell(column).is_empty());
        // A lone "" is how a missing value is written in a file of one column.
        if is_blank && (self.shape.width() > 1 || !row.line.contains(&b'"'))
            || row.line == END_OF_FILE
        {
            self.trailing_blanks += u64::from(self.first_row.is_some());
            return Ok(());
        }
        self.blanks += std::mem::take(&mut self.trailing_blanks);
        self.first_row.get_or_insert_with(|| OwnedRow::new(row));
        match totals::label(row, self.shape, !self.held.is_empty()) {
            Label::Total => self.totals += 1,
            label if label != Label::Ordinary && self.held.len() < MOST_TOTALS => {
                self.held.push((label, OwnedRow::new(row)))
            }
            _ => {
                if !self.held.is_empty() {
                    self.release()?;
                }
                if !self.rows.add(row, true)? {
                    self.held.push((Label::AddsUp, OwnedRow::new(row)));
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn release(&mut self) -> Result<()> {
        for (label, own) in self.held.drain(..) {
            self.totals_as_data += u64::from(label == Label::TotalIfLast);
            self.rows.add(own.row(), false)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        for (label, own) in &self.held {
            // A label that has been data before is data here too.
            if *label == Label::TotalIfLast && self.totals_as_data > 0 {
                self.rows.add(own.row(), false)?;
            } else {
                self.totals += 1;
            }
        }
        let collection = &mut *self.rows.collection;
        collection.left_out(self.totals, "row", "of totals");
        collection.left_out(self.blanks, "blank line", "among the rows");
        if self.totals_as_data > 0 {
            let rows = counted(self.totals_as_data, "row");
            collection.warn(format!(
                "{rows} with a label such as Total taken as data, since data follow; --where COLUMN!=LABEL leaves such rows out"
            ));
        }
        self.rows.finish(self.first_row.unwrap_or_default().row())
    }
}
