//! A `[model]` of kind `network`.

use std::collections::{BTreeMap, HashMap};

use toml::Value;

use super::law::{self, SUM_TOLERANCE};
use super::names::Names;
use super::section::{Bounds, Section};
use crate::error::{Result, bad_input, require};
use crate::models::Network;
use crate::models::network::{Cell, Class, Discipline, Kind, Rule, Station, UNLIMITED, WhenFull};
use crate::random::Law;

const MOST_STATIONS: usize = 4000;
const MOST_CLASSES: usize = 1000;
const MOST_INITIAL_JOBS: u64 = 1_000_000;

const STATION_KEYS: [&str; 3] = ["name", "kind", "classes"];
const QUEUE_KEYS: [&str; 4] = ["servers", "capacity", "when_full", "discipline"];
const WHEN_FULL: [(&str, WhenFull); 2] = [("drop", WhenFull::Drop), ("block", WhenFull::Block)];
const JOB_KEYS: [&str; 5] = ["arrival", "service", "routing", "routing_rule", "initial"];
const KINDS: [(&str, Kind); 4] = [
    ("queue", Kind::Queue),
    ("router", Kind::Router),
    ("fork", Kind::Fork),
    ("join", Kind::Join),
];
const RULES: [(&str, Rule); 3] = [
    ("probabilistic", Rule::Probabilistic),
    ("round_robin", Rule::RoundRobin),
    ("shortest_queue", Rule::ShortestQueue),
];
const DISCIPLINES: [(&str, Discipline); 6] = [
    ("fcfs", Discipline::Fcfs),
    ("lcfs", Discipline::Lcfs),
    ("preemptive_lcfs", Discipline::PreemptiveLcfs),
    ("ps", Discipline::ProcessorSharing),
    ("priority", Discipline::Priority),
    ("preemptive_priority", Discipline::PreemptivePriority),
];

/// A station, the class to switch to if any, and a probability.
type Route = (usize, Option<usize>, f64);

/// What a station, or its table for one class, says of jobs.
#[derive(Default)]
struct Treatment {
    arrival: Option<Law>,
    service: Option<Law>,
    routes: Option<Vec<Route>>,
    rule: Option<Rule>,
    initial: u32,
}

/// A station's treatment of all classes, under `None`, and of single ones.
type Treatments = HashMap<Option<usize>, Treatment>;

pub fn read(mut model: Section) -> Result<Network> {
    model.allow(&["kind", "stations", "classes"])?;
    let station_names = Names::of(
        "station",
        &model.entries("stations", "station", MOST_STATIONS)?,
    )?;
    let mut entries = if model.has("classes") {
        model.entries("classes", "class", MOST_CLASSES)?
    } else {
        Vec::new()
    };
    let class_names = Names::of("class", &entries)?;
    let class = |(place, entry): (u64, &mut Section)| {
        entry.allow(&["name", "priority", "reference"])?;
        let reference = entry
            .has("reference")
            .then(|| station_names.find(entry.text("reference")?, entry, "reference"));
        Ok(Class {
            name: entry.text("name")?.into(),
            priority: entry.whole_or("priority", 0..=1_000_000, place)?,
            reference: reference.transpose()?,
        })
    };
    let mut classes: Vec<Class> = (1..).zip(&mut entries).map(class).collect::<Result<_>>()?;
    if classes.is_empty() {
        classes.push(Class {
            name: String::new(),
            priority: 1,
            reference: None,
        });
    }
    let entries = model
        .entries("stations", "station", MOST_STATIONS)?
        .into_iter();
    let (stations, treatments): (Vec<_>, Vec<_>) = entries
        .map(|entry| station(entry, &station_names, &class_names))
        .collect::<Result<_>>()?;
    let cells = reachable_cells(&stations, &treatments, &classes)?;
    Network::new(stations, classes, cells)
}

