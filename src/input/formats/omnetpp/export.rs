//! Reads OMNeT++'s CSV-R export, from `opp_scavetool`. One row holds all the times and values of a vector, which is a
//! recorded time series.
//!
//! A vector's attributes follow its row, so its numbers wait in a temporary file. No row is held in memory.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, BufWriter, Bytes, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::runs::Runs;
use crate::error::{Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::formats::converted::{cannot_keep, temporary_file};
use crate::input::lines::{cannot_read, decoded};
use crate::input::selection::Selection;

/// The columns that say what a row is about, in the order of [`Row::labels`].
const LABELS: [&str; 6] = ["run", "type", "module", "name", "attrname", "attrvalue"];
const TIMES: &str = "vectime";
const VALUES: &str = "vecvalue";
const DELIMITERS: [char; 4] = [',', ';', '\t', ':'];
/// In bytes, for a label or a number.
const LONGEST_WORD: usize = 1 << 20;
/// The most bytes of a bad number that a message quotes.
const BYTES_SHOWN: usize = 40;
const NUMBER_BYTES: u64 = size_of::<f64>() as u64;

pub struct Header {
    delimiter: u8,
    names: Vec<String>,
}

impl Header {
    /// `None` unless `start` begins an export with vectors. Also `None` if the user asks for a column of the export by
    /// its name, since the file is then read as a plain table.
    pub fn find(start: &[u8], selection: &Selection) -> Option<Header> {
        let start = String::from_utf8_lossy(start);
        let line = start.trim_start_matches('\u{feff}').lines().next()?;
        let delimiter = line.chars().find(|mark| DELIMITERS.contains(mark))?;
        let names = line.split(delimiter).map(|name| name.trim_matches('"'));
        let names: Vec<String> = names.map(String::from).collect();
        let has = |name: &str| names.iter().any(|present| present == name);
        let is_table = |column: &String| column != VALUES && has(column);
        let is_export = LABELS.into_iter().chain([TIMES, VALUES]).all(has);
        (is_export && !selection.columns.iter().any(is_table)).then_some(Header {
            delimiter: delimiter as u8,
            names,
        })
    }
}

#[derive(Default)]
struct Row {
    line: u64,
    labels: [String; LABELS.len()],
    /// The positions of its times and its values in their temporary files.
    times: Range<u64>,
    values: Range<u64>,
}

type Attributes = Vec<(String, String)>;

#[derive(Default)]
struct Run {
    attributes: Attributes,
    variables: Attributes,
    vectors: Vec<(Row, Attributes)>,
    /// By module and name, the last vector so far.
    latest: HashMap<(String, String), usize>,
    /// By module and name, the attributes that came before any such vector.
    early: HashMap<(String, String), Attributes>,
}

/// Numbers in a temporary file.
struct Waiting {
    file: BufWriter<File>,
    count: u64,
}

impl Waiting {
    fn new() -> Result<Waiting> {
        Ok(Waiting {
            file: BufWriter::new(temporary_file()?),
            count: 0,
        })
    }

    /// Adds the number in `word`, unless that is empty, and empties it.
    fn take(&mut self, word: &mut Vec<u8>) -> Result<()> {
        if word.is_empty() {
            return Ok(());
        }
        let number = fast_float2::parse::<f64, _>(&word).map_err(|_| {
            bad_input!(
                "{:?} is not a number",
                decoded(&word[..word.len().min(BYTES_SHOWN)])
            )
        })?;
        word.clear();
        self.count += 1;
        self.file
            .write_all(&number.to_le_bytes())
            .map_err(cannot_keep)
    }

    /// The numbers at `places`. No more may be added after this.
    fn numbers(&mut self, places: Range<u64>) -> Result<impl Iterator<Item = Result<f64>>> {
        let start = SeekFrom::Start(places.start * NUMBER_BYTES);
        self.file.seek(start).map_err(cannot_keep)?;
        let mut reader = BufReader::new(self.file.get_ref());
        Ok(places.map(move |_| {
            let mut bytes = [0; NUMBER_BYTES as usize];
            reader.read_exact(&mut bytes).map_err(cannot_keep)?;
            Ok(f64::from_le_bytes(bytes))
        }))
    }
}

/// Cuts CSV into cells. The csv crate would hold a whole row in memory.
struct Scanner<R> {
    bytes: Bytes<BufReader<R>>,
    delimiter: u8,
    line: u64,
    has_ended: bool,
}

impl<R: Read> Scanner<R> {
    /// Hands the bytes of a cell to `take`, less every quote in it. Returns whether the row goes on.
    fn cell(&mut self, mut take: impl FnMut(u8) -> Result<()>) -> Result<bool> {
        let mut is_quoted = false;
        for byte in &mut self.bytes {
            let byte = byte.map_err(cannot_read)?;
            self.line += u64::from(byte == b'\n');
            match byte {
                b'"' => is_quoted = !is_quoted,
                b'\r' => {}
                _ if is_quoted => take(byte)?,
                b'\n' => return Ok(false),
                _ if byte == self.delimiter => return Ok(true),
                _ => take(byte)?,
            }
        }
        require!(!is_quoted, "a quote is never closed, so the file was cut");
        self.has_ended = true;
        Ok(false)
    }

    /// Reads a cell into `word`, or into `numbers` if those are given. Returns whether the row goes on.
    fn read_into(&mut self, word: &mut Vec<u8>, mut numbers: Option<&mut Waiting>) -> Result<bool> {
        word.clear();
        let goes_on = self.cell(|byte| match &mut numbers {
            Some(numbers) if byte.is_ascii_whitespace() => numbers.take(word),
            _ => {
                require!(word.len() < LONGEST_WORD, "a word is longer than 1 MB");
                word.push(byte);
                Ok(())
            }
        })?;
        numbers.map_or(Ok(()), |numbers| numbers.take(word))?;
        Ok(goes_on)
    }

    fn row(&mut self, names: &[String], times: &mut Waiting, values: &mut Waiting) -> Result<Row> {
        let mut row = Row {
            line: self.line,
            ..Row::default()
        };
        let (first_time, first_value) = (times.count, values.count);
        let mut names = names.iter().map(String::as_str);
        let mut word = Vec::new();
        let mut goes_on = true;
        while goes_on {
            let name = names.next().unwrap_or_default();
            let label = LABELS.iter().position(|label| *label == name);
            goes_on = match name {
                TIMES => self.read_into(&mut word, Some(times))?,
                VALUES => self.read_into(&mut word, Some(values))?,
                _ if label.is_some() => self.read_into(&mut word, None)?,
                _ => self.cell(|_| Ok(()))?,
            };
            if let Some(label) = label {
                row.labels[label] = decoded(&word);
            }
        }
        row.times = first_time..times.count;
        row.values = first_value..values.count;
        let (time_count, value_count) = (times.count - first_time, values.count - first_value);
        require!(
            time_count == value_count,
            "the vector has {time_count} times and {value_count} values"
        );
        Ok(row)
    }
}

impl Run {
    /// Returns false for a result that is no vector.
    fn take(&mut self, row: Row) -> bool {
        let [_, kind, module, name, key, value] = row.labels.clone();
        let item = (module, name);
        match kind.as_str() {
            "runattr" | "config" => self.attributes.push((key, value)),
            "itervar" => self.variables.push((key, value)),
            "attr" => match self.latest.get(&item) {
                Some(&index) => self.vectors[index].1.push((key, value)),
                None => self.early.entry(item).or_default().push((key, value)),
            },
            "vector" => {
                let attributes = self.early.remove(&item).unwrap_or_default();
                self.latest.insert(item, self.vectors.len());
                self.vectors.push((row, attributes));
            }
            "param" | "" => {}
            _ => return false,
        }
        true
    }

    fn record(self, runs: &mut Runs, times: &mut Waiting, values: &mut Waiting) -> Result<()> {
        for (key, value) in &self.attributes {
            runs.describe_run(key, value);
        }
        for (name, value) in &self.variables {
            runs.set_variable(name, value);
        }
        for (row, attributes) in self.vectors {
            let [_, _, module, name, ..] = &row.labels;
            let index = runs.declare(module, name, VALUES)?;
            for (key, value) in &attributes {
                runs.describe_vector(index, key, value);
            }
            let points = times.numbers(row.times)?.zip(values.numbers(row.values)?);
            for (count, (time, value)) in (1u64..).zip(points) {
                let position = || format!("line {}, value {count}", row.line);
                let time = time?;
                require!(time.is_finite(), "{}: its time is not a number", position());
                // Every vector's times count towards the end of the run, whether it is wanted or not.
                runs.pass_event(time);
                runs.add(index, Some(time), value?, position)?;
            }
        }
        runs.finish_run()
    }
}

pub fn read(source: impl Read, header: &Header, collection: &mut Collection) -> Result<()> {
    let mut recorded = Runs::new(collection)?;
    let mut scanner = Scanner {
        bytes: BufReader::new(source).bytes(),
        delimiter: header.delimiter,
        line: 1,
        has_ended: false,
    };
    let mut times = Waiting::new()?;
    let mut values = Waiting::new()?;
    let mut runs: Vec<Run> = Vec::new();
    let mut indices = HashMap::new();
    let mut other_results = 0;
    while scanner.cell(|_| Ok(()))? {}
    while !scanner.has_ended {
        let line = scanner.line;
        let row = scanner.row(&header.names, &mut times, &mut values);
        let row = row.map_err(|error| error.at(format_args!("line {line}")))?;
        let index = *indices.entry(row.labels[0].clone()).or_insert_with(|| {
            runs.push(Run::default());
            runs.len() - 1
        });
        other_results += u64::from(!runs[index].take(row));
    }
    for run in runs {
        run.record(&mut recorded, &mut times, &mut values)?;
    }
    recorded.finish()?;
    collection.left_out(other_results, "row", "of scalars, statistics or histograms");
    Ok(())
}
