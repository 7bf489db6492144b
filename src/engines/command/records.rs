//! Turns what an outside program writes, as text or in binary, into checked records of numbers.
//!
//! A fault is reported only when its record is needed, so it does not matter how far ahead a program has written.
//!
//! In a model with measures over time, each record begins with the clock: the program's simulated time.

use super::child::{Child, NoOutput};
use super::specialised::specialised;
use crate::error::{Error, Result, failure};
use crate::models::{Command, RecordFormat};
use crate::random::SimdLevel;

/// The longest line of text, in bytes. A program that prints more without a line end is not printing
/// observations.
const LONGEST_LINE: usize = 1 << 20;
/// The most bytes of bad output that a message quotes.
const BYTES_SHOWN: usize = 200;
/// This many numbers are decoded at once, few enough to stay in the first-level cache.
pub const NUMBERS_AT_ONCE: usize = 2048;
/// The largest size of a value. Beyond it a square overflows. Misaligned bytes soon give such a number, or a
/// subnormal one.
const LARGEST: f64 = 1e150;
/// This many bytes at the start of binary output are checked for being text.
const FIRST_BYTES: usize = 32;
/// The highest byte of a float from 3e-5 to 8e9 is one of these. Its other bytes may be printable by chance, so such
/// floats are not taken for text.
const USUAL_EXPONENTS: &[u8] = b"?@A";

/// The records of one running program.
pub struct Records {
    child: Child,
    simd: SimdLevel,
    /// Whole records, one after another.
    decoded: Vec<f64>,
    /// Where the next record starts in `decoded`.
    next: usize,
    /// How many records have been taken.
    pub taken: u64,
    /// The time in the latest record that was decoded.
    clock: f64,
    first_bytes: Vec<u8>,
}

impl Records {
    pub fn new(child: Child, simd: SimdLevel) -> Records {
        Records {
            child,
            simd,
            decoded: Vec::new(),
            next: 0,
            taken: 0,
            clock: 0.0,
            first_bytes: Vec::new(),
        }
    }

    /// Returns from one to `most` of the next records, which stay until they are taken.
    pub fn peek(&mut self, model: &Command, most: u64) -> Result<&[f64]> {
        let width = model.record_width();
        let at_once = NUMBERS_AT_ONCE.div_ceil(width);
        let most = most.min(at_once as u64) as usize;
        if self.next == self.decoded.len() {
            self.next = 0;
            match model.format {
                RecordFormat::Text => self.decode_lines(model, most)?,
                RecordFormat::Binary => self.decode_floats(model, at_once)?,
            }
        }
        let rest = &self.decoded[self.next..];
        Ok(&rest[..rest.len().min(most * width)])
    }

    pub fn take(&mut self, model: &Command, count: usize) {
        self.next += count * model.record_width();
        self.taken += count as u64;
    }

    fn decode_lines(&mut self, model: &Command, most: usize) -> Result<()> {
        let is_ready =
            |bytes: &[u8]| memchr::memchr(b'\n', bytes).is_some() || bytes.len() > LONGEST_LINE;
        self.decoded.clear();
        self.wait_for(model, is_ready)?;
        for count in 0..most {
            let bytes = self.child.unread();
            let end = memchr::memchr(b'\n', bytes);
            let start = self.decoded.len();
            let fault = match end {
                None if count > 0 => break,
                None => Some(format!("is longer than 1 MB{}", binary_hint(bytes))),
                Some(end) => match parse(&bytes[..end], model.record_width(), &mut self.decoded) {
                    false => Some(bad_line(model, &bytes[..end])),
                    true if model.has_clock() => clock_fault(self.clock, self.decoded[start]),
                    true => None,
                },
            };
            if let Some(fault) = fault {
                self.decoded.truncate(start);
                return self.fail_if_needed(model, &fault);
            }
            self.clock = self.decoded[start];
            self.child.consume(end.map_or(0, |end| end + 1));
        }
        Ok(())
    }

