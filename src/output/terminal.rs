//! Prints the results of runs, coverage studies, `plan` and `check` as text for people.

use super::context::Context;
use super::digits::{PERCENT, with_digits};
use super::quantity::Quantity;
use super::table::{self, Grid, grid};
use super::{definitions, estimate_tables, plan_lines};
use crate::config::{Config, Labels};
use crate::models::network::RegionLoad;
use crate::results::{Coverage, CoverageResults, FailedPoint, Results};
use crate::study::{Description, Plan};
use crate::text::{counted, grouped, one_line, percent, printable, rounded, significant, times};

/// The significant digits of the exact values that `check` prints.
const DIGITS_OF_EXACT_VALUES: i32 = 7;
/// A load above this comes from jobs that have no way out, and so visit a station without end.
pub(super) const LARGEST_LOAD: f64 = 1e15;

/// The line with the title, or nothing.
fn title(labels: &Labels) -> String {
    match labels.title.as_str() {
        "" => String::new(),
        title => one_line(title) + "\n",
    }
}

/// The text of a run's results. Their `span` is the number of events on the critical path.
pub fn results(results: &Results) -> String {
    let origin = &results.provenance;
    let context = Context::of(results);
    format!(
        "{}{}\n\n{}\n{} observations in {} s ({} engine, {}, {} × {})\n{}{}",
        title(&context.labels),
        printable(&context.in_time_unit(&plan_lines::summary(&results.plan))),
        estimate_tables::text(results, &context) + &failed_points(&results.failed_points),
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

/// The further lines of a cause point into an expression. They do not fit a cell, and the point's warning has them.
fn first_line(cause: &str) -> String {
    cause.lines().next().unwrap_or_default().into()
}

/// A table of a sweep's failed points and their causes, after an empty line. It is empty if no point failed.
pub fn failed_points(points: &[FailedPoint]) -> String {
    if points.is_empty() {
        return String::new();
    }
    let rows = points
        .iter()
        .map(|point| vec![point.scenario.clone(), first_line(&point.cause)]);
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
        "{}Coverage of nominal {}% intervals\n\n{}",
        title(&Labels::stored(&results.provenance.config)),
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

pub fn description(study: &Description, context: &Context) -> String {
    let mut text = format!(
        "The config is valid: model {}, {} engine ({})\n{}\n",
        study.model, study.engine, study.simd, study.plan
    );
    if let Some(slowest) = study.slow_inputs.first() {
        text += &format!(
            "The slowest input is {}, about every {} time units or {} events\n",
            slowest.input,
            significant(slowest.time, 2),
            significant(slowest.events, 2)
        );
    }
    let exact = |measure: &str, value: f64| {
        let is_share = context.quantity(measure) == Quantity::Share;
        with_digits(
            value,
            DIGITS_OF_EXACT_VALUES,
            if is_share { PERCENT } else { "" },
        )
    };
    let rows = study.measures.iter().map(|line| {
        let value = line.exact.map(|value| exact(&line.measure, value));
        vec![
            context.heading(&line.measure),
            value.unwrap_or("not known".into()),
        ]
    });
    [
        title(&study.labels),
        printable(&context.in_time_unit(&text)),
        context.config.iter().map(parameters).collect(),
        loads(study, context),
        "\n".into(),
        table::render(1, grid(&["measure", "exact"], rows)),
    ]
    .concat()
}

/// The table of the parameters after an empty line, if there are any.
fn parameters(config: &Config) -> String {
    match definitions::parameters(config) {
        (_, rows) if rows.is_empty() => String::new(),
        grid => format!("\n{}", table::render(3, grid)),
    }
}

/// The tables of the stations' and the regions' loads, each after an empty line.
fn loads(study: &Description, context: &Context) -> String {
    let load = |load: f64| match load < LARGEST_LOAD {
        true => rounded(load),
        false => "unbounded".into(),
    };
    let mut text = String::new();
    if !study.loads.is_empty() {
        let rows = study.loads.iter();
        let rows = rows.map(|line| vec![line.station.clone(), load(line.load)]);
        text += &format!("\n{}", table::render(1, grid(&["station", "load"], rows)));
    }
    if !study.region_loads.is_empty() {
        let cell = |line: &RegionLoad| match line.load {
            None => "not known".into(),
            Some(value) if line.is_lower_bound && value < LARGEST_LOAD => {
                format!("at least {}", load(value))
            }
            Some(value) => load(value),
        };
        let rows = study.region_loads.iter();
        let rows = rows.map(|line| vec![line.region.clone(), cell(line)]);
        text += &format!("\n{}", table::render(1, grid(&["region", "load"], rows)));
        text +=
            "A region's load is the share of its places that the jobs offered to it would hold.\n";
    }
    let mut regions = study.region_loads.iter();
    if regions.any(|line| line.is_lower_bound && line.load.is_some()) {
        text += "\"at least\" marks a lower bound: it counts services, and jobs also hold their places while they wait.\n";
    }
    let has_horizon = context
        .config
        .as_ref()
        .is_some_and(|own| own.run.is_terminating());
    let loads = study.loads.iter().map(|line| line.load);
    let mut loads = loads.chain(study.region_loads.iter().filter_map(|line| line.load));
    if has_horizon && loads.any(|load| load >= 1.0) {
        text += "A load of 1 or more is allowed over a horizon. More work comes than can be done in that time.\n";
    }
    text
}