fn station(mut entry: Section, stations: &Names, classes: &Names) -> Result<(Station, Treatments)> {
    let mut station = Station {
        kind: entry.choice_or_first("kind", &KINDS)?,
        ..Station::new(entry.text("name")?)
    };
    let job_keys: Vec<&str> = JOB_KEYS
        .into_iter()
        .filter(|&key| station.kind == Kind::Queue || !matches!(key, "service" | "initial"))
        .collect();
    let queue_keys: &[&str] = if station.kind == Kind::Queue {
        &QUEUE_KEYS
    } else {
        &[]
    };
    entry.allow(&[&STATION_KEYS, queue_keys, &job_keys].concat())?;
    if station.kind == Kind::Queue {
        read_queue(&mut entry, &mut station)?;
    } else {
        station.servers = UNLIMITED;
    }
    let mut general = treatment(&mut entry, stations, classes)?;
    if classes.list.len() > 1 && (general.arrival.is_some() || general.initial > 0) {
        return Err(entry.error(
            "arrival and initial",
            format_args!(
                "belong to one class, as in classes.{}.arrival",
                classes.list[0]
            ),
        ));
    }
    let mut treatments = Treatments::new();
    if entry.has("classes") {
        for name in entry.required_table("classes")?.keys() {
            let class = classes.find(&name, &entry, "classes")?;
            let mut tables = entry.required_table("classes")?;
            let mut table = tables.required_table(&name)?;
            table.allow(&job_keys)?;
            treatments.insert(Some(class), treatment(&mut table, stations, classes)?);
        }
    }
    let first = treatments.entry(Some(0)).or_default();
    first.arrival = first.arrival.take().or(general.arrival.take());
    first.initial = first.initial.max(general.initial);
    general.service = general
        .service
        .or((station.kind != Kind::Queue).then_some(Law::Deterministic { value: 0.0 }));
    treatments.insert(None, general);
    Ok((station, treatments))
}

fn read_queue(entry: &mut Section, station: &mut Station) -> Result<()> {
    entry.set_default("servers", 1);
    entry.set_default("capacity", "infinite");
    station.servers = limit(entry, "servers")?;
    station.capacity = limit(entry, "capacity")?;
    station.when_full = entry.choice_or_first("when_full", &WHEN_FULL)?;
    station.discipline = entry.choice_or_first("discipline", &DISCIPLINES)?;
    Ok(())
}

fn limit(entry: &Section, key: &str) -> Result<u32> {
    match entry.get(key) {
        Some(Value::String(text)) if text.trim().parse::<u64>().is_err() => {
            entry.choice(key, &[("infinite", UNLIMITED)])
        }
        Some(Value::Float(f64::INFINITY)) => Ok(UNLIMITED),
        _ => Ok(entry.whole(key, 1..=1_000_000_000)? as u32),
    }
}

fn treatment(table: &mut Section, stations: &Names, classes: &Names) -> Result<Treatment> {
    let mut optional_law = |key| table.has(key).then(|| law::read(table, key)).transpose();
    let arrival = optional_law("arrival")?;
    let service = optional_law("service")?;
    if arrival.as_ref().is_some_and(|law| law.mean() <= 0.0) {
        return Err(table.error("arrival", "must have a positive mean"));
    }
    Ok(Treatment {
        arrival,
        service,
        routes: table
            .has("routing")
            .then(|| routes(table, stations, classes))
            .transpose()?,
        rule: table
            .has("routing_rule")
            .then(|| table.choice("routing_rule", &RULES))
            .transpose()?,
        initial: if table.has("initial") {
            table.whole("initial", 0..=MOST_INITIAL_JOBS)? as u32
        } else {
            0
        },
    })
}

/// A table of probabilities by station, or by station and new class; or a list, for an even split.
fn routes(parent: &mut Section, stations: &Names, classes: &Names) -> Result<Vec<Route>> {
    if !parent.get("routing").is_some_and(Value::is_table) {
        let names = parent.names("routing")?;
        return names
            .iter()
            .map(|name| {
                Ok((
                    stations.find(name, parent, "routing")?,
                    None,
                    1.0 / names.len() as f64,
                ))
            })
            .collect();
    }
    let mut routes = Vec::new();
    for name in parent.required_table("routing")?.keys() {
        let station = stations.find(&name, parent, "routing")?;
        let mut routing = parent.required_table("routing")?;
        if !routing.get(&name).is_some_and(Value::is_table) {
            routes.push((station, None, routing.number(&name, Bounds::Probability)?));
            continue;
        }
        for class in routing.required_table(&name)?.keys() {
            let switched = classes.find(&class, &routing, &name)?;
            routes.push((
                station,
                Some(switched),
                routing
                    .required_table(&name)?
                    .number(&class, Bounds::Probability)?,
            ));
        }
    }
    routes.retain(|route| route.2 > 0.0);
    Ok(routes)
}

