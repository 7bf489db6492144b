//! Reads how jobs arrive, are served and are routed at a station, for all classes or for one.
//!
//! A key that ends in `_by_load` has one entry for each number of jobs present.

use std::collections::HashMap;

use toml::Value;

use super::context::{Context, Route};
use super::counts::{LARGEST_BATCH, count};
use super::split;
use crate::config::law;
use crate::config::section::{Bounds, Section};
use crate::error::Result;
use crate::models::network::{Discipline, Rule, Station, UNLIMITED, UnservedExit};
use crate::random::Law;

const MOST_INITIAL_JOBS: u64 = 1_000_000;
const MOST_CHOICES: u64 = 100_000;
/// The longest list of services or routings by load.
pub const MOST_LOADS: usize = 10_000;

pub const JOB_KEYS: [&str; 7] = [
    "routing_by_load",
    "routing_load",
    "arrival",
    "arrival_batch",
    "routing",
    "routing_rule",
    "choices",
];
/// The keys about jobs that only a queue has, and no router, fork or join.
pub const QUEUE_JOB_KEYS: [&str; 10] = [
    "service",
    "service_by_load",
    "priority",
    "weight",
    "initial",
    "patience",
    "balking",
    "on_abandon",
    "on_balk",
    "on_drop",
];
const RULES: [(&str, Rule); 6] = [
    ("probabilistic", Rule::Probabilistic),
    ("round_robin", Rule::RoundRobin),
    ("shortest_queue", Rule::ShortestQueue),
    ("shortest_response", Rule::ShortestResponse),
    ("fastest_service", Rule::FastestService),
    ("least_utilized", Rule::LeastUtilized),
];

/// What one table says about jobs. A part that the table leaves out is `None`.
#[derive(Default)]
pub struct JobSettings {
    /// The time between arrivals, with the rate in each part of the model's repeating timetable if that varies.
    pub arrival: Option<(Law, Vec<f64>)>,
    pub arrival_batch: Option<Law>,
    /// The service time at each number of jobs present. Most stations have one entry for all.
    pub service: Option<Vec<Law>>,
    pub priority: Option<u64>,
    pub weight: Option<f64>,
    pub patience: Option<Law>,
    pub balking: Option<Vec<f64>>,
    /// The routes at each number of jobs present. Most stations have one entry for all.
    pub routes: Option<Vec<Vec<Route>>>,
    /// Whether `routes` go by the jobs of this class alone.
    pub routes_by_own_load: Option<bool>,
    pub split: split::Keys,
    /// At a join, how many tasks a job waits for, if not all.
    pub quorum: Option<u32>,
    /// The routes of jobs that leave unserved, in the order of [`UnservedExit::ALL`].
    pub diversions: [Option<Vec<Route>>; 3],
    pub rule: Option<Rule>,
    /// How many queues are looked at to find the shortest, if not all.
    pub choices: Option<u32>,
    pub initial: u32,
}

/// A station's settings for all classes, under `None`, and for single classes.
pub type SettingsByClass = HashMap<Option<usize>, JobSettings>;

/// What `read` makes of `key`, if the table has it.
fn optional<T>(
    table: &mut Section,
    key: &str,
    read: impl FnOnce(&mut Section, &str) -> Result<T>,
) -> Result<Option<T>> {
    table.has(key).then(|| read(table, key)).transpose()
}

/// The one value of `key`, or the list of values under the same key with `_by_load` appended.
fn by_load<T>(
    table: &mut Section,
    key: &str,
    read: impl Fn(&mut Section, &str) -> Result<T>,
) -> Result<Option<Vec<T>>> {
    let list_key = format!("{key}_by_load");
    if !table.has(&list_key) {
        return optional(table, key, |table, key| Ok(vec![read(table, key)?]));
    }
    table.one_of(&[key, &list_key])?;
    let values = table.each(&list_key, table.required(&list_key)?, read)?;
    match values.len() {
        ..=MOST_LOADS => Ok(Some(values)),
        count => Err(table.error(
            &list_key,
            format_args!("has {count} entries, and the limit is {MOST_LOADS}"),
        )),
    }
}

