//! Which charts a result deserves.

use super::chart::{Chart, Mark};
use super::heat_map;
use super::markup::figure;
use crate::error::Result;
use crate::estimators::Checkpoints;
use crate::results::{CheckpointTable, CoverageResults, Estimate, Results};
use crate::stats::quantiles::t_factor;
use crate::study::{Scaling, ScalingRow};
use crate::text::percent;

/// More labels would overlap.
const MOST_CATEGORIES: usize = 12;

fn limits(estimate: &Estimate) -> [f64; 3] {
    [estimate.lower, estimate.estimate, estimate.upper]
}

fn exact(estimate: &Estimate) -> Option<(String, Mark)> {
    estimate
        .exact
        .map(|value| ("exact".into(), Mark::Horizontal(value)))
}

fn side_by_side(
    title: &str,
    estimates: &[&Estimate],
    name: impl Fn(&Estimate) -> String,
    rule: Option<(String, Mark)>,
) -> Result<String> {
    let estimates = &estimates[..estimates.len().min(MOST_CATEGORIES)];
    let initials = |name: String| {
        name.split('_')
            .filter_map(|word| word.chars().next())
            .collect()
    };
    let short = |name: String| {
        if estimates.len() > 3 && estimates[0].scenario.is_empty() && name.contains('_') {
            initials(name)
        } else {
            name
        }
    };
    let points = estimates
        .iter()
        .enumerate()
        .map(|(place, estimate)| (place as f64, limits(estimate)))
        .collect();
    let marks = [(String::new(), Mark::Intervals(points))]
        .into_iter()
        .chain(rule)
        .collect();
    Chart {
        title: title.into(),
        categories: estimates
            .iter()
            .map(|estimate| short(name(estimate)))
            .collect(),
        marks,
        ..Chart::default()
    }
    .draw()
}

pub fn of_run(results: &Results, most_measures: usize) -> Result<String> {
    let mut names: Vec<&String> = Vec::new();
    for estimate in &results.estimates {
        if names.len() < most_measures && !names.contains(&&estimate.measure) {
            names.push(&estimate.measure);
        }
    }
    let table = results
        .checkpoints
        .as_ref()
        .filter(|table| table.times.len() > 1);
    let mut html = String::new();
    for (index, name) in names.into_iter().enumerate() {
        let is_about = |estimate: &&Estimate| estimate.measure == *name;
        let own: Vec<&Estimate> = results.estimates.iter().filter(is_about).collect();
        let differences: Vec<&Estimate> = results.differences.iter().filter(is_about).collect();
        html += &intervals(&own, &differences, percent(results.confidence))?;
        let Some(table) = table else { continue };
        let Some(data) = table.measures.get(index) else {
            continue;
        };
        let path = Path {
            results,
            own: &own,
            table,
            data,
        };
        html += &path.approach()?;
        if data.replications < 2.0 {
            continue;
        }
        if own[0].half_width > 0.0 || own[0].half_width.is_nan() {
            html += &path.width_against_work()?;
        }
        if index == 0 {
            let caption = format!(
                "Ŝ for {name}: the covariance of one replication's running means at the \
                 checkpoints."
            );
            html += &figure(&heat_map::covariance(table, data)?, &caption);
        }
    }
    Ok(html)
}

/// One measure's intervals: over a sweep, over scenarios, or by method.
fn intervals(own: &[&Estimate], differences: &[&Estimate], level: f64) -> Result<String> {
    let name = &own[0].measure;
    if !own[0].parameters.is_empty() {
        let caption = format!("The {level}% interval at each point of the sweep.");
        return Ok(figure(&sweep(own)?, &caption));
    }
    if differences.is_empty() {
        let methods = side_by_side(name, own, |estimate| estimate.method.clone(), exact(own[0]))?;
        return Ok(figure(
            &methods,
            &format!("The {level}% interval of each method."),
        ));
    }
    let alone = side_by_side(name, own, Estimate::case, None)?;
    let zero = Some((String::new(), Mark::Horizontal(0.0)));
    let changes = side_by_side(
        &format!("Change in {name}"),
        differences,
        Estimate::case,
        zero,
    )?;
    let caption = format!(
        "The differences, on common random numbers. Together they hold with {level}% confidence."
    );
    Ok(figure(&alone, "Each scenario alone.") + &figure(&changes, &caption))
}

