//! Draws a network's stations with their loads, from left to right by their distance from where jobs begin.
//!
//! A cell is one class of jobs at one station, and a region is a set of stations with a shared limit on their jobs.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde_json::json;

use super::canvas::{COLOURS, Canvas, Drawn, INK, svg};
use super::figures::{Figures, Picture};
use super::layout::{Frame, Layout, Links, Place};
use super::loads::{Load, Loads, Source};
use super::markup::{element, note};
use crate::config::Config;
use crate::error::Result;
use crate::models::Network;
use crate::models::network::{Kind, Station, UNLIMITED};
use crate::output::compact::short_keys;
use crate::results::Results;
use crate::text::{counted, grouped, listed, printable, shortened};

/// A network with more stations is not drawn, since its routes could not be followed.
const MOST_STATIONS: usize = 40;
/// The size of a station's box, and the distance from one box to the next, in pixels.
const BOX: Point = (148.0, 70.0);
const PITCH: Point = (208.0, 132.0);
/// The room between a region's frame and what it holds, in pixels: at its sides, and above, where its label stands.
const FRAME_MARGIN: f64 = 7.0;
const FRAME_LABEL: f64 = 24.0;
/// The width of a character of that label, in pixels.
const CHARACTER: f64 = 7.0;
/// On a narrow screen the diagram shrinks to this fraction of its width, and then scrolls.
const SMALLEST: f64 = 0.55;
/// The characters of a name that fit in a box.
const LONGEST_NAME: usize = 16;
/// An arrow's barbs: their length, and their angle in radians.
const BARB: f64 = 9.0;
const BARB_ANGLE: f64 = 0.4;
const HOT: RGBColor = COLOURS[1];
const OF_REGIONS: RGBColor = RGBColor(0, 122, 90);

type Point = (f64, f64);

