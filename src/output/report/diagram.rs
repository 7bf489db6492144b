//! A network's stations, left to right by their distance from where jobs begin, with their loads.

use std::collections::{BTreeSet, VecDeque};

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::chart::{COLOURS, Canvas, Drawn, INK, svg};
use super::markup::figure;
use crate::config::Config;
use crate::error::Result;
use crate::models::network::Station;
use crate::models::{Model, Network};
use crate::results::Results;
use crate::text::printable;

/// More would be a tangle.
const MOST_STATIONS: usize = 40;
/// In pixels: the size of a station, and the distance from one to the next.
const BOX: Point = (130.0, 48.0);
const PITCH: Point = (200.0, 84.0);
const NARROWEST: f64 = 540.0;
/// An arrow's barbs: their length, and their angle in radians.
const BARB: f64 = 9.0;
const BARB_ANGLE: f64 = 0.4;

type Point = (f64, f64);

/// Empty unless the stored config is that of one small network. Reading a config runs nothing.
pub fn network(results: &Results) -> Result<String> {
    let Ok(Config {
        model: Model::Network(network),
        ..
    }) = Config::parse(&results.provenance.config, &[])
    else {
        return Ok(String::new());
    };
    if network.stations.len() > MOST_STATIONS {
        return Ok(String::new());
    }
    let links: BTreeSet<(usize, usize)> = network
        .cells
        .iter()
        .flat_map(|cell| {
            cell.routes
                .iter()
                .map(|&(to, _)| (cell.station, network.cells[to].station))
        })
        .collect();
    let centres = layout(&network, &links);
    let loads = network.loads();
    let right = centres.iter().map(|centre| centre.0).fold(0.0, f64::max);
    let bottom = centres.iter().map(|centre| centre.1).fold(0.0, f64::max);
    let width = (right + PITCH.0 * 0.6).max(NARROWEST);
    let picture = svg((width as u32, (bottom + PITCH.1) as u32), |area| {
        for &(from, to) in &links {
            draw_link(area, centres[from], centres[to])?;
        }
        for (station, &centre) in network.stations.iter().zip(&centres) {
            draw_station(area, &station.name, load(station, &loads, results), centre)?;
            draw_entry_and_exit(area, &network, station, centre)?;
        }
        Ok(())
    })?;
    Ok(figure(
        &picture,
        "The network, with the load of each station. Loose arrows are arrivals and departures.",
    ))
}

/// The known load, or else the measured utilization.
fn load(station: &Station, loads: &[(String, f64)], results: &Results) -> Option<f64> {
    let known = loads.iter().find(|(name, _)| *name == station.name);
    let utilization = format!("{}.utilization", station.label());
    let measured = results
        .estimates
        .iter()
        .find(|estimate| estimate.measure == utilization);
    known
        .map(|load| load.1)
        .or(measured.map(|estimate| estimate.estimate))
}

fn pixel((x, y): Point) -> (i32, i32) {
    (x as i32, y as i32)
}

fn draw_arrow(area: &Canvas, path: &[Point]) -> Drawn {
    let tail = path[path.len() - 2];
    let tip = path[path.len() - 1];
    let heading = (tip.1 - tail.1).atan2(tip.0 - tail.0);
    let barb = |turn: f64| {
        let (sine, cosine) = (heading + turn).sin_cos();
        (tip.0 - BARB * cosine, tip.1 - BARB * sine)
    };
    let line: Vec<_> = path.iter().copied().map(pixel).collect();
    area.draw(&PathElement::new(line, INK))?;
    let head = [barb(BARB_ANGLE), barb(-BARB_ANGLE), tip].map(pixel);
    area.draw(&Polygon::new(head, INK.filled()))
}

fn draw_link(area: &Canvas, from: Point, to: Point) -> Drawn {
    if to.0 > from.0 {
        return draw_arrow(
            area,
            &[(from.0 + BOX.0 / 2.0, from.1), (to.0 - BOX.0 / 2.0, to.1)],
        );
    }
    // A route that goes back runs through the gap under its station.
    let gap = from.1 + PITCH.1 / 2.0;
    let half_height = BOX.1 / 2.0;
    let leaves_at = from.0 + 25.0;
    let enters_at = to.0 - 25.0;
    draw_arrow(
        area,
        &[
            (leaves_at, from.1 + half_height),
            (leaves_at, gap),
            (enters_at, gap),
            (enters_at, to.1 + half_height.copysign(gap - to.1)),
        ],
    )
}

fn draw_station(area: &Canvas, name: &str, load: Option<f64>, (x, y): Point) -> Drawn {
    let corners = [-0.5, 0.5].map(|side| pixel((x + side * BOX.0, y + side * BOX.1)));
    let shade = 0.6 * load.unwrap_or(0.0).clamp(0.0, 1.0).powi(2);
    area.draw(&Rectangle::new(corners, WHITE.filled()))?;
    area.draw(&Rectangle::new(corners, COLOURS[1].mix(shade).filled()))?;
    area.draw(&Rectangle::new(corners, INK))?;
    let centred = Pos::new(HPos::Center, VPos::Center);
    let style = |size| ("sans-serif", size).into_text_style(area).pos(centred);
    area.draw_text(&printable(name), &style(17), pixel((x, y - 9.0)))?;
    let load = load
        .map(|load| format!("load {load:.2}"))
        .unwrap_or_default();
    area.draw_text(&load, &style(15), pixel((x, y + 11.0)))
}

fn draw_entry_and_exit(
    area: &Canvas,
    network: &Network,
    station: &Station,
    (x, y): Point,
) -> Drawn {
    let cells = network.cells_at(station);
    let left = x - BOX.0 / 2.0;
    let right = x + BOX.0 / 2.0;
    if cells.iter().any(|cell| cell.arrival.is_some()) {
        draw_arrow(area, &[(left - 30.0, y - 12.0), (left, y - 12.0)])?;
    }
    if cells.iter().any(|cell| cell.exit > 0.0) {
        draw_arrow(area, &[(right, y - 12.0), (right + 26.0, y - 28.0)])?;
    }
    Ok(())
}

fn layout(network: &Network, links: &BTreeSet<(usize, usize)>) -> Vec<(f64, f64)> {
    let count = network.stations.len();
    let entries = network
        .cells
        .iter()
        .filter(|cell| cell.arrival.is_some())
        .map(|cell| cell.station);
    let mut centres = vec![None; count];
    let mut rows = vec![0.0; count];
    let mut open: VecDeque<(usize, usize)> = entries.map(|station| (station, 0)).collect();
    while let Some((station, column)) = open
        .pop_front()
        .or_else(|| Some((centres.iter().position(Option::is_none)?, 0)))
    {
        if centres[station].is_none() {
            centres[station] = Some((
                (column as f64 + 0.55) * PITCH.0,
                (rows[column] + 0.5) * PITCH.1,
            ));
            rows[column] += 1.0;
            open.extend(
                links
                    .range((station, 0)..(station + 1, 0))
                    .map(|&(_, to)| (to, column + 1)),
            );
        }
    }
    centres.into_iter().flatten().collect()
}
