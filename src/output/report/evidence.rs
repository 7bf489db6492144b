//! The last part of a report: plots of the warm-up and of convergence, in a collapsed section for each measure.
//!
//! A checkpoint here is a time in the run at which the running means were recorded. A `Transient` is an extra
//! simulation of the run's start, made for the report.

use super::chart::{Chart, Mark, Step, bare, limits};
use super::figures::Figures;
use super::markup::{element, folded, gallery, note, table};
use super::{heat_map, scenarios};
use crate::error::Result;
use crate::estimators::Checkpoints;
use crate::models::{MeasureName, Statistic};
use crate::output::compact::short_keys;
use crate::output::context::Context;
use crate::output::{estimate_tables, plan_lines};
use crate::results::{CheckpointTable, Estimate, Results};
use crate::stats::quantiles::t_factor;
use crate::study::Transient;
use crate::text::{counted, distinct, grouped, percent, significant};

const MOST_MEASURES: usize = 12;
/// The most rows in the table of all estimates. A browser is slow to lay out more.
const MOST_ROWS: usize = 5000;
/// A config's lines are cut at this many characters. A longer one holds the values of a data file.
const LONGEST_LINE: usize = 2000;

/// The measures that get a section of plots. Sweeps and comparisons keep no checkpoints, and so have nothing to show.
pub fn measures(results: &Results) -> Vec<String> {
    let alone = results
        .estimates
        .iter()
        .filter(|estimate| estimate.scenario.is_empty());
    distinct(
        alone.map(|estimate| estimate.measure.clone()),
        MOST_MEASURES,
    )
}

pub fn html(
    results: &Results,
    context: &Context,
    transient: Option<&Transient>,
    figures: &mut Figures,
) -> Result<String> {
    let origin = &results.provenance;
    let mut html = element("h3", "Evidence");
    html += &plan(&context.in_time_unit(&results.plan));
    html += &note(&format!(
        "{} observations in {} s on {}; seed {}, steadysim {}, {}",
        grouped(results.observations),
        significant(results.seconds, 3),
        counted(origin.ranks, "rank"),
        origin.seed,
        origin.program_version,
        origin.date
    ));
    for (index, name) in measures(results).iter().enumerate() {
        let is_about = |estimate: &&Estimate| estimate.measure == *name && estimate.slot.is_none();
        let estimates: Vec<&Estimate> = results.estimates.iter().filter(is_about).collect();
        let shown = context
            .model()
            .map_or(name.clone(), |model| Transient::measure_for(name, model));
        let plots = figures.about(name, |figures| {
            let transient = transient.filter(|transient| !transient.curve(&shown).is_empty());
            let start =
                transient.map(|transient| start(transient, &shown, &estimates, context, figures));
            of_measure(
                results,
                &estimates,
                index,
                start.transpose()?,
                context,
                figures,
            )
        })?;
        if !plots.is_empty() {
            html += &folded(name, &gallery(&plots));
        }
    }
    Ok(html + &all_estimates(results, context))
}

/// What was simulated. The lines of a sweep's points are summed up, and folded below.
fn plan(plan: &str) -> String {
    let summary = plan_lines::summary(plan);
    if summary == plan {
        return note(plan);
    }
    let lines = Vec::from_iter(plan.lines().map(short_keys));
    note(&summary) + &folded("What was simulated", &note(&lines.join("\n")))
}

fn all_estimates(results: &Results, context: &Context) -> String {
    let mut rows = estimate_tables::all_of(results);
    let left_out = rows.len().saturating_sub(MOST_ROWS);
    rows.truncate(MOST_ROWS);
    let mut all = table(estimate_tables::full_grid(
        &rows,
        results.confidence,
        context,
    ));
    let footnotes = estimate_tables::full_footnotes(&rows, results.confidence, context);
    all.extend(footnotes.iter().map(|line| note(line)));
    if left_out > 0 {
        all += &note(&format!(
            "steadysim show --csv gives these and {} more.",
            grouped(left_out as u64)
        ));
    }
    folded("All estimates", &all)
}

