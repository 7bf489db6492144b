//! Results as text for people.

use super::table;
use crate::experiment::{Coverage, CoverageResults, Description, Estimate, Results};
use crate::text::{counted, grouped, percent, printable, rounded, significant};

pub fn results(results: &Results) -> String {
    let interval = format!("{}% interval", percent(results.confidence));
    let headings = [
        "scenario",
        "measure",
        "method",
        "estimate",
        "half-width",
        "relative",
        &interval,
        "exact",
        "controls",
        "doubts",
    ];
    let origin = &results.provenance;
    format!(
        "{}\n\n{}\n{} observations in {} s ({} engine, {}, {} × {})\n{}",
        printable(&results.plan),
        table::render(&headings, 3, results.estimates.iter().chain(&results.differences).map(estimate_row).collect()),
        grouped(results.observations),
        significant(results.seconds, 3),
        printable(&results.engine),
        printable(&origin.simd),
        counted(origin.ranks, "rank"),
        counted(origin.threads, "thread"),
        if results.reproducible {
            ""
        } else {
            "The wall clock bounded this run, so its seed will not give it again.\n"
        },
    )
}

fn estimate_row(estimate: &Estimate) -> Vec<String> {
    let relative = estimate.half_width / estimate.estimate.abs();
    // Enough digits to show three of the half-width.
    let digits = if relative > 1e-10 { (3.0 - relative.log10()).clamp(4.0, 12.0) as usize } else { 6 };
    let number = |value| significant(value, digits);
    vec![
        estimate.case(),
        estimate.measure.clone(),
        estimate.method.clone(),
        number(estimate.estimate),
        significant(estimate.half_width, 3),
        if relative.is_finite() { format!("{}%", significant(100.0 * relative, 2)) } else { "-".into() },
        format!("[{}, {}]", number(estimate.lower), number(estimate.upper)),
        estimate.exact.map(number).unwrap_or_default(),
        estimate
            .detail("variance_reduction")
            .filter(|&gain| gain > 1.0)
            .map(|gain| format!("÷{}", significant(gain, 2)))
            .unwrap_or_default(),
        estimate.doubts.join(", "),
    ]
}

pub fn coverage(results: &CoverageResults) -> String {
    let row = |line: &Coverage| {
        vec![
            line.measure.clone(),
            line.method.clone(),
            grouped(line.experiments),
            format!("{:.3}", line.coverage),
            format!("[{:.3}, {:.3}]", line.lower, line.upper),
            significant(line.truth, 5),
            significant(line.mean_estimate, 5),
            significant(line.mean_squared_error.sqrt(), 3),
            format!("{} ± {}", significant(line.mean_half_width, 3), significant(line.sd_half_width, 2)),
            grouped(line.mean_observations.round() as u64),
            format!("{:.3}", line.warned),
        ]
    };
    let headings = [
        "measure",
        "method",
        "experiments",
        "coverage",
        "95% limits",
        "truth",
        "mean",
        "rms error",
        "half-width ± s.d.",
        "observations",
        "warned",
    ];
    let table = table::render(&headings, 2, results.coverage.iter().map(row).collect());
    format!("Coverage of nominal {}% intervals\n\n{table}", percent(results.confidence))
}

pub fn description(study: &Description) -> String {
    let mut text = format!(
        "The config is valid: model {}, {} engine ({})\n{}\n",
        study.model, study.engine, study.simd, study.plan
    );
    if !study.loads.is_empty() {
        let rows = study.loads.iter().map(|line| vec![line.station.clone(), rounded(line.load)]);
        text += &format!("\n{}", table::render(&["station", "load"], 1, rows.collect()));
    }
    let exact = |value: Option<f64>| value.map_or("not known".into(), |value| significant(value, 7));
    let rows = study.measures.iter().map(|line| vec![line.measure.clone(), exact(line.exact)]);
    text + "\n" + &table::render(&["measure", "exact"], 1, rows.collect())
}
