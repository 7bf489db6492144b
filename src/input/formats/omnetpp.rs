//! OMNeT++ vector files. A vector with an interpolation mode is averaged over time.
//!
//! Runs are replications, unless their config or their iteration variables differ.

use std::collections::HashMap;

use crate::error::{Result, bad_input, require};
use crate::input::collection::{Collection, Place};
use crate::input::lines::{Lines, decoded};
use crate::models::Between;
use crate::text::suggestion;

/// A vector file names its version and its run within this many lines.
const HEADER_LINES: usize = 10;
/// A run whose last event came after this share of its time limit is taken to have reached that.
const NEAR_THE_LIMIT: f64 = 0.99;

/// Of a scenario, the key for the name of its config.
const CONFIG: &str = "config";

struct Vector {
    /// `None` if it was not asked for.
    place: Option<Place>,
    /// Among the fields after the vector's number.
    time_field: Option<usize>,
    value_field: usize,
    between: Option<Between>,
}

pub fn is_vector_file(first_lines: &[String]) -> bool {
    let starts = |word: &str| {
        first_lines
            .iter()
            .take(HEADER_LINES)
            .any(|line| line.starts_with(word))
    };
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
    /// Of the run being read, by number.
    vectors: HashMap<u64, Vector>,
    /// Its config and its iteration variables.
    scenario: Vec<(String, String)>,
    missing: u64,
    /// The vector that attributes now belong to.
    declared: Option<u64>,
    last_event: f64,
    time_limit: Option<f64>,
    /// Of every vector in the file.
    names: Vec<String>,
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    collection
        .selection
        .check_not_a_table("an OMNeT++ vector file")?;
    let mut reader = Reader {
        collection,
        scenario: Vec::new(),
        missing: 0,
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
    reader.finish_run()?;
    let Reader {
        collection,
        names,
        missing,
        ..
    } = reader;
    collection.left_out(missing, "missing value", "of the vectors");
    let wanted = collection
        .selection
        .columns
        .first()
        .map_or("", String::as_str);
    require!(
        !collection.series.is_empty(),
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
            ["attr", "interpolationmode", mode] => {
                if let Some(vector) = self.declared.and_then(|id| self.vectors.get_mut(&id)) {
                    vector.between = match mode {
                        "sample-hold" => Some(Between::Earlier),
                        "backward-sample-hold" => Some(Between::Later),
                        "linear" => Some(Between::Line),
                        _ => None,
                    };
                }
            }
            ["run", ..] => self.finish_run()?,
            ["attr", "configname", name] => self.set_variable(CONFIG, name),
            ["itervar", name, value] => self.set_variable(name, value),
            // Files of version 2 have only this list, as in "$rate=2, $queues=4".
            ["attr", "iterationvars", list] => {
                for assignment in list.trim_start_matches('$').split(", $") {
                    if let Some((name, value)) = assignment.split_once('=') {
                        self.set_variable(name, value);
                    }
                }
            }
            // The first entry is the one in force.
            ["config" | "attr", "sim-time-limit", time] => {
                self.time_limit = self.time_limit.or(seconds(time))
            }
            _ => {}
        }
        Ok(())
    }

    fn set_variable(&mut self, name: &str, value: &str) {
        if name != "repetition" && self.vectors.is_empty() {
            self.scenario.retain(|(known, _)| known != name);
            self.scenario
                .push((name.into(), value.trim_matches('\'').into()));
            self.scenario.sort();
        }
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
        let mut wanted = columns.is_empty();
        for column in columns {
            let is_named = aliases.contains(&column.as_str());
            let found = &mut self.collection.consulted.vectors_found;
            *found.entry(column.clone()).or_default() |= is_named;
            wanted |= is_named;
        }
        let value_field = fields
            .find('V')
            .ok_or_else(|| bad_input!("line {line}: the vector has no values"))?;
        let place = wanted
            .then(|| self.collection.new_track(&full, &self.scenario))
            .transpose()?;
        let vector = Vector {
            place,
            time_field: fields.find('T'),
            value_field,
            between: None,
        };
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
            .map(|field| fast_float2::parse::<f64, _>(field).ok());
        let [id, fields @ ..] = [(); 4].map(|()| numbers.next().flatten());
        let vector = id.and_then(|id| self.vectors.get(&(id as u64)));
        let vector = vector
            .ok_or_else(|| bad_input!("line {line}, column 1: no such vector was declared"))?;
        let field = |place: usize| fields.get(place).copied().flatten();
        let time = vector
            .time_field
            .and_then(field)
            .filter(|time| time.is_finite());
        self.last_event = self.last_event.max(time.unwrap_or(0.0));
        let Some(place) = vector.place else {
            return Ok(());
        };
        let position = |place: usize| format!("line {line}, column {}", place + 2);
        let no_number = |place: usize| bad_input!("{}: this is not a number", position(place));
        vector
            .time_field
            .map(|place| time.ok_or_else(|| no_number(place)))
            .transpose()?;
        let value = field(vector.value_field).ok_or_else(|| no_number(vector.value_field))?;
        if let Some((time, between)) = time.zip(vector.between).filter(|_| value.is_finite()) {
            let added = self
                .collection
                .update(place, |own, track| own.pass(track, time, value, between));
            return added.map_err(|error| error.at(format_args!("line {line}")));
        }
        // A gap ends a held value there. In the other modes, the stretch before it is unknown too.
        let until = vector.between.and(time).map(|time| match vector.between {
            Some(Between::Earlier) => time,
            _ => f64::NEG_INFINITY,
        });
        let is_missing = self
            .collection
            .add_stored(place, until, value, || position(vector.value_field))?;
        self.missing += u64::from(is_missing);
        Ok(())
    }

    /// The file does not say when the run ended, so a held value lasts until the time limit or the last event.
    fn finish_run(&mut self) -> Result<()> {
        let last_event = std::mem::take(&mut self.last_event);
        let reached = |limit: &f64| (NEAR_THE_LIMIT * limit..=*limit).contains(&last_event);
        let end = self.time_limit.take().filter(reached).unwrap_or(last_event);
        self.scenario.clear();
        for (_, vector) in self.vectors.drain() {
            if let (Some(place), Some(Between::Earlier)) = (vector.place, vector.between) {
                self.collection.add(place, Some(end), None)?;
            }
        }
        Ok(())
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
