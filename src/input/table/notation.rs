//! How one column writes its values, as its name and its first rows show. A time with two parts, such as 3:38, may be
//! h:m or m:s, and `Clock` says which.

use super::dates;
use super::durations::{self, DAY, Duration, Style};
use super::form::Kind;
use super::name_hints;
use super::shape::Shape;
use crate::error::{Result, require};
use crate::input::collection::Collection;
use crate::input::selection::Clock;

/// The words on either side of a colon by which a header describes a time, as in "talk (mm:ss)".
const HOUR_WORDS: [&str; 6] = ["h", "hh", "hr", "hrs", "hour", "hours"];
const MINUTE_WORDS: [&str; 7] = ["m", "mm", "mmm", "min", "mins", "minute", "minutes"];
const SECOND_WORDS: [&str; 6] = ["s", "ss", "sec", "secs", "second", "seconds"];
/// A column is in order if at most one value in this many is below the one before it.
const RARELY_FALLS: usize = 20;
/// With fewer rows, a column can be in order by chance.
const FEWEST_IN_ORDER: usize = 8;

/// What decided the meaning of a column's times with two parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClockBasis {
    /// The column's header or its other cells.
    File,
    Flag,
    Assumed,
}

pub struct Notation {
    /// False where the cells carry units, so that a bare number could be in any of them.
    pub accepts_bare_numbers: bool,
    /// Whether the previous column has dates without times, which this column may complete.
    pub follows_a_date: bool,
    pub day_first: Option<bool>,
    /// The zone of the column's first date, as it is written.
    pub zone: Option<String>,
    pub clock: Clock,
    pub clock_basis: ClockBasis,
    /// The styles of the durations in the first rows, each once.
    pub styles: Vec<Style>,
    /// Whether the column's first rows look like the readings of a clock, and not like lengths of time.
    is_like_a_clock: bool,
}

impl Notation {
    pub fn of(shape: &Shape, column: usize, collection: &Collection) -> Notation {
        let selection = collection.selection;
        let may_hold_times = shape.kind(column) != Kind::Numbers;
        let cells = || shape.sample_of(column).filter(|_| may_hold_times);
        let decimal_comma = shape.form.dialect.decimal_comma;
        let durations: Vec<Duration> = cells()
            .filter_map(|cell| durations::parse(cell, decimal_comma))
            .collect();
        let follows_a_date =
            column > 0 && shape.kind(column) == Kind::Durations && holds_days(shape, column - 1);
        let rises = durations.len() >= FEWEST_IN_ORDER
            && is_in_order(durations.iter().map(|duration| duration.seconds));
        let has_hour_of_day = |cell: &str| {
            cell.split_once(':')
                .is_some_and(|(hours, _)| hours.len() == 2 && hours < "24")
        };
        let are_times_of_day = (follows_a_date || name_hints::is_of_an_event(&shape.name(column)))
            && cells().all(has_hour_of_day);
        let mut notation = Notation {
            accepts_bare_numbers: true,
            follows_a_date,
            day_first: selection.day_first.or_else(|| day_first_in(cells())),
            zone: cells()
                .find(|cell| dates::is_date(cell))
                .and_then(dates::zone)
                .map(String::from),
            clock: selection.clock.unwrap_or(Clock::HoursMinutes),
            clock_basis: selection
                .clock
                .map_or(ClockBasis::Assumed, |_| ClockBasis::Flag),
            styles: crate::text::distinct(
                durations.iter().map(|duration| duration.style),
                usize::MAX,
            ),
            is_like_a_clock: rises || are_times_of_day,
        };
        notation.accepts_bare_numbers =
            shape.kind(column) != Kind::Durations || !notation.has(Style::WithUnits);
        let has_minutes_elsewhere = collection.clocks.has_minutes(&shape.name(column));
        let in_file = clock_in_header(shape, column)
            .or(has_minutes_elsewhere.then_some(Clock::MinutesSeconds))
            .or_else(|| notation.clock_in_cells(&durations));
        if let Some(clock) = in_file {
            (notation.clock, notation.clock_basis) = (clock, ClockBasis::File);
        }
        notation
    }

    /// Whether the column has times with two parts that are read as hours and minutes for lack of evidence.
    pub fn assumes_hours(&self) -> bool {
        self.clock_basis == ClockBasis::Assumed && self.has(Style::TwoParts)
    }

    pub fn has(&self, style: Style) -> bool {
        self.styles.contains(&style)
    }

    /// Whether the column holds lengths of time, and not the readings of a clock.
    pub fn holds_lengths_of_time(&self) -> bool {
        !self.styles.is_empty() && !self.is_like_a_clock && !self.has(Style::TimeOfDay)
    }

    /// Whether the column holds times of day whose dates stand in the previous column.
    pub fn completes_a_date(&self) -> bool {
        self.follows_a_date && !self.holds_lengths_of_time()
    }

    fn clock_in_cells(&self, durations: &[Duration]) -> Option<Clock> {
        if self.has(Style::TimeOfDay) {
            return Some(Clock::HoursMinutes);
        }
        let shows_minutes = durations
            .iter()
            .any(|&duration| self.shows_minutes(duration));
        // A program that writes 0:03:38 does not omit hours, so its 3:38 lacks the seconds, as Java's times of day do.
        let has_zero_hours = |duration: &Duration| {
            duration.style == Style::WithHours && duration.seconds.abs() < 3600.0
        };
        let two_parts = durations
            .iter()
            .filter(|duration| duration.style == Style::TwoParts);
        let drops_seconds =
            durations.iter().any(has_zero_hours) && 2 * two_parts.count() < durations.len();
        (shows_minutes && !drops_seconds).then_some(Clock::MinutesSeconds)
    }

