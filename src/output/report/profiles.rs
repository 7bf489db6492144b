//! Shows each measure over its slots, which are the equal parts of a horizon, or of the period after which the model's
//! timetable repeats.

use super::answers::{explanation, preferred_estimates, side_by_side, with_differences};
use super::canvas::COLOURS;
use super::chart::{Chart, Mark, Step, limits};
use super::figures::Figures;
use super::markup::{folded, section};
use super::time_axis::TimeAxis;
use super::{demand, meanings};
use crate::error::Result;
use crate::models::Model;
use crate::output::compact::short_keys;
use crate::output::context::Context;
use crate::results::{Estimate, Results};
use crate::text::{distinct, percent};

const MOST_MEASURES: usize = 12;
/// A table with more rows is folded, and its length is limited to what a browser lays out quickly.
const MOST_OPEN_ROWS: usize = 50;
const MOST_ROWS: usize = 2000;

pub fn html(results: &Results, context: &Context, figures: &mut Figures) -> Result<String> {
    let mut slots = preferred_estimates(&results.estimates, results.methods().len());
    slots.retain(|estimate| estimate.slot.is_some());
    let mut plots = match context.model() {
        Some(Model::Network(network)) => demand::plots(network, context, figures)?,
        _ => String::new(),
    };
    for measure in distinct(
        slots.iter().map(|estimate| &estimate.measure),
        MOST_MEASURES,
    ) {
        let mut of_measure = slots.clone();
        of_measure.retain(|estimate| estimate.measure == *measure);
        let chart = profile(&of_measure, context);
        let caption = meanings::of(measure, context);
        plots += &figures.about("slots", |figures| figures.add(measure, &chart, &caption))?;
    }
    let has_horizon = context
        .config
        .as_ref()
        .is_none_or(|own| own.run.is_terminating());
    let stretch = if has_horizon { "horizon" } else { "period" };
    let introduction = introduction(slots.first().copied(), stretch, results.confidence);
    let table = match slots.is_empty() {
        true => String::new(),
        false => table(results, context),
    };
    Ok(section(&format!("Over the {stretch}"), &introduction, &plots) + &table)
}

fn table(results: &Results, context: &Context) -> String {
    let answers = with_differences(results);
    let table = side_by_side(&answers, MOST_ROWS, context)
        + &explanation(&answers, results.confidence, context);
    match table.matches("<tr>").count() > MOST_OPEN_ROWS {
        true => folded("The slots as a table", &table),
        false => table,
    }
}

fn introduction(first: Option<&Estimate>, stretch: &str, confidence: f64) -> String {
    let Some(first) = first else {
        return format!("Set analysis.slots to get an estimate for each part of the {stretch}.");
    };
    let mut text = format!(
        "The band is the {}% interval of each slot.",
        percent(confidence)
    );
    text += " A job counts in the slot in which it arrived.";
    if !first.scenario.is_empty() {
        text += " Up to five scenarios are drawn, with the demand and the servers of the first.";
    }
    text
}

/// A chart of one measure over the slots, with a line for each scenario.
fn profile(slots: &[&Estimate], context: &Context) -> Chart {
    let axis = context
        .slots(slots[0])
        .map(|own| TimeAxis::of(&own, context));
    let step = |estimate: &&Estimate| Step {
        ends: match axis.as_ref().zip(context.slots(estimate)) {
            Some((axis, own)) => own.ends(estimate.slot).map(|time| axis.position(time)),
            None => [-1.0, 0.0].map(|back| f64::from(estimate.slot.unwrap_or(1)) + back),
        },
        limits: limits(estimate),
    };
    let steps = |scenario: &[&Estimate]| {
        let steps = Mark::Steps(scenario.iter().map(step).collect());
        (short_keys(&scenario[0].scenario), steps)
    };
    let scenarios = slots.chunk_by(|a, b| a.scenario == b.scenario);
    Chart {
        x_label: axis
            .as_ref()
            .map_or("slot".into(), |axis| axis.label.clone()),
        from_zero: true,
        marks: scenarios.take(COLOURS.len()).map(steps).collect(),
        ..Chart::of(slots[0], context)
    }
}
