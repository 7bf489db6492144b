//! Plots the distributions of times and of queue lengths, as far as quantiles and tail probabilities have measured
//! them.

use super::answers::preferred_estimates;
use super::canvas::COLOURS;
use super::chart::{Chart, Mark};
use super::figures::Figures;
use super::markup::section;
use crate::error::Result;
use crate::models::{MeasureName, Model, Statistic};
use crate::output::compact::short_keys;
use crate::output::context::Context;
use crate::output::digits::PERCENT;
use crate::results::{Distribution, Estimate, Results};
use crate::text::distinct;

const MOST_FIGURES: usize = 8;
const INTRODUCTION: &str = "A curve is drawn where a quantile was asked for, and ends at 99.9%. \
    Points are measured tails and service levels.";

pub fn html(results: &Results, context: &Context, figures: &mut Figures) -> Result<String> {
    let tails = context
        .model()
        .map_or(Vec::new(), |model| tails(results, model));
    let with_curves = results
        .distributions
        .iter()
        .map(|curve| curve.measure.clone());
    let bases = with_curves.chain(tails.iter().map(|(name, _)| name.base().into()));
    let mut plots = String::new();
    for base in distinct(bases, MOST_FIGURES) {
        let curves = results
            .distributions
            .iter()
            .filter(|curve| curve.measure == base);
        let mut marks: Vec<(String, Mark)> = curves.take(COLOURS.len()).map(curve).collect();
        let points: Vec<&Tail> = tails
            .iter()
            .filter(|(name, _)| name.base() == base)
            .collect();
        // One point alone is no distribution, and the answers have it.
        if marks.is_empty() && points.len() < 2 {
            continue;
        }
        marks.extend(measured_probabilities(&points));
        let chart = chart(&base, context, marks);
        plots += &figures.about("distribution", |figures| figures.add(&base, &chart, ""))?;
    }
    Ok(section("Distributions", INTRODUCTION, &plots))
}

fn chart(measure: &str, context: &Context, marks: Vec<(String, Mark)>) -> Chart {
    let time_unit = context.labels.time_unit.as_str();
    let (unit, y_label) = match is_a_number_of_jobs(measure) {
        _ if matches!(context.model(), Some(Model::Command(_))) => {
            ("value", "share that is no greater")
        }
        true => ("jobs", "share of time with no more"),
        false if time_unit.is_empty() => ("time", "share of jobs that take no longer"),
        false => (time_unit, "share of jobs that take no longer"),
    };
    Chart {
        x_label: format!("{measure} ({unit})"),
        y_label: y_label.into(),
        y_suffix: PERCENT,
        from_zero: true,
        marks,
        ..Chart::default()
    }
}

/// An estimate of a tail or a service level, with its measure.
type Tail<'a> = (MeasureName, &'a Estimate);

/// The tail probabilities and service levels of the whole run, and not of its time slots.
fn tails<'a>(results: &'a Results, model: &Model) -> Vec<Tail<'a>> {
    let estimates = preferred_estimates(&results.estimates, results.methods().len()).into_iter();
    estimates
        .filter(|estimate| estimate.slot.is_none() && estimate.scenario.is_empty())
        .map(|estimate| (model.measure_name(&estimate.measure), estimate))
        .filter(|(name, _)| matches!(name.statistic(), Statistic::Tail(_) | Statistic::Within(_)))
        .collect()
}

fn is_a_number_of_jobs(measure: &str) -> bool {
    MeasureName::of_mean(measure).kind().is_length()
}

fn curve(distribution: &Distribution) -> (String, Mark) {
    let mut points: Vec<(f64, f64)> = distribution
        .values
        .iter()
        .copied()
        .zip(Distribution::probabilities())
        .collect();
    if is_a_number_of_jobs(&distribution.measure) {
        // A count rises in steps.
        let corners = |pair: &[(f64, f64)]| [pair[0], (pair[1].0, pair[0].1)];
        points = points
            .windows(2)
            .flat_map(corners)
            .chain(points.last().copied())
            .collect();
    }
    (short_keys(&distribution.scenario), Mark::Line(points))
}

/// The measured tails and service levels, as two series: a service level counts all arrivals, and a tail only the served jobs.
fn measured_probabilities(tails: &[&Tail]) -> impl Iterator<Item = (String, Mark)> {
    let mut of_tails = Vec::new();
    let mut of_levels = Vec::new();
    for (name, estimate) in tails {
        match name.statistic() {
            Statistic::Tail(x) => of_tails.push((
                x,
                [estimate.upper, estimate.estimate, estimate.lower].map(|tail| 1.0 - tail),
            )),
            Statistic::Within(x) => {
                of_levels.push((x, [estimate.lower, estimate.estimate, estimate.upper]))
            }
            Statistic::Mean | Statistic::Quantile(_) | Statistic::Ever => {}
        }
    }
    let both = [
        ("1 − tail", of_tails),
        ("service level, of all arrivals", of_levels),
    ];
    both.into_iter()
        .filter(|series| !series.1.is_empty())
        .map(|(name, points)| (name.into(), Mark::Intervals(points)))
}