pub fn config(text: &str) -> String {
    let cut = |line: &str| match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{} …\n", &line[..end]),
        None => format!("{line}\n"),
    };
    folded(
        "Config",
        &element("pre", &text.lines().map(cut).collect::<String>()),
    )
}

/// The plots of one measure, which has an estimate for each method. `start` is the plot of its transient, if that was simulated.
fn of_measure(
    results: &Results,
    estimates: &[&Estimate],
    index: usize,
    start: Option<String>,
    context: &Context,
    figures: &mut Figures,
) -> Result<String> {
    let table = results
        .checkpoints
        .as_ref()
        .filter(|table| table.times.len() > 1);
    let path = table.and_then(|table| {
        Some(RunningMean {
            results,
            context,
            estimates,
            table,
            // A derived measure has no running means.
            data: table
                .measures
                .get(index)
                .filter(|data| !data.weights[0].is_nan())?,
        })
    });
    let mut plots = match (start, &path) {
        (Some(start), _) => start,
        (None, Some(path)) => path.stretches(figures)?,
        (None, None) => String::new(),
    };
    if estimates.len() > 1 {
        let methods = scenarios::side_by_side(
            estimates,
            "method",
            |estimate| estimate.method.clone(),
            exact(estimates[0]),
            context,
        );
        let caption = format!("The {}% interval of each.", percent(results.confidence));
        plots += &figures.add("The methods side by side", &methods, &caption)?;
    }
    let Some(path) = path.filter(|path| path.data.replications >= 2.0) else {
        return Ok(plots);
    };
    if results.methods() != ["auto"] {
        plots += &path.running_mean(figures)?;
    }
    // The checkpoints of a quantile are those of the mean.
    if estimates[0].half_width != 0.0
        && !matches!(
            MeasureName::with_any_base(&estimates[0].measure).statistic(),
            Statistic::Quantile(_)
        )
    {
        plots += &path.width_against_work(figures)?;
    }
    if path.gls_fit().is_some() {
        plots += &path.covariance(figures)?;
    }
    Ok(plots)
}

fn exact(estimate: &Estimate) -> Option<(String, Mark)> {
    estimate
        .exact
        .map(|value| ("exact".into(), Mark::Horizontal(value)))
}

/// A line at the value that the measure should settle at: the exact one, or else the estimate.
fn steady_state(estimate: &Estimate) -> (String, Mark) {
    exact(estimate).unwrap_or(("estimate".into(), Mark::Horizontal(estimate.estimate)))
}

fn end_of_warmup(warmup: f64) -> Option<(String, Mark)> {
    (warmup > 0.0).then(|| ("end of the warm-up".into(), Mark::Vertical(warmup)))
}

fn start(
    transient: &Transient,
    measure: &str,
    estimates: &[&Estimate],
    context: &Context,
    figures: &mut Figures,
) -> Result<String> {
    let curve = transient.curve(measure);
    let width = transient.horizon.amount / curve.len() as f64;
    let step = |(slot, estimate): (usize, &&Estimate)| Step {
        ends: [slot, slot + 1].map(|end| end as f64 * width),
        limits: limits(estimate),
    };
    let steps = Mark::Steps(curve.iter().enumerate().map(step).collect());
    let mut marks = vec![(measure.to_owned(), steps)];
    marks.extend(end_of_warmup(transient.warmup));
    marks.extend((measure == estimates[0].measure).then(|| steady_state(estimates[0])));
    let chart = Chart {
        x_label: format!(
            "{} from the start",
            context.clock(transient.horizon.unit.name())
        ),
        marks,
        ..Chart::of(curve[0], context)
    };
    let caption = format!(
        "The mean in each stretch over {}, simulated for this report with nothing deleted. It should have settled \
         where the warm-up ends.",
        counted(transient.replications, "replication")
    );
    figures.add("The approach to steady state", &chart, &caption)
}

/// One measure's running mean, and its estimates.
struct RunningMean<'a> {
    results: &'a Results,
    context: &'a Context,
    estimates: &'a [&'a Estimate],
    table: &'a CheckpointTable,
    data: &'a Checkpoints,
}

