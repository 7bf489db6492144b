//! Draws a network's stations with their loads, from left to right by their distance from where jobs begin.
//!
//! A cell is one class of jobs at one station, and a region is a set of stations with a shared limit on their jobs. A
//! `Transient` is a short extra simulation for the report, which may have measured a utilization.

use std::collections::{BTreeMap, VecDeque};

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde_json::json;

use super::answers::short_keys;
use super::canvas::{COLOURS, Canvas, Drawn, INK, shortened, svg};
use super::figures::{Figures, Picture};
use super::markup::{element, escaped, note};
use crate::error::Result;
use crate::models::Network;
use crate::models::network::{Kind, Station, UNLIMITED};
use crate::results::Results;
use crate::study::Transient;
use crate::text::{counted, grouped, printable};

/// A network with more stations is not drawn, since its routes could not be followed.
const MOST_STATIONS: usize = 40;
/// The most stations from left to right. A longer line of stations continues below.
const MOST_COLUMNS: usize = 5;
/// The size of a station's box, and the distance from one box to the next, in pixels.
const BOX: Point = (148.0, 70.0);
const PITCH: Point = (208.0, 132.0);
/// On a narrow screen the diagram shrinks to this fraction of its width, and then scrolls.
const SMALLEST: f64 = 0.7;
/// The characters of a name that fit in a box.
const LONGEST_NAME: usize = 16;
/// An arrow's barbs: their length, and their angle in radians.
const BARB: f64 = 9.0;
const BARB_ANGLE: f64 = 0.4;
/// A station whose load is this near the highest also counts as a bottleneck.
const TIE: f64 = 0.005;
const HOT: RGBColor = COLOURS[1];

type Point = (f64, f64);
/// The routes as pairs of stations. The value is true if only jobs that abandon, balk or are dropped take the route.
type Links = BTreeMap<(usize, usize), bool>;

/// The fraction of a station's capacity that is asked for, or where that is not known, the fraction that is used.
#[derive(Clone, Copy)]
struct Load {
    value: f64,
    is_measured: bool,
}

pub fn fits(network: &Network) -> bool {
    network.stations.len() <= MOST_STATIONS
}

fn has_servers(station: &Station) -> bool {
    station.kind == Kind::Queue && station.servers != UNLIMITED && !station.cells.is_empty()
}

/// The utilizations of the stations whose loads only a simulation can tell.
pub fn measures_wanted(network: &Network) -> Vec<String> {
    let known = network.loads();
    let is_unknown = |station: &&Station| {
        has_servers(station) && known.iter().all(|load| load.0 != station.name)
    };
    network
        .stations
        .iter()
        .filter(is_unknown)
        .map(|station| format!("{}.utilization", station.label()))
        .collect()
}

fn loads(network: &Network, results: &Results, transient: Option<&Transient>) -> Vec<Option<Load>> {
    let known = network.loads();
    let load = |station: &Station| {
        if let Some(&(_, value)) = known.iter().find(|load| load.0 == station.name) {
            return Some(Load {
                value,
                is_measured: false,
            });
        }
        let name = format!("{}.utilization", station.label());
        let measured = results
            .estimates
            .iter()
            .find(|estimate| estimate.measure == name);
        let value = measured
            .map(|estimate| estimate.estimate)
            .or_else(|| transient?.late_mean(&name))?;
        // A server under repair is no spare capacity.
        let value = value
            / station
                .breakdown
                .as_ref()
                .map_or(1.0, |breakdown| breakdown.up.mean() / breakdown.cycle());
        (has_servers(station) && value.is_finite()).then_some(Load {
            value,
            is_measured: true,
        })
    };
    network.stations.iter().map(load).collect()
}

fn links(network: &Network) -> Links {
    let mut links = Links::new();
    for cell in &network.cells {
        let link = |to: usize| (cell.station, network.cells[to].station);
        links.extend(cell.routes.iter().map(|route| (link(route.0), false)));
        for to in cell.diverted_to() {
            links.entry(link(to)).or_insert(true);
        }
    }
    links
}

fn verdict<'a>(bottlenecks: impl Iterator<Item = &'a Station>, load: f64) -> String {
    let name = |station: &Station| format!("<strong>{}</strong>", escaped(&station.name));
    let names: Vec<String> = bottlenecks.map(name).collect();
    let shared = if names.len() > 1 { " shared by" } else { "" };
    match names.join(", ").as_str() {
        "" => String::new(),
        names => format!("<p>The bottleneck is{shared} {names}, with a load of {load:.2}.</p>\n"),
    }
}