/// Follows the routes from where jobs begin, so that a class needs a service only where it goes.
fn reachable_cells(
    stations: &[Station],
    treatments: &[Treatments],
    classes: &[Class],
) -> Result<Vec<Cell>> {
    let mut open = Vec::new();
    for (station, treatments) in treatments.iter().enumerate() {
        let begins = |class: &usize| {
            treatments
                .get(&Some(*class))
                .is_some_and(|own| own.arrival.is_some() || own.initial > 0)
        };
        open.extend(
            (0..classes.len())
                .filter(begins)
                .map(|class| (station, class)),
        );
    }
    let mut found = BTreeMap::new();
    while let Some((station, class)) = open.pop() {
        if !found.contains_key(&(station, class)) && found.len() <= MOST_STATIONS {
            let place = if classes.len() > 1 {
                format!(", class {:?}", classes[class].name)
            } else {
                String::new()
            };
            let (cell, routes) =
                cell(stations, &treatments[station], (station, class)).map_err(|error| {
                    error.at(format_args!("station {:?}{place}", stations[station].name))
                })?;
            open.extend(routes.iter().map(|route| route.0));
            found.insert((station, class), (cell, routes));
        }
    }
    let keys: Vec<(usize, usize)> = found.keys().copied().collect();
    let link = |(cell, routes): (Cell, Vec<(Place, f64)>)| Cell {
        routes: routes
            .into_iter()
            .map(|(to, p)| (keys.partition_point(|&key| key < to), p))
            .collect(),
        ..cell
    };
    Ok(found.into_values().map(link).collect())
}

/// A station and a class.
type Place = (usize, usize);

fn cell(
    stations: &[Station],
    treatments: &Treatments,
    (station, class): Place,
) -> Result<(Cell, Vec<(Place, f64)>)> {
    let general = &treatments[&None];
    let blank = Treatment::default();
    let own = treatments.get(&Some(class)).unwrap_or(&blank);
    let service = own
        .service
        .clone()
        .or(general.service.clone())
        .ok_or_else(|| bad_input!("service is missing"))?;
    let routes = own
        .routes
        .as_ref()
        .or(general.routes.as_ref())
        .map_or(&[][..], Vec::as_slice);
    let rule = own.rule.or(general.rule).unwrap_or(Rule::Probabilistic);
    let total = routes.iter().map(|route| route.2).sum::<f64>();
    check_routes(stations, station, routes, rule)?;
    let (exit, scale) = if total < 1.0 - SUM_TOLERANCE {
        (1.0 - total, 1.0)
    } else {
        (0.0, total)
    };
    let cell = Cell {
        arrival: own.arrival.clone(),
        exit,
        rule,
        initial: own.initial,
        ..Cell::new(station, class, service)
    };
    Ok((
        cell,
        routes
            .iter()
            .map(|&(to, switched, p)| ((to, switched.unwrap_or(class)), p / scale))
            .collect(),
    ))
}

fn check_routes(stations: &[Station], station: usize, routes: &[Route], rule: Rule) -> Result<()> {
    let total = routes.iter().map(|route| route.2).sum::<f64>();
    let forks = stations[station].kind == Kind::Fork;
    let even = routes.iter().all(|route| route.2 == routes[0].2);
    if forks {
        require!(
            total >= 1.0 - SUM_TOLERANCE && even && rule == Rule::Probabilistic,
            "a fork needs a list of branches, as in routing = [\"a\", \"b\"], and no routing_rule"
        );
        require!(
            routes
                .iter()
                .all(|route| stations[route.0].capacity == UNLIMITED),
            "a branch of a fork cannot begin at a station of limited capacity; put a router before \
             it, at which tasks then wait for room"
        );
    }
    require!(
        forks || total <= 1.0 + SUM_TOLERANCE,
        "routing sums to {}, which is more than 1",
        (total * 1e9).round() / 1e9
    );
    require!(
        rule == Rule::Probabilistic || even,
        "this routing_rule takes no weights; list the stations, as in routing = [\"a\", \"b\"]"
    );
    Ok(())
}
