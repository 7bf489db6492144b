//! The table that a report opens with: one answer for each measure, in each scenario.

use super::markup::{element, escaped, note};
use super::meanings;
use crate::output::compact::{CompactTable, KeyColumn, Row};
use crate::output::context::Context;
use crate::output::estimate_tables::notes_on_cells;
use crate::results::{Estimate, Results};
use crate::text::percent;

/// The size of the table of answers. What does not fit is in the table of all estimates.
const MOST_ROWS: usize = 120;
const MOST_MEASURES: usize = 24;
/// The measures that fit side by side on a wide screen. More go into a further table.
const MOST_COLUMNS: usize = 5;
const THE_REST: &str = "The rest are among the evidence, under All estimates.";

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

/// The [`preferred_estimates`], and then the differences between scenarios.
pub fn with_differences(results: &Results) -> Vec<&Estimate> {
    let mut answers = preferred_estimates(&results.estimates, results.methods().len());
    answers.extend(&results.differences);
    answers
}

fn answer_cell(estimate: &Estimate, context: &Context) -> String {
    if estimate.is_of_a_failed_point() {
        return "<td class=\"answer\">failed</td>".into();
    }
    let doubt = match estimate.doubts.is_empty() {
        true => String::new(),
        false => element(
            "small class=\"doubt\"",
            &format!("in doubt: {}", estimate.doubts.join(", ")),
        ),
    };
    if estimate.estimate.is_nan() {
        return format!("<td class=\"answer\">not observed{doubt}</td>");
    }
    let (value, reach) = context.digits(estimate).in_brief();
    format!(
        "<td class=\"answer\"><strong>{}</strong> <span>{}</span>{doubt}</td>",
        escaped(&value),
        escaped(&reach)
    )
}

/// `name` as HTML in which a narrow column may break the line after a dot.
fn breakable(name: &str) -> String {
    escaped(name).replace('.', ".<wbr>")
}

/// The heading of a measure, whose name `as_html` writes.
fn name_cell(measure: &str, as_html: fn(&str) -> String, context: &Context) -> String {
    let meaning = element("small", &meanings::of(measure, context));
    format!("<th>{}{meaning}</th>", as_html(&context.heading(measure)))
}

fn table(class: &str, heading: &str, rows: &str) -> String {
    format!(
        "<div class=\"scrolls\"><table class=\"{class}\"><thead><tr>{heading}</tr></thead>\n{rows}</table></div>\n"
    )
}

/// The table of answers of a single scenario, with a row for each measure.
fn of_one_scenario(answers: &[&Estimate], level: f64, context: &Context) -> String {
    let has_exact = answers.iter().any(|answer| answer.exact.is_some());
    let minor = |tag: &str, text: &str| element(&format!("{tag} class=\"minor\""), text);
    let if_exact = |tag: &str, text: &str| match has_exact {
        true => minor(tag, text),
        false => String::new(),
    };
    let row = |answer: &&Estimate| {
        let digits = context.digits(answer);
        format!(
            "<tr>{}{}{}{}</tr>\n",
            name_cell(&answer.measure, escaped, context),
            answer_cell(answer, context),
            minor("td", &digits.limits().join(" to ")),
            if_exact("td", &digits.exact().unwrap_or_default())
        )
    };
    let heading = format!(
        "<th>Measure</th><th>Answer</th>{}{}",
        minor("th", &format!("{level}% interval")),
        if_exact("th", "Exact")
    );
    let rows: String = answers.iter().take(MOST_ROWS).map(row).collect();
    table("answers", &heading, &rows)
}

fn key_tag(key: &KeyColumn) -> &'static str {
    match key.is_redundant {
        true => "th class=\"minor\"",
        false => "th",
    }
}

/// A table with a row for each point, scenario or slot, and a column for each measure.
pub fn side_by_side(answers: &[&Estimate], most_rows: usize, context: &Context) -> String {
    let compact = CompactTable::new(answers, false, context);
    let measures = Vec::from_iter(0..compact.measures.len().min(MOST_MEASURES));
    let parts = measures.len().div_ceil(MOST_COLUMNS).max(1);
    let part = |measures: &[usize]| {
        let row = |(index, row): (usize, &Row)| {
            let keys = compact.keys.iter();
            let keys = keys.map(|key| element(key_tag(key), &key.cells[index]));
            let cells = measures.iter().map(|own| match row.estimates.get(own) {
                Some(answer) => answer_cell(answer, context),
                None => "<td></td>".into(),
            });
            format!("<tr>{}</tr>\n", String::from_iter(keys.chain(cells)))
        };
        let keys = compact.keys.iter();
        let keys = keys.map(|key| format!("<{}>{}</th>", key_tag(key), breakable(&key.heading)));
        let names = measures.iter().map(|&own| compact.measures[own]);
        let heading =
            String::from_iter(keys.chain(names.map(|name| name_cell(name, breakable, context))));
        let is_filled = |row: &Row| measures.iter().any(|own| row.estimates.contains_key(own));
        let rows = compact.rows.iter().enumerate().take(most_rows);
        let rows = rows.filter(|(_, row)| is_filled(row)).map(row);
        table("answers compact", &heading, &String::from_iter(rows))
    };
    let tables = measures.chunks(measures.len().div_ceil(parts).max(1));
    let rest = match compact.rows.len() > most_rows || compact.measures.len() > MOST_MEASURES {
        true => THE_REST,
        false => "",
    };
    String::from_iter(tables.map(part)) + &note(&compact.notes().join("\n")) + &note(rest)
}

/// Says how to read the cells of a table of these `answers`.
pub fn explanation(answers: &[&Estimate], confidence: f64, context: &Context) -> String {
    let mut sentences = vec![format!(
        "Each answer is given ± the half-width of its {}% confidence interval.",
        percent(confidence)
    )];
    sentences.extend(notes_on_cells(answers, context));
    let mut sound = answers
        .iter()
        .filter(|answer| !answer.is_of_a_failed_point());
    if sound.any(|answer| !answer.doubts.is_empty()) {
        sentences.push(
            "An answer that is in doubt failed a check, so its interval may not hold.".into(),
        );
    }
    note(&sentences.join(" "))
}

pub fn html(results: &Results, context: &Context) -> String {
    let mut answers = with_differences(results);
    // The estimates for time slots, which are parts of the run, are shown elsewhere.
    answers.retain(|answer| answer.slot.is_none());
    let table = match answers.iter().all(|answer| answer.scenario.is_empty()) {
        true => {
            of_one_scenario(&answers, percent(results.confidence), context)
                + &note(if answers.len() > MOST_ROWS {
                    THE_REST
                } else {
                    ""
                })
        }
        false => side_by_side(&answers, MOST_ROWS, context),
    };
    table + &explanation(&answers, results.confidence, context)
}
