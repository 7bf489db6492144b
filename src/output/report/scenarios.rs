//! Plots the measures over the points of a sweep, or over compared scenarios.

use super::answers::{preferred_estimates, short_keys};
use super::chart::{Chart, Mark, limits};
use super::figures::Figures;
use super::markup::section;
use super::meanings;
use crate::error::Result;
use crate::models::Model;
use crate::results::{Estimate, Results};
use crate::text::{distinct, percent};

const MOST_MEASURES: usize = 12;
/// The most categories and lines in a chart. More labels would overlap, and more lines could not be told apart.
pub const MOST_CATEGORIES: usize = 12;
const MOST_LINES: usize = 10;
/// The largest ratio of the highest value to the lowest that gets a linear axis.
const WIDEST_LINEAR: f64 = 200.0;
/// The characters that fit under a chart.
const LABELS_WIDTH: usize = 48;

pub fn html(results: &Results, model: Option<&Model>, figures: &mut Figures) -> Result<String> {
    let mut answers = preferred_estimates(&results.estimates, results.methods().len());
    // The estimates for time slots, which are parts of the run, are plotted elsewhere.
    answers.retain(|answer| answer.slot.is_none() && !answer.scenario.is_empty());
    let is_sweep = answers
        .first()
        .is_some_and(|first| !first.parameters.is_empty());
    let mut plots = String::new();
    for measure in distinct(answers.iter().map(|answer| &answer.measure), MOST_MEASURES) {
        let is_about =
            |estimate: &&Estimate| estimate.measure == *measure && estimate.slot.is_none();
        let of_measure: Vec<&Estimate> = answers.iter().copied().filter(is_about).collect();
        let chart = if is_sweep {
            sweep(&of_measure)
        } else {
            side_by_side(&of_measure, "scenario", Estimate::case, None)
        };
        plots += &figures.add(measure, &chart, &meanings::of(measure, model))?;
        let differences: Vec<&Estimate> = results.differences.iter().filter(is_about).collect();
        if let Some(first) = differences.first() {
            let zero = Some((String::new(), Mark::Horizontal(0.0)));
            let changes = Chart {
                y_label: format!("change in {measure}"),
                ..side_by_side(
                    &differences,
                    "scenario",
                    |change| change.scenario.clone(),
                    zero,
                )
            };
            let caption = format!("Against {}.", first.baseline);
            plots += &figures.add(&format!("Change in {measure}"), &changes, &caption)?;
        }
    }
    let level = percent(results.confidence);
    Ok(match is_sweep {
        true => section(
            "Across the sweep",
            &format!("The {level}% interval at each point of the sweep."),
            &plots,
        ),
        false => section(
            "Between the scenarios",
            &format!(
                "The changes are measured on common random numbers, and together they hold with {level}% confidence."
            ),
            &plots,
        ),
    })
}

/// Whether a linear axis would flatten the small values.
fn spans_decades(estimates: &[&Estimate]) -> bool {
    let uppers = || estimates.iter().map(|estimate| estimate.upper);
    let are_positive = estimates
        .iter()
        .all(|estimate| estimate.estimate >= 0.0 && estimate.upper > 0.0);
    are_positive
        && uppers().fold(0.0, f64::max) > WIDEST_LINEAR * uppers().fold(f64::INFINITY, f64::min)
}

/// A chart with one interval for each estimate. Names that do not fit under it are numbered, and given in its legend.
/// `rule` is a reference line.
pub fn side_by_side(
    estimates: &[&Estimate],
    x_label: &str,
    name: impl Fn(&Estimate) -> String,
    rule: Option<(String, Mark)>,
) -> Chart {
    let estimates = &estimates[..estimates.len().min(MOST_CATEGORIES)];
    let mut categories: Vec<String> = estimates.iter().map(|estimate| name(estimate)).collect();
    let points = estimates
        .iter()
        .enumerate()
        .map(|(place, estimate)| (place as f64, limits(estimate)));
    let mut marks = vec![(String::new(), Mark::Intervals(points.clone().collect()))];
    if categories
        .iter()
        .any(|name| name.chars().count() * estimates.len() > LABELS_WIDTH)
    {
        let numbered = (1..)
            .zip(&categories)
            .map(|(number, name)| format!("{number}: {name}"));
        marks = numbered
            .zip(points)
            .map(|(name, point)| (name, Mark::Intervals(vec![point])))
            .collect();
        categories = (1..=estimates.len())
            .map(|number| number.to_string())
            .collect();
    }
    marks.extend(rule);
    Chart {
        x_label: x_label.into(),
        y_label: estimates[0].measure.clone(),
        y_is_logarithmic: estimates
            .iter()
            .all(|estimate| estimate.baseline.is_empty())
            && spans_decades(estimates),
        categories,
        marks,
        ..Chart::default()
    }
}

fn settings(estimate: &Estimate, keys: impl Fn(&str) -> bool) -> String {
    let chosen = estimate.parameters.iter().filter(|(key, _)| keys(key));
    chosen
        .map(|(key, value)| format!("{}={value}", short_keys(key)))
        .collect::<Vec<_>>()
        .join(", ")
}

/// A chart of one measure against the last swept key, which varies fastest, with a line for each setting of the others.
fn sweep(estimates: &[&Estimate]) -> Chart {
    let parameters = &estimates[0].parameters;
    let key = parameters.keys().next_back().cloned().unwrap_or_default();
    let x = |estimate: &Estimate| {
        estimate
            .parameters
            .get(&key)
            .and_then(serde_json::Value::as_f64)
    };
    if !estimates.iter().all(|estimate| x(estimate).is_some()) {
        let name = |estimate: &Estimate| match parameters.len() {
            1 => estimate
                .parameters
                .values()
                .map(|value| value.to_string().replace('"', ""))
                .collect(),
            _ => settings(estimate, |_| true),
        };
        let x_label = match parameters.len() {
            1 => short_keys(&key),
            _ => "point of the sweep".into(),
        };
        return side_by_side(estimates, &x_label, name, None);
    }
    let mut estimates = estimates.to_vec();
    estimates.sort_by(|a, b| x(a).partial_cmp(&x(b)).unwrap_or(std::cmp::Ordering::Equal));
    let line = |estimate: &Estimate| settings(estimate, |other| other != key);
    let curve = |name: String| {
        let on_line = estimates.iter().filter(|estimate| line(estimate) == name);
        let points = on_line
            .filter_map(|estimate| Some((x(estimate)?, limits(estimate))))
            .collect();
        (name, Mark::Curve(points))
    };
    let lines = distinct(estimates.iter().map(|estimate| line(estimate)), MOST_LINES);
    let mut marks: Vec<_> = lines.into_iter().map(curve).collect();
    let known: Option<Vec<(f64, f64)>> = estimates
        .iter()
        .map(|estimate| x(estimate).zip(estimate.exact))
        .collect();
    if let Some(points) = known.filter(|_| parameters.len() == 1) {
        marks[0].0 = "estimate".into();
        marks.insert(0, ("exact".into(), Mark::Reference(points)));
    }
    Chart {
        x_label: short_keys(&key),
        y_label: estimates[0].measure.clone(),
        y_is_logarithmic: spans_decades(&estimates),
        marks,
        ..Chart::default()
    }
}
