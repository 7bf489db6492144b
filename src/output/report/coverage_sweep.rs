//! Plots the coverage of confidence intervals across a sweep, as Glynn and Heidelberger plot it against the number of
//! processors.

use serde_json::Value;

use super::chart::{Chart, Mark};
use super::figures::Figures;
use crate::error::Result;
use crate::results::{Coverage, CoverageResults};
use crate::text::distinct;

/// Each processor runs one replication, so this key goes along the axis wherever it is swept.
const PROCESSORS: &str = "run.replications";
/// The most lines in one plot. With more, each setting of the other swept keys gets a plot.
const MOST_LINES: usize = 8;
/// The most plots of one study. Its table has every row.
const MOST_PLOTS: usize = 24;
/// The ratio of the largest setting to the smallest from which the axis is logarithmic.
const LOGARITHMIC_FROM: f64 = 8.0;

pub fn plots(study: &CoverageResults, figures: &mut Figures) -> Result<String> {
    let rows = Vec::from_iter(study.coverage.iter().filter(|row| row.experiments > 0));
    let keys = || rows.iter().take(1).flat_map(|row| row.parameters.keys());
    let Some(key) = keys().find(|key| *key == PROCESSORS).or(keys().last()) else {
        return Ok(String::new());
    };
    let others = |row: &Coverage| {
        let settings = row.parameters.iter().filter(|(swept, _)| *swept != key);
        Vec::from_iter(settings.map(|(key, value)| format!("{key}={value}"))).join(", ")
    };
    let line = |row: &Coverage| joined(&row.method, &others(row));
    let share_a_plot =
        distinct(rows.iter().map(|row| line(row)), MOST_LINES + 1).len() <= MOST_LINES;
    let subject = |row: &Coverage| match share_a_plot {
        true => row.measure.clone(),
        false => joined(&row.measure, &others(row)),
    };
    let name = |row: &Coverage| match share_a_plot {
        true => line(row),
        false => row.method.clone(),
    };
    let plot = |title: String| {
        let in_plot = Vec::from_iter(rows.iter().copied().filter(|row| subject(row) == title));
        figures.add(
            &format!("Coverage of {title}"),
            &chart(&in_plot, key, name, study.confidence),
            "The share of intervals that held the truth at each point of the sweep, with its 95% limits.",
        )
    };
    let titles = distinct(rows.iter().map(|row| subject(row)), MOST_PLOTS);
    titles.into_iter().map(plot).collect()
}

fn joined(name: &str, settings: &str) -> String {
    match settings {
        "" => name.into(),
        _ => format!("{name}, {settings}"),
    }
}

/// A chart of coverage against the setting of `key`, with a line for each `name`.
fn chart(rows: &[&Coverage], key: &str, name: impl Fn(&Coverage) -> String, nominal: f64) -> Chart {
    let setting = |row: &Coverage| row.parameters.get(key).cloned().unwrap_or_default();
    let settings = distinct(rows.iter().map(|row| setting(row)), usize::MAX);
    let numbers: Option<Vec<f64>> = settings.iter().map(Value::as_f64).collect();
    let x = |row: &Coverage| match &numbers {
        Some(_) => setting(row).as_f64(),
        None => Some(settings.iter().position(|known| *known == setting(row))? as f64),
    };
    let series = |line: String| {
        let on_line = rows.iter().filter(|row| name(row) == line);
        let point = |row: &&Coverage| Some((x(row)?, [row.lower, row.coverage, row.upper]));
        let mut points = Vec::from_iter(on_line.filter_map(point));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        match numbers {
            Some(_) => (line, Mark::Curve(points)),
            None => (line, Mark::Intervals(points)),
        }
    };
    let lines = distinct(rows.iter().map(|row| name(row)), usize::MAX);
    let mut marks = Vec::from_iter(lines.into_iter().map(series));
    marks.push(("nominal".into(), Mark::Horizontal(nominal)));
    let values = || numbers.iter().flatten().copied();
    let smallest = values().fold(f64::INFINITY, f64::min);
    let label = |value: &Value| value.to_string().replace('"', "");
    Chart {
        x_label: match key {
            PROCESSORS => format!("processors ({key})"),
            _ => key.into(),
        },
        y_label: format!("coverage of {}", rows[0].measure),
        categories: match numbers {
            Some(_) => Vec::new(),
            None => settings.iter().map(label).collect(),
        },
        x_is_logarithmic: smallest > 0.0
            && values().any(|value| value >= LOGARITHMIC_FROM * smallest),
        from_zero: true,
        marks,
        ..Chart::default()
    }
}
