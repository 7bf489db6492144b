//! What a station, or its table for one class, says of jobs: how they arrive, are served and go on.

use std::collections::HashMap;

use toml::Value;

use super::context::Context;
use crate::config::law;
use crate::config::section::{Bounds, Section};
use crate::error::Result;
use crate::models::network::{Rule, Setback, Station, UNLIMITED};
use crate::random::Law;

const MOST_INITIAL_JOBS: u64 = 1_000_000;
pub const LARGEST_BATCH: u64 = 100_000;
const MOST_CHOICES: u64 = 100_000;

pub const JOB_KEYS: [&str; 5] = [
    "arrival",
    "arrival_batch",
    "routing",
    "routing_rule",
    "choices",
];
/// Those that only a queue has.
pub const QUEUE_JOB_KEYS: [&str; 7] = [
    "service",
    "initial",
    "patience",
    "balking",
    "on_abandon",
    "on_balk",
    "on_drop",
];
const RULES: [(&str, Rule); 3] = [
    ("probabilistic", Rule::Probabilistic),
    ("round_robin", Rule::RoundRobin),
    ("shortest_queue", Rule::ShortestQueue),
];

/// A station, the class to switch to if any, and a probability.
pub type Route = (usize, Option<usize>, f64);

#[derive(Default)]
pub struct Treatment {
    /// With the rate in each part of the period, if it varies.
    pub arrival: Option<(Law, Vec<f64>)>,
    pub arrival_batch: Option<Law>,
    pub service: Option<Law>,
    pub patience: Option<Law>,
    pub balking: Option<Vec<f64>>,
    pub routes: Option<Vec<Route>>,
    /// For each of [`Setback::ALL`].
    pub diversions: [Option<Vec<Route>>; 3],
    pub rule: Option<Rule>,
    pub choices: Option<u32>,
    pub initial: u32,
}

/// A station's treatment of all classes, under `None`, and of single ones.
pub type Treatments = HashMap<Option<usize>, Treatment>;

/// What `read` makes of `key`, if the table has it.
fn optional<T>(
    table: &mut Section,
    key: &str,
    read: impl FnOnce(&mut Section, &str) -> Result<T>,
) -> Result<Option<T>> {
    table.has(key).then(|| read(table, key)).transpose()
}

pub fn read(table: &mut Section, context: &Context) -> Result<Treatment> {
    let routing = |table: &mut Section, key: &str| routes(table, key, context);
    let whole = |range| move |table: &mut Section, key: &str| Ok(table.whole(key, range)? as u32);
    let [abandon, balk, drop] = Setback::ALL.map(|setback| optional(table, setback.key(), routing));
    Ok(Treatment {
        arrival: optional(table, "arrival", |table, _| arrival(table, context))?,
        arrival_batch: optional(table, "arrival_batch", arrival_batch)?,
        service: optional(table, "service", law::read)?,
        patience: optional(table, "patience", law::read)?,
        balking: optional(table, "balking", |table, key| {
            table.numbers(key, Bounds::Probability)
        })?,
        routes: optional(table, "routing", routing)?,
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

fn arrival_batch(table: &mut Section, key: &str) -> Result<Law> {
    if !table.get(key).is_some_and(Value::is_table) {
        return Ok(Law::Deterministic {
            value: table.whole(key, 1..=LARGEST_BATCH)? as f64,
        });
    }
    let sizes = table.required_table(key)?;
    sizes.allow(&["values", "probabilities", "weights"])?;
    let values = sizes.numbers("values", Bounds::NonNegative)?;
    let is_size =
        |value: &f64| value.fract() == 0.0 && (1.0..=LARGEST_BATCH as f64).contains(value);
    match values.iter().find(|value| !is_size(value)) {
        None => law::empirical(&sizes),
        Some(value) => Err(sizes.error(
            "values",
            format_args!("must be whole numbers from 1 to {LARGEST_BATCH}, not {value}"),
        )),
    }
}

/// A table of probabilities by station, or by station and new class; or a list, for an even split.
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
pub fn check_for_idle_keys(
    entry: &Section,
    station: &Station,
    treatments: &Treatments,
) -> Result<()> {
    let any = |has: &dyn Fn(&Treatment) -> bool| treatments.values().any(has);
    let diverts = |setback: Setback| any(&|own| own.diversions[setback as usize].is_some());
    let rules = [
        (
            "on_abandon",
            diverts(Setback::Abandon),
            any(&|own| own.patience.is_some()),
            "patience",
        ),
        (
            "on_balk",
            diverts(Setback::Balk),
            any(&|own| own.balking.is_some()),
            "balking",
        ),
        (
            "on_drop",
            diverts(Setback::Drop),
            station.capacity != UNLIMITED,
            "a finite capacity",
        ),
        (
            "arrival_batch",
            any(&|own| own.arrival_batch.is_some()),
            any(&|own| own.arrival.is_some()),
            "an arrival",
        ),
        (
            "choices",
            any(&|own| own.choices.is_some()),
            any(&|own| own.rule == Some(Rule::ShortestQueue)),
            "routing_rule = \"shortest_queue\"",
        ),
    ];
    match rules
        .iter()
        .find(|(_, is_given, has_effect, _)| *is_given && !has_effect)
    {
        None => Ok(()),
        Some((key, .., needed)) => {
            Err(entry.error(key, format_args!("needs {needed} at the same station")))
        }
    }
}
