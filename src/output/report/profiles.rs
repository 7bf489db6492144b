//! Plots each measure over its slots, which are the equal parts of a horizon, or of the period after which the model's
//! timetable repeats.

use super::answers::{preferred_estimates, short_keys, side_by_side};
use super::canvas::COLOURS;
use super::chart::{Chart, Mark, limits};
use super::figures::Figures;
use super::markup::{folded, section};
use super::meanings;
use crate::config::Config;
use crate::error::Result;
use crate::models::network::{Cell, Kind, Station, UNLIMITED};
use crate::models::{Model, Network, Unit};
use crate::results::{Estimate, Results};
use crate::text::{distinct, percent};

const MOST_MEASURES: usize = 12;
const MOST_STATIONS: usize = 4;
/// A day in minutes, and in seconds. A period of either length is drawn in hours.
const DAYS: [f64; 2] = [1440.0, 86_400.0];
const HOURS: f64 = 24.0;

/// The label of the axis that the slots divide, and its length.
fn clock(config: &Config) -> Option<(&'static str, f64)> {
    match config.run.horizon() {
        Some(horizon) if horizon.unit == Unit::Time => {
            Some(("time from the start", horizon.amount))
        }
        Some(horizon) => Some((horizon.unit.name(), horizon.amount)),
        None => config.model.period().map(clock_of_period),
    }
}

fn clock_of_period(period: f64) -> (&'static str, f64) {
    if DAYS.contains(&period) {
        ("hour of the day", HOURS)
    } else {
        ("time in the period", period)
    }
}

pub fn html(results: &Results, config: Option<&Config>, figures: &mut Figures) -> Result<String> {
    let mut slots = preferred_estimates(&results.estimates, results.methods().len());
    slots.retain(|estimate| estimate.slot.is_some());
    let has_horizon = config.is_none_or(|config| config.run.is_terminating());
    let model = config.map(|config| &config.model);
    let mut plots = match model {
        Some(Model::Network(network)) if !has_horizon => demand_and_staff(network, figures)?,
        _ => String::new(),
    };
    for measure in distinct(
        slots.iter().map(|estimate| &estimate.measure),
        MOST_MEASURES,
    ) {
        let mut of_measure = slots.clone();
        of_measure.retain(|estimate| estimate.measure == *measure);
        let chart = profile(&of_measure, config.and_then(clock));
        let caption = meanings::of(measure, model);
        plots += &figures.about("slots", |figures| figures.add(measure, &chart, &caption))?;
    }
    let heading = if has_horizon {
        "Over the horizon"
    } else {
        "Over the period"
    };
    let introduction = introduction(slots.first().copied(), results.confidence);
    Ok(section(heading, &introduction, &plots) + &table(slots, model))
}

/// The slots of a single scenario as a table. The slots of a sweep or a comparison are in the table of all estimates.
fn table(mut slots: Vec<&Estimate>, model: Option<&Model>) -> String {
    slots.retain(|estimate| estimate.scenario.is_empty());
    slots.sort_by_key(|estimate| estimate.slot);
    let name = |estimate: &Estimate| format!("slot {}", estimate.slot.unwrap_or(0));
    match slots.is_empty() {
        true => String::new(),
        false => folded(
            "The slots as a table",
            &side_by_side(&slots, name, usize::MAX, model),
        ),
    }
}

fn introduction(first: Option<&Estimate>, confidence: f64) -> String {
    let Some(first) = first else {
        return "Set analysis.slots to get an estimate for each part of the period.".into();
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
fn profile(slots: &[&Estimate], clock: Option<(&str, f64)>) -> Chart {
    let steps = |scenario: &[&Estimate]| {
        let width = clock.map_or(1.0, |(_, length)| length / scenario.len() as f64);
        let values = scenario.iter().map(|estimate| limits(estimate)).collect();
        (
            short_keys(&scenario[0].scenario),
            Mark::Steps(width, values),
        )
    };
    let scenarios = slots.chunk_by(|a, b| a.scenario == b.scenario);
    Chart {
        x_label: clock.map_or("slot", |(label, _)| label).into(),
        y_label: slots[0].measure.clone(),
        from_zero: true,
        marks: scenarios.take(COLOURS.len()).map(steps).collect(),
        ..Chart::default()
    }
}

/// Plots the configured demand and servers of each station at which either varies over the period.
fn demand_and_staff(network: &Network, figures: &mut Figures) -> Result<String> {
    let Some((x_label, period)) = network.period.map(clock_of_period) else {
        return Ok(String::new());
    };
    let steps = |values: Vec<f64>| {
        Mark::Steps(
            period / values.len() as f64,
            values.iter().map(|&y| [y; 3]).collect(),
        )
    };
    let of_station = |station: &Station| {
        let work = varying_work(network, station);
        let servers = match station.shifts.len() {
            0 => vec![station.servers],
            _ => station.shifts.clone(),
        };
        let mut marks = Vec::from_iter(work.map(|work| ("work that arrives".into(), steps(work))));
        if station.servers != UNLIMITED {
            marks.push((
                "servers".into(),
                steps(servers.into_iter().map(f64::from).collect()),
            ));
        }
        let chart = Chart {
            x_label: x_label.into(),
            y_label: "servers".into(),
            from_zero: true,
            marks,
            ..Chart::default()
        };
        let caption =
            "The work is given as the servers that the arrivals from outside would keep busy.";
        let title = format!("Demand and servers at {}", station.name);
        figures.add(&title, &chart, caption)
    };
    let varies = |station: &&Station| {
        station.kind == Kind::Queue
            && (!station.shifts.is_empty() || varying_work(network, station).is_some())
    };
    network
        .stations
        .iter()
        .filter(varies)
        .take(MOST_STATIONS)
        .map(of_station)
        .collect()
}

/// The work that arrives from outside at `station`, in each part of the period, by its finest list of rates. `None` if
/// it does not vary. A station that stands for several identical copies gets the work of one.
fn varying_work(network: &Network, station: &Station) -> Option<Vec<f64>> {
    // A cell is one class of jobs at this station.
    let cells = network.cells_at(station);
    let parts = cells
        .iter()
        .map(|cell| cell.rates.len())
        .max()
        .filter(|&parts| parts > 0)?;
    let in_part = |part: usize| {
        let work = |cell: &Cell| {
            let mean_work = cell.arrival_rate() * cell.service.mean() / f64::from(cell.copies);
            // The class's rate at the middle of this part.
            let rate = cell
                .rates
                .get((2 * part + 1) * cell.rates.len() / (2 * parts));
            mean_work
                * rate
                    .zip(cell.arrival.as_ref())
                    .map_or(1.0, |(rate, law)| rate * law.mean())
        };
        cells.iter().map(work).sum()
    };
    Some((0..parts).map(in_part).collect())
}
