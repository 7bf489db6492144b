//! JSON Lines, or one JSON array of records, as a table. A nested field has a dotted name.
//!
//! A key may first appear in any record, so the rows wait in a temporary file until the header is known.

use std::collections::HashMap;
use std::io::{self, BufWriter, Cursor, Read, Seek, Write};

use serde_json::{Map, Value};

use super::converted::{self, NESTED, Text};
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::lines::{Lines, cannot_read, decoded};
use crate::input::table::{self, Source};

/// Every row has a cell for each key, so keys that are really data would make the table huge.
const MOST_KEYS: usize = 2000;
/// Python writes these, although JSON has no such numbers.
const NOT_FINITE: [&str; 3] = ["NaN", "-Infinity", "Infinity"];
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Whether the first characters of `text`, apart from white space, are `opening`.
fn opens_with(text: impl Iterator<Item = u8>, opening: &[u8]) -> bool {
    let marks = text.filter(|byte| !byte.is_ascii_whitespace());
    marks.take(opening.len()).eq(opening.iter().copied())
}

pub fn is_lines(opening: &[String]) -> bool {
    let text = || opening.iter().flat_map(|line| line.bytes());
    opens_with(text(), b"{\"") || opens_with(text(), b"{}{")
}

pub fn is_array(start: &[u8]) -> bool {
    let text = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(start);
    opens_with(text.iter().copied(), b"[{\"")
}

pub fn read_lines(lines: Lines, collection: &mut Collection) -> Result<()> {
    read(lines, "line", collection)
}

pub fn read_array(source: impl Read, collection: &mut Collection) -> Result<()> {
    let records = RecordPerLine {
        source,
        depth: 0,
        strings: Strings::default(),
    };
    read(Lines::new(records)?, "record", collection)
}

/// `noun` is what messages call one of the `lines`.
fn read(mut lines: Lines, noun: &str, collection: &mut Collection) -> Result<()> {
    let mut rows = BufWriter::new(converted::temporary_file()?);
    let mut keys = Keys::default();
    let mut text = Text::default();
    let mut records = 0;
    while let Some(line) = lines.next()? {
        let line = decoded(line.trim_ascii());
        let number = lines.number;
        if line.is_empty() {
            // A comment replaces the blank line, so that the line numbers stay right.
            text.value("#");
        } else {
            match record(&line) {
                Ok(record) => keys.add_row(&record, &mut text)?,
                Err(error) if records > 0 && is_cut(&line, &error) && is_at_end(&mut lines)? => {
                    collection.note(format!(
                        "the last {noun}, {number}, was cut while being written, and is left out"
                    ));
                    break;
                }
                Err(error) => return Err(no_record(&error).at(format_args!("{noun} {number}"))),
            }
            records += 1;
        }
        text.end_row();
        text.move_to(&mut rows).map_err(converted::cannot_keep)?;
    }
    require!(
        records > 1,
        "it holds a single JSON object, and a table needs one for each row; in pandas, give \
         orient=\"records\""
    );
    rows.flush().map_err(converted::cannot_keep)?;
    let mut rows = rows.get_ref();
    rows.rewind().map_err(cannot_read)?;
    let mut header = Vec::new();
    text.header(&keys.names);
    text.move_to(&mut header).map_err(cannot_read)?;
    let table = Lines::new(Cursor::new(header).chain(rows))?;
    table::read(table, Source::Converted, collection).map_err(|error| without_header(error, noun))
}

fn record(line: &str) -> serde_json::Result<Map<String, Value>> {
    serde_json::from_str(line).or_else(|_| serde_json::from_str(&with_quoted_non_finite(line)))
}

fn with_quoted_non_finite(line: &str) -> String {
    let mut quoted = String::new();
    let mut strings = Strings::default();
    let mut copied = 0;
    for (place, byte) in line.bytes().enumerate() {
        if strings.holds(byte) || place < copied {
            continue;
        }
        let starts_here = |word: &&str| line.as_bytes()[place..].starts_with(word.as_bytes());
        if let Some(word) = NOT_FINITE.into_iter().find(starts_here) {
            quoted += &format!("{}\"{word}\"", &line[copied..place]);
            copied = place + word.len();
        }
    }
    quoted + &line[copied..]
}

