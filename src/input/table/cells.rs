//! Cuts a line into cells, and reads a cell as a number.

use std::ops::Range;

use super::thousands;
use crate::input::lines::decoded;

/// Words that stand for a missing value.
const MISSING: [&str; 12] = [
    "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "-", "?",
];

/// The cells of one line.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub line: &'a [u8],
    pub cells: &'a [Range<usize>],
    /// Of the line, counted from 1.
    pub number: u64,
}

impl<'a> Row<'a> {
    /// Without its padding. A cell beyond the end of the row is empty.
    #[inline(always)]
    pub fn cell(self, column: usize) -> &'a [u8] {
        self.cells
            .get(column)
            .map_or(&[], |place| self.line[place.clone()].trim_ascii())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    pub decimal_comma: bool,
    /// Whether the decimal mark is certain, so that the other mark groups thousands even in 1,500.
    is_mark_certain: bool,
}

impl Dialect {
    pub fn new(delimiter: u8, decimal_comma: bool) -> Dialect {
        Dialect {
            delimiter,
            decimal_comma,
            is_mark_certain: false,
        }
    }

    pub fn with_certain_mark(self) -> Dialect {
        Dialect {
            is_mark_certain: true,
            ..self
        }
    }

    /// The number of cells in a line, with the empty ones.
    pub fn count_cells(self, line: &str) -> usize {
        let mut cells = Vec::new();
        self.split(line.as_bytes(), &mut cells);
        cells.len()
    }

    /// Sets `cells` to the places of the cells, inside their quotes. False if a quote is still open.
    #[inline]
    pub fn split(self, line: &[u8], cells: &mut Vec<Range<usize>>) -> bool {
        let is_padding = |byte: u8| byte == b' ' || byte == b'\t' && self.delimiter != b'\t';
        let is_delimiter = |byte: u8| {
            if self.delimiter == b' ' {
                is_padding(byte)
            } else {
                byte == self.delimiter
            }
        };
        let mut at = 0;
        cells.clear();
        loop {
            at += line[at..]
                .iter()
                .take_while(|&&byte| is_padding(byte))
                .count();
            if self.delimiter == b' ' && at == line.len() {
                return true;
            }
            let start = at;
            let mut quoted = None;
            while line.get(at) == Some(&b'"') {
                let Some(length) = memchr::memchr(b'"', &line[at + 1..]) else {
                    return false;
                };
                at += length + 2;
                quoted = Some(start + 1..at - 1);
            }
            let rest = line[at..]
                .iter()
                .take_while(|&&byte| !is_delimiter(byte))
                .count();
            cells.push(
                quoted
                    .filter(|_| line[at..at + rest].trim_ascii().is_empty())
                    .unwrap_or(start..at + rest),
            );
            at += rest + 1;
            if at > line.len() {
                return true;
            }
        }
    }

    pub fn is_number(self, cell: &str) -> bool {
        self.number(cell.as_bytes()).is_some()
    }

    /// The cells of a line as text, without empty ones at its end.
    pub fn texts(self, line: &str) -> Vec<String> {
        let mut cells = Vec::new();
        self.split(line.as_bytes(), &mut cells);
        let mut texts: Vec<String> = cells
            .into_iter()
            .map(|cell| line[cell].trim().replace("\"\"", "\""))
            .collect();
        texts.truncate(
            texts
                .iter()
                .rposition(|text| !text.is_empty())
                .map_or(0, |last| last + 1),
        );
        texts
    }

    /// A finite number.
    #[inline(always)]
    pub fn number(self, cell: &[u8]) -> Option<f64> {
        short_decimal(cell, if self.decimal_comma { b',' } else { b'.' })
            .or_else(|| self.any_number(cell))
    }

    fn any_number(self, cell: &[u8]) -> Option<f64> {
        self.ungrouped_number(cell)
            .or_else(|| self.grouped_number(cell))
    }

    #[cold]
    fn grouped_number(self, cell: &[u8]) -> Option<f64> {
        let number = match str::from_utf8(cell) {
            Ok(text) => thousands::parse(text.trim(), self.decimal_comma),
            Err(_) => thousands::parse(decoded(cell).trim(), self.decimal_comma),
        }?;
        (self.is_mark_certain || !number.is_ambiguous).then_some(number.value)
    }

