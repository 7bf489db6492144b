//! One element of a NumPy array, from its bytes.

use npyz::{DType, Endianness, TimeUnits, TypeChar, TypeStr};

use super::converted::{NANOSECONDS, Text};
use crate::error::{Result, bad_input, require};

/// In bytes. A wider text is no cell of a table.
const WIDEST: usize = 1 << 16;
/// NumPy's missing date or duration.
const NOT_A_TIME: i64 = i64::MIN;

#[derive(Clone)]
pub struct Element {
    kind: TypeStr,
    pub bytes: usize,
}

impl Element {
    pub fn new(dtype: &DType) -> Result<Element> {
        require!(
            !dtype.uses_pickled_array(),
            "the array holds Python objects, which are never unpickled; save it with dtype=float"
        );
        let not_read = || bad_input!("the array's type, {}, is not read", dtype.descr());
        let DType::Plain(kind) = dtype else {
            return Err(not_read());
        };
        let bytes = kind
            .num_bytes()
            .filter(|bytes| (1..=WIDEST).contains(bytes))
            .ok_or_else(not_read)?;
        let element = Element {
            kind: kind.clone(),
            bytes,
        };
        match kind.type_char() {
            TypeChar::Bool | TypeChar::Int | TypeChar::Uint if bytes <= 8 => Ok(element),
            TypeChar::Float if bytes == 4 || bytes == 8 => Ok(element),
            TypeChar::DateTime | TypeChar::TimeDelta if element.tick().is_some() => Ok(element),
            TypeChar::ByteStr | TypeChar::UnicodeStr => Ok(element),
            _ => Err(not_read()),
        }
    }

    /// The nanoseconds in one unit of a date or a duration.
    fn tick(&self) -> Option<i128> {
        Some(match self.kind.time_units()? {
            TimeUnits::Day => 86_400 * NANOSECONDS,
            TimeUnits::Hour => 3600 * NANOSECONDS,
            TimeUnits::Minute => 60 * NANOSECONDS,
            TimeUnits::Second => NANOSECONDS,
            TimeUnits::Millisecond => 1_000_000,
            TimeUnits::Microsecond => 1000,
            TimeUnits::Nanosecond => 1,
            _ => return None,
        })
    }

    #[inline]
    fn word(&self, bytes: &[u8]) -> u64 {
        let append = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        match self.kind.endianness() {
            Endianness::Big => bytes.iter().fold(0, append),
            _ => bytes.iter().rev().fold(0, append),
        }
    }

    /// `None` for a text or a date. A duration is in seconds.
    #[inline]
    pub fn number(&self, bytes: &[u8]) -> Option<f64> {
        let word = self.word(bytes);
        Some(match self.kind.type_char() {
            TypeChar::Float if bytes.len() == 4 => f32::from_bits(word as u32).into(),
            TypeChar::Float => f64::from_bits(word),
            TypeChar::Bool | TypeChar::Uint => word as f64,
            TypeChar::Int => {
                let unused = 64 - 8 * bytes.len();
                ((word << unused) as i64 >> unused) as f64
            }
            TypeChar::TimeDelta if word as i64 == NOT_A_TIME => f64::NAN,
            TypeChar::TimeDelta => {
                (i128::from(word as i64) * self.tick()?) as f64 / NANOSECONDS as f64
            }
            _ => return None,
        })
    }

    pub fn add_cell(&self, bytes: &[u8], text: &mut Text) {
        match (self.number(bytes), self.kind.type_char()) {
            (Some(number), TypeChar::Float) => text.number(number),
            (Some(number), _) => text.value(number),
            (_, TypeChar::DateTime) => match self.word(bytes) as i64 {
                NOT_A_TIME => text.missing(),
                ticks => text.moment(i128::from(ticks) * self.tick().unwrap_or(0)),
            },
            (_, TypeChar::UnicodeStr) => {
                let letters = bytes
                    .chunks(4)
                    .filter_map(|code| char::from_u32(self.word(code) as u32));
                text.words(letters.collect::<String>().trim_end_matches('\0'))
            }
            _ => text.words(String::from_utf8_lossy(bytes).trim_end_matches('\0')),
        }
    }
}
