//! Notices rows that are not in the order of their times, which would hide their autocorrelation from the analysis.
//!
//! The finding is a doubt: a coded warning on the estimates. A group is the rows of one replication.

use std::collections::BTreeMap;

use super::cells::Row;
use super::columns::Columns;
use super::expression::Expression;
use super::form::Kind;
use super::name_hints;

/// A sample of rows is kept, at even steps. Beyond this many, every other one is dropped.
const MOST_ROWS: usize = 4096;
/// The order of a replication with fewer rows is not judged.
const FEWEST_ROWS: usize = 20;
/// More columns of times than this are not looked at.
const MOST_COLUMNS: usize = 16;
/// The mean distance of a row from its place in time, as a share of all rows, above which they are out of order. It is
/// 1/3 for shuffled rows, 1/4 for two runs in a row, and near 0 for a log that is written as jobs end.
const DISPLACED: f64 = 0.15;
/// Times of events fill their range, and durations do not: the middle half of 300 exponential or normal values spans
/// under a quarter of it. The range is taken without this share at each end, so that a few codes such as 0 do not count.
const RANGE_TRIM: f64 = 0.01;
/// A column holds times of events if its middle half spans at least this share of the trimmed range.
const LEAST_MIDDLE_SPAN: f64 = 0.38;
/// A counter's range is at most this many times its rows, while ids that are drawn at random skip most numbers.
const MOST_NUMBERS_PER_ROW: f64 = 1.1;
/// Unix times in seconds, from the year 2001 to 2033. They may also be in thousandths, millionths or billionths.
const UNIX_TIMES: std::ops::Range<f64> = 1e9..2e9;
/// A time of day falls each midnight, so its rows are out of order only if at least one in this many falls.
const OFTEN_FALLS: usize = 4;

struct KeptRow {
    group: usize,
    /// One for each candidate column; NaN where the cell holds no time.
    times: Vec<f64>,
}

pub struct TimeOrder {
    /// The columns that may hold the times of the rows, and then those that may number the rows.
    candidates: Vec<usize>,
    /// How many of the candidates may hold times.
    time_columns: usize,
    rows: Vec<KeptRow>,
    step: u64,
    /// How many rows come before the next one to keep.
    pub next_row: u64,
}

fn is_unix_time(number: f64) -> bool {
    [1.0, 1e3, 1e6, 1e9]
        .iter()
        .any(|scale| UNIX_TIMES.contains(&(number / scale)))
}

/// Whether a column's kind, name or size suggests that it holds the times of events.
pub fn may_hold_event_times(columns: &Columns, column: usize) -> bool {
    let shape = columns.reader.shape;
    let name = shape.name(column);
    match shape.kind(column) {
        Kind::Dates => !name_hints::is_unrelated_to_order(&name),
        Kind::Durations => {
            columns.reader.notations[column].completes_a_date() || name_hints::is_of_an_event(&name)
        }
        Kind::Numbers => name_hints::is_of_an_event(&name) || holds_unix_times(columns, column),
        Kind::Truths | Kind::Text => false,
    }
}

/// Ids and telephone numbers can be as large, so the values must also lie within a year or so.
fn holds_unix_times(columns: &Columns, column: usize) -> bool {
    // A year is about this share of the time since 1970.
    const YEAR_IN_UNIX_TIME: f64 = 0.02;
    let shape = columns.reader.shape;
    let mut numbers = shape.sample_numbers(column);
    let is_id = name_hints::is_of_an_id(&shape.name(column));
    numbers.next().is_some_and(|first| {
        !is_id
            && is_unix_time(first)
            && numbers.all(|number| (number / first - 1.0).abs() < YEAR_IN_UNIX_TIME)
    })
}

/// Whether a column's first rows hold whole numbers that all differ, as the numbers of customers do.
fn may_be_a_counter(columns: &Columns, column: usize) -> bool {
    let shape = columns.reader.shape;
    let mut numbers: Vec<f64> = shape.sample_numbers(column).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.len() >= FEWEST_ROWS
        && !columns.uses(column)
        && !shape.counts_rows(column)
        && numbers.iter().all(|number| number.fract() == 0.0)
        && numbers.windows(2).all(|pair| pair[0] < pair[1])
}

impl TimeOrder {
    pub fn new(columns: &Columns) -> TimeOrder {
        // A time column is checked row by row.
        let is_unchecked = columns.time.is_none() && columns.sort_key.is_none();
        let is_free =
            |&column: &usize| is_unchecked && !columns.values.contains(&Expression::column(column));
        let free = (0..columns.reader.shape.width()).filter(is_free);
        let (times, others): (Vec<usize>, Vec<usize>) =
            free.partition(|&column| may_hold_event_times(columns, column));
        let time_columns = times.len().min(MOST_COLUMNS);
        let counters = others
            .into_iter()
            .filter(|&column| may_be_a_counter(columns, column));
        let candidates: Vec<usize> = times
            .into_iter()
            .chain(counters)
            .take(MOST_COLUMNS)
            .collect();
        TimeOrder {
            next_row: if candidates.is_empty() { u64::MAX } else { 0 },
            candidates,
            time_columns,
            rows: Vec::new(),
            step: 1,
        }
    }