fn is_cut(line: &str, error: &serde_json::Error) -> bool {
    line.starts_with('{') && (error.is_eof() || !line.ends_with('}'))
}

fn is_at_end(lines: &mut Lines) -> Result<bool> {
    while let Some(line) = lines.next()? {
        if !line.trim_ascii().is_empty() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn no_record(error: &serde_json::Error) -> Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    bad_input!(
        "this is not one whole JSON object ({cause}, at character {})",
        error.column()
    )
}

/// Lowers the line number in `error` by one, since the table's reader counts a header that the file does not have.
fn without_header(error: Error, noun: &str) -> Error {
    let message = error.to_string();
    let renumbered = message.strip_prefix("line ").and_then(|rest| {
        let (number, rest) = rest.split_at(rest.find([',', ':'])?);
        let number = number.parse::<u64>().ok()?.checked_sub(1)?;
        Some(bad_input!("{noun} {number}{rest}"))
    });
    renumbered.unwrap_or(error)
}

/// The dotted names so far, in the order of their first appearance.
#[derive(Default)]
struct Keys {
    names: Vec<String>,
    columns: HashMap<String, usize>,
}

impl Keys {
    fn add_row(&mut self, record: &Map<String, Value>, text: &mut Text) -> Result<()> {
        let mut cells = vec![&Value::Null; self.names.len().max(1)];
        self.fill(record, &mut String::new(), &mut cells)?;
        for cell in cells {
            match cell {
                Value::Null => text.missing(),
                Value::String(words) => text.words(words),
                Value::Array(_) | Value::Object(_) => text.words(NESTED),
                Value::Bool(_) | Value::Number(_) => text.value(cell),
            }
        }
        Ok(())
    }

    /// `name` is the start of the dotted names of the fields of `object`.
    fn fill<'a>(
        &mut self,
        object: &'a Map<String, Value>,
        name: &mut String,
        cells: &mut Vec<&'a Value>,
    ) -> Result<()> {
        let prefix = name.len();
        for (key, value) in object {
            name.truncate(prefix);
            name.push_str(key);
            if let Value::Object(inner) = value {
                name.push('.');
                self.fill(inner, name, cells)?;
            } else {
                let column = self.column(name)?;
                cells.resize(cells.len().max(column + 1), &Value::Null);
                cells[column] = value;
            }
        }
        Ok(())
    }

    fn column(&mut self, name: &str) -> Result<usize> {
        if let Some(&column) = self.columns.get(name) {
            return Ok(column);
        }
        require!(
            self.names.len() < MOST_KEYS,
            "the records have more than the limit of {MOST_KEYS} different keys; a table needs one \
             JSON object for each row"
        );
        self.columns.insert(name.into(), self.names.len());
        self.names.push(name.into());
        Ok(self.names.len() - 1)
    }
}

/// Follows JSON text byte by byte, to tell its strings from the rest.
#[derive(Default)]
struct Strings {
    is_open: bool,
    is_escaped: bool,
}

impl Strings {
    /// Whether the next `byte` belongs to a string or its quotes.
    fn holds(&mut self, byte: u8) -> bool {
        let was_open = self.is_open;
        let was_escaped = std::mem::take(&mut self.is_escaped);
        if !was_escaped {
            self.is_open ^= byte == b'"';
            self.is_escaped = was_open && byte == b'\\';
        }
        was_open || self.is_open
    }
}

/// Turns a JSON array into JSON Lines, by changing single bytes.
struct RecordPerLine<R> {
    source: R,
    depth: u64,
    strings: Strings,
}

impl<R: Read> Read for RecordPerLine<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        for byte in &mut buffer[..count] {
            if self.strings.holds(*byte) {
                continue;
            }
            let outer_depth = self.depth;
            match *byte {
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
            match (*byte, outer_depth) {
                (b'[', 0) | (b']', 1) | (b'\n' | b'\r', _) => *byte = b' ',
                (b',', 1) => *byte = b'\n',
                _ => {}
            }
        }
        Ok(count)
    }
}
