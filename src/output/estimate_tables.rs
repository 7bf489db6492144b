//! The estimates of a run as tables of text, and the lines that explain them.
//!
//! The full table has a row for each estimate. A sweep or a run with slots gets the compact one.

use super::compact::{self, CompactTable};
use super::context::Context;
use super::digits::{PERCENTAGE_POINTS, SMALLEST_IN_FULL};
use super::table::{self, Grid, grid};
use crate::results::{Estimate, Results};
use crate::text::{distinct, one_line, percent, significant, times};

const MISS_MARK: &str = "* ";
/// The characters in a line of a compact table. Measures that do not fit go into a further table.
const WIDTH: usize = 120;

/// A factor by which a method saved work. The full table has a column for it if some estimate has one.
struct Gain {
    heading: &'static str,
    detail: &'static str,
    /// The words before and after the factor.
    meaning: [&'static str; 2],
}

const GAINS: [Gain; 2] = [
    Gain {
        heading: "variance cut",
        detail: "variance_reduction",
        meaning: ["control variates made the variance", "smaller"],
    },
    Gain {
        heading: "splitting gain",
        detail: "splitting_gain",
        meaning: [
            "without splitting, this rare event would take at least",
            "the work",
        ],
    },
];
const DOUBTS: &str = "reasons not to trust the interval, which the warnings explain";

impl Gain {
    fn of(&self, estimate: &Estimate) -> Option<f64> {
        estimate.detail(self.detail).filter(|&gain| gain > 1.0)
    }

    fn footnote(&self, factor: &str) -> String {
        let [before, after] = self.meaning;
        format!("{}: {before} {factor} {after}.", self.heading)
    }

