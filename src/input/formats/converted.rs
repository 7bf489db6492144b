//! The rows of another format as tab-separated text, so that one reader serves every table.

use std::fmt::Display;
use std::io::{self, Read, Write};
use std::time::{Duration, UNIX_EPOCH};

use crate::error::Result;
use crate::input::lines::Lines;

/// The start of the year 10000, which has no ISO form.
const LAST_SECOND: i128 = 253_402_300_800;
pub const NANOSECONDS: i128 = 1_000_000_000;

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

    /// In quotes, so that it is neither a comment nor several cells.
    pub fn words(&mut self, words: &str) {
        let plain = words.replace(char::is_control, " ").replace('"', "\"\"");
        self.value(format_args!("\"{plain}\""));
    }

    pub fn missing(&mut self) {
        self.words("");
    }

    pub fn moment(&mut self, nanoseconds_since_1970: i128) {
        let seconds = nanoseconds_since_1970.div_euclid(NANOSECONDS);
        let fraction = nanoseconds_since_1970.rem_euclid(NANOSECONDS);
        if (0..LAST_SECOND).contains(&seconds) {
            let moment = UNIX_EPOCH + Duration::new(seconds as u64, fraction as u32);
            self.value(humantime::format_rfc3339(moment));
        } else {
            self.words("a date before 1970 or after 9999");
        }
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
    given_out: usize,
}

/// The lines of `start`, and then those that `add` appends. That returns false at the end.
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
