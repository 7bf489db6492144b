//! Reads the `[model]` table of a queueing network as a whole: its classes, stations and regions (sets of stations with
//! a joint capacity).

use super::context::Context;
use super::{cells, region, station};
use crate::config::names::Names;
use crate::config::section::{Bounds, Section};
use crate::error::Result;
use crate::models::Network;
use crate::models::network::{Class, Parts, Region};

const MOST_STATIONS: usize = 4000;
const MOST_CLASSES: usize = 1000;
/// A job records its regions in the bits of one 64-bit word.
const MOST_REGIONS: usize = 64;

pub fn read(mut model: Section) -> Result<Network> {
    model.allow(&[
        "kind",
        "stations",
        "classes",
        "regions",
        "period",
        "blocked_jobs",
    ])?;
    let blocks_at_destination = model.has("blocked_jobs")
        && model.choice("blocked_jobs", &[("sender", false), ("destination", true)])?;
    let period = model
        .has("period")
        .then(|| model.number("period", Bounds::Positive))
        .transpose()?;
    let station_names = Names::of(
        "station",
        &model.entries("stations", "station", MOST_STATIONS)?,
    )?;
    let (class_names, classes) = classes(&mut model, &station_names)?;
    let context = Context {
        stations: station_names,
        classes: class_names,
        period,
    };
    let (stations, by_class): (Vec<_>, Vec<_>) = model
        .entries("stations", "station", MOST_STATIONS)?
        .into_iter()
        .map(|entry| station::read(entry, &context))
        .collect::<Result<_>>()?;
    Network::new(Parts {
        // A cell is one class of jobs at one station.
        cells: cells::reachable(&stations, &by_class, &classes)?,
        regions: regions(&mut model, &context, classes.len())?,
        blocks_at_destination,
        stations,
        classes,
        period,
    })
}

fn optional_entries<'a>(
    model: &'a mut Section,
    key: &str,
    what: &str,
    most: usize,
) -> Result<Vec<Section<'a>>> {
    match model.has(key) {
        true => model.entries(key, what, most),
        false => Ok(Vec::new()),
    }
}

fn classes(model: &mut Section, station_names: &Names) -> Result<(Names, Vec<Class>)> {
    let mut entries = optional_entries(model, "classes", "class", MOST_CLASSES)?;
    let names = Names::of("class", &entries)?;
    let class = |(place, entry): (u64, &mut Section)| {
        entry.allow(&["name", "priority", "reference", "weight"])?;
        let reference = entry
            .has("reference")
            .then(|| station_names.find(entry.text("reference")?, entry, "reference"));
        Ok(Class {
            name: entry.text("name")?.into(),
            priority: entry.whole_or("priority", 0..=1_000_000, place)?,
            reference: reference.transpose()?,
            weight: entry
                .has("weight")
                .then(|| entry.number("weight", Bounds::Positive))
                .transpose()?
                .unwrap_or(1.0),
        })
    };
    let mut classes: Vec<Class> = (1..).zip(&mut entries).map(class).collect::<Result<_>>()?;
    if classes.is_empty() {
        classes.push(Class::unnamed());
    }
    Ok((names, classes))
}

fn regions(model: &mut Section, context: &Context, classes: usize) -> Result<Vec<Region>> {
    let mut entries = optional_entries(model, "regions", "region", MOST_REGIONS)?;
    Names::of("region", &entries)?;
    entries
        .iter_mut()
        .map(|entry| region::read(entry, context, classes))
        .collect()
}
