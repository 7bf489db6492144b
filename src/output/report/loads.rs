//! The loads that a report shows, and the bottleneck, which is the station or the region with the highest.
//!
//! A region is a set of stations with a shared limit on their jobs. A `Transient` is a short extra simulation for the
//! report, which may have measured a utilization.

use super::markup::escaped;
use crate::config::Config;
use crate::models::Network;
use crate::models::network::{Kind, RegionLoad, Station, UNLIMITED};
use crate::output::terminal::LARGEST_LOAD;
use crate::results::Results;
use crate::study::Transient;

/// A load this near the highest is also that of a bottleneck.
const TIE: f64 = 0.005;

/// The fraction of a capacity that is asked for, or where that is not known, the fraction that is used.
#[derive(Clone, Copy)]
pub struct Load {
    pub value: f64,
    pub source: Source,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Offered,
    LowerBound,
    Measured,
}

impl std::fmt::Display for Load {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sign = match self.source {
            _ if self.value >= LARGEST_LOAD => return formatter.write_str("∞"),
            Source::Offered => "",
            Source::LowerBound => "≥ ",
            Source::Measured => "≈ ",
        };
        write!(formatter, "{sign}{:.2}", self.value)
    }
}

pub struct Loads {
    pub stations: Vec<Option<Load>>,
    pub regions: Vec<Option<Load>>,
    highest: f64,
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

impl Loads {
    pub fn of(
        network: &Network,
        config: &Config,
        results: &Results,
        transient: Option<&Transient>,
    ) -> Loads {
        let (known, of_regions) = network.loads_during(config.run.horizon_times());
        let of_station = |station: &Station| match known.iter().find(|own| own.0 == station.name) {
            Some(&(_, value)) => Some(Load {
                value,
                source: Source::Offered,
            }),
            None => measured(station, results, transient),
        };
        let stations = Vec::from_iter(network.stations.iter().map(of_station));
        let of_region = |name: &String| offered(of_regions.iter().find(|own| own.region == *name)?);
        let regions = Vec::from_iter(network.regions.iter().map(|region| of_region(&region.name)));
        let all = stations.iter().chain(&regions).flatten();
        Loads {
            highest: all.map(|load| load.value).fold(0.0, f64::max),
            stations,
            regions,
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Option<Load>> {
        self.stations.iter().chain(&self.regions)
    }

    pub fn is_the_highest(&self, load: Option<Load>) -> bool {
        load.is_some_and(|load| load.value > 0.0 && load.value >= self.highest - TIE)
    }

    /// Each load with the name of its station or region.
    pub fn named<'a>(
        &self,
        network: &'a Network,
    ) -> impl Iterator<Item = (&'a String, Option<Load>)> {
        let stations = network.stations.iter().map(|station| &station.name);
        let names = stations.chain(network.regions.iter().map(|region| &region.name));
        names.zip(self.all().copied())
    }

    /// The paragraph that names the bottleneck, or nothing.
    pub fn verdict(&self, network: &Network) -> String {
        let highest = Vec::from_iter(self.named(network).filter(|own| self.is_the_highest(own.1)));
        let Some(&(_, Some(load))) = highest.first() else {
            return String::new();
        };
        let names = highest
            .iter()
            .map(|own| format!("<strong>{}</strong>", escaped(own.0)));
        let names = Vec::from_iter(names).join(", ");
        let shared = if highest.len() > 1 { " shared by" } else { "" };
        let load = load
            .to_string()
            .replace('≥', "at least")
            .replace('≈', "about");
        format!("<p>The bottleneck is{shared} {names}, with a load of {load}.</p>\n")
    }
}

fn offered(region: &RegionLoad) -> Option<Load> {
    Some(Load {
        value: region.load?,
        source: match region.is_lower_bound {
            true => Source::LowerBound,
            false => Source::Offered,
        },
    })
}

fn measured(station: &Station, results: &Results, transient: Option<&Transient>) -> Option<Load> {
    let name = format!("{}.utilization", station.label());
    let estimated = results.estimates_of(&name).next();
    let utilization = estimated
        .map(|estimate| estimate.estimate)
        .or_else(|| transient?.late_mean(&name))?;
    // A server under repair is no spare capacity.
    let breakdown = station.breakdown.as_ref();
    let value = utilization / breakdown.map_or(1.0, |own| own.up.mean() / own.cycle());
    (has_servers(station) && value.is_finite()).then_some(Load {
        value,
        source: Source::Measured,
    })
}
