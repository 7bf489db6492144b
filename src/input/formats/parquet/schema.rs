//! The columns of a Parquet file, and what their stored values mean.

use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::Type;

use super::arrow_schema::{self, Field};
use crate::error::{Result, bad_input};
use crate::input::formats::converted::{NANOSECONDS, SECONDS_A_DAY};

/// pandas stores an unnamed index under this prefix and a number.
const UNNAMED_INDEX: &str = "__index_level_";

pub struct Column {
    /// With a dot between a struct and its field.
    pub name: String,
    /// Its index among the stored columns.
    pub leaf: usize,
    pub meaning: Meaning,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// A signed integer, a double or a truth value.
    Plain,
    SingleFloat,
    Unsigned,
    HalfFloat,
    Decimal {
        scale: i32,
    },
    /// A duration or a time of day.
    Seconds {
        ticks_a_second: i64,
    },
    /// Months, days and milliseconds.
    Interval,
    Moment {
        nanoseconds_a_tick: i128,
    },
    Text,
    Uuid,
    /// A list or a map, which is not read.
    Nested,
    /// The type of a column that has only missing values.
    Null,
}

impl Meaning {
    /// What the parts of a data set must agree on. `None` goes with anything.
    pub fn kind(self) -> Option<&'static str> {
        Some(match self {
            Meaning::Plain
            | Meaning::SingleFloat
            | Meaning::Unsigned
            | Meaning::HalfFloat
            | Meaning::Decimal { .. } => "numbers",
            Meaning::Seconds { .. } | Meaning::Interval => "durations",
            Meaning::Moment { .. } => "dates",
            Meaning::Text | Meaning::Uuid => "text",
            Meaning::Nested => "lists",
            Meaning::Null => return None,
        })
    }

    fn of(leaf: &Type, arrow: Option<Field>) -> Meaning {
        use ConvertedType as Old;
        let seconds = |ticks_a_second| Meaning::Seconds { ticks_a_second };
        let moment = |nanoseconds_a_tick| Meaning::Moment { nanoseconds_a_tick };
        let about = leaf.get_basic_info();
        // The library gives every logical type its older equivalent too, where there is one.
        match (about.logical_type_ref(), about.converted_type()) {
            (Some(LogicalType::Time(time)), _) => seconds(ticks_a_second(&time.unit)),
            (Some(LogicalType::Timestamp(stamp)), _) => {
                moment(NANOSECONDS / i128::from(ticks_a_second(&stamp.unit)))
            }
            (Some(LogicalType::Float16), _) => Meaning::HalfFloat,
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (Some(LogicalType::Unknown), _) => Meaning::Null,
            (_, Old::TIME_MILLIS) => seconds(1000),
            (_, Old::TIME_MICROS) => seconds(1_000_000),
            (_, Old::TIMESTAMP_MILLIS) => moment(1_000_000),
            (_, Old::TIMESTAMP_MICROS) => moment(1000),
            (_, Old::DATE) => moment(SECONDS_A_DAY * NANOSECONDS),
            (_, Old::INTERVAL) => Meaning::Interval,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Meaning::Unsigned,
            (_, Old::DECIMAL) => Meaning::Decimal {
                scale: leaf.get_scale(),
            },
            _ => match leaf.get_physical_type() {
                Physical::FLOAT => Meaning::SingleFloat,
                Physical::INT96 => moment(1),
                Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => Meaning::Text,
                _ => arrow
                    .and_then(Field::ticks_a_second)
                    .map_or(Meaning::Plain, seconds),
            },
        }
    }
}

fn ticks_a_second(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::MILLIS => 1000,
        TimeUnit::MICROS => 1_000_000,
        TimeUnit::NANOS => 1_000_000_000,
    }
}

pub fn columns(metadata: &FileMetaData) -> Result<Vec<Column>> {
    let damaged = || bad_input!("its Arrow schema is damaged, so its durations cannot be told");
    let mut pairs = metadata.key_value_metadata().into_iter().flatten();
    let text = pairs.find(|pair| pair.key == arrow_schema::KEY);
    let message = text
        .and_then(|pair| pair.value.as_deref())
        .map(|text| arrow_schema::message(text).ok_or_else(damaged))
        .transpose()?;
    let arrow = message
        .as_deref()
        .map(|message| Field::root(message).ok_or_else(damaged))
        .transpose()?;
    let mut columns = Vec::new();
    add_fields(metadata.schema(), arrow, "", 0, &mut columns);
    Ok(columns)
}

/// Adds the fields of `group`, whose first stored column is `leaf`.
fn add_fields(
    group: &Type,
    arrow: Option<Field>,
    prefix: &str,
    mut leaf: usize,
    columns: &mut Vec<Column>,
) {
    for (index, field) in group.get_fields().iter().enumerate() {
        let arrow = arrow.and_then(|parent| parent.child(field.name(), index));
        let name = match field.name().starts_with(UNNAMED_INDEX) {
            true => String::new(),
            false => format!("{prefix}{}", field.name()),
        };
        let meaning = match is_collection(field) {
            true => Some(Meaning::Nested),
            false => field.is_primitive().then(|| Meaning::of(field, arrow)),
        };
        match meaning {
            Some(meaning) => columns.push(Column {
                name,
                leaf,
                meaning,
            }),
            None => add_fields(field, arrow, &format!("{name}."), leaf, columns),
        }
        leaf += leaves(field);
    }
}

fn is_collection(field: &Type) -> bool {
    use ConvertedType::{LIST, MAP, MAP_KEY_VALUE};
    let about = field.get_basic_info();
    about.has_repetition() && about.repetition() == Repetition::REPEATED
        || matches!(about.converted_type(), LIST | MAP | MAP_KEY_VALUE)
}

fn leaves(field: &Type) -> usize {
    match field.is_primitive() {
        true => 1,
        false => field.get_fields().iter().map(|inner| leaves(inner)).sum(),
    }
}
