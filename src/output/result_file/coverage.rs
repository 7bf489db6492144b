//! Writes and reads a coverage study in a result file: one dataset for each field of its rows, and the intervals of
//! its experiments.

use hdf5::Group;

use super::failed_points;
use super::fields::{Field, read_fields, write_fields};
use super::swept;
use crate::output::h5;
use crate::output::h5_writer::{Element, NewGroup};
use crate::results::{Coverage, CoverageResults, ExperimentInterval};

const NUMBERS: [Field<Coverage>; 12] = [
    ("truth", |row| &mut row.truth),
    ("coverage", |row| &mut row.coverage),
    ("lower", |row| &mut row.lower),
    ("upper", |row| &mut row.upper),
    ("mean_estimate", |row| &mut row.mean_estimate),
    ("mean_half_width", |row| &mut row.mean_half_width),
    ("sd_half_width", |row| &mut row.sd_half_width),
    ("mean_observations", |row| &mut row.mean_observations),
    ("bias", |row| &mut row.bias),
    ("variance", |row| &mut row.variance),
    ("mean_squared_error", |row| &mut row.mean_squared_error),
    ("warned", |row| &mut row.warned),
];

const COUNTS: [Field<Coverage, u64>; 3] = [
    ("experiments", |row| &mut row.experiments),
    ("without_interval", |row| &mut row.without_interval),
    ("dropped", |row| &mut row.dropped),
];

pub fn write(root: &mut NewGroup, results: &mut CoverageResults) {
    root.set("confidence", results.confidence);
    root.set("seconds", results.seconds);
    if !results.notes.is_empty() {
        root.write_texts("notes", &results.notes);
    }
    failed_points::write(root, &results.failed_points);
    root.group("coverage", |group| write_study(group, results));
}

fn write_study(group: &mut NewGroup, results: &mut CoverageResults) {
    if let Some(request) = &results.request {
        group.set_text("request", &serde_json::json!(request).to_string());
    }
    let rows = &mut results.coverage;
    let mut texts = |name: &str, text: fn(&Coverage) -> String| {
        group.write_texts(name, &Vec::from_iter(rows.iter().map(text)))
    };
    texts("measure", |row| row.measure.clone());
    texts("method", |row| row.method.clone());
    texts("scenario", |row| row.scenario.clone());
    texts("parameters", |row| {
        serde_json::json!(row.parameters).to_string()
    });
    swept::write(
        group,
        &Vec::from_iter(rows.iter().map(|row| &row.parameters)),
    );
    write_fields(group, &NUMBERS, rows);
    write_fields(group, &COUNTS, rows);
    group.group("intervals", |intervals| write_intervals(intervals, rows));
}

/// Writes the experiments' intervals as one long table, since the rows of a sweep may have different numbers of experiments.
fn write_intervals(group: &mut NewGroup, rows: &[Coverage]) {
    fn column<T: Element>(
        group: &mut NewGroup,
        rows: &[Coverage],
        name: &str,
        value: fn(&ExperimentInterval) -> T,
    ) {
        let values = Vec::from_iter(rows.iter().flat_map(|row| &row.intervals).map(value));
        group.write(name, &[values.len()], &values)
    }
    let of_row = |(place, row): (u64, &Coverage)| std::iter::repeat_n(place, row.intervals.len());
    let places = Vec::from_iter((0..).zip(rows).flat_map(of_row));
    group.write("row", &[places.len()], &places);
    column(group, rows, "experiment", |interval| interval.experiment);
    column(group, rows, "estimate", |interval| interval.estimate);
    column(group, rows, "lower", |interval| interval.lower);
    column(group, rows, "upper", |interval| interval.upper);
    column(group, rows, "observations", |interval| {
        interval.observations
    });
    column(group, rows, "covered", |interval| interval.covered);
    column(group, rows, "doubted", |interval| interval.doubted);
    column(group, rows, "dropped", |interval| interval.dropped)
}

/// The parts of a result file that only a coverage study has.
pub fn read(root: &Group) -> hdf5::Result<CoverageResults> {
    let group = root.group("coverage")?;
    let request = h5::get_text(&group, "request").ok();
    let request = request.map(|text| serde_json::from_str(&text)).transpose();
    Ok(CoverageResults {
        coverage: read_rows(&group)?,
        failed_points: failed_points::read(root)?,
        request: request.map_err(|_| "its request is not JSON")?,
        confidence: h5::get(root, "confidence")?,
        seconds: h5::get(root, "seconds")?,
        notes: h5::read_texts(root, "notes").unwrap_or_default(),
        ..CoverageResults::default()
    })
}

fn read_rows(group: &Group) -> hdf5::Result<Vec<Coverage>> {
    let texts = |name: &str| h5::read_texts(group, name);
    let names = texts("measure")?.into_iter().zip(texts("method")?);
    let mut rows: Vec<Coverage> = names
        .map(|(measure, method)| Coverage {
            measure,
            method,
            ..Coverage::default()
        })
        .collect();
    if group.link_exists("scenario") {
        let points = texts("scenario")?.into_iter().zip(texts("parameters")?);
        for (row, (scenario, parameters)) in rows.iter_mut().zip(points) {
            row.scenario = scenario;
            row.parameters = serde_json::from_str(&parameters).unwrap_or_default();
        }
    }
    read_fields(group, &NUMBERS, &mut rows)?;
    read_fields(group, &COUNTS, &mut rows)?;
    Ok(rows)
}
