//! OMNeT++ vector files. A vector whose interpolation mode is sample-hold is averaged over time.

use std::collections::HashMap;

use super::collection::Collection;
use super::lines::{Lines, decoded};
use crate::error::{Result, bad_input, require};
use crate::text::suggestion;

/// A vector file names its version and its run within this many lines.
pub const HEADER_LINES: usize = 10;
/// A run whose last event came after this share of its time limit is taken to have reached that.
const NEAR_THE_LIMIT: f64 = 0.99;

struct Vector {
    recording: usize,
    track: usize,
    /// Among the fields after the vector's number.
    time_field: Option<usize>,
    value_field: usize,
    sample_hold: bool,
}

pub fn is_vector_file(first_lines: &[String]) -> bool {
    let starts = |word: &str| first_lines.iter().any(|line| line.starts_with(word));
    starts("version ") && starts("run ")
}

/// Words, of which some may be in quotes.
fn words(line: &str) -> Vec<String> {
    let split = |(index, part): (usize, &str)| {
        if index % 2 == 1 {
            vec![part.to_owned()]
        } else {
            part.split_whitespace().map(String::from).collect()
        }
    };
    line.replace("\\\"", "'")
        .split('"')
        .enumerate()
        .flat_map(split)
        .collect()
}

struct Reader<'a, 'c> {
    collection: &'a mut Collection<'c>,
    /// Of the run being read, by number. `None` for one that was not asked for.
    vectors: HashMap<u64, Option<Vector>>,
    /// The vector that attributes now belong to.
    declared: Option<u64>,
    last_event: f64,
    time_limit: Option<f64>,
    /// Of every vector in the file.
    names: Vec<String>,
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let mut reader = Reader {
        collection,
        vectors: HashMap::new(),
        declared: None,
        last_event: 0.0,
        time_limit: None,
        names: Vec::new(),
    };
    loop {
        let number = lines.number + 1;
        match lines.next()? {
            None => break,
            Some(line) if line.first().is_some_and(u8::is_ascii_digit) => {
                reader.read_values(line, number)?
            }
            Some(line) => reader.read_declaration(&words(&decoded(line)), number)?,
        }
    }
    reader.finish_run();
    let Reader {
        collection, names, ..
    } = reader;
    let wanted = collection
        .selection
        .columns
        .first()
        .map_or("", String::as_str);
    require!(
        !collection.recordings.is_empty(),
        "there is no vector {wanted:?}; {}",
        suggestion(wanted, &names)
    );
    Ok(())
}

impl Reader<'_, '_> {
    fn read_declaration(&mut self, words: &[String], line: u64) -> Result<()> {
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["vector", id, module, name, ref rest @ ..] => {
                let fields = rest.first().unwrap_or(&"TV");
                self.declare(id, module, name, fields, line)?;
            }
            ["attr", "interpolationmode", "sample-hold"] => {
                if let Some(Some(vector)) = self.declared.and_then(|id| self.vectors.get_mut(&id)) {
                    vector.sample_hold = true;
                }
            }
            ["run", ..] => self.finish_run(),
            // The first entry is the one in force.
            ["config" | "attr", "sim-time-limit", time] => {
                self.time_limit = self.time_limit.or(seconds(time))
            }
            _ => {}
        }
        Ok(())
    }

    /// `fields` has a letter for each field of its lines: E for the event, T for the time, V for the value.
    fn declare(
        &mut self,
        id: &str,
        module: &str,
        name: &str,
        fields: &str,
        line: u64,
    ) -> Result<()> {
        let short = name.trim_end_matches(":vector");
        let full = format!("{module}.{short}");
        let aliases = [&full, id, name, short, &format!("{module}.{name}")];
        let columns = &self.collection.selection.columns;
        let wanted = columns.is_empty()
            || columns
                .iter()
                .any(|column| aliases.contains(&column.as_str()));
        let value_field = fields
            .find('V')
            .ok_or_else(|| bad_input!("line {line}: the vector has no values"))?;
        let place = wanted
            .then(|| self.collection.new_track(&full))
            .transpose()?;
        let vector = place.map(|(recording, track)| Vector {
            recording,
            track,
            time_field: fields.find('T'),
            value_field,
            sample_hold: false,
        });
        self.declared = id.parse().ok();
        if let Some(id) = self.declared {
            self.vectors.insert(id, vector);
        }
        self.names.push(full);
        Ok(())
    }

    fn read_values(&mut self, text: &[u8], line: u64) -> Result<()> {
        let mut numbers = text
            .split(u8::is_ascii_whitespace)
            .filter(|field| !field.is_empty())
            .map(|field| {
                fast_float2::parse::<f64, _>(field)
                    .ok()
                    .filter(|value| value.is_finite())
            });
        let [id, fields @ ..] = [(); 4].map(|()| numbers.next().flatten());
        let vector = id.and_then(|id| self.vectors.get(&(id as u64)));
        let vector = vector
            .ok_or_else(|| bad_input!("line {line}, column 1: no such vector was declared"))?;
        let Some(vector) = vector else {
            // The time comes just before the value.
            let time = fields[usize::from(fields[2].is_some())];
            self.last_event = self.last_event.max(time.unwrap_or(0.0));
            return Ok(());
        };
        let field = |place: usize| {
            let number = fields.get(place).copied().flatten();
            number.ok_or_else(|| {
                bad_input!("line {line}, column {}: this is not a number", place + 2)
            })
        };
        let time = vector.time_field.map(field).transpose()?;
        let value = field(vector.value_field)?;
        self.last_event = self.last_event.max(time.unwrap_or(0.0));
        let recording = &mut self.collection.recordings[vector.recording];
        recording
            .add(vector.track, time.filter(|_| vector.sample_hold), value)
            .map_err(|error| error.at(format_args!("line {line}")))
    }

    /// The file does not say when the run ended, so a held value lasts until the time limit or the last event.
    fn finish_run(&mut self) {
        let last_event = std::mem::take(&mut self.last_event);
        let reached = |limit: &f64| (NEAR_THE_LIMIT * limit..=*limit).contains(&last_event);
        let end = self.time_limit.take().filter(reached).unwrap_or(last_event);
        for vector in self.vectors.drain().filter_map(|(_, vector)| vector) {
            self.collection.recordings[vector.recording].hold_until(vector.track, end);
        }
    }
}

fn seconds(time: &str) -> Option<f64> {
    let (number, unit) = time.split_at(time.rfind(|c: char| c.is_ascii_digit())? + 1);
    let units = [
        ("us", 1e-6),
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
    ];
    Some(number.parse::<f64>().ok()? * units.iter().find(|known| known.0 == unit.trim())?.1)
}
