//! What a result's stored config says about how to show it: the labels, what each measure is, and when each slot lies.
//!
//! A slot is one of the equal parts of a horizon, or of the period of a model's timetable.

use std::collections::HashMap;

use super::digits::Digits;
use super::quantity::Quantity;
use crate::config::{self, Config, Labels};
use crate::models::{Model, Unit};
use crate::results::{Estimate, Results};
use crate::text::singular;

/// A day in the units in which it is drawn and listed in hours.
const DAYS: [(f64, &[&str]); 2] = [
    (1440.0, &["minute", "min"]),
    (86_400.0, &["second", "sec", "s"]),
];

#[derive(Default)]
pub struct Context {
    pub labels: Labels,
    /// The config of the first valid point or scenario. Recorded data and models in Rust have none that can be read.
    pub config: Option<Config>,
    /// The slots at each point of a sweep, by the point's label.
    slots: HashMap<String, Slots>,
}

/// The stretch of a run that the slots divide.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Slots {
    pub unit: Unit,
    pub start: f64,
    pub length: f64,
    pub count: usize,
    pub is_a_period: bool,
}

impl Slots {
    /// The horizon, or else the period.
    pub fn of(config: &Config) -> Option<Slots> {
        let count = config.analysis.slots;
        let Some(horizon) = config.run.horizon() else {
            return config
                .model
                .period()
                .map(|period| Slots::of_period(period, count));
        };
        Some(Slots {
            unit: horizon.unit,
            start: config.run.horizon_start(),
            length: horizon.amount,
            count,
            is_a_period: false,
        })
    }

    pub fn of_period(length: f64, count: usize) -> Slots {
        Slots {
            unit: Unit::Time,
            start: 0.0,
            length,
            count,
            is_a_period: true,
        }
    }

    /// Where `slot` begins and ends, or the whole stretch for `None`.
    pub fn ends(&self, slot: Option<u32>) -> [f64; 2] {
        let fractions = match slot {
            Some(slot) => [-1.0, 0.0].map(|step| (f64::from(slot) + step) / self.count as f64),
            None => [0.0, 1.0],
        };
        fractions.map(|fraction| self.start + fraction * self.length)
    }
}

impl Context {
    pub fn of(results: &Results) -> Context {
        let mut table: toml::Table = results.provenance.config.parse().unwrap_or_default();
        // The model of a stored comparison is its baseline.
        config::comparison::remove_scenarios(&mut table);
        let labels = Labels::of(&table);
        // A sweep may change the horizon or the period, so only for slots are all its points read.
        let has_slots = results.estimates.iter().any(|row| row.slot.is_some());
        let points =
            (has_slots && table.contains_key("sweep")).then(|| Config::sweep(table.clone(), None));
        let points = points.into_iter().flatten().flatten();
        let slots = points
            .filter_map(|(point, config)| Some((config::label(&point), Slots::of(&config.ok()?)?)));
        Context {
            labels,
            slots: slots.collect(),
            config: Config::stored(&table.to_string()).ok(),
        }
    }

    pub fn of_config(config: Config) -> Context {
        Context {
            labels: config.labels.clone(),
            config: Some(config),
            slots: HashMap::new(),
        }
    }

    pub fn model(&self) -> Option<&Model> {
        self.config.as_ref().map(|config| &config.model)
    }

    /// The formula of `measure`, if it is a derived one.
    pub fn formula(&self, measure: &str) -> Option<&str> {
        let derived = config::value_at(&self.config.as_ref()?.resolved, "analysis.derived")?;
        derived.get(measure)?.as_str()
    }

    pub fn quantity(&self, measure: &str) -> Quantity {
        match self.model() {
            Some(model) if self.formula(measure).is_none() => Quantity::of(measure, model),
            _ => Quantity::Number,
        }
    }

    pub fn digits<'a>(&self, estimate: &'a Estimate) -> Digits<'a> {
        Digits::new(estimate, self.quantity(&estimate.measure))
    }

    /// `name` with the unit of its `quantity`, as in `wait (minutes)`, if the config names the unit of time.
    pub fn with_unit(&self, name: &str, quantity: Quantity) -> String {
        match (self.labels.time_unit.as_str(), quantity) {
            ("", _) | (_, Quantity::Share | Quantity::Number) => name.into(),
            (unit, Quantity::Time) => format!("{name} ({unit})"),
            (unit, Quantity::Rate) => format!("{name} (per {})", singular(unit)),
        }
    }

    /// The name of `measure` with its unit.
    pub fn heading(&self, measure: &str) -> String {
        self.with_unit(measure, self.quantity(measure))
    }

    /// The label of an axis or a column that counts in the clock called `unit`, such as `time` or `customers`.
    pub fn clock(&self, unit: &str) -> String {
        match unit == Unit::Time.name() {
            true => self.with_unit(unit, Quantity::Time),
            false => unit.into(),
        }
    }

    /// The program's own `text`, with the config's unit in the place of "time units".
    pub fn in_time_unit(&self, text: &str) -> String {
        match self.labels.time_unit.as_str() {
            "" => text.into(),
            unit => text.replace("time units", &unit.replace('\n', " ")),
        }
    }

    /// The slots at the point of `estimate`.
    pub fn slots(&self, estimate: &Estimate) -> Option<Slots> {
        // Where several configs are compared at each point, the label opens with the config's name.
        let label = estimate.scenario.as_str();
        let mut endings = [label]
            .into_iter()
            .chain(label.match_indices(", ").map(|(at, _)| &label[at + 2..]));
        let at_its_point = endings.find_map(|label| self.slots.get(label).copied());
        at_its_point.or_else(|| Slots::of(self.config.as_ref()?))
    }

    /// Whether `slots` divide a period of one day. Without a `time_unit`, only its length can tell.
    pub fn is_a_day(&self, slots: &Slots) -> bool {
        let unit = singular(&self.labels.time_unit).to_lowercase();
        let fits = |(length, units): &(f64, &[&str])| {
            slots.length == *length && (unit.is_empty() || units.contains(&unit.as_str()))
        };
        slots.is_a_period && DAYS.iter().any(fits)
    }
}
