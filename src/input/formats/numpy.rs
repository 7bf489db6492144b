//! NumPy's .npy files.
//!
//! A vector is one run, and a matrix holds replications. A structured array is read as a table, and so is a matrix
//! whose columns the flags name.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::os::unix::fs::FileExt;

use npyz::{DType, NpyHeader, Order};

use super::converted::{self, Text};
use super::matrix::{self, Array, Region, Times};
use super::numpy_types::Element;
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::lines::cannot_read;
use crate::input::table::{self, Source};

pub const SIGNATURE: &[u8] = b"\x93NUMPY";
/// A tall matrix with fewer columns is more likely a table than very short replications.
const SHORTEST_REPLICATION: usize = 32;
/// In bytes. A table that is stored column by column must be held in memory to be read row by row.
const MOST_HELD: usize = 1 << 30;
const MOST_COLUMNS: usize = 100_000;

/// An array whose header has been read.
pub struct Npy<'a> {
    source: Box<dyn Read + 'a>,
    dtype: DType,
    rows: usize,
    columns: usize,
    is_by_column: bool,
    /// Whether `--column` would pick from the array, rather than name it.
    is_unnamed: bool,
}

/// The elements of a plain array.
pub struct Numbers<'a> {
    bytes: Bytes<'a>,
    element: Element,
    stored_shape: [usize; 2],
    is_by_column: bool,
    is_unnamed: bool,
    /// The first date, in nanoseconds. Dates count from it, to keep their fractions.
    epoch: Cell<Option<i128>>,
}

enum Bytes<'a> {
    /// Must be read once, from start to end.
    Stream(RefCell<Box<dyn Read + 'a>>),
    Copy(File),
}

fn cut_short(error: io::Error) -> Error {
    bad_input!("the array is damaged or ends too soon ({error})")
}

/// gzip and zip compare their checksums only at the end of the data.
fn check_rest(source: &mut dyn Read) -> Result<()> {
    io::copy(source, &mut io::sink()).map_err(cannot_read)?;
    Ok(())
}

/// Whether `source` is a vector or a matrix of several numbers, or a table.
pub fn is_series(source: impl Read) -> bool {
    Npy::open(source).is_ok_and(|array| {
        let holds_numbers = Element::new(&array.dtype).is_ok_and(|element| element.is_number());
        (array.rows > 1 || array.columns > 1)
            && (holds_numbers || matches!(array.dtype, DType::Record(_)))
    })
}

/// An array with a `name` has been chosen already, so `--column` does not pick from it.
pub fn read(source: impl Read, name: Option<&str>, collection: &mut Collection) -> Result<()> {
    let mut array = Npy::open(source)?;
    array.is_unnamed = name.is_none();
    if let DType::Record(fields) = array.dtype.clone() {
        require!(array.columns == 1, "a matrix of records is not read");
        let elements = fields
            .iter()
            .map(|field| Element::new(&field.dtype))
            .collect::<Result<_>>()?;
        let names = fields.into_iter().map(|field| field.name).collect();
        return array.read_table(elements, names, collection);
    }
    let selection = collection.selection;
    let picks_columns =
        name.is_none() && (selection.replication_column.is_some() || !selection.columns.is_empty());
    let has_times_within = selection.series.is_some() && array.columns > 1;
    if picks_columns || name.is_none() && selection.time_column.is_some() && !has_times_within {
        require!(
            array.columns <= MOST_COLUMNS,
            "a table has at most {MOST_COLUMNS} columns"
        );
        let elements = vec![Element::new(&array.dtype)?; array.columns];
        let names = vec![String::new(); array.columns];
        return array.read_table(elements, names, collection);
    }
    let name = name.unwrap_or("value");
    let Some(time_column) = &selection.time_column else {
        return array.record(name, Times::None, collection);
    };
    let number = time_column.parse::<usize>().ok();
    let index = number.and_then(|number| number.checked_sub(1));
    let index = index.filter(|_| has_times_within).ok_or_else(|| {
        bad_input!(
            "--time-column must name another array of an .npz file, or with --series give the \
             number of a row or column of the matrix"
        )
    })?;
    array.record(name, Times::InMatrix(index), collection)
}