pub fn html(
    network: &Network,
    results: &Results,
    transient: Option<&Transient>,
    figures: &mut Figures,
) -> Result<String> {
    let links = links(network);
    let centres = layout(network, &links);
    let loads = loads(network, results, transient);
    let highest = loads
        .iter()
        .flatten()
        .map(|load| load.value)
        .fold(0.0, f64::max);
    let is_bottleneck = |station: usize| {
        loads[station].is_some_and(|load| load.value > 0.0 && load.value >= highest - TIE)
    };
    let width = centres.iter().map(|centre| centre.0).fold(0.0, f64::max) + 0.55 * PITCH.0;
    let height = centres.iter().map(|centre| centre.1).fold(0.0, f64::max) + 0.55 * PITCH.1;
    let svg = svg((width as i32, height as i32), 1, |area| {
        for (&(from, to), &is_diversion) in &links {
            draw_link(area, centres[from], centres[to], is_diversion)?;
        }
        for (index, (station, &centre)) in network.stations.iter().zip(&centres).enumerate() {
            draw_station(area, station, loads[index], is_bottleneck(index), centre)?;
            draw_surroundings(area, network, station, centre)?;
        }
        Ok(())
    })?;
    let bottlenecks = (0..loads.len()).filter(|&station| is_bottleneck(station));
    let verdict = verdict(
        bottlenecks.map(|station| &network.stations[station]),
        highest,
    );
    let caption = caption(network, results, &links, &loads);
    let picture = figures.add_picture("Network", with_loads(svg, network, &loads), &caption)?;
    let frame = format!(
        "<div class=\"scrolls\"><div style=\"min-width:{:.0}px\">{picture}</div></div>\n",
        SMALLEST * width
    );
    Ok(element("h3", "The network") + &verdict + &frame + &note(&caption))
}

fn with_loads(svg: String, network: &Network, loads: &[Option<Load>]) -> Picture {
    let row = |(station, load): (&Station, &Option<Load>)| json!({ "station": station.name, "load": load.map(|load| load.value) });
    Picture {
        svg,
        columns: vec!["station", "load"],
        rows: network.stations.iter().zip(loads).map(row).collect(),
    }
}

fn caption(network: &Network, results: &Results, links: &Links, loads: &[Option<Load>]) -> String {
    let first = short_keys(&results.estimates[0].scenario);
    let of_first = format!("It is drawn for {first}.");
    let sentences = [
        (
            true,
            "A load is the work offered to a station over the work that it can do.",
        ),
        (network.period.is_some(), "It is the mean over the period."),
        (
            loads.iter().flatten().any(|load| load.is_measured),
            "With ≈ it is measured.",
        ),
        (
            links.values().any(|&is_diversion| is_diversion),
            "Dashed arrows take jobs that gave up, balked or were dropped.",
        ),
        (
            !network.regions.is_empty(),
            "A green frame marks the stations of a region.",
        ),
        (!first.is_empty(), &of_first),
    ];
    sentences
        .iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, sentence)| *sentence)
        .collect::<Vec<_>>()
        .join(" ")
}

fn pixel((x, y): Point) -> (i32, i32) {
    (x as i32, y as i32)
}

fn draw_arrow(area: &Canvas, path: &[Point], is_dashed: bool) -> Drawn {
    let tail = path[path.len() - 2];
    let tip = path[path.len() - 1];
    let heading = (tip.1 - tail.1).atan2(tip.0 - tail.0);
    let barb = |turn: f64| {
        let (sine, cosine) = (heading + turn).sin_cos();
        (tip.0 - BARB * cosine, tip.1 - BARB * sine)
    };
    let line: Vec<_> = path.iter().copied().map(pixel).collect();
    match is_dashed {
        true => area.draw(&DashedPathElement::new(line, 5, 4, INK))?,
        false => area.draw(&PathElement::new(line, INK))?,
    }
    area.draw(&Polygon::new(
        [barb(BARB_ANGLE), barb(-BARB_ANGLE), tip].map(pixel),
        INK.filled(),
    ))
}

fn draw_link(area: &Canvas, from: Point, to: Point, is_dashed: bool) -> Drawn {
    if (to.0 - from.0 - PITCH.0).abs() < 1.0 {
        return draw_arrow(
            area,
            &[(from.0 + BOX.0 / 2.0, from.1), (to.0 - BOX.0 / 2.0, to.1)],
            is_dashed,
        );
    }
    // Any other route runs through the gap under its station, and up or down the gap before the next.
    let gap = from.1 + 0.42 * PITCH.1;
    let leaves_at = from.0 + 25.0;
    let before = to.0 - 0.44 * PITCH.0;
    let enters_at = to.1 + 18.0;
    let path = [
        (leaves_at, from.1 + BOX.1 / 2.0),
        (leaves_at, gap),
        (before, gap),
        (before, enters_at),
        (to.0 - BOX.0 / 2.0, enters_at),
    ];
    draw_arrow(area, &path, is_dashed)
}

fn write(area: &Canvas, text: &str, size: u32, colour: &RGBColor, at: Point) -> Drawn {
    let style = ("sans-serif", size)
        .into_text_style(area)
        .color(colour)
        .pos(Pos::new(HPos::Center, VPos::Center));
    area.draw_text(&printable(text), &style, pixel(at))
}