    fn decode_floats(&mut self, model: &Command, most: usize) -> Result<()> {
        let width = model.record_width();
        let size = width * size_of::<f64>();
        self.wait_for(model, |bytes| bytes.len() >= size)?;
        self.refuse_text(size)?;
        let bytes = self.child.unread();
        let (words, _) = bytes[..(bytes.len() / size).min(most) * size].as_chunks();
        self.decoded.resize(words.len(), 0.0);
        let are_sound = specialised(
            self.simd,
            width,
            #[inline(always)]
            |width| {
                copy_floats(words, &mut self.decoded)
                    && (!model.has_clock() || are_in_order(&self.decoded, width, self.clock))
            },
        );
        if !are_sound && let Some((place, fault)) = self.first_fault(model) {
            self.decoded.truncate(place * width);
            self.fail_if_needed(model, &fault)?;
        }
        self.clock = self.decoded[self.decoded.len() - width];
        self.child.consume(size_of_val(&self.decoded[..]));
        Ok(())
    }

    /// The first bad record among the decoded ones, and what is wrong with it.
    fn first_fault(&self, model: &Command) -> Option<(usize, String)> {
        let records = self.decoded.chunks_exact(model.record_width());
        let mut clock = self.clock;
        records.enumerate().find_map(|(place, record)| {
            let before = std::mem::replace(&mut clock, record[0]);
            let of_clock = || clock_fault(before, record[0]).filter(|_| model.has_clock());
            Some((place, value_fault(model, record).or_else(of_clock)?))
        })
    }

    /// Digits and spaces make valid floats, so text must be told by its bytes.
    fn refuse_text(&mut self, record_size: usize) -> Result<()> {
        let consumed = self.taken as usize * record_size;
        if consumed >= FIRST_BYTES {
            return Ok(());
        }
        let unread = self.child.unread();
        self.first_bytes.truncate(consumed);
        self.first_bytes
            .extend(unread.iter().take(FIRST_BYTES - consumed));
        if self.first_bytes.len() < FIRST_BYTES || !is_text(&self.first_bytes) {
            return Ok(());
        }
        Err(failure!(
            "the program wrote text, {:?}, but model.format is \"binary\"; send messages to stderr{}",
            String::from_utf8_lossy(&self.first_bytes),
            self.child.stderr_excerpt()
        ))
    }

    /// Reports a `fault` in the record after the decoded ones, unless good records are still to be used first.
    fn fail_if_needed(&mut self, model: &Command, fault: &str) -> Result<()> {
        match self.decoded.is_empty() {
            true => Err(self.error(model, fault)),
            false => Ok(()),
        }
    }

    /// The error for a `fault` in the next record.
    pub fn error(&mut self, model: &Command, fault: &str) -> Error {
        let words = self.child.stderr_excerpt();
        failure!("{} {} {fault}{words}", noun(model), self.taken + 1)
    }

    fn wait_for(&mut self, model: &Command, is_ready: impl Fn(&[u8]) -> bool) -> Result<()> {
        let Err(no_output) = self.child.read_until(is_ready) else {
            return Ok(());
        };
        let unread = self.child.unread();
        let remark = match model.format {
            _ if unread.is_empty() => String::new(),
            RecordFormat::Text => binary_hint(unread).into(),
            RecordFormat::Binary => format!(
                ". Record {} is cut short, after {} of its {} bytes",
                self.taken + 1,
                unread.len(),
                model.record_width() * size_of::<f64>()
            ),
        };
        let problem = match no_output {
            NoOutput::Interrupted => return Err(failure!("a signal came")),
            NoOutput::TimedOut => format!(
                "printed no {} for {} seconds; if it is only slow or buffers its output, raise model.timeout",
                noun(model),
                model.timeout
            ),
            NoOutput::Closed => format!(
                "{}, but should print until its pipe closes",
                self.child.ending()
            ),
        };
        let words = self.child.stderr_excerpt();
        Err(failure!("the program {problem}{remark}{words}"))
    }
}