impl RunningMean<'_> {
    /// The time, the mean and its half-width at each checkpoint.
    fn points(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let data = self.data;
        let factor = t_factor(self.results.confidence, data.replications - 1.0);
        self.table.times.iter().enumerate().map(move |(i, &time)| {
            let error = (data.covariance[(i, i)] / data.replications).sqrt();
            (time, data.means[i], factor * error)
        })
    }

    /// The curve α + b₁/t + b₂/t² + … that the method `gls` (generalised least squares) fitted to the running means.
    fn gls_fit(&self) -> Option<Mark> {
        let coefficients = self
            .estimates
            .iter()
            .find_map(|estimate| estimate.details.get("coefficients"))?;
        let fitted = |t: f64| {
            coefficients
                .values()
                .iter()
                .rev()
                .fold(0.0, |sum, b| sum / t + b)
        };
        let checkpoints = self.table.times.iter().zip(&self.data.weights);
        Some(Mark::Line(
            checkpoints.map(|(&time, &t)| (time, fitted(t))).collect(),
        ))
    }

    /// Plots the means between the checkpoints, which show the transient of a model that a report cannot simulate.
    fn stretches(&self, figures: &mut Figures) -> Result<String> {
        let first = self.estimates[0];
        let totals = self
            .data
            .means
            .iter()
            .zip(&self.data.weights)
            .map(|(mean, weight)| (mean * weight, *weight));
        let mut before = (0.0, 0.0, self.table.warmup);
        let mut corners = Vec::new();
        for ((sum, weight), &time) in totals.zip(&self.table.times) {
            let mean = (sum - before.0) / (weight - before.1);
            corners.extend([(before.2, mean), (time, mean)]);
            before = (sum, weight, time);
        }
        let mut marks = vec![("mean".into(), Mark::Line(corners))];
        marks.extend(end_of_warmup(
            first.detail("warmup").unwrap_or(self.table.warmup),
        ));
        marks.push(steady_state(first));
        let chart = Chart {
            x_label: self.context.clock(&self.table.unit),
            marks,
            ..Chart::of(self.estimates[0], self.context)
        };
        let caption = "The mean between one checkpoint and the next, over all that was recorded.";
        figures.add("The approach to steady state", &chart, caption)
    }

    fn running_mean(&self, figures: &mut Figures) -> Result<String> {
        let means = self
            .points()
            .map(|(time, mean, reach)| (time, [mean - reach, mean, mean + reach]));
        let mut marks = vec![("running mean".into(), Mark::Intervals(means.collect()))];
        marks.extend(self.gls_fit().map(|fit| ("GLS fit".into(), fit)));
        marks.push(steady_state(self.estimates[0]));
        let chart = Chart {
            x_label: self.context.clock(&self.table.unit),
            marks,
            ..Chart::of(self.estimates[0], self.context)
        };
        let caption = "Over all replications, from the end of the warm-up.";
        figures.add("The mean so far", &chart, caption)
    }

    fn width_against_work(&self, figures: &mut Figures) -> Result<String> {
        let first = self.estimates[0];
        let widths = self
            .points()
            .map(|(time, _, reach)| (time * self.data.replications, bare(reach)));
        let length = first
            .detail("length")
            .unwrap_or(self.table.times[self.data.last()]);
        let last = (
            length * self.results.replications as f64,
            bare(first.half_width),
        );
        let chart = Chart {
            x_label: format!(
                "{} in all replications",
                self.context.clock(&self.table.unit)
            ),
            y_label: format!("half-width of {}", self.context.heading(&first.measure)),
            x_is_logarithmic: true,
            y_is_logarithmic: true,
            marks: vec![
                ("mean so far".into(), Mark::Curve(widths.collect())),
                (
                    format!("final, {}", first.method),
                    Mark::Intervals(vec![last]),
                ),
            ],
            ..Chart::of(first, self.context)
        };
        let caption =
            "Both axes are logarithmic. In the long run, four times the work halves the width.";
        figures.add("Half-width against work", &chart, caption)
    }

    fn covariance(&self, figures: &mut Figures) -> Result<String> {
        let matrix = heat_map::Covariance {
            table: self.table,
            data: self.data,
        };
        let caption = "The covariance of one replication's running means at the checkpoints.";
        figures.add("The covariance matrix", &matrix, caption)
    }
}
