//! The table that a report opens with: one answer for each measure, in each scenario.

use super::markup::{element, escaped, note};
use super::meanings;
use crate::models::Model;
use crate::results::{Estimate, Results};
use crate::text::{distinct, percent, significant};

/// The size of the table of answers. What does not fit is in the table of all estimates.
const MOST_ROWS: usize = 60;
const MOST_COLUMNS: usize = 8;

/// One estimate for each measure: that of the first method with no doubt (a failed check), or else of the first
/// method.
pub fn preferred_estimates<'a>(estimates: &'a [Estimate], methods: usize) -> Vec<&'a Estimate> {
    let preferred = |by_method: &'a [Estimate]| {
        by_method
            .iter()
            .find(|estimate| estimate.doubts.is_empty())
            .unwrap_or(&by_method[0])
    };
    estimates.chunks(methods.max(1)).map(preferred).collect()
}

/// `text` without the part that all the keys of a model begin with.
pub fn short_keys(text: &str) -> String {
    let prefixes = ["model.stations.", "model.regions.", "model."];
    prefixes
        .iter()
        .fold(text.into(), |text: String, prefix| text.replace(prefix, ""))
}

/// Formats `value` down to the second digit of the estimate's half-width, beyond which digits mean nothing.
fn figure(estimate: &Estimate, value: f64) -> String {
    let known = value.abs().log10().floor() - estimate.half_width.log10().floor() + 2.0;
    match value.fract() == 0.0 && estimate.half_width.fract() == 0.0 && value.abs() < 1e12 {
        true => value.to_string(),
        false => significant(
            value,
            if known.is_finite() {
                known.clamp(2.0, 8.0) as usize
            } else {
                4
            },
        ),
    }
}

fn answer_cell(estimate: &Estimate) -> String {
    if estimate.is_of_a_failed_point() {
        return "<td class=\"answer\">failed</td>".into();
    }
    if estimate.estimate.is_nan() {
        return "<td class=\"answer\">not observed</td>".into();
    }
    let doubt = match estimate.doubts.is_empty() {
        true => String::new(),
        false => element(
            "small class=\"doubt\"",
            &format!("in doubt: {}", estimate.doubts.join(", ")),
        ),
    };
    if estimate.is_upper_bound() {
        return format!(
            "<td class=\"answer\">below <strong>{}</strong>{doubt}</td>",
            significant(estimate.upper, 2)
        );
    }
    let reach = if estimate.half_width.fract() == 0.0 && estimate.half_width < 10.0 {
        estimate.half_width.to_string()
    } else {
        significant(estimate.half_width, 2)
    };
    format!(
        "<td class=\"answer\"><strong>{}</strong> ± {reach}{doubt}</td>",
        figure(estimate, estimate.estimate)
    )
}

fn name_cell(measure: &str, model: Option<&Model>) -> String {
    format!(
        "<th>{}{}</th>",
        escaped(measure),
        element("small", &meanings::of(measure, model))
    )
}

fn table(heading: &str, rows: &str) -> String {
    format!(
        "<div class=\"scrolls\"><table class=\"answers\"><thead><tr>{heading}</tr></thead>\n{rows}</table></div>\n"
    )
}

/// The table of answers of a single scenario, with a row for each measure.
fn of_one_scenario(answers: &[&Estimate], level: f64, model: Option<&Model>) -> String {
    let has_exact = answers.iter().any(|answer| answer.exact.is_some());
    let minor = |tag: &str, text: &str| element(&format!("{tag} class=\"minor\""), text);
    let row = |answer: &&Estimate| {
        let interval = format!(
            "{} to {}",
            figure(answer, answer.lower),
            figure(answer, answer.upper)
        );
        let exact = answer
            .exact
            .map(|exact| figure(answer, exact))
            .unwrap_or_default();
        let exact = if has_exact {
            minor("td", &exact)
        } else {
            String::new()
        };
        format!(
            "<tr>{}{}{}{exact}</tr>\n",
            name_cell(&answer.measure, model),
            answer_cell(answer),
            minor("td", &interval)
        )
    };
    let exact = if has_exact {
        minor("th", "Exact")
    } else {
        String::new()
    };
    let heading = format!(
        "<th>Measure</th><th>Answer</th>{}{exact}",
        minor("th", &format!("{level}% interval"))
    );
    table(
        &heading,
        &answers.iter().take(MOST_ROWS).map(row).collect::<String>(),
    )
}

/// A table with a column for each measure. Consecutive `answers` with the same `name` form a row.
pub fn side_by_side(
    answers: &[&Estimate],
    name: fn(&Estimate) -> String,
    most_rows: usize,
    model: Option<&Model>,
) -> String {
    let measures = distinct(answers.iter().map(|answer| &answer.measure), MOST_COLUMNS);
    let row = |scenario: &[&Estimate]| {
        let cell =
            |measure: &&String| match scenario.iter().find(|answer| answer.measure == **measure) {
                Some(answer) => answer_cell(answer),
                None => "<td></td>".into(),
            };

        format!(
            "<tr>{}{}</tr>\n",
            element("th", &name(scenario[0])),
            measures.iter().map(cell).collect::<String>()
        )
    };
    let heading: String = measures
        .iter()
        .map(|measure| name_cell(measure, model))
        .collect();
    let rows = answers.chunk_by(|a, b| name(a) == name(b)).take(most_rows);
    table(
        &format!("<th></th>{heading}"),
        &rows.map(row).collect::<String>(),
    )
}

pub fn html(results: &Results, model: Option<&Model>) -> String {
    let mut answers = preferred_estimates(&results.estimates, results.methods().len());
    answers.extend(&results.differences);
    // The estimates for time slots, which are parts of the run, are shown elsewhere.
    answers.retain(|answer| answer.slot.is_none());
    let level = percent(results.confidence);
    let table = match answers.iter().all(|answer| answer.scenario.is_empty()) {
        true => of_one_scenario(&answers, level, model),
        false => side_by_side(
            &answers,
            |answer| short_keys(&answer.case()),
            MOST_ROWS,
            model,
        ),
    };
    let rest = match table.matches("<td class=\"answer\">").count() < answers.len() {
        true => " The rest are among the evidence, under All estimates.",
        false => "",
    };
    let doubts = match answers.iter().all(|answer| answer.doubts.is_empty()) {
        true => "",
        false => " An answer that is in doubt failed a check, so its interval may not hold.",
    };
    table
        + &note(&format!(
            "Each answer is given ± the half-width of its {level}% confidence interval.{doubts}{rest}"
        ))
}
