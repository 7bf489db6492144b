//! Parquet files.

use std::fs::File;
use std::panic::{self, AssertUnwindSafe};

use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::converted::{self, NANOSECONDS, Text};
use crate::error::{Result, bad_input};
use crate::input::collection::Collection;
use crate::input::lines::cannot_read;
use crate::input::table::{self, Source};

pub const SIGNATURE: &[u8] = b"PAR1";
const SECONDS_A_DAY: i128 = 86_400;

/// The library panics on some damaged files, and on types that it does not know.
pub fn read(file: File, collection: &mut Collection) -> Result<()> {
    let report = panic::take_hook();
    panic::set_hook(Box::new(|_| ()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| read_rows(file, collection)));
    panic::set_hook(report);
    outcome.unwrap_or_else(|_| {
        Err(bad_input!(
            "this Parquet file is damaged, or has a type that is not read"
        ))
    })
}

fn read_rows(file: File, collection: &mut Collection) -> Result<()> {
    let reader = SerializedFileReader::new(file).map_err(cannot_read)?;
    let columns = reader.metadata().file_metadata().schema().get_fields();
    let in_nanoseconds: Vec<bool> = columns
        .iter()
        .map(|column| is_in_nanoseconds(column))
        .collect();
    let mut start = Text::default();
    // pandas stores an index without a name so.
    let names = columns
        .iter()
        .map(|column| Some(column.name()).filter(|name| !name.starts_with("__index_level_")));
    start.header(&Vec::from_iter(names.map(Option::unwrap_or_default)));
    let mut rows = reader.get_row_iter(None).map_err(cannot_read)?;
    let lines = converted::lines(start, |text| {
        let Some(row) = rows
            .next()
            .transpose()
            .map_err(|error| bad_input!("{error}"))?
        else {
            return Ok(false);
        };
        for ((_, field), &in_nanoseconds) in row.get_column_iter().zip(&in_nanoseconds) {
            add_cell(field, in_nanoseconds, text);
        }
        text.end_row();
        Ok(true)
    })?;
    table::read(lines, Source::Converted, collection)
}

/// The library hands such timestamps over as plain integers.
fn is_in_nanoseconds(column: &Type) -> bool {
    let kind = column.get_basic_info().logical_type_ref();
    matches!(kind, Some(LogicalType::Timestamp(timestamp)) if timestamp.unit == TimeUnit::NANOS)
}

fn add_cell(field: &Field, in_nanoseconds: bool, text: &mut Text) {
    match *field {
        Field::Null => text.missing(),
        Field::Double(number) => text.number(number),
        Field::Float(number) => text.number(number.into()),
        Field::Float16(number) => text.number(number.into()),
        Field::Long(count) if in_nanoseconds => text.moment(count.into()),
        Field::TimestampMicros(count) => text.moment(i128::from(count) * 1000),
        Field::TimestampMillis(count) => text.moment(i128::from(count) * 1_000_000),
        Field::Date(days) => text.moment(i128::from(days) * SECONDS_A_DAY * NANOSECONDS),
        Field::TimeMicros(count) => text.number(count as f64 / 1e6),
        Field::TimeMillis(count) => text.number(f64::from(count) / 1e3),
        Field::Str(ref words) => text.words(words),
        Field::Bytes(ref bytes) => text.words(&String::from_utf8_lossy(bytes.data())),
        Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_) => {
            text.words("nested values")
        }
        _ => text.value(field),
    }
}
