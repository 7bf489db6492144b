//! Streams the rows of a table into recordings. No row is dropped silently.

use std::collections::HashMap;
use std::ops::Range;

use super::cells::is_comment;
use super::shape::Shape;
use super::sniff;
use crate::error::{Result, require};
use crate::input::collection::{Collection, Selection};
use crate::input::lines::Lines;
use crate::models::Recording;
use crate::text::counted;

/// Enough to get past any title, and to outvote a few bad rows.
const PREVIEW_LINES: usize = 300;
/// In bytes. A longer one has a quote that is never closed.
const LONGEST_RECORD: usize = 1 << 20;
/// DOS marks the end of a file so.
const END_OF_FILE: &[u8] = b"\x1a";

/// The places of the columns that are read.
struct Columns {
    values: Vec<usize>,
    time: Option<usize>,
    replication: Option<usize>,
}

impl Columns {
    /// With none named, the table must have just one column of numbers.
    fn new(shape: &Shape, selection: &Selection) -> Result<Columns> {
        let find = |name: &String| shape.find(name);
        let time = selection.time_column.as_ref().map(find).transpose()?;
        let replication = selection
            .replication_column
            .as_ref()
            .map(find)
            .transpose()?;
        let mut values: Vec<usize> = selection.columns.iter().map(find).collect::<Result<_>>()?;
        if values.is_empty() {
            let is_free = |column: usize| ![time, replication].contains(&Some(column));
            values.extend(
                (0..shape.numeric.len()).filter(|&column| shape.numeric[column] && is_free(column)),
            );
            let names: Vec<String> = values.iter().map(|&column| shape.name(column)).collect();
            require!(
                values.len() == 1,
                "{} columns hold numbers ({}); choose with --column",
                values.len(),
                names.join(", ")
            );
        }
        Ok(Columns {
            values,
            time,
            replication,
        })
    }
}

struct Rows<'a> {
    shape: &'a Shape,
    columns: Columns,
    /// One for each column of values.
    recordings: &'a mut [Recording],
    /// The track of each replication, by the text that names it.
    tracks: HashMap<Vec<u8>, usize>,
    /// That of the last row, which the next is likely to share.
    latest: Option<(Vec<u8>, usize)>,
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let shape = sniff::shape(&lines.preview(PREVIEW_LINES)?, collection.selection)?;
    let columns = Columns::new(&shape, collection.selection)?;
    if shape.titles > 0 {
        let titles = counted(shape.titles as u64, "line");
        collection.note(format!("{titles} above the table left out"));
    }
    let is_bare_list = shape.names.is_empty() && shape.numeric.len() == 1;
    let name = |&column: &usize| {
        if is_bare_list {
            "value".into()
        } else {
            shape.name(column)
        }
    };
    let recordings = collection.recordings_for(columns.values.iter().map(name).collect())?;
    let mut rows = Rows {
        shape: &shape,
        columns,
        recordings,
        tracks: HashMap::new(),
        latest: None,
    };
    for _ in 0..shape.preamble {
        lines.next()?;
    }
    let mut cells = Vec::new();
    // The lines so far of a row whose quoted cell holds line ends.
    let mut record = Vec::new();
    loop {
        let number = lines.number + 1;
        let Some(line) = lines.next()? else { break };
        if record.is_empty() && is_comment(line) {
            continue;
        }
        if record.is_empty() && shape.dialect.split(line, &mut cells) {
            rows.add(line, &cells, number)?;
            continue;
        }
        record.extend(line.iter().chain(b" "));
        require!(
            record.len() < LONGEST_RECORD,
            "a quote before line {number} is never closed"
        );
        if shape.dialect.split(&record, &mut cells) {
            rows.add(&record, &cells, number)?;
            record.clear();
        }
    }
    require!(record.is_empty(), "a quote is never closed");
    Ok(())
}

impl Rows<'_> {
    /// `cells` are places in `line`, whose number is `number`.
    #[inline(always)]
    fn add(&mut self, line: &[u8], cells: &[Range<usize>], number: u64) -> Result<()> {
        let shape = self.shape;
        let width = shape.numeric.len().max(shape.names.len());
        let cell = |column: usize| {
            cells
                .get(column)
                .map_or(&[][..], |place| &line[place.clone()])
        };
        let is_empty = |column: usize| cell(column).trim_ascii().is_empty();
        let all_empty = is_empty(self.columns.values[0]) && (0..cells.len()).all(is_empty);
        // A lone "" is how a missing value is written in a file of one column.
        if all_empty && (width > 1 || !line.contains(&b'"')) || line == END_OF_FILE {
            return Ok(());
        }
        require!(
            (width..cells.len()).all(is_empty),
            "line {number}, column {}: the row has more cells than the {width} of the table",
            width + 1
        );
        let value = |column: usize| {
            let parsed = shape.dialect.number(cell(column));
            parsed.ok_or_else(|| shape.bad_cell(number, column, cell(column)))
        };
        let track = match self.columns.replication {
            Some(column) if is_empty(column) => return Err(shape.bad_cell(number, column, b"")),
            Some(column) => self.track(Some(cell(column).trim_ascii()))?,
            None => self.track(None)?,
        };
        let time = self.columns.time.map(value).transpose()?;
        for (recording, &column) in self.recordings.iter_mut().zip(&self.columns.values) {
            recording
                .add(track, time, value(column)?)
                .map_err(|error| error.at(format_args!("line {number}")))?;
        }
        Ok(())
    }

    /// The track of the replication called `name`, or of the file's only one.
    #[inline(always)]
    fn track(&mut self, name: Option<&[u8]>) -> Result<usize> {
        if let Some((latest, track)) = &self.latest
            && name.is_none_or(|name| name == latest)
        {
            return Ok(*track);
        }
        let name = name.unwrap_or_default().to_vec();
        let track = match self.tracks.get(&name) {
            Some(&track) => track,
            None => self
                .recordings
                .iter_mut()
                .try_fold(0, |_, recording| recording.add_track())?,
        };
        self.tracks.insert(name.clone(), track);
        self.latest = Some((name, track));
        Ok(track)
    }
}
