//! Results as CSV.

use serde_json::{Value, json};

use super::result_file::Stored;
use crate::error::{Result, failure};
use crate::results::{Estimate, Results};
use crate::text::printable;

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

/// A row for each estimate, with a column for each swept key; or for each line of a coverage study.
pub fn csv(stored: &Stored) -> Result<String> {
    let (columns, rows): (Vec<String>, Vec<Value>) = match stored {
        Stored::Run(results) => estimates(results),
        Stored::Coverage(results) => {
            let rows: Vec<Value> = results.coverage.iter().map(|row| json!(row)).collect();
            (
                rows.iter()
                    .take(1)
                    .filter_map(Value::as_object)
                    .flat_map(|row| row.keys().cloned())
                    .collect(),
                rows,
            )
        }
    };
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
    if let Some(first) = results.estimates.first() {
        columns.extend(first.parameters.keys().cloned());
    }
    let row = |estimate: &Estimate| {
        let mut row = json!(estimate);
        row["confidence"] = results.confidence.into();
        for (key, value) in &estimate.parameters {
            row[key] = value.clone();
        }
        row
    };
    let estimates = results.estimates.iter().chain(&results.differences);
    (columns, estimates.map(row).collect())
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