    /// Keeps the times of the row that `next_row` asks for.
    pub fn keep(&mut self, row: Row, group: usize, columns: &Columns) {
        let time = |&column: &usize| columns.reader.time(row, column).unwrap_or(f64::NAN);
        let times = self.candidates.iter().map(time).collect();
        self.rows.push(KeptRow { group, times });
        if self.rows.len() > MOST_ROWS {
            self.rows = std::mem::take(&mut self.rows)
                .into_iter()
                .step_by(2)
                .collect();
            self.step *= 2;
        }
        self.next_row += self.step;
    }

    /// Whether a column's values in the rows that were kept, in rising order, number the rows with few gaps.
    fn is_a_counter(&self, sorted: &[f64]) -> bool {
        let range = sorted[sorted.len() - 1] - sorted[0];
        range <= MOST_NUMBERS_PER_ROW * self.next_row as f64
            && sorted.windows(2).all(|pair| pair[0] < pair[1])
    }

    /// The message of a doubt, if the table has times or numbers its rows, and the rows are in the order of none of them.
    pub fn doubt(&self, columns: &Columns) -> Option<String> {
        let mut disordered = None;
        for (index, &column) in self.candidates.iter().enumerate() {
            let mut by_group: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
            for row in self.rows.iter().filter(|row| row.times[index].is_finite()) {
                by_group
                    .entry(row.group)
                    .or_default()
                    .push(row.times[index]);
            }
            by_group.retain(|_, times| {
                times.len() >= FEWEST_ROWS && times.iter().any(|time| *time != times[0])
            });
            let count: usize = by_group.values().map(Vec::len).sum();
            let displaced: f64 = by_group.values().map(|times| displacement(times)).sum();
            let mut times: Vec<f64> = by_group.into_values().flatten().collect();
            times.sort_by(f64::total_cmp);
            // Times show the order better than a counter, which may be a ticket's number.
            let shows_the_order = count > 0
                && match index < self.time_columns {
                    true => are_event_times(columns, column, &times),
                    false => disordered.is_none() && self.is_a_counter(&times),
                };
            if !shows_the_order {
                continue;
            }
            if displaced <= DISPLACED * count as f64 {
                return None;
            }
            if rises_in_an_ordered_log(columns, column, &times) {
                disordered.get_or_insert(column);
            }
        }
        let shape = columns.reader.shape;
        let (name, flag) = (shape.name(disordered?), shape.flag_value(disordered?));
        Some(format!(
            "the rows are not in the order of {name}, which hides their correlation and any warm-up; give \
             --sort-by {flag}, or --replication-column if several runs follow each other"
        ))
    }
}

/// The sum over the rows of the distance from their place in time, as a share of all rows.
fn displacement(times: &[f64]) -> f64 {
    let mut places: Vec<usize> = (0..times.len()).collect();
    places.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let distances = places
        .iter()
        .enumerate()
        .map(|(rank, &place)| rank.abs_diff(place));
    distances.sum::<usize>() as f64 / times.len() as f64
}

/// Whether a column's values tell the date, and so are surely times of events.
fn has_dates(columns: &Columns, column: usize) -> bool {
    columns.reader.shape.kind(column) == Kind::Dates
        || columns.reader.notations[column].completes_a_date()
        || holds_unix_times(columns, column)
}

/// A column called "time" or "arrival" may instead hold durations, which do not fill their range.
fn are_event_times(columns: &Columns, column: usize, sorted_times: &[f64]) -> bool {
    let span = |share: f64| {
        let place = (share * sorted_times.len() as f64) as usize;
        sorted_times[sorted_times.len() - 1 - place] - sorted_times[place]
    };
    has_dates(columns, column) || span(0.25) >= LEAST_MIDDLE_SPAN * span(RANGE_TRIM)
}

/// Whether the column would only rise in a log that is in order. Times of day that fall only at midnight would not, nor
/// would a column with few distinct values, such as the number of a stage.
fn rises_in_an_ordered_log(columns: &Columns, column: usize, sorted_times: &[f64]) -> bool {
    let reader = &columns.reader;
    let cells = reader.shape.sample_of(column);
    let of_day: Vec<f64> = cells
        .filter_map(|cell| Some(reader.duration(cell)?.seconds))
        .collect();
    let falls = of_day.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let distinct = sorted_times.chunk_by(|a, b| a == b).count();
    has_dates(columns, column) || OFTEN_FALLS * falls >= of_day.len() && distinct >= FEWEST_ROWS
}
