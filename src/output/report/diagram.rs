//! A network's stations, left to right by their distance from where jobs begin, with their loads.

use std::collections::{BTreeSet, VecDeque};

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::chart::{COLOURS, INK, svg};
use super::figure;
use crate::config::Config;
use crate::error::Result;
use crate::models::{Model, Network};
use crate::results::Results;
use crate::text::printable;

/// More would be a tangle.
const MOST_STATIONS: usize = 40;
const BOX: (f64, f64) = (130.0, 48.0);
const PITCH: (f64, f64) = (200.0, 84.0);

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
    let size = centres
        .iter()
        .fold((0.0, 0.0), |(x, y): (f64, f64), centre| {
            (x.max(centre.0), y.max(centre.1))
        });
    let picture = svg(
        (
            (size.0 + PITCH.0 * 0.6).max(540.0) as u32,
            (size.1 + PITCH.1) as u32,
        ),
        |area| {
            let pixel = |(x, y): (f64, f64)| (x as i32, y as i32);
            let arrow = |path: &[(f64, f64)]| {
                let tail = path[path.len() - 2];
                let tip = path[path.len() - 1];
                let barb = |turn: f64| ((tip.1 - tail.1).atan2(tip.0 - tail.0) + turn).sin_cos();
                area.draw(&PathElement::new(
                    path.iter().copied().map(pixel).collect::<Vec<_>>(),
                    INK,
                ))?;
                area.draw(&Polygon::new(
                    [0.4, -0.4]
                        .map(|turn| pixel((tip.0 - 9.0 * barb(turn).1, tip.1 - 9.0 * barb(turn).0)))
                        .into_iter()
                        .chain([pixel(tip)])
                        .collect::<Vec<_>>(),
                    INK.filled(),
                ))
            };
            for (from, to) in links.iter().map(|&(from, to)| (centres[from], centres[to])) {
                let gap = from.1 + PITCH.1 / 2.0;
                let below = BOX.1 / 2.0;
                match to.0 > from.0 {
                    true => arrow(&[(from.0 + BOX.0 / 2.0, from.1), (to.0 - BOX.0 / 2.0, to.1)])?,
                    // A route that goes back runs through the gap under its station.
                    false => arrow(&[
                        (from.0 + 25.0, from.1 + below),
                        (from.0 + 25.0, gap),
                        (to.0 - 25.0, gap),
                        (to.0 - 25.0, to.1 + below.copysign(gap - to.1)),
                    ])?,
                }
            }
            for (station, &(x, y)) in network.stations.iter().zip(&centres) {
                let measured = results.estimates.iter().find(|estimate| {
                    estimate.measure == format!("{}.utilization", station.label())
                });
                let load = loads
                    .iter()
                    .find(|(name, _)| *name == station.name)
                    .map(|load| load.1)
                    .or(measured.map(|estimate| estimate.estimate));
                let corners = [
                    pixel((x - BOX.0 / 2.0, y - BOX.1 / 2.0)),
                    pixel((x + BOX.0 / 2.0, y + BOX.1 / 2.0)),
                ];
                area.draw(&Rectangle::new(corners, WHITE.filled()))?;
                area.draw(&Rectangle::new(
                    corners,
                    COLOURS[1]
                        .mix(0.6 * load.unwrap_or(0.0).clamp(0.0, 1.0).powi(2))
                        .filled(),
                ))?;
                area.draw(&Rectangle::new(corners, INK))?;
                let style = |size| {
                    ("sans-serif", size)
                        .into_text_style(area)
                        .pos(Pos::new(HPos::Center, VPos::Center))
                };
                area.draw_text(&printable(&station.name), &style(17), pixel((x, y - 9.0)))?;
                area.draw_text(
                    &load
                        .map(|load| format!("load {load:.2}"))
                        .unwrap_or_default(),
                    &style(15),
                    pixel((x, y + 11.0)),
                )?;
                if network
                    .cells_at(station)
                    .iter()
                    .any(|cell| cell.arrival.is_some())
                {
                    arrow(&[
                        (x - BOX.0 / 2.0 - 30.0, y - 12.0),
                        (x - BOX.0 / 2.0, y - 12.0),
                    ])?;
                }
                if network.cells_at(station).iter().any(|cell| cell.exit > 0.0) {
                    arrow(&[
                        (x + BOX.0 / 2.0, y - 12.0),
                        (x + BOX.0 / 2.0 + 26.0, y - 28.0),
                    ])?;
                }
            }
            Ok(())
        },
    )?;
    Ok(figure(
        &picture,
        "The network, with the load of each station. Loose arrows are arrivals and departures.",
    ))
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
