//! Parses an OMNeT++ vector file (.vec), which declares numbered time series and then lists their values. `Runs` turns
//! those into the series to analyse.

use std::collections::HashMap;

use super::runs::Runs;
use crate::error::{Result, bad_input};
use crate::input::collection::Collection;
use crate::input::lines::{Lines, decoded};

/// A vector file names its version and its run within this many lines.
const HEADER_LINES: usize = 10;

/// Where a vector's data lines have their time and value, counted from 0 after the vector's number.
struct Layout {
    /// The vector's index in `Runs`.
    index: usize,
    time_field: Option<usize>,
    value_field: usize,
}

struct Reader<'a, 'c> {
    runs: Runs<'a, 'c>,
    /// Of the vectors of the run being read, by number.
    layouts: HashMap<u64, Layout>,
    /// The index of the vector that attributes now belong to.
    declared: Option<usize>,
}

pub fn is_one(first_lines: &[String]) -> bool {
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

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let mut reader = Reader {
        runs: Runs::new(collection)?,
        layouts: HashMap::new(),
        declared: None,
    };
    loop {
        let number = lines.number + 1;
        match lines.next()? {
            None => return reader.runs.finish(),
            Some(line) if line.first().is_some_and(u8::is_ascii_digit) => {
                reader.read_values(line, number)?
            }
            Some(line) => reader.read_declaration(&words(&decoded(line)), number)?,
        }
    }
}

impl Reader<'_, '_> {
    fn read_declaration(&mut self, words: &[String], line: u64) -> Result<()> {
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["vector", id, module, name, ref rest @ ..] => {
                // A letter for each field of its lines: E for the event, T for the time, V for the value.
                let fields = rest.first().unwrap_or(&"TV");
                let no_values = || bad_input!("line {line}: the vector has no values");
                let layout = Layout {
                    time_field: fields.find('T'),
                    value_field: fields.find('V').ok_or_else(no_values)?,
                    index: self.runs.declare(module, name, id)?,
                };
                self.declared = Some(layout.index);
                self.layouts.extend(id.parse().ok().zip(Some(layout)));
            }
            ["run", ..] => {
                self.runs.finish_run()?;
                self.layouts.clear();
                self.declared = None;
            }
            ["itervar", name, value] => self.runs.set_variable(name, value),
            [kind @ ("attr" | "config"), key, value] => match self.declared {
                Some(index) if kind == "attr" => self.runs.describe_vector(index, key, value),
                _ => self.runs.describe_run(key, value),
            },
            _ => {}
        }
        Ok(())
    }

    fn read_values(&mut self, text: &[u8], line: u64) -> Result<()> {
        let mut numbers = text
            .split(u8::is_ascii_whitespace)
            .filter(|field| !field.is_empty())
            .map(|field| fast_float2::parse::<f64, _>(field).ok());
        let [id, fields @ ..] = [(); 4].map(|()| numbers.next().flatten());
        let layout = id.and_then(|id| self.layouts.get(&(id as u64)));
        let layout = layout
            .ok_or_else(|| bad_input!("line {line}, column 1: no such vector was declared"))?;
        let field = |place: usize| fields.get(place).copied().flatten();
        let time = layout
            .time_field
            .and_then(field)
            .filter(|time| time.is_finite());
        self.runs.pass_event(time.unwrap_or(0.0));
        if !self.runs.is_wanted(layout.index) {
            return Ok(());
        }
        // Columns count from 1, and the first holds the vector's number.
        let position = |place: usize| format!("line {line}, column {}", place + 2);
        let no_number = |place: usize| bad_input!("{}: this is not a number", position(place));
        layout
            .time_field
            .map(|place| time.ok_or_else(|| no_number(place)))
            .transpose()?;
        let value = field(layout.value_field).ok_or_else(|| no_number(layout.value_field))?;
        self.runs
            .add(layout.index, time, value, || position(layout.value_field))
    }
}
