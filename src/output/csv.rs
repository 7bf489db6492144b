//! Estimates as CSV.

use crate::error::{Result, failure};
use crate::experiment::Results;

pub fn estimates_csv(results: &Results) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write =
        |record: Vec<String>| writer.write_record(record).map_err(|error| failure!("cannot write CSV: {error}"));
    let headings = ["measure", "method", "estimate", "lower", "upper", "half_width", "confidence", "exact", "doubts"];
    write(headings.map(String::from).into())?;
    for e in &results.estimates {
        let numbers = [e.estimate, e.lower, e.upper, e.half_width, results.confidence, e.exact.unwrap_or(f64::NAN)];
        let numbers = numbers.map(|number| if number.is_nan() { String::new() } else { format!("{number:?}") });
        write(
            [inert(&e.measure), inert(&e.method)]
                .into_iter()
                .chain(numbers)
                .chain([inert(&e.doubts.join(" "))])
                .collect(),
        )?;
    }
    let bytes = writer.into_inner().map_err(|error| failure!("cannot write CSV: {error}"))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Text that a spreadsheet will not take for a formula.
fn inert(text: &str) -> String {
    if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}
