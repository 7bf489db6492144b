//! Streams a table's lines, and tells the rows of data from comments, blanks and totals. Nothing is dropped silently.
//!
//! The first lines are read one by one. The rest are parsed in blocks on several threads, and taken here in order.

use std::ops::Range;

use super::blocks::{Block, BlockReader, Sort};
use super::cell_reader::CellReader;
use super::cells::{Row, is_comment};
use super::columns::Columns;
use super::cut_line::is_cut;
use super::header::listed_names;
use super::rows::Rows;
use super::shape::Shape;
use super::sniff::{self, Source};
use super::totals::{self, Label};
use crate::error::{Result, require};
use crate::input::collection::Collection;
use crate::input::lines::{Lines, decoded};
use crate::parallel::in_order;
use crate::text::counted;

/// This many lines are enough to get past any text above the table, and to outvote a few bad rows.
const PREVIEW_LINES: usize = 300;
/// A row with more bytes than this has a quote that is never closed.
const LONGEST_RECORD: usize = 1 << 20;
/// DOS marks the end of a file so.
const END_OF_FILE: &[u8] = b"\x1a";
/// At most this many consecutive rows are held back as possible totals. With more, they are data.
const MOST_TOTALS: usize = 16;
/// The most unlabelled rows that are taken for summaries (a mean, a minimum, a maximum) under a row of sums.
const MOST_ROWS_UNDER_A_SUM: usize = 3;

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
    /// The number of the line in hand.
    number: u64,
    /// The lines so far of a row whose quoted cell holds line ends.
    record: Vec<u8>,
    cells: Vec<Range<usize>>,
    first_row: Option<OwnedRow>,
    /// Rows that are totals unless data follow them.
    held: Vec<(Label, OwnedRow)>,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    comments: u64,
    headings: u64,
    /// Rows of data whose id starts like a comment, as #17 does.
    marked_rows: u64,
    totals: u64,
    /// Rows with the label of a total that data followed.
    totals_as_data: u64,
    /// Blank lines since the last row.
    trailing_blanks: u64,
    /// Blank lines between rows.
    blanks: u64,
}

pub fn read(lines: Lines, source: Source, collection: &mut Collection) -> Result<()> {
    read_with_types(lines, source, Vec::new(), collection)
}

/// Reads a table whose file stores the columns `single_precision`, counted from 0, with 32 bits.
pub fn read_with_types(
    mut lines: Lines,
    source: Source,
    single_precision: Vec<usize>,
    collection: &mut Collection,
) -> Result<()> {
    let preview = lines.preview(PREVIEW_LINES)?;
    let shape = Shape {
        single_precision,
        ..sniff::shape(&preview, lines.ends_unfinished(), source, collection)?
    };
    let mut columns = Columns::new(CellReader::new(&shape, collection), collection)?;
    // --time-column and --replication-column have now taken effect, and need no warning.
    collection.consulted.special_columns = true;
    // The columns of a later file are replications of those of the first, and take their names.
    columns.names = collection.continued(columns.names)?;
    for _ in 0..shape.preamble {
        lines.next()?;
    }
    let mut sorter = Sorter {
        shape: &shape,
        rows: Rows::new(&columns, collection),
        number: lines.number,
        record: Vec::new(),
        cells: Vec::new(),
        first_row: None,
        held: Vec::new(),
        counts: Counts::default(),
    };
    lines.hold_back_unfinished();
    while lines.has_previewed() {
        sorter.number += 1;
        sorter.take_line(lines.next()?.unwrap_or_default())?;
    }
    let reader = BlockReader::new(&columns);
    in_order(
        |block: &mut Block| lines.next_block(&mut block.text),
        |block| reader.read(block),
        |block| sorter.take_block(block, columns.numbers_per_row()),
    )?;
    if let Some(line) = lines.take_unfinished() {
        sorter.take_unfinished(&line, source)?;
    }
    sorter.finish(source)
}

