//! Plots a network's timetable: the arrivals and the servers on shift, over the period or over the horizon.
//!
//! A cell is one class of jobs at one station.

use super::chart::{Chart, Mark, Step};
use super::figures::Figures;
use super::time_axis::TimeAxis;
use crate::error::Result;
use crate::models::network::{Cell, Kind, Station, UNLIMITED};
use crate::models::{Network, Unit};
use crate::output::context::{Context, Slots};
use crate::output::quantity::Quantity;
use crate::text::distinct;

const MOST_STATIONS: usize = 4;
/// A horizon of more periods is too dense to read, so one period is drawn.
const MOST_PERIODS: f64 = 16.0;
/// A piece of the timetable that is shorter than this fraction of the period is rounding error.
const SHORTEST_PIECE: f64 = 1e-9;

/// The stretch of a timetable that is drawn.
struct Timetable {
    period: f64,
    shown: Slots,
    axis: TimeAxis,
}

/// The plots of each station at which the arrivals or the servers vary.
pub fn plots(network: &Network, context: &Context, figures: &mut Figures) -> Result<String> {
    let Some(period) = network.period else {
        return Ok(String::new());
    };
    let of_the_run = context.config.as_ref().and_then(Slots::of);
    let shown = of_the_run
        .filter(|own| own.unit == Unit::Time && own.length <= MOST_PERIODS * period)
        .unwrap_or(Slots::of_period(period, 0));
    let timetable = Timetable {
        period,
        shown,
        axis: TimeAxis::of(&shown, context),
    };
    let varies = |station: &&Station| {
        let mut cells = network.cells_at(station).iter();
        !station.shifts.is_empty() || cells.any(|cell| !cell.rates.is_empty())
    };
    let mut plots = String::new();
    for station in network.stations.iter().filter(varies).take(MOST_STATIONS) {
        let cells = network.cells_at(station);
        if cells.iter().any(|cell| !cell.rates.is_empty()) {
            let arrivals = timetable.of_arrivals(cells, |_| 1.0);
            let y_label = match context.labels.time_unit.is_empty() {
                true => "arrivals per unit of time".into(),
                false => context.with_unit("arrivals", Quantity::Rate),
            };
            let chart = timetable.chart(y_label, vec![(String::new(), arrivals)]);
            let title = format!("Arrivals at {}", station.name);
            plots += &figures.add(&title, &chart, "The rate of arrivals from outside.")?;
        }
        if station.kind == Kind::Queue {
            let chart =
                timetable.chart("servers".into(), timetable.work_and_servers(station, cells));
            let caption =
                "The work is given as the servers that the arrivals from outside would keep busy.";
            let has_arrivals = cells.iter().any(|cell| cell.arrival.is_some());
            let title = format!("Demand and servers at {}", station.name);
            if !chart.marks.is_empty() {
                plots += &figures.add(&title, &chart, if has_arrivals { caption } else { "" })?;
            }
        }
    }
    Ok(plots)
}

/// The entry of a list that divides the period into equal parts, at this `fraction` of the period.
fn entry_at<T: Copy>(list: &[T], fraction: f64) -> Option<T> {
    list.get((fraction * list.len() as f64) as usize).copied()
}

impl Timetable {
    fn chart(&self, y_label: String, marks: Vec<(String, Mark)>) -> Chart {
        Chart {
            x_label: self.axis.label.clone(),
            y_label,
            from_zero: true,
            marks,
            ..Chart::default()
        }
    }

    fn work_and_servers(&self, station: &Station, cells: &[Cell]) -> Vec<(String, Mark)> {
        let mut marks = Vec::new();
        if cells.iter().any(|cell| cell.arrival.is_some()) {
            let work = self.of_arrivals(cells, |cell| cell.service.mean());
            marks.push(("work that arrives".into(), work));
        }
        if station.servers != UNLIMITED {
            let on_shift = |at| {
                entry_at(&station.shifts, at)
                    .unwrap_or(station.servers)
                    .into()
            };
            marks.push((
                "servers".into(),
                self.steps(&[station.shifts.len()], on_shift),
            ));
        }
        marks
    }

    /// The rate at which jobs come from outside, each with a `weight`. A station that stands for several identical
    /// copies gets the rate of one.
    fn of_arrivals(&self, cells: &[Cell], weight: impl Fn(&Cell) -> f64) -> Mark {
        let parts = distinct(cells.iter().map(|cell| cell.rates.len()), usize::MAX);
        self.steps(&parts, |fraction| {
            let of_cell = |cell: &Cell| {
                let now = entry_at(&cell.rates, fraction).zip(cell.arrival.as_ref());
                let factor = now.map_or(1.0, |(rate, gap)| rate * gap.mean());
                factor * cell.arrival_rate() / f64::from(cell.copies) * weight(cell)
            };
            cells.iter().map(of_cell).sum()
        })
    }

    /// The steps of a `value` at each fraction of the period, which depends on lists with these numbers of `parts`.
    fn steps(&self, parts: &[usize], value: impl Fn(f64) -> f64) -> Mark {
        let [start, end] = self.shown.ends(None);
        let mut changes = vec![start, end];
        for &count in parts.iter().filter(|&&count| count > 0) {
            let width = self.period / count as f64;
            let first = (start / width).ceil();
            let within = 0..=((end - start) / width) as usize;
            let times = within.map(|part| (first + part as f64) * width);
            changes.extend(times.filter(|&time| time < end));
        }
        changes.sort_by(f64::total_cmp);
        changes.dedup_by(|later, earlier| *later - *earlier < SHORTEST_PIECE * self.period);
        let step = |ends: &[f64]| Step {
            ends: [ends[0], ends[1]].map(|time| self.axis.position(time)),
            limits: [value(((ends[0] + ends[1]) / 2.0 / self.period).fract()); 3],
        };
        Mark::Steps(changes.windows(2).map(step).collect())
    }
}
