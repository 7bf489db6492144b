//! Which charts a result deserves.

use super::chart::{Chart, Mark};
use super::{figure, heat_map};
use crate::error::Result;
use crate::estimators::Checkpoints;
use crate::results::{CheckpointTable, CoverageResults, Estimate, Results};
use crate::stats::quantiles::t_factor;
use crate::study::Scaling;
use crate::text::percent;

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
    let mut html = String::new();
    let level = percent(results.confidence);
    let mut names = Vec::<&String>::new();
    results.estimates.iter().for_each(|estimate| {
        names.extend(
            Some(&estimate.measure)
                .filter(|name| names.len() < most_measures && !names.contains(name)),
        )
    });
    for (index, name) in names.into_iter().enumerate() {
        let [own, differences] = [&results.estimates, &results.differences].map(|all| {
            all.iter()
                .filter(|estimate| estimate.measure == *name)
                .collect::<Vec<_>>()
        });
        html += &match (own[0].parameters.is_empty(), differences.is_empty()) {
            (false, _) => figure(
                &sweep(&own)?,
                &format!("The {level}% interval at each point of the sweep."),
            ),
            (_, false) => {
                figure(
                    &side_by_side(name, &own, Estimate::case, None)?,
                    "Each scenario alone.",
                ) + &figure(
                    &side_by_side(
                        &format!("Change in {name}"),
                        &differences,
                        Estimate::case,
                        Some((String::new(), Mark::Horizontal(0.0))),
                    )?,
                    &format!(
                        "The differences, on common random numbers. Together they hold with {level}% confidence."
                    ),
                )
            }
            _ => figure(
                &side_by_side(
                    name,
                    &own,
                    |estimate| estimate.method.clone(),
                    exact(own[0]),
                )?,
                &format!("The {level}% interval of each method."),
            ),
        };
        if let Some((table, data)) = results
            .checkpoints
            .as_ref()
            .and_then(|table| Some((table, table.measures.get(index)?)))
            .filter(|(table, _)| table.times.len() > 1)
        {
            html += &over_time(results, &own, table, data)?;
            if index == 0 && data.replications > 1.0 {
                html += &figure(
                    &heat_map::covariance(table, data)?,
                    &format!(
                        "Ŝ for {name}: the covariance of one replication's running means at the checkpoints."
                    ),
                );
            }
        }
    }
    Ok(html)
}

fn over_time(
    results: &Results,
    own: &[&Estimate],
    table: &CheckpointTable,
    data: &Checkpoints,
) -> Result<String> {
    let factor = t_factor(results.confidence, data.replications - 1.0);
    let of_pilot = results.methods() == ["auto"];
    let reach = |i: usize| factor * (data.covariance[(i, i)] / data.replications).sqrt();
    let means = table.times.iter().enumerate().map(|(i, &time)| {
        (
            time,
            [-1.0, 0.0, 1.0]
                .map(|side| data.means[i] + if side == 0.0 { 0.0 } else { side * reach(i) }),
        )
    });
    let mut marks = vec![("running mean".into(), Mark::Intervals(means.collect()))];
    if let Some(coefficients) = own
        .iter()
        .find_map(|estimate| estimate.details.get("coefficients"))
    {
        let fitted = |t: f64| {
            coefficients
                .values()
                .iter()
                .rev()
                .fold(0.0, |sum, b| sum / t + b)
        };
        marks.push((
            "GLS fit".into(),
            Mark::Line(
                table
                    .times
                    .iter()
                    .zip(&data.weights)
                    .map(|(&time, &t)| (time, fitted(t)))
                    .collect(),
            ),
        ));
    }
    let warmup = if of_pilot {
        own[0].detail("warmup").unwrap_or(0.0)
    } else {
        table.warmup
    };
    marks.extend((warmup > 0.0).then(|| ("end of the warm-up".into(), Mark::Vertical(warmup))));
    marks.extend(exact(own[0]).or(Some(("estimate".into(), Mark::Horizontal(own[0].estimate)))));
    let name = &own[0].measure;
    let source = if of_pilot {
        "the pilot, with nothing deleted"
    } else {
        "all replications, after the warm-up"
    };
    let approach = Chart {
        title: format!("{name}: approach to steady state"),
        x_label: table.unit.clone(),
        marks,
        ..Chart::default()
    };
    let html = figure(
        &approach.draw()?,
        &format!("The mean so far, over {source}."),
    );
    if data.replications < 2.0 || own[0].half_width <= 0.0 {
        return Ok(html);
    }
    let work = |length: f64, replications: f64| length * replications;
    let mut marks = vec![(
        "mean so far".into(),
        Mark::Line(
            table
                .times
                .iter()
                .enumerate()
                .map(|(i, &time)| (work(time, data.replications), reach(i)))
                .collect(),
        ),
    )];
    let total = work(
        own[0].detail("length").unwrap_or(table.times[data.last()]),
        results.replications as f64,
    );
    marks.push((
        format!("final, {}", own[0].method),
        Mark::Intervals(vec![(total, [own[0].half_width; 3])]),
    ));
    let chart = Chart {
        title: format!("{name}: half-width against work"),
        x_label: format!("{} in all replications", table.unit),
        logarithmic: true,
        marks,
        ..Chart::default()
    };
    Ok(html
        + &figure(
            &chart.draw()?,
            "Both axes are logarithmic. In the long run, four times the work halves the width.",
        ))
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
            |estimate| {
                estimate
                    .scenario
                    .rsplit_once(&format!("{key}="))
                    .map_or(String::new(), |(_, value)| value.chars().take(16).collect())
            },
            None,
        );
    }
    let line = |estimate: &Estimate| {
        estimate
            .parameters
            .iter()
            .filter(|(name, _)| **name != key)
            .map(|(name, value)| format!("{name}={value}, "))
            .collect::<String>()
            + &estimate.method
    };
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
    let known: Option<Vec<(f64, f64)>> = estimates
        .iter()
        .map(|estimate| x(estimate).zip(estimate.exact))
        .collect();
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
    let line = |name: &str, y: &dyn Fn(&crate::study::ScalingRow) -> f64| {
        (
            name.to_owned(),
            Mark::Line(
                study
                    .scaling
                    .iter()
                    .map(|row| (row.processors as f64, y(row)))
                    .collect(),
            ),
        )
    };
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
    let phases = vec![
        line("simulate", &|row| row.timings.simulate),
        line("wait", &|row| row.timings.wait),
        line("reduce", &|row| row.timings.reduce),
        line("analyse", &|row| row.timings.analyse),
        line("write", &|row| row.timings.write),
    ];
    [
        chart(
            "Speed-up",
            vec![
                line("measured", &|row| row.speedup),
                line("ideal", &|row| row.speedup / row.efficiency),
            ],
            "Events a second, against the smallest run.",
        ),
        chart("Seconds by phase", phases, "As rank 0 saw them."),
        chart(
            &format!("Half-width of {}", study.measure),
            vec![
                line("measured", &|row| row.half_width),
                line("1/√p", &|row| row.predicted_half_width),
            ],
            "Beside Hsieh's law for p replications.",
        ),
    ]
    .into_iter()
    .collect()
}