    /// The footnote with the range of the factors, for a table that has no column of them.
    fn range(&self, estimates: &[&Estimate]) -> Option<String> {
        let gains = || estimates.iter().filter_map(|estimate| self.of(estimate));
        let ends = [gains().reduce(f64::min)?, gains().reduce(f64::max)?].map(times);
        Some(self.footnote(&distinct(ends.into_iter(), 2).join(" to ")))
    }
}

pub fn all_of(results: &Results) -> Vec<&Estimate> {
    let all = results.estimates.iter().chain(&results.differences);
    all.collect()
}

/// The table that suits `results`, with its footnotes.
pub fn text(results: &Results, context: &Context) -> String {
    let estimates = all_of(results);
    let (table, footnotes) = match compact::applies(&estimates) {
        true => in_compact_form(&estimates, results.confidence, context),
        false => (
            table::render(4, full_grid(&estimates, results.confidence, context)),
            full_footnotes(&estimates, results.confidence, context),
        ),
    };
    table + &String::from_iter(footnotes.iter().map(|line| format!("{line}\n")))
}

pub fn full_grid(estimates: &[&Estimate], confidence: f64, context: &Context) -> Grid {
    let interval = format!("{}% interval", percent(confidence));
    let headings = [
        "scenario",
        "measure",
        "slot",
        "method",
        "estimate",
        "half-width",
        "relative",
        &interval,
        "exact",
        GAINS[0].heading,
        GAINS[1].heading,
        "doubts",
    ];
    grid(
        &headings,
        estimates.iter().map(|row| full_row(row, context)),
    )
}

fn full_row(estimate: &Estimate, context: &Context) -> Vec<String> {
    let relative = estimate.half_width / estimate.estimate.abs();
    let digits = context.digits(estimate);
    let gain = |gain: &Gain| gain.of(estimate).map(times).unwrap_or_default();
    vec![
        estimate.case(),
        context.heading(&estimate.measure),
        estimate.slot.map_or(String::new(), |slot| slot.to_string()),
        estimate.method.clone(),
        digits.estimate(),
        digits.half_width(),
        match relative.is_finite() {
            true => format!("{}%", significant(100.0 * relative, 2)),
            false => "-".into(),
        },
        digits.interval(),
        exact_cell(estimate, context),
        gain(&GAINS[0]),
        gain(&GAINS[1]),
        estimate.doubts.join(", "),
    ]
}

fn exact_cell(estimate: &Estimate, context: &Context) -> String {
    let mark = if estimate.misses_exact() {
        MISS_MARK
    } else {
        ""
    };
    let exact = context.digits(estimate).exact();
    exact.map_or(String::new(), |exact| format!("{mark}{exact}"))
}

/// The lines that explain the columns and the marks of [`full_grid`].
pub fn full_footnotes(estimates: &[&Estimate], confidence: f64, context: &Context) -> Vec<String> {
    let is_used = |gain: &&Gain| estimates.iter().any(|row| gain.of(row).is_some());
    let gains = GAINS.iter().filter(is_used);
    let mut lines = Vec::from_iter(gains.map(|gain| gain.footnote("this many times")));
    if estimates.iter().any(|row| !row.doubts.is_empty()) {
        lines.push(format!("doubts: {DOUBTS}."));
    }
    lines.extend(notes_on_shares(estimates, context));
    lines.extend(note_on_misses(estimates, confidence));
    lines
}

/// Explains the ways of writing a share that are not percentages, if they are used.
pub fn notes_on_shares(estimates: &[&Estimate], context: &Context) -> Vec<String> {
    let digits = || estimates.iter().map(|estimate| context.digits(estimate));
    let mut lines = Vec::new();
    if digits().any(|digits| digits.suffix == PERCENTAGE_POINTS) {
        lines.push("pp: percentage points.".into());
    }
    if digits().any(|digits| digits.is_a_tiny_share()) {
        lines.push(format!(
            "A share below {}% is written as a fraction: 1e-6 is one in a million.",
            percent(SMALLEST_IN_FULL)
        ));
    }
    lines
}

/// Explains the cells that are not of the form "estimate ± half-width", if there are any.
pub fn notes_on_cells(estimates: &[&Estimate], context: &Context) -> Vec<String> {
    let cells = Vec::from_iter(estimates.iter().map(|row| context.digits(row).in_brief()));
    let mut lines = Vec::new();
    if cells.iter().any(|cell| cell.1.starts_with('[')) {
        lines.push("A skewed interval is given by its limits, in brackets.".into());
    }
    if estimates
        .iter()
        .any(|row| is_an_empty_slot(row) && !row.is_of_a_failed_point())
    {
        lines.push("-: there is no estimate in this slot, since nothing was observed or its formula has no value.".into());
    }
    if cells.iter().any(|cell| cell.0.starts_with(['<', '>'])) {
        lines.push("< or > gives the limit for an event that was never seen, or always.".into());
    }
    lines.extend(notes_on_shares(estimates, context));
    lines
}

fn note_on_misses(estimates: &[&Estimate], confidence: f64) -> Option<String> {
    estimates.iter().any(|row| row.misses_exact()).then(|| {
        format!(
            "{MISS_MARK}The interval misses the exact value. Of sound {}% intervals, {}% do so by chance.\n  \
             A miss that chance cannot explain has the doubt misses_exact.",
            percent(confidence),
            percent(1.0 - confidence)
        )
    })
}

fn in_compact_form(
    estimates: &[&Estimate],
    confidence: f64,
    context: &Context,
) -> (String, Vec<String>) {
    let methods = distinct(estimates.iter().map(|row| row.method.as_str()), 2);
    let table = CompactTable::new(estimates, methods.len() > 1, context);
    let sound = estimates
        .iter()
        .filter(|row| !row.is_of_a_failed_point() && !is_an_empty_slot(row));
    let doubts = distinct(sound.flat_map(|row| &row.doubts), usize::MAX);
    let by_method = match methods[..] {
        [method] => format!(", by the method {}", one_line(method)),
        _ => String::new(),
    };
    let mut lines = vec![format!(
        "Each cell is an estimate ± the half-width of its {}% interval{by_method}.",
        percent(confidence)
    )];
    lines.extend(table.notes().iter().map(|line| one_line(line)));
    lines.extend(notes_on_cells(estimates, context));
    lines.extend(GAINS.iter().filter_map(|gain| gain.range(estimates)));
    if !doubts.is_empty() {
        let named =
            |(place, code): (usize, &&String)| format!("({}) {}", letter(place), one_line(code));
        let named = Vec::from_iter(doubts.iter().enumerate().map(named));
        lines.push(format!("doubts: {}. These are {DOUBTS}.", named.join(", ")));
    }
    lines.extend(note_on_misses(estimates, confidence));
    (wrapped(&table, &doubts, context), lines)
}

/// Whether nothing was observed in the estimate's slot, as while the doors are shut. That gets no warning.
fn is_an_empty_slot(estimate: &Estimate) -> bool {
    estimate.slot.is_some() && estimate.estimate.is_nan()
}

/// The mark of the doubt at `place` among those of a table.
fn letter(place: usize) -> char {
    ('a'..='z').nth(place).unwrap_or('?')
}

/// A heading, and then a cell for each row.
type Column = Vec<String>;

/// The compact table as text, in as many parts as its width needs. Each part has the key columns.
fn wrapped(table: &CompactTable, doubts: &[&String], context: &Context) -> String {
    let key_column = |key: &compact::KeyColumn| [&[key.heading.clone()][..], &key.cells].concat();
    let keys = Vec::from_iter(table.keys.iter().map(key_column));
    let width = |columns: &[Column]| columns.iter().map(|own| table::width(own)).sum::<usize>();
    let mut parts: Vec<Vec<Column>> = Vec::new();
    for measure in 0..table.measures.len() {
        let columns = columns_of(table, measure, doubts, context);
        match parts.last_mut() {
            Some(part) if width(&keys) + width(part) + width(&columns) <= WIDTH => {
                part.extend(columns)
            }
            _ => parts.push(columns),
        }
    }
    let render = |part: &Vec<Column>| {
        let line = |row: usize| Vec::from_iter(keys.iter().chain(part).map(|own| own[row].clone()));
        // The points of a sweep may have different measures, and so nothing in this part.
        let is_filled = |&row: &usize| part.iter().any(|column| !column[row].is_empty());
        let rows = (1..=table.rows.len()).filter(is_filled).map(line);
        table::render(keys.len(), (line(0), rows.collect()))
    };
    Vec::from_iter(parts.iter().map(render)).join("\n")
}

/// The column of one measure, aligned at its "±", and that of its exact values if any is known.
fn columns_of(
    table: &CompactTable,
    measure: usize,
    doubts: &[&String],
    context: &Context,
) -> Vec<Column> {
    let estimates = || table.rows.iter().map(|row| row.estimates.get(&measure));
    let parts = Vec::from_iter(estimates().map(|own| Some(parts_of(own?, doubts, context))));
    let lengths = parts.iter().flatten().map(|part| part.1.chars().count());
    let longest = lengths.max().unwrap_or(0);
    let cell = |parts: Option<(String, String)>| {
        parts.map_or(String::new(), |(value, rest)| {
            format!("{value}{rest:longest$}")
        })
    };
    let heading = context.heading(table.measures[measure]);
    let mut columns = vec![Vec::from_iter(
        [heading].into_iter().chain(parts.into_iter().map(cell)),
    )];
    if estimates().flatten().any(|own| own.exact.is_some()) {
        let cells =
            estimates().map(|own| own.map_or(String::new(), |own| exact_cell(own, context)));
        columns.push(["exact".into()].into_iter().chain(cells).collect());
    }
    columns
}

/// The value in a cell, and what follows it: the half-width and the marks of its doubts.
fn parts_of(estimate: &Estimate, doubts: &[&String], context: &Context) -> (String, String) {
    if estimate.is_of_a_failed_point() {
        return ("failed".into(), String::new());
    }
    if is_an_empty_slot(estimate) {
        return ("-".into(), String::new());
    }
    let (value, reach) = context.digits(estimate).in_brief();
    let own = (0..doubts.len()).filter(|&place| estimate.has_doubt(doubts[place]));
    let letters = Vec::from_iter(own.map(|place| letter(place).to_string()));
    let marks = (!letters.is_empty()).then(|| format!("({})", letters.join(",")));
    let rest = [reach].into_iter().chain(marks);
    let spaced = rest
        .filter(|part| !part.is_empty())
        .map(|part| format!(" {part}"));
    (value, spaced.collect())
}
