//! Streams the rows of one Parquet file, or of all the parts of a data set, as one table.

use std::fs::File;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use parquet::column::reader::ColumnReader;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::cells;
use super::parts::{self, Part};
use super::schema::{self, Column, Meaning};
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::formats::converted::{self, Text};
use crate::input::lines::cannot_read;
use crate::input::table::{self, Source};
use crate::text::listed;

const SIGNATURE: &[u8] = b"PAR1";
/// The first byte of a page's header in Thrift.
const PAGE_START: u8 = 0x15;
const ROWS_PER_BATCH: usize = 256;

/// Whether a file's first eight bytes are those of Parquet.
pub fn is_one(start: &[u8]) -> bool {
    // A table's first column could be called PAR1, but no text goes on with a control character.
    let is_control = |&byte: &u8| byte < b'\t' || byte == PAGE_START;
    start.starts_with(SIGNATURE) && start.iter().take(8).any(is_control)
}

/// Reads a file or a folder. The library panics on some damaged files.
pub fn read(path: &Path, collection: &mut Collection) -> Result<()> {
    let report = panic::take_hook();
    panic::set_hook(Box::new(|_| ()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| read_parts(path, collection)));
    panic::set_hook(report);
    outcome.unwrap_or_else(|_| {
        Err(bad_input!(
            "this Parquet file is damaged, or has a type that is not read"
        ))
    })
}

fn read_parts(path: &Path, collection: &mut Collection) -> Result<()> {
    let parts = parts::find(path)?;
    let in_part = |part: &Part, error: Error| match part.path.strip_prefix(path) {
        Ok(name) if path.is_dir() => error.at(name.display()),
        _ => error,
    };
    let open = |part| PartReader::open(part).map_err(|error| in_part(part, error));
    let mut reader = open(&parts[0])?;
    let mut header = reader.header();
    for part in &parts[1..] {
        agree(&mut header, open(part)?.header()).map_err(|error| in_part(part, error))?;
    }
    if parts.len() > 1 {
        collection.note(format!(
            "its {} Parquet files are read as one table, in the order of their names",
            parts.len()
        ));
    }
    let mut start = Text::default();
    start.header(&names(&header));
    let is_single = |&column: &usize| reader.columns[column].meaning == Meaning::SingleFloat;
    let single_precision = (0..reader.columns.len()).filter(is_single).collect();
    let mut later = parts[1..].iter();
    let lines = converted::lines(start, |text| {
        let added = reader.add_rows(text);
        if added.map_err(|error| in_part(reader.part, bad_input!("{error}")))? {
            return Ok(true);
        }
        let Some(part) = later.next() else {
            return Ok(false);
        };
        reader = open(part)?;
        Ok(true)
    })?;
    table::read_with_types(lines, Source::Converted, single_precision, collection)
}

/// The name of each column, and the kind of its values if that is known.
type Header = Vec<(String, Option<&'static str>)>;

fn names(header: &Header) -> Vec<&str> {
    header.iter().map(|(name, _)| name.as_str()).collect()
}

/// Checks a `later` file's header against that of the `earlier` files, and fills in the kinds that were unknown.
fn agree(earlier: &mut Header, later: Header) -> Result<()> {
    require!(
        names(earlier) == names(&later),
        "its columns ({}) are not those of the files before it ({})",
        listed(&names(&later)),
        listed(&names(earlier))
    );
    for ((name, known), (_, kind)) in earlier.iter_mut().zip(later) {
        if let Some((known, kind)) = known.zip(kind) {
            require!(
                known == kind,
                "its column {name:?} holds {kind}, and in the files before it {known}"
            );
        }
        *known = known.or(kind);
    }
    Ok(())
}

struct PartReader<'a> {
    part: &'a Part,
    file: SerializedFileReader<File>,
    columns: Vec<Column>,
    /// The keys of the part's folders that are not columns of the file already.
    keys: Vec<&'a (String, String)>,
    next_group: usize,
    /// For each of the columns, in the row group that is being read.
    readers: Vec<ColumnReader>,
    rows_left: usize,
}

impl<'a> PartReader<'a> {
    fn open(part: &'a Part) -> Result<PartReader<'a>> {
        require!(part.path.is_file(), "this is not a plain file");
        let mut file = File::open(&part.path).map_err(cannot_read)?;
        let mut start = [0; SIGNATURE.len()];
        require!(
            file.read_exact(&mut start).is_ok() && start == SIGNATURE,
            "this is not a Parquet file, and only those are read from a folder; name other files one by one"
        );
        let file = SerializedFileReader::new(file).map_err(cannot_read)?;
        let columns = schema::columns(file.metadata().file_metadata())?;
        let is_new =
            |(key, _): &&(String, String)| columns.iter().all(|column| column.name != *key);
        Ok(PartReader {
            part,
            file,
            keys: part.keys.iter().filter(is_new).collect(),
            columns,
            next_group: 0,
            readers: Vec::new(),
            rows_left: 0,
        })
    }

    fn header(&self) -> Header {
        let stored = self.columns.iter();
        let stored = stored.map(|column| (column.name.clone(), column.meaning.kind()));
        let keys = self.keys.iter().map(|(key, _)| (key.clone(), None));
        stored.chain(keys).collect()
    }

    /// Adds a batch of rows, or returns false at the end of the file.
    fn add_rows(&mut self, text: &mut Text) -> parquet::errors::Result<bool> {
        let is_stored = |column: &Column| column.meaning != schema::Meaning::Nested;
        while self.rows_left == 0 {
            // With only nested columns, nothing is read that would check the file's count of rows, so it gives none.
            if self.next_group == self.file.num_row_groups() || !self.columns.iter().any(is_stored)
            {
                return Ok(false);
            }
            let group = self.file.get_row_group(self.next_group)?;
            self.next_group += 1;
            self.rows_left = group.metadata().num_rows().try_into()?;
            let readers = self.columns.iter();
            let readers = readers.map(|column| group.get_column_reader(column.leaf));
            self.readers = readers.collect::<Result<_, _>>()?;
        }
        let count = self.rows_left.min(ROWS_PER_BATCH);
        self.rows_left -= count;
        let leaves = self.file.metadata().file_metadata().schema_descr();
        let mut batches = Vec::new();
        for (column, reader) in self.columns.iter().zip(&mut self.readers) {
            let present_level = leaves.column(column.leaf).max_def_level();
            batches.push(cells::read(reader, column.meaning, present_level, count)?);
        }
        for row in 0..count {
            for (column, batch) in self.columns.iter().zip(&batches) {
                cells::add(&batch[row], column.meaning, text);
            }
            self.keys.iter().for_each(|(_, value)| text.words(value));
            text.end_row();
        }
        Ok(true)
    }
}
