//! Results as text for people.

use super::table::{self, Grid};
use crate::results::{Coverage, CoverageResults, Estimate, FailedPoint, Results};
use crate::study::{Description, Plan};
use crate::text::{counted, grouped, percent, printable, roughly, rounded, significant};

const MISS_MARK: &str = "* ";

pub(super) fn grid(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Grid {
    (
        headings.iter().map(|heading| heading.to_string()).collect(),
        rows.collect(),
    )
}

pub fn results_grid(results: &Results) -> Grid {
    let interval = format!("{}% interval", percent(results.confidence));
    let headings = [
        "scenario",
        "measure",
        "slot",
        "method",
        "estimate",
        "half-width",
        "relative",
        &interval,
        "exact",
        "controls",
        "splitting",
        "doubts",
    ];
    grid(
        &headings,
        results
            .estimates
            .iter()
            .chain(&results.differences)
            .map(estimate_row),
    )
}

pub fn results(results: &Results) -> String {
    let origin = &results.provenance;
    format!(
        "{}\n\n{}\n{} observations in {} s ({} engine, {}, {} × {})\n{}{}",
        printable(&results.plan),
        table::render(4, results_grid(results))
            + &misses(results)
            + &failed_points(&results.failed_points),
        grouped(results.observations),
        significant(results.seconds, 3),
        printable(&results.engine),
        printable(&origin.simd),
        counted(origin.ranks, "rank"),
        counted(origin.threads, "thread"),
        results
            .span
            .map(|span| work_and_span(results.work, span))
            .unwrap_or_default(),
        if results.reproducible {
            ""
        } else {
            "The wall clock bounded this run, so its seed will not give it again.\n"
        },
    )
}

/// Each with its cause, after an empty line. Nothing if there are none.
pub fn failed_points(points: &[FailedPoint]) -> String {
    if points.is_empty() {
        return String::new();
    }
    let rows = points
        .iter()
        .map(|point| vec![point.scenario.clone(), point.cause.clone()]);
    format!(
        "\n{}",
        table::render(2, grid(&["failed point", "cause"], rows))
    )
}

fn work_and_span(work: u64, span: u64) -> String {
    format!(
        "The work was {} events and the span {}, which allows a speed-up of {}\n",
        grouped(work),
        grouped(span),
        grouped(work / span.max(1))
    )
}

/// What the mark in the table means, if there is one.
pub fn misses(results: &Results) -> String {
    let mut estimates = results.estimates.iter().chain(&results.differences);
    if !estimates.any(Estimate::misses_exact) {
        return String::new();
    }
    format!(
        "{MISS_MARK}The interval misses the exact value. Of sound {}% intervals, {}% do so by chance.\n  \
         A miss that chance cannot explain has the doubt misses_exact.\n",
        percent(results.confidence),
        percent(1.0 - results.confidence)
    )
}

/// `value` with enough digits to show three of the estimate's half-width.
pub fn figure_of(estimate: &Estimate, value: f64) -> String {
    let relative = estimate.half_width / estimate.estimate.abs();
    significant(
        value,
        if relative > 2e-11 {
            (3.0 - relative.log10()).clamp(4.0, 14.0) as usize
        } else {
            6
        },
    )
}

fn estimate_row(estimate: &Estimate) -> Vec<String> {
    let relative = estimate.half_width / estimate.estimate.abs();
    let number = |value| figure_of(estimate, value);
    let gain = |name: &str| {
        let gain = estimate.detail(name).filter(|&gain| gain > 1.0);
        gain.map(|gain| format!("÷{}", roughly(gain)))
            .unwrap_or_default()
    };
    vec![
        estimate.case(),
        estimate.measure.clone(),
        estimate
            .slot
            .map(|slot| slot.to_string())
            .unwrap_or_default(),
        estimate.method.clone(),
        number(estimate.estimate),
        significant(estimate.half_width, 3),
        if relative.is_finite() {
            format!("{}%", significant(100.0 * relative, 2))
        } else {
            "-".into()
        },
        format!("[{}, {}]", number(estimate.lower), number(estimate.upper)),
        match estimate.exact {
            Some(exact) if estimate.misses_exact() => format!("{MISS_MARK}{}", number(exact)),
            exact => exact.map(number).unwrap_or_default(),
        },
        gain("variance_reduction"),
        gain("splitting_gain"),
        estimate.doubts.join(", "),
    ]
}

pub fn coverage_grid(results: &CoverageResults) -> Grid {
    let row = |line: &Coverage| {
        let names = [&line.scenario, &line.measure, &line.method].map(String::clone);
        let numbers = [
            grouped(line.experiments),
            format!("{:.3}", line.coverage),
            format!("[{:.3}, {:.3}]", line.lower, line.upper),
            significant(line.truth, 5),
            significant(line.mean_estimate, 5),
            significant(line.mean_squared_error.sqrt(), 3),
            format!(
                "{} ± {}",
                significant(line.mean_half_width, 3),
                significant(line.sd_half_width, 2)
            ),
            grouped(line.mean_observations.round() as u64),
            format!("{:.3}", line.warned),
        ];
        let is_blank = line.experiments + line.dropped == 0;
        let numbers = numbers.map(|cell| if is_blank { "-".into() } else { cell });
        names.into_iter().chain(numbers).collect()
    };
    let headings = [
        "scenario",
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
    grid(&headings, results.coverage.iter().map(row))
}

pub fn coverage(results: &CoverageResults) -> String {
    format!(
        "Coverage of nominal {}% intervals\n\n{}",
        percent(results.confidence),
        table::render(3, coverage_grid(results)) + &failed_points(&results.failed_points)
    )
}

fn plan_grid(plan: &Plan) -> Grid {
    let three = |value| significant(value, 3);
    let row =
        |name: String, values: [f64; 2]| [name].into_iter().chain(values.map(three)).collect();
    let rows = [
        row(
            format!(
                "mean squared error of {}",
                counted(plan.processors, "replication")
            ),
            [plan.mse_replications, plan.truncated_mse_replications],
        ),
        row(
            format!("of one distributed run at efficiency {}", plan.efficiency),
            [plan.mse_distributed, plan.truncated_mse_distributed],
        ),
        row(
            "efficiency above which the distributed run wins".into(),
            [
                plan.break_even_efficiency,
                plan.truncated_break_even_efficiency,
            ],
        ),
    ];
    let deleted = format!("{} deleted", plan.constants.warmup);
    grid(&["", "nothing deleted", &deleted], rows.into_iter())
}

fn usefulness(plan: &Plan) -> String {
    let Some(useful) = plan.useful_processors else {
        return "How many processors this job can use cannot be predicted.\n".into();
    };
    let verdict = match plan.processors > useful {
        true => format!(
            ", so most of the time of {} would be lost",
            grouped(plan.processors)
        ),
        false => String::new(),
    };
    format!(
        "This job can use about {}{verdict}.\n",
        counted(useful, "processor")
    )
}

pub fn plan(plan: &Plan) -> String {
    let constants = &plan.constants;
    let three = |value| significant(value, 3);

    format!(
        "{}: mean {}, b = {} ± {}, σ² = {}\nEach of {} could simulate {} {unit}\n\n{}\n\
         With nothing deleted, the best split is {} on {} each (mean squared error {}),\nand bias outweighs variance beyond {} replications.\n\
         ±{}% at {}% confidence takes {} core-hours without control variates, at {} {unit} a second.\n{}",
        printable(&constants.measure),
        rounded(constants.mean),
        three(constants.bias_constant),
        significant(constants.bias_standard_error, 2),
        three(constants.variance_constant),
        counted(plan.processors, "processor"),
        three(plan.length),
        table::render(1, plan_grid(plan)),
        counted(plan.best_replications, "replication"),
        counted(plan.best_processors_each, "processor"),
        three(plan.best_mse),
        three(plan.bias_dominates_at),
        percent(plan.precision),
        percent(plan.confidence),
        significant(plan.core_hours, 2),
        grouped(constants.units_per_second as u64),
        usefulness(plan),
        unit = constants.unit,
    )
}

pub fn description(study: &Description) -> String {
    let mut text = format!(
        "The config is valid: model {}, {} engine ({})\n{}\n",
        study.model, study.engine, study.simd, study.plan
    );
    if let Some(slowest) = study.slow_inputs.first() {
        text += &format!(
            "The slowest input is {}, about every {} time units or {} events\n",
            printable(&slowest.input),
            significant(slowest.time, 2),
            significant(slowest.events, 2)
        );
    }
    if !study.loads.is_empty() {
        let rows = study
            .loads
            .iter()
            .map(|line| vec![line.station.clone(), rounded(line.load)]);
        text += &format!("\n{}", table::render(1, grid(&["station", "load"], rows)));
    }
    let exact =
        |value: Option<f64>| value.map_or("not known".into(), |value| significant(value, 7));
    let rows = study
        .measures
        .iter()
        .map(|line| vec![line.measure.clone(), exact(line.exact)]);
    text + "\n" + &table::render(1, grid(&["measure", "exact"], rows))
}