fn servers_in_words(station: &Station) -> String {
    let fewest = station
        .shifts
        .iter()
        .copied()
        .min()
        .unwrap_or(station.servers);
    let servers = match (station.kind, station.servers) {
        (Kind::Router, _) => "router".into(),
        (Kind::Fork, _) => "fork".into(),
        (Kind::Join, _) => "join".into(),
        (_, UNLIMITED) if fewest < UNLIMITED => format!("{fewest} or unlimited servers"),
        (_, UNLIMITED) => "no waiting".into(),
        (_, most) if fewest < most => format!("{fewest} to {most} servers"),
        (_, servers) => counted(servers.into(), "server"),
    };
    // A station may stand for several identical ones.
    match station.copies {
        1 => servers,
        copies => format!("{} × {servers}", grouped(copies.into())),
    }
}

fn draw_station(
    area: &Canvas,
    station: &Station,
    load: Option<Load>,
    is_bottleneck: bool,
    (x, y): Point,
) -> Drawn {
    let corners = [-0.5, 0.5].map(|side| pixel((x + side * BOX.0, y + side * BOX.1)));
    let shade = 0.4 * load.map_or(0.0, |load| load.value).clamp(0.0, 1.0).powi(3);
    area.draw(&Rectangle::new(corners, WHITE.filled()))?;
    area.draw(&Rectangle::new(corners, HOT.mix(shade).filled()))?;
    area.draw(&Rectangle::new(
        corners,
        if is_bottleneck {
            HOT.stroke_width(3)
        } else {
            INK.into()
        },
    ))?;
    let top = if load.is_some() { y - 20.0 } else { y - 9.0 };
    write(
        area,
        &shortened(&station.name, LONGEST_NAME),
        20,
        &BLACK,
        (x, top),
    )?;
    write(area, &servers_in_words(station), 16, &INK, (x, top + 21.0))?;
    let Some(Load { value, is_measured }) = load else {
        return Ok(());
    };
    let text = format!("load {}{value:.2}", if is_measured { "≈ " } else { "" });
    let text = if is_bottleneck {
        format!("{text}, bottleneck")
    } else {
        text
    };
    write(
        area,
        &text,
        if is_bottleneck { 15 } else { 16 },
        &BLACK,
        (x, top + 41.0),
    )
}

/// Draws a station's regions, and the arrows of its arrivals from outside and its departures.
fn draw_surroundings(area: &Canvas, network: &Network, station: &Station, (x, y): Point) -> Drawn {
    let regions = network
        .regions_of(station)
        .map(|region| match region.capacity {
            UNLIMITED => region.name.clone(),
            capacity => format!("{} ≤ {capacity}", region.name),
        });
    let regions = regions.collect::<Vec<_>>().join(", ");
    if !regions.is_empty() {
        let corners =
            [-0.5, 0.5].map(|side| pixel((x + side * (BOX.0 + 12.0), y + side * (BOX.1 + 12.0))));
        area.draw(&Rectangle::new(corners, COLOURS[2]))?;
        write(
            area,
            &shortened(&regions, 28),
            16,
            &COLOURS[2],
            (x, y - BOX.1 / 2.0 - 16.0),
        )?;
    }
    let cells = network.cells_at(station);
    let left = x - BOX.0 / 2.0;
    let right = x + BOX.0 / 2.0;
    if cells.iter().any(|cell| cell.arrival.is_some()) {
        draw_arrow(area, &[(left - 32.0, y - 16.0), (left, y - 16.0)], false)?;
    }
    if cells.iter().any(|cell| cell.exit > 0.0) {
        draw_arrow(area, &[(right, y - 16.0), (right + 28.0, y - 34.0)], false)?;
    }
    Ok(())
}

/// The centre of each station.
fn layout(network: &Network, links: &Links) -> Vec<Point> {
    let count = network.stations.len();
    let entries = network
        .cells
        .iter()
        .filter(|cell| cell.arrival.is_some())
        .map(|cell| cell.station);
    let mut places = vec![None; count];
    let mut rows = vec![0; count];
    let mut open: VecDeque<(usize, usize)> = entries.map(|station| (station, 0)).collect();
    while let Some((station, column)) = open
        .pop_front()
        .or_else(|| Some((places.iter().position(Option::is_none)?, 0)))
    {
        if places[station].is_none() {
            places[station] = Some((column, rows[column]));
            rows[column] += 1;
            open.extend(
                links
                    .range((station, 0)..(station + 1, 0))
                    .map(|(&(_, to), _)| (to, column + 1)),
            );
        }
    }
    let centre = |(column, row): (usize, usize)| {
        let bands_above = rows.chunks(MOST_COLUMNS).take(column / MOST_COLUMNS);
        let row = row
            + bands_above
                .filter_map(|band| band.iter().max())
                .sum::<usize>();
        (
            ((column % MOST_COLUMNS) as f64 + 0.55) * PITCH.0,
            (row as f64 + 0.5) * PITCH.1,
        )
    };
    places.into_iter().flatten().map(centre).collect()
}
