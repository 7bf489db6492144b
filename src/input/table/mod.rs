//! Streams the rows of a CSV, TSV or whitespace table into recordings. No row is dropped silently.

mod cells;
mod sniff;

use std::collections::HashMap;

use super::data::Collection;
use super::lines::{Lines, decoded};
use crate::error::{Error, Result, bad_input, require};
use crate::text::suggestion;
use cells::is_comment;
use sniff::Shape;

const PREVIEW_LINES: usize = 300;
const LONGEST_RECORD: usize = 1 << 20;

impl Shape {
    fn name(&self, column: usize) -> String {
        self.names
            .get(column)
            .filter(|name| !name.is_empty())
            .cloned()
            .unwrap_or_else(|| format!("column {}", column + 1))
    }

    /// By its name, or by its place counted from 1.
    fn find(&self, wanted: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names.len())
                .filter(|&column| same(&self.names[column]))
                .collect::<Vec<_>>()
        };
        let exact = matching(&|name| name == wanted);
        let found = if exact.is_empty() {
            matching(&|name| name.to_lowercase() == wanted.to_lowercase())
        } else {
            exact
        };
        require!(
            found.len() < 2,
            "{} columns are called {wanted:?}; give the number of one",
            found.len()
        );
        let by_place = wanted
            .parse::<usize>()
            .ok()
            .filter(|place| (1..=self.numeric.len()).contains(place))
            .map(|place| place - 1);
        found
            .first()
            .copied()
            .or(by_place)
            .ok_or_else(|| match self.names.is_empty() {
                true => bad_input!(
                    "there is no header, so give the column {wanted:?} as a number from 1 to {}",
                    self.numeric.len()
                ),
                false => bad_input!(
                    "there is no column {wanted:?}; {}",
                    suggestion(wanted, &self.names)
                ),
            })
    }

    fn bad_cell(&self, line: u64, column: usize, cell: &[u8]) -> Error {
        let text = decoded(cell.trim_ascii());
        let name = self
            .names
            .get(column)
            .map(|name| format!(" ({name})"))
            .unwrap_or_default();
        let problem = if text.is_empty() {
            "the cell is empty".into()
        } else {
            format!(
                "{:?} is not a number",
                text.chars().take(40).collect::<String>()
            )
        };
        let marks = if self.dialect.decimal_comma {
            ('.', ',')
        } else {
            (',', '.')
        };
        let hint = if text.contains(marks.0) {
            format!(
                "; the decimal mark was taken to be \"{}\", which --decimal changes",
                marks.1
            )
        } else {
            String::new()
        };
        bad_input!("line {line}, column {}{name}: {problem}{hint}", column + 1)
    }
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let selection = collection.selection;
    let shape = sniff::shape(&lines.preview(PREVIEW_LINES)?, selection)?;
    let find = |name: &Option<String>| name.as_deref().map(|name| shape.find(name)).transpose();
    let time = find(&selection.time_column)?;
    let replication = find(&selection.replication_column)?;
    let mut columns: Vec<usize> = selection
        .columns
        .iter()
        .map(|name| shape.find(name))
        .collect::<Result<_>>()?;
    if columns.is_empty() {
        columns.extend((0..shape.numeric.len()).filter(|&column| {
            shape.numeric[column] && Some(column) != time && Some(column) != replication
        }));
        let names: Vec<String> = columns.iter().map(|&column| shape.name(column)).collect();
        require!(
            columns.len() == 1,
            "{} columns hold numbers ({}); choose with --column",
            columns.len(),
            names.join(", ")
        );
    }
    if shape.titles > 0 {
        collection.note(format!(
            "{} above the table left out",
            crate::text::counted(shape.titles as u64, "line")
        ));
    }
    let name = |column: usize| {
        if shape.names.is_empty() && shape.numeric.len() == 1 {
            "value".into()
        } else {
            shape.name(column)
        }
    };
    let recordings =
        collection.recordings_for(columns.iter().map(|&column| name(column)).collect())?;
    let mut tracks = HashMap::<Vec<u8>, usize>::new();
    let mut last_key = Vec::new();
    let mut track = None;
    let mut cells = Vec::new();
    let mut record = Vec::new();
    let width = shape.numeric.len().max(shape.names.len());
    for _ in 0..shape.preamble {
        lines.next()?;
    }
    loop {
        let number = lines.number + 1;
        let Some(mut line) = lines.next()? else { break };
        if record.is_empty() && is_comment(line) {
            continue;
        }
        // A quoted cell may hold line ends.
        if !record.is_empty() || !shape.dialect.split(line, &mut cells) {
            record.extend(line.iter().chain(b" "));
            require!(
                record.len() < LONGEST_RECORD,
                "a quote before line {number} is never closed"
            );
            if !shape.dialect.split(&record, &mut cells) {
                continue;
            }
            line = &record;
        }
        let cell = |column: usize| {
            cells
                .get(column)
                .map_or(&[][..], |place| &line[place.clone()])
        };
        let is_empty = |column: usize| cell(column).trim_ascii().is_empty();
        // A lone "" is how a missing value is written in a file of one column.
        let blank = is_empty(columns[0])
            && (0..cells.len()).all(is_empty)
            && (width > 1 || !line.contains(&b'"'));
        if !blank && line != b"\x1a" {
            require!(
                (width..cells.len()).all(is_empty),
                "line {number}, column {}: the row has more cells than the {width} of the table",
                width + 1
            );
            let value = |column: usize| {
                shape
                    .dialect
                    .number(cell(column))
                    .ok_or_else(|| shape.bad_cell(number, column, cell(column)))
            };
            let key = replication.map_or(&[][..], |column| cell(column).trim_ascii());
            if track.is_none() || replication.is_some() && last_key != key {
                replication
                    .filter(|_| key.is_empty())
                    .map_or(Ok(()), |column| Err(shape.bad_cell(number, column, key)))?;
                if !tracks.contains_key(key) {
                    tracks.insert(
                        key.to_vec(),
                        recordings
                            .iter_mut()
                            .try_fold(0, |_, recording| recording.add_track())?,
                    );
                }
                track = tracks.get(key).copied();
                last_key = key.to_vec();
            }
            let track = track.unwrap_or(0);
            let time = time.map(value).transpose()?;
            for (recording, &column) in recordings.iter_mut().zip(&columns) {
                match time {
                    Some(time) => recording
                        .hold(track, time, value(column)?)
                        .map_err(|error| error.at(format_args!("line {number}")))?,
                    None => recording.push(track, value(column)?, 1.0),
                }
            }
        }
        record.clear();
    }
    require!(record.is_empty(), "a quote is never closed");
    Ok(())
}
