//! Prints a speed-up study as tables, and as CSV. A size is one number of ranks and threads, with all its repeated
//! runs.

use serde_json::{Map, Value, json};

use super::csv::of_objects;
use super::table::grid;
use super::table::{self, Grid};
use crate::error::Result;
use crate::study::{Mean, SCALING_CONFIDENCE, Scaling, Size};
use crate::text::{grouped, percent, printable, significant};

const SHAPE: &str = "ranks × threads";
/// Explains the columns of [`grids`] whose headings do not speak for themselves.
const FOOTNOTES: [&str; 4] = [
    "serial fraction: the part of the work that behaves as if it could not run in parallel (Karp and Flatt).",
    "predicted: the smallest run's half-width, scaled by 1/√p for p times as many replications.",
    "seconds to precision: the time to the precision that was asked for, or else to the smallest run's half-width.",
    "simulate, wait, reduce, analyse, write: the seconds that rank 0 spent in each phase.",
];
const DOUBTS_FOOTNOTE: &str =
    "doubts: reasons not to trust a run's intervals, which the warnings explain.";

fn shape(size: &Size) -> String {
    format!("{} × {}", size.ranks, size.threads)
}

fn decimal(value: f64) -> String {
    match value.is_nan() {
        true => "-".into(),
        false => format!("{value:.3}"),
    }
}

fn with_error(mean: Mean) -> String {
    match mean.half_width().is_nan() {
        true => decimal(mean.estimate),
        false => format!(
            "{} ± {}",
            decimal(mean.estimate),
            decimal(mean.half_width())
        ),
    }
}

/// The study's two tables: one of speeds, and one of precision and the time in each phase.
pub fn grids(study: &Scaling) -> [Grid; 2] {
    [speeds(study), details(study)]
}

fn speeds(study: &Scaling) -> Grid {
    let headings = [
        SHAPE,
        "runs",
        "replications",
        "events",
        "seconds",
        "speed-up",
        "efficiency",
        "serial fraction",
        "doubts",
    ];
    let row = |size: &Size| {
        let counts = [size.runs as f64, size.replications, size.work];
        let means = [size.seconds, size.speedup, size.efficiency];
        [shape(size)]
            .into_iter()
            .chain(counts.map(|count| grouped(count.round() as u64)))
            .chain(means.map(with_error))
            .chain([decimal(size.serial_fraction), size.doubts.join(", ")])
            .collect()
    };
    grid(&headings, study.sizes.iter().map(row))
}

fn details(study: &Scaling) -> Grid {
    let headings = [
        SHAPE,
        "half-width",
        "predicted",
        "seconds to precision",
        "its speed-up",
        "simulate",
        "wait",
        "reduce",
        "analyse",
        "write",
    ];
    let row = |size: &Size| {
        let timings = size.timings;
        let phases = [
            timings.simulate,
            timings.wait,
            timings.reduce,
            timings.analyse,
            timings.write,
        ];
        [shape(size)]
            .into_iter()
            .chain([size.half_width, size.predicted_half_width].map(|width| significant(width, 3)))
            .chain([size.seconds_to_precision, size.speedup_to_precision].map(with_error))
            .chain(phases.map(decimal))
            .collect()
    };
    grid(&headings, study.sizes.iter().map(row))
}

/// The lines that go under the tables.
pub fn footnotes(study: &Scaling) -> Vec<&'static str> {
    let has_doubts = study.sizes.iter().any(|size| !size.doubts.is_empty());
    let mut lines = FOOTNOTES.to_vec();
    lines.extend(has_doubts.then_some(DOUBTS_FOOTNOTE));
    lines
}

/// A sentence that says what the error bars are, or how to get some.
pub fn about_errors(study: &Scaling) -> String {
    match study.sizes.iter().any(|size| size.runs > 1) {
        true => format!(
            "Errors are {}% intervals over the repeated runs.",
            percent(SCALING_CONFIDENCE)
        ),
        false => "Repeat the runs at each size to get error bars.".into(),
    }
}

pub fn text(study: &Scaling) -> String {
    let [speeds, details] = grids(study).map(|grid| table::render(0, grid));
    format!(
        "A {} scaling study; half-widths are of {}\n\n{speeds}\n{details}\n{}\n{}\n",
        study.kind,
        printable(&study.measure),
        footnotes(study).join("\n"),
        about_errors(study)
    )
}

/// The study as CSV, with a line for each size and the JSON keys as columns. `seconds.lower` becomes `seconds_lower`.
pub fn csv(study: &Scaling) -> Result<String> {
    let flat = |size: &Size| {
        let mut row = Map::new();
        for (key, value) in json!(size).as_object().into_iter().flatten() {
            let Some(parts) = value.as_object() else {
                row.insert(key.clone(), value.clone());
                continue;
            };
            for (part, value) in parts {
                let column = match part.as_str() {
                    "estimate" => key.clone(),
                    _ => format!("{key}_{part}"),
                };
                row.insert(column, value.clone());
            }
        }
        row
    };
    let columns = Vec::from_iter(flat(&study.sizes[0]).keys().cloned());
    let rows = study.sizes.iter().map(|size| Value::Object(flat(size)));
    of_objects(&columns, &Vec::from_iter(rows))
}
