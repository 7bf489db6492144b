//! Finds the columns of durations from the Arrow schema that pandas, pyarrow and polars put in a Parquet file.
//!
//! Parquet has no type for durations, so they are stored as plain integers. The schema is a FlatBuffers message in
//! Base64. The numbers here are from Arrow's Message.fbs and Schema.fbs.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

pub const KEY: &str = "ARROW:schema";

/// Comes before the message's length, except in the oldest files.
const CONTINUATION: &[u8] = &[0xff; 4];
const LENGTH_BYTES: usize = 4;

/// The positions (slots) of the fields that are read, in the tables `Message`, `Schema`, `Field` and `Duration`.
const MESSAGE_HEADER: usize = 2;
const SCHEMA_FIELDS: usize = 1;
const FIELD_NAME: usize = 0;
const FIELD_TYPE_TAG: usize = 2;
const FIELD_TYPE: usize = 3;
const FIELD_CHILDREN: usize = 5;
const DURATION_UNIT: usize = 0;

const DURATION_TAG: u8 = 18;
/// For each value of Arrow's `TimeUnit`.
const TICKS_A_SECOND: [i64; 4] = [1, 1000, 1_000_000, 1_000_000_000];
const DEFAULT_UNIT: u8 = 1;

/// The FlatBuffers message in the metadata's `text`.
pub fn message(text: &str) -> Option<Vec<u8>> {
    let bytes = STANDARD.decode(text.trim()).ok()?;
    let framed = bytes.strip_prefix(CONTINUATION).unwrap_or(&bytes);
    Some(framed.get(LENGTH_BYTES..)?.to_vec())
}

/// A table of FlatBuffers.
#[derive(Clone, Copy)]
struct Table<'a> {
    message: &'a [u8],
    start: usize,
}

impl<'a> Table<'a> {
    fn bytes<const N: usize>(self, place: usize) -> Option<[u8; N]> {
        self.message.get(place..)?.first_chunk().copied()
    }

    fn word(self, place: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(place)?) as usize)
    }

    /// What the offset at `place` points to.
    fn follow(self, place: usize) -> Option<Table<'a>> {
        let start = place + self.word(place)?;
        Some(Table { start, ..self })
    }

    /// The place of a field, unless it has its default.
    fn slot(self, slot: usize) -> Option<usize> {
        let back = i32::from_le_bytes(self.bytes(self.start)?);
        let vtable = self.start.checked_add_signed(-(back as isize))?;
        let entry = |place| self.bytes(vtable + place).map(u16::from_le_bytes);
        // A vtable lists the fields' offsets in 2 bytes each, after two entries for its own size and the table's.
        let place = 2 * (slot + 2);
        if place >= entry(0)?.into() {
            return None;
        }
        let offset = entry(place).filter(|&offset| offset > 0)?;
        Some(self.start + usize::from(offset))
    }

    fn byte(self, slot: usize) -> Option<u8> {
        self.message.get(self.slot(slot)?).copied()
    }

    fn table(self, slot: usize) -> Option<Table<'a>> {
        self.follow(self.slot(slot)?)
    }

    /// The place of the first item of a vector or a string, and the number of its items.
    fn vector(self, slot: usize) -> Option<(usize, usize)> {
        let start = self.table(slot)?.start;
        Some((start + LENGTH_BYTES, self.word(start)?))
    }

    fn text(self, slot: usize) -> Option<&'a [u8]> {
        let (start, length) = self.vector(slot)?;
        self.message.get(start..start + length)
    }
}

/// An Arrow field, or the whole schema.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    table: Table<'a>,
    children_slot: usize,
}

impl<'a> Field<'a> {
    /// The schema in `message`, or `None` if that is damaged.
    pub fn root(message: &'a [u8]) -> Option<Field<'a>> {
        let table = Table { message, start: 0 }.follow(0)?;
        let table = table.table(MESSAGE_HEADER)?;
        table.vector(SCHEMA_FIELDS).map(|_| Field {
            table,
            children_slot: SCHEMA_FIELDS,
        })
    }

    /// The child called `name`, which is looked for at `likely_index` first.
    pub fn child(self, name: &str, likely_index: usize) -> Option<Field<'a>> {
        let (first, count) = self.table.vector(self.children_slot)?;
        let likely = Some(likely_index).filter(|&index| index < count);
        let indices = likely.into_iter().chain(0..count);
        let table = indices
            .map_while(|index| self.table.follow(first + index * LENGTH_BYTES))
            .find(|child| child.text(FIELD_NAME).unwrap_or_default() == name.as_bytes())?;
        Some(Field {
            table,
            children_slot: FIELD_CHILDREN,
        })
    }

    /// `None` unless the field is a duration.
    pub fn ticks_a_second(self) -> Option<i64> {
        if self.table.byte(FIELD_TYPE_TAG)? != DURATION_TAG {
            return None;
        }
        let unit = self.table.table(FIELD_TYPE)?.byte(DURATION_UNIT);
        let unit = usize::from(unit.unwrap_or(DEFAULT_UNIT));
        TICKS_A_SECOND.get(unit).copied()
    }
}
