//! Writes the swept values of each row as a table of numbers. The dataset `parameters` has them as JSON, and is the one
//! that is read back.

use serde_json::{Map, Value};

use crate::output::h5_writer::NewGroup;
use crate::text::distinct;

/// Writes nothing if no row has a swept value.
pub fn write(group: &mut NewGroup, rows: &[&Map<String, Value>]) {
    let names = distinct(rows.iter().flat_map(|row| row.keys()), usize::MAX);
    if names.is_empty() {
        return;
    }
    let cells = rows
        .iter()
        .flat_map(|row| names.iter().map(|name| row.get(*name)));
    let values = Vec::from_iter(cells.map(number));
    group.write_texts("parameter_names", &names);
    group.write("parameter_values", &[rows.len(), names.len()], &values);
}

fn number(value: Option<&Value>) -> f64 {
    match value {
        Some(&Value::Bool(truth)) => truth.into(),
        Some(Value::String(text)) if text == "infinite" => f64::INFINITY,
        _ => value.and_then(Value::as_f64).unwrap_or(f64::NAN),
    }
}
