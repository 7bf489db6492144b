//! What the page says, and in what order.

use super::markup::{element, escaped, table};
use super::{diagram, plots};
use crate::error::Result;
use crate::output::result_file::Stored;
use crate::output::terminal;
use crate::results::{Coverage, CoverageResults, Estimate, Results};
use crate::study::Scaling;
use crate::text::{counted, grouped, percent, significant};

/// A wide model's other measures are in the table.
const MOST_MEASURES_TOLD: usize = 8;
const MOST_MEASURES_PLOTTED: usize = 4;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;max-width:1120px;margin:2em auto;padding:0 1em;color:#1c2430}\
h1{font-size:1.3em;color:#5b6675}h2{border-bottom:1px solid #d5dbe3;margin-top:1.6em}.answer{font-size:1.2em;margin:.4em 0}\
.warning{background:#fff4dc;border-left:4px solid #d98e04;padding:.4em .8em;margin:.4em 0}\
.note,figcaption{color:#5b6675;font-size:.9em;white-space:pre-line}.plots{display:flex;flex-wrap:wrap;gap:1em 2em}\
figure{margin:.5em 0;width:min-content;max-width:100%;overflow-x:auto}svg{display:block}\
table{border-collapse:collapse;margin:1em 0;font-size:.9em}td,th{padding:.2em .7em;border-bottom:1px solid #e4e8ee;text-align:left}td{white-space:nowrap}\
pre{background:#f4f6f9;padding:1em;overflow-x:auto}";

pub fn html(files: &[(String, Stored)]) -> Result<String> {
    let scaling = scaling_study(files);
    let mut body = String::new();
    if let Some(study) = &scaling {
        body += &format!(
            "<h2>Scaling ({})</h2><div class=\"plots\">{}</div>{}",
            study.kind,
            plots::scaling(study)?,
            table(terminal::scaling_grid(study))
        );
    }
    for (name, stored) in files {
        // The runs of a scaling study differ only in size, so the largest speaks for all.
        if matches!(stored, Stored::Run(_))
            && scaling
                .as_ref()
                .and_then(|study| study.scaling.last())
                .is_some_and(|largest| largest.file != *name)
        {
            continue;
        }
        body += &element("h2", name);
        body += &match stored {
            Stored::Run(results) => run(results)?,
            Stored::Coverage(study) => coverage(study)?,
        };
        body += &format!(
            "<details><summary>Config</summary>{}</details>\n",
            element("pre", &stored.provenance().config)
        );
    }
    let head = "<meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\"><link rel=\"icon\" href=\"data:,\">";
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head>{head}<title>steadysim report</title><style>{STYLE}</style></head>\n<body><h1>steadysim report</h1>\n{body}</body></html>\n"
    ))
}

/// If the files are runs of one model on different numbers of processors.
fn scaling_study(files: &[(String, Stored)]) -> Option<Scaling> {
    let runs: Vec<(&str, &Results)> = files
        .iter()
        .filter_map(|(name, stored)| {
            if let Stored::Run(results) = stored {
                Some((name.as_str(), &**results))
            } else {
                None
            }
        })
        .collect();
    (runs.len() > 1)
        .then(|| Scaling::of(&runs))
        .filter(|study| {
            study.warnings.is_empty()
                && study
                    .scaling
                    .iter()
                    .any(|row| row.processors > study.scaling[0].processors)
        })
}

fn coverage(study: &CoverageResults) -> Result<String> {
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
        .take(MOST_MEASURES_TOLD)
        .map(sentence)
        .collect();
    Ok(told
        + &untold(study.coverage.len())
        + &warnings(&study.warnings)
        + &plots::coverage(study)?
        + &table(terminal::coverage_grid(study)))
}

fn untold(answers: usize) -> String {
    match answers.saturating_sub(MOST_MEASURES_TOLD) {
        0 => String::new(),
        more => element("p", &format!("The table below has {more} more.")),
    }
}

fn warnings(warnings: &[String]) -> String {
    warnings
        .iter()
        .map(|warning| element("p class=\"warning\"", warning))
        .collect()
}

fn run(results: &Results) -> Result<String> {
    // Of a measure's methods, the first that is not in doubt speaks for it.
    let measures: Vec<&[Estimate]> = results
        .differences
        .chunks(1)
        .chain(results.estimates.chunks(results.methods().len()))
        .collect();
    let sentence = |own: &&[Estimate]| {
        let best = own
            .iter()
            .find(|estimate| estimate.doubts.is_empty())
            .unwrap_or(&own[0]);
        let [value, lower, upper] =
            [best.estimate, best.lower, best.upper].map(|value| terminal::figure_of(best, value));
        let trust = if best.doubts.is_empty() {
            ""
        } else {
            " This interval is in doubt: see below."
        };
        format!(
            "<p class=\"answer\">{} is <strong>{value}</strong>: between {lower} and {upper} with {}% confidence ({}).{trust}</p>\n",
            escaped(&best.label()),
            percent(results.confidence),
            escaped(&best.method)
        )
    };
    let origin = &results.provenance;
    let account = format!(
        "{}\n{} observations in {} s on {}; seed {}, steadysim {}, {}",
        results.plan,
        grouped(results.observations),
        significant(results.seconds, 3),
        counted(origin.ranks, "rank"),
        origin.seed,
        origin.program_version,
        origin.date
    );
    let mut html = measures
        .iter()
        .take(MOST_MEASURES_TOLD)
        .map(sentence)
        .collect::<String>()
        + &untold(measures.len())
        + &warnings(&results.warnings)
        + &element("p class=\"note\"", &account);
    html += &format!(
        "<div class=\"plots\">{}{}</div>\n",
        plots::of_run(results, MOST_MEASURES_PLOTTED)?,
        diagram::network(results)?
    );
    html += &table(terminal::results_grid(results));
    Ok(html + &element("p class=\"note\"", &terminal::misses(results)))
}