    /// Whether a cell is a sign that the column's times with two parts are minutes and seconds.
    fn shows_minutes(&self, duration: Duration) -> bool {
        match duration.style {
            Style::MinutesWithDecimals => true,
            Style::WithHours => !self.is_like_a_clock,
            _ => false,
        }
    }

    /// Whether a later cell shows that the hours and minutes that were assumed are minutes and seconds.
    pub fn is_overturned_by(&self, duration: Duration) -> bool {
        self.assumes_hours() && !self.has(duration.style) && self.shows_minutes(duration)
    }

    /// The seconds of a cell. `None` if the duration does not fit this column.
    pub fn seconds_of(&self, duration: Duration) -> Option<f64> {
        let could_be_metres = duration.style == Style::LoneM && !self.has(Style::WithUnits);
        (!could_be_metres && !self.is_overturned_by(duration))
            .then(|| self.seconds_by_clock(duration))
    }

    /// The seconds of any duration, with a time of two parts read as this column's are.
    pub fn seconds_by_clock(&self, duration: Duration) -> f64 {
        match (duration.style, self.clock) {
            (Style::TwoParts, Clock::MinutesSeconds) => duration.seconds / 60.0,
            _ => duration.seconds,
        }
    }

    /// Tells the other files what this one shows of the column `name`, and refuses if an earlier one was misread.
    pub fn share_clock(&self, name: &str, collection: &mut Collection) -> Result<()> {
        match (self.clock_basis, self.clock) {
            (ClockBasis::Assumed, _) if self.has(Style::TwoParts) => {
                collection.clocks.assume_hours(name)
            }
            (ClockBasis::File, Clock::MinutesSeconds) => collection.clocks.learn_minutes(name),
            _ => {}
        }
        require!(
            !collection.clocks.is_overturned(),
            "{name} has minutes and seconds here, but was read as hours and minutes before; give --clock"
        );
        Ok(())
    }
}

/// Whether a column holds dates that are all at midnight.
fn holds_days(shape: &Shape, column: usize) -> bool {
    let read = |cell| dates::parse(cell, Some(true)).or_else(|| dates::parse(cell, Some(false)));
    shape.kind(column) == Kind::Dates
        && shape
            .sample_of(column)
            .filter_map(read)
            .all(|date| date.seconds % DAY as i64 == 0)
}

/// Whether `values` rise, but for a few falls such as a clock's at midnight.
pub fn is_in_order(values: impl Iterator<Item = f64>) -> bool {
    let values: Vec<f64> = values.collect();
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    RARELY_FALLS * falls <= rises && rises > 0
}

pub fn clock_in_header(shape: &Shape, column: usize) -> Option<Clock> {
    let texts = [shape.names.get(column), shape.units.get(column)];
    texts.into_iter().flatten().find_map(|text| clock_in(text))
}

/// What a name or a unit says of times with two parts.
fn clock_in(text: &str) -> Option<Clock> {
    let parts: Vec<Vec<String>> = text.split(':').map(name_hints::all_words).collect();
    let has_colon_between = |before: &[&str], after: &[&str]| {
        let is_in = |word: Option<&String>, known: &[&str]| {
            word.is_some_and(|word| known.contains(&word.as_str()))
        };
        let mut pairs = parts.windows(2);
        pairs.any(|pair| is_in(pair[0].last(), before) && is_in(pair[1].first(), after))
    };
    // Under "h:mm:ss", a time with two parts lacks the hours, so minutes and seconds are tried first.
    if has_colon_between(&MINUTE_WORDS, &SECOND_WORDS) {
        return Some(Clock::MinutesSeconds);
    }
    has_colon_between(&HOUR_WORDS, &MINUTE_WORDS).then_some(Clock::HoursMinutes)
}

/// The order of the day and the month, if some date can be read in one order only and none in only the other.
fn day_first_in<'a>(cells: impl Iterator<Item = &'a str>) -> Option<bool> {
    let mut orders = Vec::new();
    // A year of two digits could also come first.
    let has_whole_year = |cell: &&str| {
        let third = cell.split(['/', '-', '.', ' ', ',']).nth(2);
        third.is_some_and(|year| year.len() == 4)
    };
    for cell in cells.filter(has_whole_year) {
        let reads = [true, false].map(|day_first| dates::parse(cell, Some(day_first)).is_some());
        if reads[0] != reads[1] && !orders.contains(&reads[0]) {
            orders.push(reads[0]);
        }
    }
    match orders[..] {
        [day_first] => Some(day_first),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_names_a_clock_only_in_whole_words() {
        for text in [
            "talk (mm:ss)",
            "wait_mins:secs",
            "M : S",
            "h:mm:ss",
            "holdMM:SS",
        ] {
            assert_eq!(clock_in(text), Some(Clock::MinutesSeconds), "{text}");
        }
        for text in ["hh:mm", "stay [hours:minutes]", "hr:min"] {
            assert_eq!(clock_in(text), Some(Clock::HoursMinutes), "{text}");
        }
        for text in ["exam:span", "system:sojourn", "batch:mean", "mm", ":"] {
            assert_eq!(clock_in(text), None, "{text}");
        }
    }
}
