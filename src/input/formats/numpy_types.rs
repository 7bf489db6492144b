//! Decodes one element of a NumPy array from its bytes, as a number or as the cell of a table.

use jiff::Span;
use npyz::{DType, Endianness, TimeUnits, TypeChar, TypeStr};

use super::converted::{self, NANOSECONDS, SECONDS_A_DAY, START_OF_1970, Text};
use crate::error::{Result, bad_input, require};

/// The most bytes in an element. Only a text can be wider, and it would not be the cell of a table.
const WIDEST: usize = 1 << 16;
/// NumPy's missing date or duration.
const NOT_A_TIME: i64 = i64::MIN;
/// The mean Gregorian year, which NumPy uses for durations in years and months.
const SECONDS_A_YEAR: i128 = 31_556_952;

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
            TypeChar::Float if [2, 4, 8].contains(&bytes) => Ok(element),
            TypeChar::DateTime | TypeChar::TimeDelta if element.tick().is_some() => Ok(element),
            TypeChar::ByteStr | TypeChar::UnicodeStr => Ok(element),
            _ => Err(not_read()),
        }
    }

    pub fn is_text(&self) -> bool {
        matches!(
            self.kind.type_char(),
            TypeChar::ByteStr | TypeChar::UnicodeStr
        )
    }

    pub fn is_single_precision(&self) -> bool {
        self.kind.type_char() == TypeChar::Float && self.bytes == size_of::<f32>()
    }

    pub fn is_number(&self) -> bool {
        !self.is_text() && self.kind.type_char() != TypeChar::DateTime
    }

    /// The seconds in one unit of a date or a duration, as a numerator and a denominator.
    fn tick(&self) -> Option<(i128, i128)> {
        Some(match self.kind.time_units()? {
            TimeUnits::Year => (SECONDS_A_YEAR, 1),
            TimeUnits::Month => (SECONDS_A_YEAR, 12),
            TimeUnits::Week => (7 * SECONDS_A_DAY, 1),
            TimeUnits::Day => (SECONDS_A_DAY, 1),
            TimeUnits::Hour => (3600, 1),
            TimeUnits::Minute => (60, 1),
            TimeUnits::Second => (1, 1),
            TimeUnits::Millisecond => (1, 1000),
            TimeUnits::Microsecond => (1, 1_000_000),
            TimeUnits::Nanosecond => (1, NANOSECONDS),
            TimeUnits::Picosecond => (1, 1000 * NANOSECONDS),
            TimeUnits::Femtosecond => (1, 1_000_000 * NANOSECONDS),
            TimeUnits::Attosecond => (1, NANOSECONDS * NANOSECONDS),
            _ => return None,
        })
    }

    /// A date in nanoseconds since 1970. `None` if it is missing, or has no place in the calendar.
    pub fn date(&self, bytes: &[u8]) -> Option<i128> {
        let ticks = Some(self.word(bytes) as i64).filter(|&ticks| ticks != NOT_A_TIME)?;
        let calendar_span = match self.kind.time_units()? {
            TimeUnits::Year => Span::new().try_years(ticks),
            TimeUnits::Month => Span::new().try_months(ticks),
            _ => {
                let (numerator, denominator) = self.tick()?;
                return Some(i128::from(ticks) * numerator * NANOSECONDS / denominator);
            }
        };
        let date = START_OF_1970.checked_add(calendar_span.ok()?).ok()?;
        Some(date.duration_since(START_OF_1970).as_nanos())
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
            TypeChar::Float if bytes.len() == 2 => converted::half_float(word as u16),
            TypeChar::Float if bytes.len() == 4 => f32::from_bits(word as u32).into(),
            TypeChar::Float => f64::from_bits(word),
            TypeChar::Bool | TypeChar::Uint => word as f64,
            TypeChar::Int => {
                let unused = 64 - 8 * bytes.len();
                ((word << unused) as i64 >> unused) as f64
            }
            TypeChar::TimeDelta if word as i64 == NOT_A_TIME => f64::NAN,
            TypeChar::TimeDelta => {
                let (numerator, denominator) = self.tick()?;
                (i128::from(word as i64) * numerator) as f64 / denominator as f64
            }
            _ => return None,
        })
    }

    pub fn add_cell(&self, bytes: &[u8], text: &mut Text) {
        match (self.number(bytes), self.kind.type_char()) {
            (Some(number), TypeChar::Float) => text.number(number),
            (Some(seconds), TypeChar::TimeDelta) => text.duration(seconds),
            (Some(number), _) => text.value(number),
            (_, TypeChar::DateTime) => match self.date(bytes) {
                Some(date) => text.moment(date),
                None if self.word(bytes) as i64 == NOT_A_TIME => text.missing(),
                None => text.words(converted::NOT_A_DATE),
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