pub fn fits(network: &Network) -> bool {
    network.stations.len() <= MOST_STATIONS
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

/// The centre of the box at `place`. Each row has room above it for the labels of the frames.
fn centre(layout: &Layout, place: Place) -> Point {
    let levels = layout.frames.iter().map(|frame| frame.level).max();
    let for_labels = FRAME_LABEL * levels.unwrap_or(0).saturating_sub(1) as f64;
    (
        (place.column as f64 + 0.55) * PITCH.0,
        (place.row as f64 + 0.5) * PITCH.1 + (place.row + 1) as f64 * for_labels,
    )
}

pub fn html(
    network: &Network,
    config: &Config,
    results: &Results,
    loads: &Loads,
    figures: &mut Figures,
) -> Result<String> {
    let links = links(network);
    let layout = Layout::of(network, &links);
    let centres = Vec::from_iter(layout.places.iter().map(|&place| centre(&layout, place)));
    let width = centres.iter().map(|centre| centre.0).fold(0.0, f64::max) + 0.55 * PITCH.0;
    let height = centres.iter().map(|centre| centre.1).fold(0.0, f64::max) + 0.55 * PITCH.1;
    let svg = svg((width as i32, height as i32), 1, |area| {
        for frame in &layout.frames {
            draw_frame(area, network, &layout, frame, loads)?;
        }
        for (&(from, to), &is_diversion) in &links {
            draw_link(area, centres[from], centres[to], is_diversion)?;
        }
        for ((station, &load), &centre) in
            network.stations.iter().zip(&loads.stations).zip(&centres)
        {
            draw_station(area, station, load, loads.is_the_highest(load), centre)?;
            draw_arrivals_and_exits(area, network, station, centre)?;
        }
        Ok(())
    })?;
    let caption = caption(network, config, results, loads) + &regions_in_words(network, &layout);
    let picture = figures.add_picture("Network", with_loads(svg, network, loads), &caption)?;
    let frame = format!(
        "<div class=\"scrolls\"><div style=\"min-width:{:.0}px\">{picture}</div></div>\n",
        SMALLEST * width
    );
    Ok(element("h3", "The network") + &loads.verdict(network) + &frame + &note(&caption))
}

fn with_loads(svg: String, network: &Network, loads: &Loads) -> Picture {
    let row = |(name, load): (&String, Option<Load>)| json!({ "station": name, "load": load.map(|load| load.value) });
    Picture {
        svg,
        columns: vec!["station", "load"],
        rows: loads.named(network).map(row).collect(),
    }
}

fn caption(network: &Network, config: &Config, results: &Results, loads: &Loads) -> String {
    let first = results.estimates.first();
    let first = first
        .map(|first| short_keys(&first.scenario))
        .unwrap_or_default();
    let of_first = format!("It is drawn for {first}.");
    let has = |source| loads.all().flatten().any(|load| load.source == source);
    let mean = match config.run.horizon_times() {
        Some(_) => "It is the mean over the horizon.",
        None => "It is the mean over the period.",
    };
    let sentences = [
        (
            true,
            "A load is the work offered to a station over the work that it can do.",
        ),
        (network.period.is_some(), mean),
        (has(Source::Measured), "With ≈ it is measured."),
        (
            links(network).values().any(|&is_diversion| is_diversion),
            "Dashed arrows take jobs that gave up, balked or were dropped.",
        ),
        (
            !network.regions.is_empty(),
            "A green frame holds the stations of a region, whose load is the share of its places that is asked for.",
        ),
        (
            has(Source::LowerBound),
            "With ≥ it leaves out the waits inside.",
        ),
        (!first.is_empty(), &of_first),
    ];
    let applying = sentences.iter().filter(|(applies, _)| *applies);
    Vec::from_iter(applying.map(|(_, sentence)| *sentence)).join(" ")
}

/// A sentence for each region that has no frame.
fn regions_in_words(network: &Network, layout: &Layout) -> String {
    let has_no_frame = |&region: &usize| layout.frames.iter().all(|frame| frame.region != region);
    let sentence = |region: usize| {
        let inside = network.stations.iter().filter(|own| own.is_in(region));
        let names = listed(&Vec::from_iter(inside.map(|station| &station.name)));
        format!(
            " The region {} is not drawn, and holds {names}.",
            with_limit(network, region, usize::MAX)
        )
    };
    (0..network.regions.len())
        .filter(has_no_frame)
        .map(sentence)
        .collect()
}

/// The name of `region`, cut to the `longest` length, and its capacity.
fn with_limit(network: &Network, region: usize, longest: usize) -> String {
    let region = &network.regions[region];
    let name = shortened(&region.name, longest);
    match region.capacity {
        UNLIMITED => name,
        capacity => format!("{name} ≤ {capacity}"),
    }
}

fn draw_frame(
    area: &Canvas,
    network: &Network,
    layout: &Layout,
    frame: &Frame,
    loads: &Loads,
) -> Drawn {
    let at = |&column: &usize, &row: &usize| centre(layout, Place { column, row });
    let first = at(frame.columns.start(), frame.rows.start());
    let last = at(frame.columns.end(), frame.rows.end());
    let margin = FRAME_MARGIN * frame.level as f64;
    let (left, right) = (
        first.0 - BOX.0 / 2.0 - margin,
        last.0 + BOX.0 / 2.0 + margin,
    );
    let top = first.1 - BOX.1 / 2.0 - FRAME_LABEL * frame.level as f64;
    let corners = [(left, top), (right, last.1 + BOX.1 / 2.0 + margin)].map(pixel);
    let load = loads.regions[frame.region];
    let thickness = if loads.is_the_highest(load) { 3 } else { 1 };
    area.draw(&Rectangle::new(corners, OF_REGIONS.mix(0.06).filled()))?;
    area.draw(&Rectangle::new(corners, OF_REGIONS.stroke_width(thickness)))?;
    let room = ((right - left) / CHARACTER) as usize;
    let name = with_limit(network, frame.region, room - LONGEST_NAME / 2);
    let with_load = load.map(|load| format!("{name}, load {load}"));
    let label = with_load.filter(|label| label.chars().count() <= room);
    let middle = ((left + right) / 2.0, top + FRAME_LABEL / 2.0);
    write(area, &label.unwrap_or(name), 16, &OF_REGIONS, middle)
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
    let Some(load) = load else {
        return Ok(());
    };
    let text = format!("load {load}");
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

/// Draws the arrows of a station's arrivals from outside and of its departures.
fn draw_arrivals_and_exits(
    area: &Canvas,
    network: &Network,
    station: &Station,
    (x, y): Point,
) -> Drawn {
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
