//! Writes results as CSV.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::result_file::Stored;
use crate::error::{Result, failure};
use crate::results::{Coverage, CoverageResults, Estimate, Results};
use crate::text::{distinct, printable};

const ESTIMATE_COLUMNS: [&str; 11] = [
    "measure",
    "method",
    "estimate",
    "lower",
    "upper",
    "half_width",
    "confidence",
    "exact",
    "doubts",
    "scenario",
    "baseline",
];

/// The CSV of a result file: a row for each estimate or each line of a coverage study, and a column for each swept key.
pub fn csv(stored: &Stored) -> Result<String> {
    let (columns, rows): (Vec<String>, Vec<Value>) = match stored {
        Stored::Run(results) => estimates(results),
        Stored::Coverage(results) => coverages(results),
    };
    of_objects(&columns, &rows)
}

/// A line for each of `rows`, which are JSON objects, with the values that it has under `columns`.
pub fn of_objects(columns: &[impl AsRef<str>], rows: &[Value]) -> Result<String> {
    let columns: Vec<&str> = columns.iter().map(AsRef::as_ref).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    let cells = rows.iter().map(|row| {
        columns
            .iter()
            .map(|column| cell(&row[column]))
            .collect::<Vec<_>>()
    });
    let written = [columns.iter().map(|column| inert(column)).collect()]
        .into_iter()
        .chain(cells)
        .try_for_each(|record| writer.write_record(record));
    written.map_err(|error| failure!("cannot write CSV: {error}"))?;
    Ok(String::from_utf8_lossy(
        &writer
            .into_inner()
            .map_err(|error| failure!("cannot write CSV: {error}"))?,
    )
    .into_owned())
}

/// The names of the columns, and each row as an object that has them.
fn estimates(results: &Results) -> (Vec<String>, Vec<Value>) {
    let mut columns = ESTIMATE_COLUMNS.map(String::from).to_vec();
    if results
        .estimates
        .iter()
        .any(|estimate| estimate.slot.is_some())
    {
        columns.push("slot".into());
    }
    let column_of = |key: &String| {
        let is_taken = ESTIMATE_COLUMNS.contains(&key.as_str()) || key == "slot" || key == "cause";
        swept_column(key, is_taken)
    };
    let keys = results
        .estimates
        .iter()
        .flat_map(|estimate| estimate.parameters.keys());
    columns.extend(distinct(keys, usize::MAX).into_iter().map(column_of));
    let failed = results.failed_points.iter();
    let causes: HashMap<&str, &str> = failed
        .map(|point| (&*point.scenario, &*point.cause))
        .collect();
    if !causes.is_empty() {
        columns.push("cause".into());
    }
    let row = |estimate: &Estimate| {
        let mut row = json!(estimate);
        row["confidence"] = results.confidence.into();
        row["cause"] = causes.get(&*estimate.scenario).copied().into();
        for (key, value) in &estimate.parameters {
            row[column_of(key)] = value.clone();
        }
        row
    };
    let estimates = results.estimates.iter().chain(&results.differences);
    (columns, estimates.map(row).collect())
}

/// The column of a swept key. A parameter whose name is taken by another column, such as `lower`, has its full key.
fn swept_column(key: &str, is_taken: bool) -> String {
    match is_taken {
        true => format!("parameters.{key}"),
        false => key.into(),
    }
}

fn coverages(results: &CoverageResults) -> (Vec<String>, Vec<Value>) {
    let row = |line: &Coverage| {
        let mut row: serde_json::Map<_, _> = json!(line).as_object().cloned().unwrap_or_default();
        row.shift_remove("parameters");
        for (key, value) in &line.parameters {
            let column = swept_column(key, row.contains_key(key) || key == "cause");
            row.insert(column, value.clone());
        }
        if !results.failed_points.is_empty() {
            let mut failed = results.failed_points.iter();
            let failure = failed.find(|point| point.scenario == line.scenario);
            row.insert("cause".into(), failure.map(|point| &*point.cause).into());
        }
        row
    };
    let rows = Vec::from_iter(results.coverage.iter().map(row));
    let columns = rows.iter().take(1).flat_map(|row| row.keys().cloned());
    (
        columns.collect(),
        rows.into_iter().map(Value::from).collect(),
    )
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        Value::Array(values) => values.iter().map(cell).collect::<Vec<_>>().join(" "),
        value => printable(&value.to_string()),
    }
}

/// Text that a spreadsheet will not take for a formula, nor a terminal for a command.
fn inert(text: &str) -> String {
    let is_formula = text
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r']);
    format!("{}{}", if is_formula { "'" } else { "" }, printable(text))
}