/// One measure's running mean, and its estimates.
struct Path<'a> {
    results: &'a Results,
    own: &'a [&'a Estimate],
    table: &'a CheckpointTable,
    data: &'a Checkpoints,
}

impl Path<'_> {
    /// The time, the mean and its half-width at each checkpoint.
    fn points(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let data = self.data;
        let factor = t_factor(self.results.confidence, data.replications - 1.0);
        self.table.times.iter().enumerate().map(move |(i, &time)| {
            let error = (data.covariance[(i, i)] / data.replications).sqrt();
            (time, data.means[i], factor * error)
        })
    }

    fn gls_fit(&self) -> Option<Mark> {
        let coefficients = self
            .own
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

    fn approach(&self) -> Result<String> {
        let first = self.own[0];
        let (warmup, source) = match self.results.methods()[..] {
            ["auto"] => (
                first.detail("warmup").unwrap_or(0.0),
                "the pilot, with nothing deleted",
            ),
            _ => (self.table.warmup, "all replications, after the warm-up"),
        };
        let means = self
            .points()
            .map(|(time, mean, reach)| (time, [mean - reach, mean, mean + reach]));
        let mut marks = vec![("running mean".into(), Mark::Intervals(means.collect()))];
        marks.extend(self.gls_fit().map(|fit| ("GLS fit".into(), fit)));
        if warmup > 0.0 {
            marks.push(("end of the warm-up".into(), Mark::Vertical(warmup)));
        }
        marks.push(exact(first).unwrap_or(("estimate".into(), Mark::Horizontal(first.estimate))));
        let chart = Chart {
            title: format!("{}: approach to steady state", first.measure),
            x_label: self.table.unit.clone(),
            marks,
            ..Chart::default()
        };
        Ok(figure(
            &chart.draw()?,
            &format!("The mean so far, over {source}."),
        ))
    }

    fn width_against_work(&self) -> Result<String> {
        let first = self.own[0];
        let widths = self
            .points()
            .map(|(time, _, reach)| (time * self.data.replications, reach));
        let length = first
            .detail("length")
            .unwrap_or(self.table.times[self.data.last()]);
        let last = (
            length * self.results.replications as f64,
            [first.half_width; 3],
        );
        let chart = Chart {
            title: format!("{}: half-width against work", first.measure),
            x_label: format!("{} in all replications", self.table.unit),
            logarithmic: true,
            marks: vec![
                ("mean so far".into(), Mark::Line(widths.collect())),
                (
                    format!("final, {}", first.method),
                    Mark::Intervals(vec![last]),
                ),
            ],
            ..Chart::default()
        };
        let caption =
            "Both axes are logarithmic. In the long run, four times the work halves the width.";
        Ok(figure(&chart.draw()?, caption))
    }
}

