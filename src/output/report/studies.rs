//! The part of a report for a coverage study, which counts how often confidence intervals hold the true value.

use super::chart::{Chart, Mark};
use super::coverage_sweep;
use super::figures::Figures;
use super::markup::{element, gallery, note, table, warnings};
use super::scenarios::MOST_CATEGORIES;
use crate::error::Result;
use crate::output::terminal;
use crate::results::{Coverage, CoverageResults};
use crate::text::{counted, percent, significant};

/// The most rows of a study that are also stated as a sentence. The table has them all.
const MOST_SENTENCES: usize = 8;

pub fn coverage(study: &CoverageResults, figures: &mut Figures) -> Result<String> {
    let rest = |plots: &str| {
        let notes: String = study.notes.iter().map(|text| note(text)).collect();
        warnings(&study.warnings.texts())
            + &gallery(plots)
            + &table(terminal::coverage_grid(study))
            + &note(terminal::COVERAGE_FOOTNOTE)
            + &notes
    };
    if study.coverage.iter().any(|row| !row.parameters.is_empty()) {
        let nominal = percent(study.confidence);
        let text = format!(
            "How often nominal {nominal}% intervals held the truth, at each point of the sweep."
        );
        let plots = coverage_sweep::plots(study, figures)?;
        return Ok(element("p class=\"answer\"", &text) + &rest(&plots));
    }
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
    let sentences: String = study
        .coverage
        .iter()
        .take(MOST_SENTENCES)
        .map(sentence)
        .collect();
    let by_measure = study
        .coverage
        .chunk_by(|a, b| a.measure == b.measure)
        .take(MOST_CATEGORIES);
    let plots = by_measure
        .map(|rows| coverage_figure(rows, study.confidence, figures))
        .collect::<Result<String>>()?;
    Ok(sentences + &rest(&plots))
}

fn coverage_figure(rows: &[Coverage], nominal: f64, figures: &mut Figures) -> Result<String> {
    let point =
        |(place, row): (usize, &Coverage)| (place as f64, [row.lower, row.coverage, row.upper]);
    let chart = Chart {
        x_label: "method".into(),
        y_label: format!("coverage of {}", rows[0].measure),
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
    figures.add(&format!("Coverage of {}", rows[0].measure), &chart, caption)
}
