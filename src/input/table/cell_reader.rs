//! Reads the cells of each column as numbers, in the notation that its name and its first rows show.

use super::cells::{self, Row, is_missing};
use super::dates::{self, Moment};
use super::decimal_mark::ambiguous_mark;
use super::durations::{self, Duration, Style};
use super::form::Kind;
use super::notation::{ClockBasis, Notation};
use super::shape::Shape;
use super::thousands;
use crate::error::{Error, bad_input};
use crate::input::collection::{Collection, MISSING_HINT};
use crate::input::lines::decoded;
use crate::input::selection::Clock;

/// The most characters of a bad cell that a message quotes.
const CHARACTERS_SHOWN: usize = 40;

/// A cell that is missing or holds no value.
#[derive(Debug, Clone, Copy)]
pub struct Unread {
    pub column: usize,
}

pub struct CellReader<'a> {
    pub shape: &'a Shape,
    /// One for each column.
    pub notations: Vec<Notation>,
    /// The second that dates count from. It is near the data, so that their fractions are kept.
    epoch: i64,
}

impl<'a> CellReader<'a> {
    pub fn new(shape: &'a Shape, collection: &Collection) -> Self {
        let notation = |column| Notation::of(shape, column, collection);
        CellReader {
            shape,
            notations: (0..shape.width()).map(notation).collect(),
            epoch: 0,
        }
    }

    /// Makes dates count from the first one in the first of `columns` that has any.
    pub fn start_dates_at(&mut self, mut columns: impl Iterator<Item = usize>) {
        let first_date = |column: usize| {
            let day_first = self.notations[column].day_first;
            let mut cells = self.shape.sample_of(column);
            cells.find_map(|cell| dates::parse(cell, day_first))
        };
        self.epoch = columns.find_map(first_date).map_or(0, |date| date.seconds);
    }

    #[inline(always)]
    pub fn value(&self, row: Row, column: usize) -> Result<f64, Unread> {
        let cell = row.cell(column);
        let number = match self.notations[column].accepts_bare_numbers {
            true => self.shape.form.dialect.number(cell),
            false => None,
        };
        number
            .or_else(|| self.other_value(cell, column))
            .ok_or(Unread { column })
    }

    /// The value of a column of times. A time of day is on the date in the cell before it, if there is one.
    #[inline(always)]
    pub fn time(&self, row: Row, column: usize) -> Result<f64, Unread> {
        let time = self.value(row, column)?;
        match self.notations[column].follows_a_date {
            true => Ok(self.value(row, column - 1)? + time),
            false => Ok(time),
        }
    }

    pub fn seconds_of(&self, date: Moment) -> f64 {
        (date.seconds - self.epoch) as f64 + date.fraction
    }

    #[inline(never)]
    fn other_value(&self, cell: &[u8], column: usize) -> Option<f64> {
        let notation = &self.notations[column];
        if self.shape.kind(column) == Kind::Numbers {
            return None;
        }
        let recoded;
        let text = match str::from_utf8(cell) {
            Ok(text) => text,
            Err(_) => {
                recoded = decoded(cell);
                &recoded
            }
        };
        cells::truth(cell)
            .or_else(|| Some(self.seconds_of(dates::parse(text, notation.day_first)?)))
            .or_else(|| notation.seconds_of(self.duration(text)?))
            // Zero needs no unit.
            .or_else(|| {
                self.shape
                    .form
                    .dialect
                    .number(cell)
                    .filter(|&number| number == 0.0)
            })
    }

    pub fn duration(&self, text: &str) -> Option<Duration> {
        durations::parse(text, self.shape.form.dialect.decimal_comma)
    }

    /// Whether the cell shows that its column's times such as 3:38 are m:s, where h:m was assumed.
    pub fn overturns_clock(&self, row: Row, column: usize) -> bool {
        let duration = self.duration(&decoded(row.cell(column)));
        self.shape.kind(column) != Kind::Numbers
            && duration.is_some_and(|duration| self.notations[column].is_overturned_by(duration))
    }

    /// Says why a cell was not read.
    pub fn error(&self, row: Row, Unread { column }: Unread) -> Error {
        let text = decoded(row.cell(column));
        let name = self.shape.names.get(column);
        let name = name.map(|name| format!(" ({name})")).unwrap_or_default();
        let problem = self.problem(&text, column);
        bad_input!(
            "line {}, column {}{name}: {problem}",
            row.number,
            column + 1
        )
    }

    fn problem(&self, text: &str, column: usize) -> String {
        let dialect = self.shape.form.dialect;
        let notation = &self.notations[column];
        let shown: String = text.chars().take(CHARACTERS_SHOWN).collect();
        let (mark, other_mark) = if dialect.decimal_comma {
            (',', '.')
        } else {
            ('.', ',')
        };
        let duration = self
            .duration(text)
            .filter(|_| self.shape.kind(column) != Kind::Numbers);
        let hint = match duration {
            _ if text.is_empty() => return format!("the cell is empty{MISSING_HINT}"),
            _ if is_missing(text.as_bytes()) => MISSING_HINT.into(),
            _ if dialect.is_number(text) => {
                return format!(
                    "{shown:?} has no unit, while the other cells of its column have one"
                );
            }
            _ if thousands::is_ambiguous(text) => return ambiguous_mark(&shown),
            Some(Duration {
                style: Style::LoneM,
                ..
            }) => "; m could be minutes or metres, so write min".into(),
            Some(_)
                if (notation.clock, notation.clock_basis)
                    == (Clock::HoursMinutes, ClockBasis::Assumed) =>
            {
                return format!(
                    "{shown:?} suggests that the times with two parts before it are minutes and seconds; give \
                     --clock m:s if so, and --clock h:m if not"
                );
            }
            _ if dates::needs_order(text) => {
                "; if it is a date, --date-order says whether its day or its month comes first"
                    .into()
            }
            _ if text.contains(other_mark) => {
                format!("; the decimal mark was taken to be \"{mark}\", which --decimal changes")
            }
            _ => String::new(),
        };
        format!("{shown:?} is not a number{hint}")
    }
}