impl<'a> Npy<'a> {
    pub fn open(source: impl Read + 'a) -> Result<Npy<'a>> {
        let mut source = BufReader::new(source);
        let header = NpyHeader::from_reader(&mut source).map_err(cannot_read)?;
        let (rows, columns) = match *header.shape() {
            [length] | [1, length] => (length, 1),
            [rows, columns] => (rows, columns),
            ref shape => {
                return Err(bad_input!(
                    "the array has {} dimensions; a series has 1, and a matrix 2",
                    shape.len()
                ));
            }
        };
        Ok(Npy {
            source: Box::new(source),
            dtype: header.dtype(),
            rows: rows as usize,
            columns: columns as usize,
            is_by_column: header.order() == Order::Fortran && columns > 1,
            is_unnamed: false,
        })
    }

    /// Records a plain array as one run or as replications.
    pub fn record(self, name: &str, times: Times, collection: &mut Collection) -> Result<()> {
        let selection = collection.selection;
        selection.check_not_a_table("an array")?;
        require!(
            selection.replication_column.is_none(),
            "--replication-column is for tables; save the arrays as the columns of one"
        );
        require!(
            Element::new(&self.dtype)?.is_number(),
            "{name} holds no numbers"
        );
        let Npy { rows, columns, .. } = self;
        require!(
            selection.series.is_some()
                || rows <= columns
                || !(2..SHORTEST_REPLICATION).contains(&columns),
            "a matrix of {rows} × {columns} could be a table or {rows} very short replications; for a \
             table, choose with --column, and for replications give --series columns or --series rows"
        );
        collection.consulted.special_columns |= selection.time_column.is_some();
        let numbers = match times {
            Times::InMatrix(_) => self.copied()?,
            _ => self.numbers(|source| Ok(Bytes::Stream(RefCell::new(source))))?,
        };
        matrix::record(name, &numbers, times, collection)?;
        match numbers.bytes {
            Bytes::Stream(source) => check_rest(&mut source.into_inner()),
            Bytes::Copy(_) => Ok(()),
        }
    }

    /// The elements in a temporary file, from which they can be read in any order.
    pub fn copied<'b>(self) -> Result<Numbers<'b>> {
        self.numbers(|mut source| {
            let mut copy = converted::temporary_file()?;
            io::copy(&mut source, &mut copy).map_err(cannot_read)?;
            Ok(Bytes::Copy(copy))
        })
    }

    fn numbers<'b>(
        self,
        keep: impl FnOnce(Box<dyn Read + 'a>) -> Result<Bytes<'b>>,
    ) -> Result<Numbers<'b>> {
        let element = Element::new(&self.dtype)?;
        require!(!element.is_text(), "the array holds no numbers");
        Ok(Numbers {
            element,
            bytes: keep(self.source)?,
            stored_shape: match self.is_by_column {
                true => [self.columns, self.rows],
                false => [self.rows, self.columns],
            },
            is_by_column: self.is_by_column,
            is_unnamed: self.is_unnamed,
            epoch: Cell::new(None),
        })
    }

    fn read_table(
        mut self,
        elements: Vec<Element>,
        names: Vec<String>,
        collection: &mut Collection,
    ) -> Result<()> {
        let mut source: Box<dyn Read> = match self.is_by_column {
            true => Box::new(Cursor::new(self.transposed(elements[0].bytes)?)),
            false => Box::new(&mut self.source),
        };
        let mut start = Text::default();
        start.header(&names);
        let mut left = self.rows;
        let mut bytes = Vec::new();
        let columns = 0..elements.len();
        let single_precision = columns
            .filter(|&column| elements[column].is_single_precision())
            .collect();
        let lines = converted::lines(start, move |text| {
            if left == 0 || elements.is_empty() {
                return Ok(false);
            }
            left -= 1;
            for element in &elements {
                bytes.resize(element.bytes, 0);
                source.read_exact(&mut bytes).map_err(cut_short)?;
                element.add_cell(&bytes, text);
            }
            text.end_row();
            Ok(true)
        })?;
        table::read_with_types(lines, Source::Converted, single_precision, collection)?;
        check_rest(&mut self.source)
    }

    /// All the elements, row by row. Each is `width` bytes.
    fn transposed(&mut self, width: usize) -> Result<Vec<u8>> {
        let size = self.rows.saturating_mul(self.columns).saturating_mul(width);
        require!(
            size <= MOST_HELD,
            "a table in Fortran order may have at most 1 GB; save it in C order"
        );
        let mut bytes = vec![0; size];
        for column in 0..self.columns {
            let cells = bytes.chunks_exact_mut(width);
            for cell in cells.skip(column).step_by(self.columns) {
                self.source.read_exact(cell).map_err(cut_short)?;
            }
        }
        Ok(bytes)
    }
}

impl Numbers<'_> {
    fn seconds_since_epoch(&self, bytes: &[u8]) -> f64 {
        self.element.date(bytes).map_or(f64::NAN, |date| {
            let epoch = self.epoch.get().unwrap_or(date);
            self.epoch.set(Some(epoch));
            (date - epoch) as f64 / converted::NANOSECONDS as f64
        })
    }
}

impl Array for Numbers<'_> {
    fn stored_shape(&self) -> [usize; 2] {
        self.stored_shape
    }

    fn is_stored_by_column(&self) -> bool {
        self.is_by_column
    }

    fn can_be_a_table(&self) -> bool {
        self.is_unnamed
    }

    fn read(&self, [lines, along]: Region) -> Result<Vec<f64>> {
        let size = self.element.bytes;
        let width = self.stored_shape[1];
        let mut bytes = vec![0; lines.len() * along.len() * size];
        match &self.bytes {
            Bytes::Stream(source) => source.borrow_mut().read_exact(&mut bytes),
            Bytes::Copy(file) => {
                let adjacent = match along.len() == width {
                    true => bytes.len(),
                    false => along.len() * size,
                };
                let mut parts = bytes.chunks_mut(adjacent).zip(lines);
                parts.try_for_each(|(part, line)| {
                    let index = line.saturating_mul(width).saturating_add(along.start);
                    file.read_exact_at(part, index.saturating_mul(size) as u64)
                })
            }
        }
        .map_err(cut_short)?;
        let number = |bytes| {
            let number = self.element.number(bytes);
            number.unwrap_or_else(|| self.seconds_since_epoch(bytes))
        };
        Ok(bytes.chunks_exact(size).map(number).collect())
    }
}