/// Against the last swept key, which varies fastest, with a line for each setting of the others.
fn sweep(estimates: &[&Estimate]) -> Result<String> {
    let key = estimates[0]
        .parameters
        .keys()
        .next_back()
        .cloned()
        .unwrap_or_default();
    let x = |estimate: &Estimate| {
        estimate
            .parameters
            .get(&key)
            .and_then(serde_json::Value::as_f64)
    };
    if !estimates.iter().all(|estimate| x(estimate).is_some()) {
        return side_by_side(
            &estimates[0].measure,
            estimates,
            |estimate| setting(estimate, &key),
            None,
        );
    }
    let line = |estimate: &Estimate| other_settings(estimate, &key) + &estimate.method;
    let mut lines: Vec<String> = estimates.iter().map(|estimate| line(estimate)).collect();
    lines.sort();
    lines.dedup();
    let points = |name: &String| {
        estimates
            .iter()
            .filter(|estimate| line(estimate) == *name)
            .filter_map(|estimate| Some((x(estimate)?, limits(estimate))))
            .collect()
    };
    let mut marks: Vec<_> = lines
        .iter()
        .map(|name| (name.clone(), Mark::Intervals(points(name))))
        .collect();
    let exact_point = |estimate: &&Estimate| x(estimate).zip(estimate.exact);
    let known: Option<Vec<(f64, f64)>> = estimates.iter().map(exact_point).collect();
    marks.extend(
        known
            .filter(|_| estimates[0].parameters.len() == 1)
            .map(|points| ("exact".into(), Mark::Line(points))),
    );
    Chart {
        title: estimates[0].measure.clone(),
        x_label: key,
        marks,
        ..Chart::default()
    }
    .draw()
}

/// The value of the last swept key, short enough for a label.
fn setting(estimate: &Estimate, key: &str) -> String {
    let parts = estimate.scenario.rsplit_once(&format!("{key}="));
    parts.map_or(String::new(), |(_, value)| value.chars().take(16).collect())
}

fn other_settings(estimate: &Estimate, key: &str) -> String {
    let others = estimate.parameters.iter().filter(|(name, _)| *name != key);
    others
        .map(|(name, value)| format!("{name}={value}, "))
        .collect()
}

pub fn coverage(study: &CoverageResults) -> Result<String> {
    let chart = |rows: &[crate::results::Coverage]| {
        let points = rows
            .iter()
            .enumerate()
            .map(|(place, row)| (place as f64, [row.lower, row.coverage, row.upper]))
            .collect();
        let marks = vec![
            (String::new(), Mark::Intervals(points)),
            ("nominal".into(), Mark::Horizontal(study.confidence)),
        ];
        let categories = rows.iter().map(|row| row.method.clone()).collect();
        Ok(figure(
            &Chart {
                title: format!("Coverage of {}", rows[0].measure),
                categories,
                marks,
                ..Chart::default()
            }
            .draw()?,
            "The share of intervals that held the truth, with its 95% limits.",
        ))
    };
    Ok(format!(
        "<div class=\"plots\">{}</div>",
        study
            .coverage
            .chunk_by(|a, b| a.measure == b.measure)
            .take(MOST_CATEGORIES)
            .map(chart)
            .collect::<Result<String>>()?
    ))
}

pub fn scaling(study: &Scaling) -> Result<String> {
    let line = |name: &str, y: &dyn Fn(&ScalingRow) -> f64| {
        let point = |row: &ScalingRow| (row.processors as f64, y(row));
        let points = study.scaling.iter().map(point).collect();
        (name.to_owned(), Mark::Line(points))
    };
    let phases = vec![
        line("simulate", &|row| row.timings.simulate),
        line("wait", &|row| row.timings.wait),
        line("reduce", &|row| row.timings.reduce),
        line("analyse", &|row| row.timings.analyse),
        line("write", &|row| row.timings.write),
    ];

    let chart = |title: &str, marks, caption: &str| {
        Ok(figure(
            &Chart {
                title: title.into(),
                x_label: "processors".into(),
                marks,
                ..Chart::default()
            }
            .draw()?,
            caption,
        ))
    };

    let speedups = vec![
        line("measured", &|row| row.speedup),
        line("ideal", &|row| row.speedup / row.efficiency),
    ];
    let widths = vec![
        line("measured", &|row| row.half_width),
        line("1/√p", &|row| row.predicted_half_width),
    ];
    [
        chart(
            "Speed-up",
            speedups,
            "Events a second, against the smallest run.",
        ),
        chart("Seconds by phase", phases, "As rank 0 saw them."),
        chart(
            &format!("Half-width of {}", study.measure),
            widths,
            "Beside Hsieh's law for p replications.",
        ),
    ]
    .into_iter()
    .collect()
}
