//! A workbook's dates, times of day and durations. A cell holds a number of days, and its format says which it is.

use jiff::{Span, SpanRelativeTo};

use super::converted::{self, SECONDS_A_DAY, Text};

/// The days from day 0 of each date system until 1970.
const DAYS_FROM_1900: f64 = 25_569.0;
const DAYS_FROM_1904: f64 = 24_107.0;
/// Excel counts a 29 February 1900, so its days before that one are numbered one too low.
const FALSE_LEAP_DAY: f64 = 60.0;
/// In days, about 27 years. A cell with more is a date, even if it shows only the time.
const LONGEST_DURATION: f64 = 10_000.0;

/// What a number format shows.
#[derive(Clone, Copy, Default)]
pub struct Shown {
    year: bool,
    clock: bool,
    /// Hours, minutes or seconds without a limit, as in [h]:mm.
    elapsed: bool,
    /// The format `0`, which pandas gives to durations.
    pub whole_number: bool,
}

impl Shown {
    pub fn of(format: &str) -> Shown {
        let mut shown = Shown {
            whole_number: format == "0",
            ..Shown::default()
        };
        let format = format.to_lowercase();
        let mut letters = format.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '"' => drop(letters.find(|&letter| letter == '"')),
                '\\' | '_' | '*' => drop(letters.next()),
                '[' => {
                    let inner: String = letters.by_ref().take_while(|&end| end != ']').collect();
                    shown.elapsed |= inner.chars().all(|letter| "hms".contains(letter));
                }
                'y' | 'e' => shown.year = true,
                'h' | 's' => shown.clock = true,
                _ => {}
            }
        }
        shown
    }
}

/// Adds a cell of so many `days`. A duration or a time of day becomes seconds.
pub fn add_days(days: f64, shown: Shown, is_from_1904: bool, text: &mut Text) {
    let is_time_of_day = (0.0..1.0).contains(&days) && !(is_from_1904 && shown.year);
    let is_duration = shown.elapsed || shown.clock && !shown.year && days.abs() < LONGEST_DURATION;
    if is_time_of_day || is_duration {
        // A number of days cannot hold whole seconds exactly.
        return text.duration((days * SECONDS_A_DAY as f64 * 1e6).round() / 1e6);
    }
    let days_since_1970 = match is_from_1904 {
        true => days - DAYS_FROM_1904,
        false if (1.0..FALSE_LEAP_DAY).contains(&days) => days + 1.0 - DAYS_FROM_1900,
        false => days - DAYS_FROM_1900,
    };
    let milliseconds = (days_since_1970 * SECONDS_A_DAY as f64 * 1e3).round() as i64;
    match converted::civil(i128::from(milliseconds) * 1_000_000) {
        Some(date) => text.value(format_args!("{date:.3}")),
        None => text.words(converted::NOT_A_DATE),
    }
}

/// Adds a cell that is stored as ISO 8601. A duration such as PT29H52M becomes seconds.
pub fn add_iso(iso: &str, shown: Shown, text: &mut Text) {
    let span = iso
        .contains('P')
        .then(|| iso.parse::<Span>().ok())
        .flatten();
    let duration = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok());
    match duration {
        Some(duration) => text.duration(duration.as_secs_f64()),
        // Programs disagree on the day that such a duration counts from.
        None if shown.elapsed && iso.contains('T') => {
            text.words(&format!("a duration stored as the date {iso}"))
        }
        None => text.words(iso),
    }
}