    /// A finite number with no separators between its thousands.
    pub fn ungrouped_number(self, cell: &[u8]) -> Option<f64> {
        let cell = cell.trim_ascii();
        let mut copy = [0; 64];
        // A comma at the end is a delimiter before an empty cell.
        let digits = match copy
            .get_mut(..cell.len())
            .filter(|_| self.decimal_comma && !cell.ends_with(b","))
        {
            Some(copy) => {
                // A point then groups thousands, and must not be read as a decimal one.
                copy.iter_mut().zip(cell).for_each(|(to, &from)| {
                    *to = if from == b',' {
                        b'.'
                    } else if from == b'.' {
                        b'?'
                    } else {
                        from
                    }
                });
                copy
            }
            None => cell,
        };
        fast_float2::parse::<f64, _>(digits)
            .ok()
            .or_else(|| fortran_number(digits))
            .or_else(|| self.typeset_number(cell))
            .filter(|value| value.is_finite())
    }

    /// A number with a typographic minus, or padded with no-break spaces.
    #[cold]
    fn typeset_number(self, cell: &[u8]) -> Option<f64> {
        if cell.is_ascii() {
            return None;
        }
        let plain = decoded(cell).trim().replace('\u{2212}', "-");
        plain
            .is_ascii()
            .then(|| self.ungrouped_number(plain.as_bytes()))?
    }
}

/// A double holds this many digits, and as many powers of ten, exactly. Dividing one by the other then rounds
/// correctly.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14,
];

/// Reads up to 15 characters of digits, perhaps with a decimal `mark`. Most cells are such, and this is twice as fast
/// for them as the general parser.
#[inline(always)]
fn short_decimal(cell: &[u8], mark: u8) -> Option<f64> {
    if cell.is_empty() || cell.len() > EXACT_DIGITS {
        return None;
    }
    let mut digits = 0u64;
    let mut read = |part: &[u8]| {
        let mut count = 0;
        for digit in part
            .iter()
            .map(|byte| byte.wrapping_sub(b'0'))
            .take_while(|&digit| digit < 10)
        {
            digits = 10 * digits + u64::from(digit);
            count += 1;
        }
        count
    };
    let decimals = match &cell[read(cell)..] {
        [] => 0,
        [first, rest @ ..] if *first == mark && !rest.is_empty() && read(rest) == rest.len() => {
            rest.len()
        }
        _ => return None,
    };
    Some(digits as i64 as f64 / POWERS_OF_TEN[decimals])
}

/// Fortran writes 1.5D+02, and leaves the letter out of an exponent of three digits, as in 1.5-120.
#[cold]
fn fortran_number(cell: &[u8]) -> Option<f64> {
    let is_signed = |place: usize| matches!(cell.get(place), Some(b'+' | b'-'));
    let (mantissa, exponent) = match cell.iter().position(|byte| b"dDqQ".contains(byte)) {
        // Without a point or a sign, it is more likely a name such as 3D1.
        Some(place) if cell.contains(&b'.') || is_signed(place + 1) => {
            (&cell[..place], &cell[place + 1..])
        }
        None if cell.contains(&b'.') => cell.split_at(
            cell.len()
                .checked_sub(4)
                .filter(|&place| is_signed(place))?,
        ),
        _ => return None,
    };
    fast_float2::parse([mantissa, b"e", exponent].concat()).ok()
}

pub fn is_missing(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii();
    cell.is_empty()
        || MISSING
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// 1 for "true" and 0 for "false", in upper or lower case, as JMeter, R and Python write them.
pub fn truth(cell: &[u8]) -> Option<f64> {
    let cell = cell.trim_ascii();
    let is_true = cell.eq_ignore_ascii_case(b"true");
    (is_true || cell.eq_ignore_ascii_case(b"false")).then_some(is_true.into())
}

/// Whether a line starts with #, % or //. A spreadsheet's errors also start with a hash, but are cells.
#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    const ERRORS: [&str; 7] = [
        "#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!",
    ];
    match line.trim_ascii_start() {
        text @ [b'#', ..] => !ERRORS
            .iter()
            .any(|error| text.starts_with(error.as_bytes())),
        text => text.starts_with(b"%") || text.starts_with(b"//"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]

        #[test]
        fn a_decimal_has_the_bits_that_the_standard_library_gives(text in "[0-9]{0,9}[.]{0,2}[0-9]{0,9}") {
            let dialect = Dialect::new(b',', false);
            prop_assert_eq!(dialect.number(text.as_bytes()), text.parse().ok());
        }
    }
}
