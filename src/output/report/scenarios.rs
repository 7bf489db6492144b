//! Plots the measures over the points of a sweep, or over compared scenarios.

use std::collections::HashSet;

use super::answers::preferred_estimates;
use super::chart::{Chart, Mark, limits};
use super::figures::Figures;
use super::markup::section;
use super::meanings;
use crate::error::Result;
use crate::output::compact::{setting, short_key, short_keys, value_text};
use crate::output::context::Context;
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

pub fn html(results: &Results, context: &Context, figures: &mut Figures) -> Result<String> {
    let mut answers = preferred_estimates(&results.estimates, results.methods().len());
    // The estimates for time slots, which are parts of the run, are plotted elsewhere.
    answers.retain(|answer| answer.slot.is_none() && !answer.scenario.is_empty());
    let is_sweep = answers
        .first()
        .is_some_and(|first| !first.parameters.is_empty());
    let chart = |estimates: &[&Estimate], rule: Option<(String, Mark)>| match is_sweep {
        true => sweep(estimates, rule, context),
        false => side_by_side(
            estimates,
            "scenario",
            |own| own.scenario.clone(),
            rule,
            context,
        ),
    };
    let mut plots = String::new();
    for measure in distinct(answers.iter().map(|answer| &answer.measure), MOST_MEASURES) {
        let is_about =
            |estimate: &&Estimate| estimate.measure == *measure && estimate.slot.is_none();
        let of_measure: Vec<&Estimate> = answers.iter().copied().filter(is_about).collect();
        let meaning = meanings::of(measure, context);
        plots += &figures.add(measure, &chart(&of_measure, None), &meaning)?;
        let differences: Vec<&Estimate> = results.differences.iter().filter(is_about).collect();
        if let Some(first) = differences.first() {
            let changes = chart(&differences, Some((String::new(), Mark::Horizontal(0.0))));
            let caption = match differences.iter().all(|own| own.baseline == first.baseline) {
                true => format!("Against {}.", short_keys(&first.baseline)),
                false => "Against the first config, at each point.".into(),
            };
            plots += &figures.add(&format!("Change in {measure}"), &changes, &caption)?;
        }
    }
    let level = percent(results.confidence);
    let of_changes = format!(
        "The changes are measured on common random numbers, and together they hold with {level}% confidence."
    );
    let of_points = format!("The {level}% interval at each point of the sweep.");
    Ok(match (is_sweep, results.differences.is_empty()) {
        (true, true) => section("Across the sweep", &of_points, &plots),
        (true, false) => section(
            "Across the sweep",
            &format!("{of_points} The changes are measured on common random numbers."),
            &plots,
        ),
        (false, _) => section("Between the scenarios", &of_changes, &plots),
    })
}

/// Whether a linear axis would flatten the small values.
fn spans_decades(estimates: &[&Estimate]) -> bool {
    let uppers = || estimates.iter().map(|estimate| estimate.upper);
    let are_positive = estimates.iter().all(|estimate| {
        estimate.baseline.is_empty() && estimate.estimate >= 0.0 && estimate.upper > 0.0
    });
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
    context: &Context,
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
        y_is_logarithmic: spans_decades(estimates),
        categories,
        marks,
        ..Chart::of(estimates[0], context)
    }
}

/// The values at the point of `estimate` of the swept keys other than `left_out`.
fn settings(estimate: &Estimate, left_out: &[&String]) -> String {
    let chosen = estimate
        .parameters
        .iter()
        .filter(|own| !left_out.contains(&own.0));
    Vec::from_iter(chosen.map(setting)).join(", ")
}

/// Whether the swept key `follower` varies, but only in step with `leader`, as a linked one does.
fn follows(estimates: &[&Estimate], follower: &str, leader: &str) -> bool {
    let count = |keys: &[&str]| {
        let values = |own: &&Estimate| {
            Vec::from_iter(
                keys.iter()
                    .map(|key| own.parameters.get(*key).map(value_text)),
            )
        };
        HashSet::<_>::from_iter(estimates.iter().map(values)).len()
    };
    count(&[follower]) > 1 && count(&[leader, follower]) == count(&[leader])
}

/// The last swept key whose values are numbers, and that follows no earlier one. One with a single value is taken only
/// if there is no other.
fn key_of_numbers<'a>(estimates: &[&'a Estimate]) -> Option<&'a String> {
    let are_numbers = |key: &&String| estimates.iter().all(|own| own.parameter(key).is_some());
    let keys = || estimates[0].parameters.keys().rev().filter(are_numbers);
    let varies = |key: &&String| {
        let mut others = estimates.iter();
        let mut earlier = keys().skip_while(|other| other != key).skip(1);
        others.any(|own| own.parameter(key) != estimates[0].parameter(key))
            && !earlier.any(|leader| follows(estimates, key, leader))
    };
    keys()
        .find(varies)
        .or(keys().next().filter(|_| estimates[0].parameters.len() == 1))
}

/// A chart of one measure against a swept number, with a line for each scenario and setting of the other keys.
fn sweep(estimates: &[&Estimate], rule: Option<(String, Mark)>, context: &Context) -> Chart {
    let Some(key) = key_of_numbers(estimates) else {
        return of_categories(estimates, rule, context);
    };
    let x = |estimate: &Estimate| estimate.parameter(key).unwrap_or(f64::NAN);
    let mut estimates = estimates.to_vec();
    estimates.sort_by(|a, b| x(a).total_cmp(&x(b)));
    let keys = estimates[0].parameters.keys();
    let on_the_axis =
        Vec::from_iter(keys.filter(|other| *other == key || follows(&estimates, other, key)));
    let line = |estimate: &Estimate| settings(estimate, &on_the_axis);
    let curve = |name: String| {
        let on_line = estimates.iter().filter(|estimate| line(estimate) == name);
        let points = on_line.map(|estimate| (x(estimate), limits(estimate)));
        let points = points.collect();
        (name, Mark::Curve(points))
    };
    let lines = distinct(estimates.iter().map(|estimate| line(estimate)), MOST_LINES);
    let mut marks: Vec<_> = lines.into_iter().map(curve).collect();
    let known: Option<Vec<(f64, f64)>> = estimates
        .iter()
        .map(|estimate| Some((x(estimate), estimate.exact?)))
        .collect();
    if let Some(points) = known.filter(|_| marks[0].0.is_empty()) {
        marks[0].0 = "estimate".into();
        marks.insert(0, ("exact".into(), Mark::Reference(points)));
    }
    marks.extend(rule);
    Chart {
        x_label: short_key(key).into(),
        y_is_logarithmic: spans_decades(&estimates),
        marks,
        ..Chart::of(estimates[0], context)
    }
}

/// A chart of a sweep whose values are no numbers.
fn of_categories(
    estimates: &[&Estimate],
    rule: Option<(String, Mark)>,
    context: &Context,
) -> Chart {
    match Vec::from_iter(estimates[0].parameters.keys())[..] {
        [key] => {
            let name = |own: &Estimate| own.parameters.get(key).map(value_text).unwrap_or_default();
            side_by_side(estimates, short_key(key), name, rule, context)
        }
        _ => {
            let name = |own: &Estimate| settings(own, &[]);
            side_by_side(estimates, "point of the sweep", name, rule, context)
        }
    }
}
