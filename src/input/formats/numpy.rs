//! NumPy's .npy and .npz files.
//!
//! A vector is one run, and the rows of a matrix are replications, as in HDF5. Records are a table, and so
//! is a matrix whose columns are asked for.

use std::fs::File;
use std::io::{BufReader, Cursor, Read};

use npyz::{DType, NpyHeader, Order};
use zip::ZipArchive;

use super::converted::{self, Text};
use super::numpy_types::Element;
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::lines::cannot_read;
use crate::input::selection::MatrixSeries;
use crate::input::table::{self, Source};
use crate::text::{listed, suggestion};

pub const SIGNATURE: &[u8] = b"\x93NUMPY";
/// A tall matrix with fewer columns is more likely a table than very short replications.
const SHORTEST_REPLICATION: u64 = 32;
/// A table that is stored column by column must be held in memory.
const MOST_HELD: u64 = 1 << 30;
const MOST_COLUMNS: u64 = 100_000;

struct Array<R> {
    source: R,
    rows: u64,
    columns: u64,
    is_by_column: bool,
}

fn cut_short(error: std::io::Error) -> Error {
    bad_input!("the array ends too soon ({error})")
}

pub fn is_archive(archive: &ZipArchive<File>) -> bool {
    !array_names(archive).is_empty()
}

fn array_names(archive: &ZipArchive<File>) -> Vec<String> {
    let names = archive.file_names().flatten();
    names
        .filter_map(|name| Some(name.strip_suffix(".npy")?.to_owned()))
        .collect()
}

/// `--column` names the arrays.
pub fn read_archive(mut archive: ZipArchive<File>, collection: &mut Collection) -> Result<()> {
    let known = array_names(&archive);
    let selection = collection.selection;
    let wanted = &selection.columns;
    if let [only] = &known[..]
        && !wanted.contains(only)
    {
        let member = archive
            .by_name(&format!("{only}.npy"))
            .map_err(cannot_read)?;
        return read(member, wanted.is_empty().then_some(only), collection);
    }
    require!(
        !wanted.is_empty(),
        "it has {} arrays ({}); choose with --column",
        known.len(),
        listed(&known)
    );
    for name in wanted {
        let member = archive.by_name(&format!("{name}.npy"));
        let member = member
            .map_err(|_| bad_input!("there is no array {name:?}; {}", suggestion(name, &known)))?;
        read(member, Some(name), collection)?;
    }
    Ok(())
}

/// An array with a `name` has been chosen already.
pub fn read(source: impl Read, name: Option<&String>, collection: &mut Collection) -> Result<()> {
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
    let array = Array {
        source,
        rows,
        columns,
        is_by_column: header.order() == Order::Fortran && columns > 1,
    };
    if let DType::Record(fields) = header.dtype() {
        require!(columns == 1, "a matrix of records is not read");
        let elements = fields
            .iter()
            .map(|field| Element::new(&field.dtype))
            .collect::<Result<_>>()?;
        return array.read_table(
            elements,
            fields.into_iter().map(|field| field.name).collect(),
            collection,
        );
    }
    let element = Element::new(&header.dtype())?;
    let selection = collection.selection;
    let picks_columns = selection.time_column.is_some()
        || selection.replication_column.is_some()
        || !selection.columns.is_empty();
    if picks_columns && name.is_none() {
        require!(
            columns <= MOST_COLUMNS,
            "a table has at most {MOST_COLUMNS} columns"
        );
        let names = vec![String::new(); columns as usize];
        return array.read_table(vec![element; names.len()], names, collection);
    }
    require!(
        selection.time_column.is_none() && selection.replication_column.is_none(),
        "--time-column and --replication-column are for tables; save the arrays as the columns of one"
    );
    array.read_series(&element, name.map_or("value", String::as_str), collection)
}

impl<R: Read> Array<R> {
    fn read_series(
        mut self,
        element: &Element,
        name: &str,
        collection: &mut Collection,
    ) -> Result<()> {
        collection.selection.check_not_a_table("an array")?;
        let (rows, length) = match self.columns {
            1 => (1, self.rows),
            columns => (self.rows, columns),
        };
        require!(rows > 0 && length > 0, "the array is empty");
        require!(
            rows <= length || length >= SHORTEST_REPLICATION,
            "a matrix of {rows} × {length} could be a table or {rows} very short replications; for a \
             table, choose with --column"
        );
        if rows > 1 {
            collection.note(format!(
                "its {rows} rows are taken as replications; for a table, give --column"
            ));
        }
        let direction = (rows > 1).then_some(MatrixSeries::Rows);
        let places = collection.matrix_tracks(name, rows, direction)?;
        let mut bytes = vec![0; element.bytes];
        let mut missing = 0;
        for count in 0..rows.saturating_mul(length) {
            let (row, index) = match self.is_by_column {
                true => (count % rows, count / rows),
                false => (count / length, count % length),
            };
            self.source.read_exact(&mut bytes).map_err(cut_short)?;
            let value = element
                .number(&bytes)
                .ok_or_else(|| bad_input!("the array holds no numbers"))?;
            missing += u64::from(collection.add_stored(
                places[row as usize],
                None,
                value,
                || format!("row {row}, index {index}"),
            )?);
        }
        collection.left_out(missing, "missing value", &format!("of {name}"));
        Ok(())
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
        let lines = converted::lines(start, |text| {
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
        table::read(lines, Source::Converted, collection)
    }

    /// All the elements, row by row. Each is `width` bytes.
    fn transposed(&mut self, width: usize) -> Result<Vec<u8>> {
        let size = self
            .rows
            .saturating_mul(self.columns)
            .saturating_mul(width as u64);
        require!(
            size <= MOST_HELD,
            "a table in Fortran order may have at most 1 GB; save it in C order"
        );
        let mut bytes = vec![0; size as usize];
        for column in 0..self.columns as usize {
            for cell in bytes
                .chunks_exact_mut(width)
                .skip(column)
                .step_by(self.columns as usize)
            {
                self.source.read_exact(cell).map_err(cut_short)?;
            }
        }
        Ok(bytes)
    }
}