pub fn read(table: &mut Section, context: &Context) -> Result<JobSettings> {
    let routing = |table: &mut Section, key: &str| routes(table, key, context);
    let whole = |range| move |table: &mut Section, key: &str| Ok(table.whole(key, range)? as u32);
    let [abandon, balk, drop] =
        UnservedExit::ALL.map(|unserved_exit| optional(table, unserved_exit.key(), routing));
    Ok(JobSettings {
        arrival: optional(table, "arrival", |table, _| arrival(table, context))?,
        arrival_batch: optional(table, "arrival_batch", |table, key| count(table, key, 1))?,
        service: by_load(table, "service", law::read)?,
        priority: optional(table, "priority", |table, key| {
            table.whole(key, 0..=1_000_000)
        })?,
        weight: optional(table, "weight", |table, key| {
            table.number(key, Bounds::Positive)
        })?,
        patience: optional(table, "patience", law::read)?,
        balking: optional(table, "balking", |table, key| {
            table.numbers(key, Bounds::Probability)
        })?,
        routes: by_load(table, "routing", routing)?,
        routes_by_own_load: optional(table, "routing_load", |table, key| {
            table.choice(key, &[("station", false), ("class", true)])
        })?,
        split: split::read(table, context)?,
        quorum: optional(table, "quorum", whole(1..=LARGEST_BATCH))?,
        diversions: [abandon?, balk?, drop?],
        rule: optional(table, "routing_rule", |table, key| {
            table.choice(key, &RULES)
        })?,
        choices: optional(table, "choices", whole(1..=MOST_CHOICES))?,
        initial: optional(table, "initial", whole(0..=MOST_INITIAL_JOBS))?.unwrap_or(0),
    })
}

fn arrival(table: &mut Section, context: &Context) -> Result<(Law, Vec<f64>)> {
    let Some(rates) = law::varying_rates(table, "arrival")? else {
        let law = law::read(table, "arrival")?;
        return match law.mean() > 0.0 {
            true => Ok((law, Vec::new())),
            false => Err(table.error("arrival", "must have a positive mean")),
        };
    };
    context.check_parts(table, "arrival.rates", rates.len())?;
    let mean = rates.len() as f64 / rates.iter().sum::<f64>();
    match mean.is_finite() {
        true => Ok((Law::Exponential { mean }, rates)),
        false => Err(table.error("arrival.rates", "are all zero")),
    }
}

/// Reads routes: a table of probabilities by station, or by station and new class, or a list for an even split.
fn routes(parent: &mut Section, key: &str, context: &Context) -> Result<Vec<Route>> {
    let Context {
        stations, classes, ..
    } = context;
    if !parent.get(key).is_some_and(Value::is_table) {
        let names = parent.names(key)?;
        return names
            .iter()
            .map(|name| {
                Ok((
                    stations.find(name, parent, key)?,
                    None,
                    1.0 / names.len() as f64,
                ))
            })
            .collect();
    }
    let mut routes = Vec::new();
    for name in parent.required_table(key)?.keys() {
        let station = stations.find(&name, parent, key)?;
        let mut routing = parent.required_table(key)?;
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

/// Refuses a key that can have no effect without another, since its author meant something by it.
pub fn check_for_unused_keys(
    entry: &Section,
    station: &Station,
    by_class: &SettingsByClass,
) -> Result<()> {
    match unused_key(station, by_class) {
        None => Ok(()),
        Some((key, needed)) => {
            Err(entry.error(key, format_args!("needs {needed} at the same station")))
        }
    }
}

/// The first key that has no effect at `station`, and what it needs in order to have one.
fn unused_key(
    station: &Station,
    by_class: &SettingsByClass,
) -> Option<(&'static str, &'static str)> {
    use Discipline::*;
    let has = |part: fn(&JobSettings) -> bool| by_class.values().any(part);
    let diverts = |unserved_exit: UnservedExit| {
        by_class
            .values()
            .any(|settings| settings.diversions[unserved_exit as usize].is_some())
    };
    let shares = station.discipline == ProcessorSharing;
    let ranks = station.by_priority || matches!(station.discipline, Priority | PreemptivePriority);
    let varies = has(|settings| settings.routes.as_ref().is_some_and(|all| all.len() > 1));
    if diverts(UnservedExit::Abandon) && !has(|settings| settings.patience.is_some()) {
        Some(("on_abandon", "patience"))
    } else if diverts(UnservedExit::Balk) && !has(|settings| settings.balking.is_some()) {
        Some(("on_balk", "balking"))
    } else if diverts(UnservedExit::Drop) && station.capacity == UNLIMITED {
        Some(("on_drop", "a finite capacity"))
    } else if has(|settings| settings.arrival_batch.is_some())
        && !has(|settings| settings.arrival.is_some())
    {
        Some(("arrival_batch", "an arrival"))
    } else if has(|settings| settings.choices.is_some())
        && !has(|settings| settings.rule == Some(Rule::ShortestQueue))
    {
        Some(("choices", "routing_rule = \"shortest_queue\""))
    } else if has(|settings| settings.routes_by_own_load.is_some()) && !varies {
        Some(("routing_load", "routing_by_load"))
    } else if has(|settings| settings.weight.is_some()) && !shares {
        Some(("weight", "discipline = \"ps\""))
    } else if station.shares_by_class && !shares {
        Some(("sharing", "discipline = \"ps\""))
    } else if has(|settings| settings.priority.is_some()) && !ranks {
        Some(("priority", "a discipline by priority"))
    } else {
        None
    }
}
