//! The parts of a page for coverage studies and speed-up studies.

use super::chart::{Chart, Mark};
use super::markup::{element, figure, gallery, table, warnings};
use super::scenarios::MOST_CATEGORIES;
use crate::error::Result;
use crate::output::terminal;
use crate::results::{Coverage, CoverageResults};
use crate::study::{Scaling, ScalingRow};
use crate::text::{counted, percent, significant};

/// The others are in the table.
const MOST_TOLD: usize = 8;

pub fn coverage(study: &CoverageResults) -> Result<String> {
    let sentence = |row: &Coverage| {
        let text = format!(
            "{}% intervals of {} held the true {} in {}% of {}.",
            percent(study.confidence),
            row.method,
            row.measure,
            significant(100.0 * row.coverage, 3),
            counted(row.experiments, "run")
        );
        element("p class=\"answer\"", &text)
    };
    let told: String = study
        .coverage
        .iter()
        .take(MOST_TOLD)
        .map(sentence)
        .collect();
    let by_measure = study
        .coverage
        .chunk_by(|a, b| a.measure == b.measure)
        .take(MOST_CATEGORIES);
    let figures = by_measure
        .map(|rows| coverage_figure(rows, study.confidence))
        .collect::<Result<String>>()?;
    Ok(told
        + &warnings(&study.warnings)
        + &gallery(&figures)
        + &table(terminal::coverage_grid(study)))
}

fn coverage_figure(rows: &[Coverage], nominal: f64) -> Result<String> {
    let point =
        |(place, row): (usize, &Coverage)| (place as f64, [row.lower, row.coverage, row.upper]);
    let chart = Chart {
        categories: rows.iter().map(|row| row.method.clone()).collect(),
        marks: vec![
            (
                String::new(),
                Mark::Intervals(rows.iter().enumerate().map(point).collect()),
            ),
            ("nominal".into(), Mark::Horizontal(nominal)),
        ],
        ..Chart::default()
    };
    let caption = "The share of intervals that held the truth, with its 95% limits.";
    Ok(figure(
        &format!("Coverage of {}", rows[0].measure),
        &chart.draw()?,
        caption,
    ))
}

pub fn scaling(study: &Scaling) -> Result<String> {
    let heading = element("h2", &format!("Scaling ({})", study.kind));
    Ok(heading + &gallery(&scaling_figures(study)?) + &table(terminal::scaling_grid(study)))
}

fn scaling_figures(study: &Scaling) -> Result<String> {
    let line = |name: &str, y: &dyn Fn(&ScalingRow) -> f64| {
        let point = |row: &ScalingRow| (row.processors as f64, y(row));
        let points = study.scaling.iter().map(point).collect();
        (name.to_owned(), Mark::Line(points))
    };
    let phases = vec![
        line("simulate", &|row| row.timings.simulate),
        line("wait", &|row| row.timings.wait),
        line("reduce", &|row| row.timings.reduce),
        line("analyse", &|row| row.timings.analyse),
        line("write", &|row| row.timings.write),
    ];

    let chart = |title: &str, marks, caption: &str| {
        let chart = Chart {
            x_label: "processors".into(),
            from_zero: true,
            marks,
            ..Chart::default()
        };
        Ok(figure(title, &chart.draw()?, caption))
    };

    let speedups = vec![
        line("measured", &|row| row.speedup),
        line("ideal", &|row| row.speedup / row.efficiency),
    ];
    let widths = vec![
        line("measured", &|row| row.half_width),
        line("1/√p", &|row| row.predicted_half_width),
    ];
    [
        chart(
            "Speed-up",
            speedups,
            "Events a second, against the smallest run.",
        ),
        chart("Seconds by phase", phases, "As rank 0 saw them."),
        chart(
            &format!("Half-width of {}", study.measure),
            widths,
            "Beside Hsieh's law for p replications.",
        ),
    ]
    .into_iter()
    .collect()
}