impl Sorter<'_, '_> {
    /// Takes the lines of a parsed block. A plain row, whose numbers the block has read, is added directly, unless an
    /// open quote, a possible total or a blank line is pending. All others go through `take_line`.
    fn take_block(&mut self, block: &Block, numbers_each: usize) -> Result<()> {
        let keys = &block.groups.keys;
        let mut groups: Vec<Option<usize>> = vec![None; keys.len()];
        let mut plain_rows = block.numbers.chunks_exact(numbers_each);
        let mut is_settled = false;
        for line in &block.lines {
            self.number += 1;
            let is_done = match line.sort {
                Sort::Plain(key_index) => {
                    let numbers = plain_rows.next().expect("the block has read them");
                    let group = &mut groups[key_index as usize];
                    *group = group.or_else(|| self.rows.known_group(&keys[key_index as usize]));
                    let added = group
                        .filter(|_| is_settled)
                        .map_or(Ok(false), |group| self.rows.add_plain(group, numbers));
                    added.map_err(|error| error.at(format_args!("line {}", self.number)))?
                }
                Sort::Filtered if is_settled => {
                    self.rows.count_filtered();
                    true
                }
                Sort::Filtered | Sort::Other => false,
            };
            if !is_done {
                self.take_line(&block.text[line.place.start as usize..line.place.end as usize])?;
                is_settled = self.record.is_empty()
                    && self.held.is_empty()
                    && self.counts.trailing_blanks == 0
                    && self.first_row.is_some();
            }
        }
        Ok(())
    }

    /// Takes a last line that has no line end, unless it was cut while being written.
    fn take_unfinished(&mut self, line: &[u8], source: Source) -> Result<()> {
        self.number += 1;
        let mut cells = Vec::new();
        let is_closed = self.shape.form.dialect.split(line, &mut cells);
        let row = Row {
            line,
            cells: &cells,
            number: self.number,
        };
        let is_a_row = !is_comment(line)
            && line != END_OF_FILE
            && (!is_closed || (0..cells.len()).any(|column| !row.cell(column).is_empty()))
            && totals::label(row, self.shape, !self.held.is_empty()) == Label::Ordinary;
        // A workbook's last row is whole, whatever it lacks.
        let may_be_cut =
            source != Source::Sheet && self.first_row.is_some() && self.record.is_empty();
        if !(may_be_cut && is_a_row && (!is_closed || is_cut(row, self.shape))) {
            return self.take_line(line);
        }
        let number = self.number;
        let note = format!(
            "the last line, {number}, seems to have been cut while being written, and is left out"
        );
        self.rows.collection.note(note);
        Ok(())
    }

    /// A program that was restarted lists its columns again, and they must be the same.
    fn check_listed_names(&self, comment: &[u8]) -> Result<()> {
        let (text, names) = (decoded(comment), &self.shape.names);
        let remark = text.trim_start_matches(['#', '%', '/']).trim();
        let words: Vec<&str> = remark
            .split([' ', '\t', ',', ';'])
            .filter(|word| !word.is_empty())
            .collect();
        let has_the_names =
            words.len() == names.len() && names.iter().all(|name| words.contains(&name.as_str()));
        // PLUMED lists its columns after "#! FIELDS", and a web server's log after "#Fields:".
        let list = listed_names(&text).filter(|_| text.starts_with("#!") || text.starts_with("#F"));
        let Some(list) = list.or(Some(remark).filter(|_| has_the_names && words != *names)) else {
            return Ok(());
        };
        require!(
            names.is_empty()
                || list.split_whitespace().eq(names)
                || self.shape.form.dialect.texts(list) == *names,
            "line {} lists other columns than the first rows have; split the file there",
            self.number
        );
        Ok(())
    }

