//! Prints the results of runs, coverage studies, `plan` and `check` as text for people.

use super::table::{self, Grid};
use crate::results::{Coverage, CoverageResults, Estimate, FailedPoint, Results};
use crate::study::{Description, Plan};
use crate::text::{counted, grouped, percent, printable, rounded, significant};

const MISS_MARK: &str = "* ";
/// A larger factor is written with an exponent, since its zeros could not be counted at a glance.
const LARGEST_FACTOR_IN_FULL: f64 = 1e9;

/// A column of the results that needs a line of explanation under the table.
struct ExplainedColumn {
    heading: &'static str,
    meaning: &'static str,
    cell: fn(&Estimate) -> String,
}

/// The last columns of the results. Each is printed and explained only if some row fills it.
const EXPLAINED_COLUMNS: [ExplainedColumn; 3] = [
    ExplainedColumn {
        heading: "variance cut",
        meaning: "control variates made the variance this many times smaller",
        cell: |estimate| gain(estimate, "variance_reduction"),
    },
    ExplainedColumn {
        heading: "splitting gain",
        meaning: "without splitting, this rare event would take at least this many times the work",
        cell: |estimate| gain(estimate, "splitting_gain"),
    },
    ExplainedColumn {
        heading: "doubts",
        meaning: "reasons not to trust the interval, which the warnings explain",
        cell: |estimate| estimate.doubts.join(", "),
    },
];

pub(super) fn grid(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Grid {
    (
        headings.iter().map(|heading| heading.to_string()).collect(),
        rows.collect(),
    )
}

pub fn results_grid(results: &Results) -> Grid {
    let interval = format!("{}% interval", percent(results.confidence));
    let mut headings = vec![
        "scenario",
        "measure",
        "slot",
        "method",
        "estimate",
        "half-width",
        "relative",
        &interval,
        "exact",
    ];
    headings.extend(EXPLAINED_COLUMNS.map(|column| column.heading));
    grid(&headings, table_rows(results).map(estimate_row))
}

fn table_rows(results: &Results) -> impl Iterator<Item = &Estimate> {
    results.estimates.iter().chain(&results.differences)
}

/// The text of a run's results. Their `span` is the number of events on the critical path.
pub fn results(results: &Results) -> String {
    let origin = &results.provenance;
    format!(
        "{}\n\n{}\n{} observations in {} s ({} engine, {}, {} × {})\n{}{}",
        printable(&results.plan),
        table::render(4, results_grid(results))
            + &footnotes(results).concat()
            + &failed_points(&results.failed_points),
        grouped(results.observations),
        significant(results.seconds, 3),
        printable(&results.engine),
        printable(&origin.simd),
        counted(origin.ranks, "rank"),
        counted(origin.threads, "thread"),
        results
            .span
            .map(|events| speedup_limit(results.work, events))
            .unwrap_or_default(),
        if results.reproducible {
            ""
        } else {
            "The wall clock bounded this run, so its seed will not give it again.\n"
        },
    )
}

/// A table of a sweep's failed points and their causes, after an empty line. It is empty if no point failed.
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

/// A line on the limit of the parallel speed-up. `critical_path` is the number of events that had to run in sequence.
fn speedup_limit(work: u64, critical_path: u64) -> String {
    format!(
        "Of {} events, {} had to run in sequence, which limits the parallel speed-up to {}\n",
        grouped(work),
        grouped(critical_path),
        times(work as f64 / critical_path.max(1) as f64)
    )
}

/// A factor to about two digits, as in "9.3×" or "2,400×".
fn times(factor: f64) -> String {
    if factor < 100.0 {
        return format!("{}×", significant(factor, 2));
    }
    let two_digits = format!("{factor:.1e}");
    match two_digits.parse::<f64>() {
        Ok(value) if value < LARGEST_FACTOR_IN_FULL => format!("{}×", grouped(value as u64)),
        _ => format!("{two_digits}×"),
    }
}

/// The cell for the estimate's detail `name`, which is a factor. It is empty unless something was gained.
fn gain(estimate: &Estimate, name: &str) -> String {
    let gain = estimate.detail(name).filter(|&gain| gain > 1.0);
    gain.map(times).unwrap_or_default()
}

/// The lines that explain the columns and the mark that the table of results uses.
pub fn footnotes(results: &Results) -> Vec<String> {
    let mut lines: Vec<String> = EXPLAINED_COLUMNS
        .iter()
        .filter(|column| table_rows(results).any(|row| !(column.cell)(row).is_empty()))
        .map(|column| format!("{}: {}.\n", column.heading, column.meaning))
        .collect();
    if table_rows(results).any(Estimate::misses_exact) {
        lines.push(miss_footnote(results.confidence));
    }
    lines
}

fn miss_footnote(confidence: f64) -> String {
    format!(
        "{MISS_MARK}The interval misses the exact value. Of sound {}% intervals, {}% do so by chance.\n  \
         A miss that chance cannot explain has the doubt misses_exact.\n",
        percent(confidence),
        percent(1.0 - confidence)
    )
}

/// Formats `value` down to about the third significant digit of the estimate's half-width.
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
    let mut row = vec![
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
    ];
    row.extend(EXPLAINED_COLUMNS.map(|column| (column.cell)(estimate)));
    row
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

/// Explains the columns of [`coverage_grid`] whose headings do not speak for themselves.
pub const COVERAGE_FOOTNOTE: &str = "coverage: the fraction of intervals that held the truth. \
    warned: the fraction that came with a warning.\n";

pub fn coverage(results: &CoverageResults) -> String {
    format!(
        "Coverage of nominal {}% intervals\n\n{}",
        percent(results.confidence),
        table::render(3, coverage_grid(results))
            + COVERAGE_FOOTNOTE
            + &failed_points(&results.failed_points)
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
        "{}: mean {}, b = {} ± {}, σ² = {}\n\
         An average over a length t has the bias b/t and the variance σ²/t\n\
         Each of {} could simulate {} {unit}\n\n{}\n\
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

#[cfg(test)]
mod tests {
    use super::times;

    #[test]
    fn a_factor_has_two_digits_and_no_exponent_below_a_billion() {
        let factors = [9.31, 77.3, 302.0, 2427.7, 1.94e8, 3.26e12];
        let expected = ["9.3×", "77×", "300×", "2,400×", "190,000,000×", "3.3e12×"];
        assert_eq!(factors.map(times), expected);
    }
}
