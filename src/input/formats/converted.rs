//! Writes the rows of a non-text format as tab-separated text, so that one reader serves every table.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};

use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::error::{Error, Result, failure};
use crate::input::lines::Lines;

pub const NANOSECONDS: i128 = 1_000_000_000;
pub const SECONDS_A_DAY: i128 = 86_400;
/// These stand in for cells that cannot be written, and show in the error if their column is used.
pub const NOT_A_DATE: &str = "a date outside the years 1 to 9999";
pub const NESTED: &str = "nested values";

pub const START_OF_1970: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// `None` outside the years 1 to 9999.
pub fn civil(nanoseconds_since_1970: i128) -> Option<DateTime> {
    let since_1970 = SignedDuration::try_from_nanos_i128(nanoseconds_since_1970)?;
    let date = START_OF_1970.checked_add(since_1970).ok();
    date.filter(|date| date.year() >= 1)
}

/// The value of an IEEE 754 float of 16 bits: a sign, 5 bits of exponent and 10 of fraction.
pub fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match bits >> 10 & 0x1f {
        0 => fraction * 2f64.powi(-14),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(i32::from(exponent) - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

pub fn temporary_file() -> Result<File> {
    tempfile::tempfile().map_err(cannot_keep)
}

pub fn cannot_keep(error: io::Error) -> Error {
    failure!("cannot keep the data in a temporary file: {error}")
}

/// The text of some rows.
#[derive(Default)]
pub struct Text {
    bytes: Vec<u8>,
    has_open_row: bool,
}

impl Text {
    pub fn value(&mut self, value: impl Display) {
        if std::mem::replace(&mut self.has_open_row, true) {
            self.bytes.push(b'\t');
        }
        write!(self.bytes, "{value}").expect("memory takes any text");
    }

    /// The shortest digits that give the number again.
    pub fn number(&mut self, number: f64) {
        self.value(format_args!("{number:?}"));
    }

    /// A duration carries its unit, so that flags can compare it with one.
    pub fn duration(&mut self, seconds: f64) {
        match seconds.is_finite() {
            true => self.value(format_args!("{seconds:?}s")),
            false => self.missing(),
        }
    }

    /// In quotes, so that it is neither a comment nor several cells.
    pub fn words(&mut self, words: &str) {
        let plain = words.replace(char::is_control, " ").replace('"', "\"\"");
        self.value(format_args!("\"{plain}\""));
    }

    pub fn missing(&mut self) {
        self.words("");
    }

    pub fn moment(&mut self, nanoseconds_since_1970: i128) {
        match civil(nanoseconds_since_1970) {
            Some(date) => self.value(format_args!("{date}Z")),
            None => self.words(NOT_A_DATE),
        }
    }

    /// Writes the text so far to `destination`, and forgets it.
    pub fn move_to(&mut self, destination: &mut impl Write) -> io::Result<()> {
        destination.write_all(&self.bytes)?;
        self.bytes.clear();
        Ok(())
    }

    pub fn end_row(&mut self) {
        self.bytes.push(b'\n');
        self.has_open_row = false;
    }

    pub fn header<S: AsRef<str>>(&mut self, names: &[S]) {
        names.iter().for_each(|name| self.words(name.as_ref()));
        self.end_row();
    }
}

struct Converted<F> {
    add: F,
    text: Text,
    /// The bytes at the start of `text` that the last read has handed out.
    given_out: usize,
}

/// The lines of `start`, and then those that each call of `add` appends, until it returns false.
pub fn lines<'a>(
    start: Text,
    add: impl FnMut(&mut Text) -> Result<bool> + 'a,
) -> Result<Lines<'a>> {
    Lines::new(Converted {
        add,
        text: start,
        given_out: 0,
    })
}

impl<F: FnMut(&mut Text) -> Result<bool>> Read for Converted<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.text.bytes.drain(..std::mem::take(&mut self.given_out));
        while self.text.bytes.len() < buffer.len()
            && (self.add)(&mut self.text).map_err(io::Error::other)?
        {}
        self.given_out = (&self.text.bytes[..]).read(buffer)?;
        Ok(self.given_out)
    }
}
