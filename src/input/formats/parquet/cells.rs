//! Reads the stored values of a Parquet column, and writes them as the text cells of a table.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::{ParquetError, Result};

use super::schema::Meaning;
use crate::input::formats::converted::{self, NANOSECONDS, NESTED, SECONDS_A_DAY, Text};

/// The Julian day of 1 January 1970, since INT96 counts such days.
const JULIAN_1970: i128 = 2_440_588;
/// The widest decimal, of 256 bits, has this many digits.
const MOST_DECIMALS: i32 = 76;

#[derive(Clone)]
pub enum Value {
    Missing,
    Nested,
    Truth(bool),
    Whole(i128),
    Number(f64),
    Bytes(ByteArray),
}

/// The next `count` values of a column. Those with a definition level below `present_level` are missing.
pub fn read(
    reader: &mut ColumnReader,
    meaning: Meaning,
    present_level: i16,
    count: usize,
) -> Result<Vec<Value>> {
    let is_unsigned = meaning == Meaning::Unsigned;
    let batch = Batch {
        present_level,
        count,
    };
    match reader {
        _ if meaning == Meaning::Nested => Ok(vec![Value::Nested; count]),
        ColumnReader::BoolColumnReader(reader) => batch.read(reader, Value::Truth),
        ColumnReader::Int32ColumnReader(reader) => batch.read(reader, |bits| match is_unsigned {
            true => Value::Whole((bits as u32).into()),
            false => Value::Whole(bits.into()),
        }),
        ColumnReader::Int64ColumnReader(reader) => batch.read(reader, |bits| match is_unsigned {
            true => Value::Whole((bits as u64).into()),
            false => Value::Whole(bits.into()),
        }),
        ColumnReader::Int96ColumnReader(reader) => batch.read(reader, nanoseconds_since_1970),
        ColumnReader::FloatColumnReader(reader) => {
            batch.read(reader, |number| Value::Number(number.into()))
        }
        ColumnReader::DoubleColumnReader(reader) => batch.read(reader, Value::Number),
        ColumnReader::ByteArrayColumnReader(reader) => batch.read(reader, Value::Bytes),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            batch.read(reader, |bytes| Value::Bytes(bytes.into()))
        }
    }
}

struct Batch {
    present_level: i16,
    count: usize,
}

impl Batch {
    fn read<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        convert: impl Fn(T::T) -> Value,
    ) -> Result<Vec<Value>> {
        let mut levels = Vec::new();
        let mut stored = Vec::new();
        let (rows, ..) = reader.read_records(self.count, Some(&mut levels), None, &mut stored)?;
        if rows < self.count {
            return Err(ParquetError::EOF("the column ends too soon".into()));
        }
        // A column that cannot have missing values has no levels.
        levels.resize(rows, self.present_level);
        let mut stored = stored.into_iter();
        let value = |level| match level == self.present_level {
            true => stored.next().map_or(Value::Missing, &convert),
            false => Value::Missing,
        };
        Ok(levels.into_iter().map(value).collect())
    }
}

fn nanoseconds_since_1970(stamp: Int96) -> Value {
    let words = stamp.data();
    let within_day = (u64::from(words[1]) << 32 | u64::from(words[0])) as i64;
    let days = i128::from(words[2] as i32) - JULIAN_1970;
    Value::Whole(days * SECONDS_A_DAY * NANOSECONDS + i128::from(within_day))
}

pub fn add(value: &Value, meaning: Meaning, text: &mut Text) {
    match (value, meaning) {
        (Value::Missing, _) => text.missing(),
        (Value::Nested, _) => text.words(NESTED),
        (Value::Truth(truth), _) => text.value(truth),
        (&Value::Number(number), _) => text.number(number),
        (&Value::Whole(ticks), Meaning::Seconds { ticks_a_second }) => {
            text.duration(ticks as f64 / ticks_a_second as f64)
        }
        (Value::Whole(ticks), Meaning::Moment { nanoseconds_a_tick }) => {
            text.moment(ticks * nanoseconds_a_tick)
        }
        (&Value::Whole(digits), Meaning::Decimal { scale }) => add_decimal(digits, scale, text),
        (Value::Whole(whole), _) => text.value(whole),
        (Value::Bytes(bytes), _) => add_bytes(bytes.data(), meaning, text),
    }
}

fn add_bytes(bytes: &[u8], meaning: Meaning, text: &mut Text) {
    match (meaning, bytes) {
        (Meaning::HalfFloat, &[low, high]) => {
            text.number(converted::half_float(u16::from_le_bytes([low, high])))
        }
        // Two's complement, with the highest byte first.
        (Meaning::Decimal { scale }, [first, rest @ ..]) => {
            let rest = rest.iter().copied();
            let exact = rest
                .clone()
                .try_fold(i128::from(*first as i8), |sum, byte| {
                    sum.checked_mul(256)?.checked_add(byte.into())
                });
            match exact {
                Some(digits) => add_decimal(digits, scale, text),
                None => {
                    let append = |sum: f64, byte: u8| 256.0 * sum + f64::from(byte);
                    let digits = rest.fold((*first as i8).into(), append);
                    text.number(digits / 10f64.powi(scale))
                }
            }
        }
        (Meaning::Interval, _) => match *bytes.as_chunks().0 {
            [[0, 0, 0, 0], days, milliseconds] => text.duration(
                f64::from(u32::from_le_bytes(days)) * SECONDS_A_DAY as f64
                    + f64::from(u32::from_le_bytes(milliseconds)) / 1e3,
            ),
            _ => text.words("an interval of months"),
        },
        (Meaning::Uuid, _) => {
            let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            let group = |places| digits.get(places).map_or(String::new(), <[String]>::concat);
            text.words(&[0..4, 4..6, 6..8, 8..10, 10..16].map(group).join("-"))
        }
        _ => text.words(&String::from_utf8_lossy(bytes)),
    }
}

/// The last `scale` of the `digits` follow the point.
fn add_decimal(digits: i128, scale: i32, text: &mut Text) {
    if !(1..=MOST_DECIMALS).contains(&scale) {
        return text.number(digits as f64 / 10f64.powi(scale));
    }
    let scale = scale as usize;
    let padded = format!("{:0width$}", digits.unsigned_abs(), width = scale + 1);
    let (whole, decimals) = padded.split_at(padded.len() - scale);
    let sign = if digits < 0 { "-" } else { "" };
    text.value(format_args!("{sign}{whole}.{decimals}"));
}