fn noun(model: &Command) -> &'static str {
    match model.format {
        RecordFormat::Text => "line",
        RecordFormat::Binary => "record",
    }
}

/// What a record holds, in order.
fn column_names(model: &Command) -> Vec<&str> {
    let clock = model.has_clock().then_some("the clock");
    let measures = model.measures.iter().map(String::as_str);
    clock.into_iter().chain(measures).collect()
}

/// Appends the numbers of `line`, and returns whether it is just `width` of them.
fn parse(line: &[u8], width: usize, values: &mut Vec<f64>) -> bool {
    let start = values.len();
    let fields = line.split(|&byte| byte.is_ascii_whitespace() || byte == b',');
    for field in fields.filter(|field| !field.is_empty()) {
        match fast_float2::parse::<f64, _>(field) {
            Ok(value) if value.is_finite() => values.push(value),
            _ if field == b"-" => values.push(f64::NAN),
            _ => return false,
        }
    }
    values.len() - start == width
}

fn bad_line(model: &Command, line: &[u8]) -> String {
    format!(
        "is {:?}, but should hold one number for each of: {}{}",
        String::from_utf8_lossy(&line[..line.len().min(BYTES_SHOWN)]),
        column_names(model).join(", "),
        binary_hint(line)
    )
}

fn binary_hint(bytes: &[u8]) -> &'static str {
    match bytes.contains(&0) || str::from_utf8(bytes).is_err() {
        true => ". If the program writes binary records, set model.format = \"binary\"",
        false => "",
    }
}

fn is_text(bytes: &[u8]) -> bool {
    let is_printable = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let is_unusual = |word: &[u8; 8]| {
        let highest = u64::from_ne_bytes(*word).to_be_bytes()[0];
        !USUAL_EXPONENTS.contains(&highest)
    };
    bytes.iter().all(is_printable) && bytes.as_chunks().0.iter().any(is_unusual)
}

/// Decodes `words` into `values`, and returns whether all are in range. With no early exit, the loop is
/// vectorised.
#[inline(always)]
fn copy_floats(words: &[[u8; 8]], values: &mut [f64]) -> bool {
    let mut faults = 0;
    for (word, value) in words.iter().zip(values) {
        *value = f64::from_ne_bytes(*word);
        faults |= u64::from(is_out_of_range(*value));
    }
    faults == 0
}

/// Whether the clocks of `records` never fall, from `before` on.
#[inline(always)]
fn are_in_order(records: &[f64], width: usize, before: f64) -> bool {
    let mut latest = before;
    let mut count = 0;
    for record in records.chunks_exact(width) {
        count += usize::from(record[0] >= latest);
        latest = record[0];
    }
    count == records.len() / width
}

#[inline(always)]
fn is_out_of_range(value: f64) -> bool {
    let size = value.abs();
    (size > LARGEST) | ((size > 0.0) & (size < f64::MIN_POSITIVE))
}

fn value_fault(model: &Command, record: &[f64]) -> Option<String> {
    let place = record.iter().position(|&value| is_out_of_range(value))?;
    let names = column_names(model);
    let value = record[place];
    let advice = match value.is_infinite() {
        true => "which must be finite; NaN stands for no value".into(),
        false => format!(
            "which must be 0 or of a size from 1e-307 to {LARGEST:e}. A record is one 64-bit float for each \
             of: {}. Does the program write text, other types or record markers to stdout?",
            names.join(", ")
        ),
    };
    Some(format!("has {value:e} for {}, {advice}", names[place]))
}

fn clock_fault(before: f64, clock: f64) -> Option<String> {
    if clock.is_nan() {
        return Some("has no value for the clock, which comes first with model.over_time".into());
    }
    (clock < before).then(|| {
        format!(
            "turns the clock back from {before:?} to {clock:?}. With model.over_time the clock comes \
             first, starts at 0 or later, and never falls"
        )
    })
}