    fn take_line(&mut self, line: &[u8]) -> Result<()> {
        let mut record = std::mem::take(&mut self.record);
        let mut cells = std::mem::take(&mut self.cells);
        let number = self.number;
        let line = if record.is_empty() {
            line
        } else {
            let may_close = line.contains(&b'"');
            record.extend(line);
            require!(
                record.len() < LONGEST_RECORD,
                "a quote before line {number} is never closed"
            );
            // Splitting the whole record again for each of its lines would take quadratic time.
            if !may_close {
                record.push(b' ');
                (self.record, self.cells) = (record, cells);
                return Ok(());
            }
            &record
        };
        let is_whole = self.shape.form.dialect.split(line, &mut cells);
        let row = Row {
            line,
            cells: &cells,
            number,
        };
        if is_comment(line) && !(is_whole && self.shape.form.is_marked_row(row)) {
            self.counts.comments += 1;
            self.check_listed_names(line)?;
        } else if self.shape.is_heading(line) {
            self.counts.headings += 1;
        } else if is_whole {
            self.counts.marked_rows += u64::from(is_comment(line));
            self.sort(row)?;
        } else {
            self.record = [line, b" "].concat();
        }
        self.cells = cells;
        Ok(())
    }

    fn sort(&mut self, row: Row) -> Result<()> {
        let is_blank = (0..row.cells.len()).all(|column| row.cell(column).is_empty());
        // A lone "" is how a missing value is written in a file of one column.
        if is_blank && (self.shape.width() > 1 || !row.line.contains(&b'"'))
            || row.line == END_OF_FILE
        {
            self.counts.trailing_blanks += u64::from(self.first_row.is_some());
            return Ok(());
        }
        self.counts.blanks += std::mem::take(&mut self.counts.trailing_blanks);
        self.first_row.get_or_insert_with(|| OwnedRow::new(row));
        match totals::label(row, self.shape, !self.held.is_empty()) {
            Label::Total => self.counts.totals += 1,
            label if label != Label::Ordinary && self.held.len() < MOST_TOTALS => {
                self.held.push((label, OwnedRow::new(row)))
            }
            _ if self.may_follow_a_sum() => self.held.push((Label::AddsUp, OwnedRow::new(row))),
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

    /// Whether the next row may be a mean or the like, under a row that holds the sum of the data.
    fn may_follow_a_sum(&self) -> bool {
        let first_label = self.held.first().map(|(label, _)| *label);
        first_label == Some(Label::AddsUp) && self.held.len() <= MOST_ROWS_UNDER_A_SUM
    }

    #[cold]
    fn release(&mut self) -> Result<()> {
        for (label, record) in self.held.drain(..) {
            self.counts.totals_as_data += u64::from(label == Label::TotalIfLast);
            self.rows.add(record.row(), false)?;
        }
        Ok(())
    }

    fn finish(mut self, source: Source) -> Result<()> {
        require!(self.record.is_empty(), "a quote is never closed");
        for (label, record) in &self.held {
            // A label that has been data before is data here too.
            if *label == Label::TotalIfLast && self.counts.totals_as_data > 0 {
                self.rows.add(record.row(), false)?;
            } else {
                self.counts.totals += 1;
            }
        }
        let collection = &mut *self.rows.collection;
        collection.left_out(self.counts.totals, "row", "of totals");
        collection.left_out(self.counts.headings, "line", "repeating the header");
        collection.left_out(self.counts.blanks, "blank line", "among the rows");
        if source != Source::Converted {
            collection.left_out(self.counts.comments, "comment line", "among the rows");
        }
        if self.counts.marked_rows > 0 {
            let rows = counted(self.counts.marked_rows, "row");
            collection.note(format!(
                "{rows} whose id starts like a comment taken as data, since the ids are text"
            ));
        }
        if self.counts.totals_as_data > 0 {
            let rows = counted(self.counts.totals_as_data, "row");
            collection.warn(format!(
                "{rows} with a label such as Total taken as data, since data follow; --where COLUMN!=LABEL leaves such rows out"
            ));
        }
        self.rows.finish(self.first_row.unwrap_or_default().row())
    }
}
