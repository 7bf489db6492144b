//! Arranges the estimates of a sweep or of slots as one table, with a row for each point or slot and a column for each
//! measure. The terminal and the report each lay it out in their own way.
//!
//! A slot is one of the equal parts of a horizon, or of the period of a model's timetable. A key column says which
//! point, scenario, slot or method a row is of.

use std::collections::HashMap;
use std::hash::Hash;

use serde_json::Value;

use super::context::{Context, Slots};
use super::digits::with_digits;
use crate::results::Estimate;

/// A cell of a key column with more characters than this, such as a list, becomes `#1` and is given below the table.
const LONGEST_VALUE: usize = 40;
/// The significant digits of the times at which slots begin and end.
const DIGITS_OF_TIMES: i32 = 6;
/// The heading of the column that names the baseline which a difference subtracts.
const BASELINE_HEADING: &str = "minus";
const MINUTES_IN_A_DAY: f64 = 1440.0;
/// The prefixes that are left off the keys of a config. The first that matches is taken, so the longer ones come first.
const KEY_PREFIXES: [&str; 4] = ["model.stations.", "model.regions.", "model.", "parameters."];

pub struct CompactTable<'a> {
    pub keys: Vec<KeyColumn>,
    pub measures: Vec<&'a str>,
    pub rows: Vec<Row<'a>>,
    /// The cells that were too long for their key column. Their numbers stand for them there.
    long_values: Vec<String>,
}

pub struct KeyColumn {
    pub heading: String,
    /// A cell for each row.
    pub cells: Vec<String>,
    /// Whether another column says the same, so that a narrow screen can do without this one.
    pub is_redundant: bool,
}

pub struct Row<'a> {
    /// One of its estimates, which all have the same point, scenario and slot.
    pub first: &'a Estimate,
    /// The estimates, by the index of their measure.
    pub estimates: HashMap<usize, &'a Estimate>,
}

/// Numbers things in the order in which they first appear.
struct Order<T>(HashMap<T, usize>);

impl<T: Hash + Eq> Order<T> {
    fn new() -> Self {
        Order(HashMap::new())
    }

    fn number_of(&mut self, thing: T) -> usize {
        let next = self.0.len();
        *self.0.entry(thing).or_insert(next)
    }
}

/// Whether the estimates are those of a sweep or have slots.
pub fn applies(estimates: &[&Estimate]) -> bool {
    let mut all = estimates.iter();
    all.any(|estimate| estimate.slot.is_some() || !estimate.parameters.is_empty())
}

/// `key` without the part that all the keys of a model begin with.
pub fn short_key(key: &str) -> &str {
    let mut prefixes = KEY_PREFIXES.iter();
    prefixes
        .find_map(|prefix| key.strip_prefix(prefix))
        .unwrap_or(key)
}

/// The label of a point, such as `model.a=1, model.b=2`, with each key short.
pub fn short_keys(label: &str) -> String {
    Vec::from_iter(label.split(", ").map(short_key)).join(", ")
}

/// The value of a swept key as it is shown.
pub fn value_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

/// A swept key with its value, as in `agents=12`.
pub fn setting((key, value): (&String, &Value)) -> String {
    format!("{}={}", short_key(key), value_text(value))
}

impl<'a> CompactTable<'a> {
    /// With `by_method`, each method has its own rows. Otherwise the estimates must all be by one method.
    pub fn new(estimates: &[&'a Estimate], by_method: bool, context: &Context) -> Self {
        let mut measures = Vec::new();
        let mut columns = Order::new();
        for estimate in estimates {
            if columns.number_of(&estimate.measure) == measures.len() {
                measures.push(estimate.measure.as_str());
            }
        }
        let rows = rows(estimates, by_method, |row| columns.number_of(&row.measure));
        let mut table = CompactTable {
            keys: Vec::new(),
            measures,
            rows,
            long_values: Vec::new(),
        };
        table.add_swept_keys();
        table.add_baselines(estimates);
        // A point of a sweep is named by the columns of its swept keys, which an estimate calls its `parameters`.
        table.add_key("scenario", |row| match row.parameters.is_empty() {
            true => row.case(),
            false => String::new(),
        });
        if estimates.iter().any(|estimate| estimate.slot.is_some()) {
            let first = table.keys.len();
            table.add_slots(context);
            let all_but_the_last = table.keys[first..].iter_mut().rev().skip(1);
            all_but_the_last.for_each(|key| key.is_redundant = true);
        }
        if by_method {
            table.add_key("method", |row| match row.is_of_a_failed_point() {
                true => String::new(),
                false => row.method.clone(),
            });
        }
        table
    }

    /// Adds a key column, unless all its cells are empty.
    fn add_key(&mut self, heading: &str, mut cell: impl FnMut(&Estimate) -> String) {
        let mut cells = Vec::from_iter(self.rows.iter().map(|row| cell(row.first)));
        let mut numbers = Order::new();
        let earlier = self.long_values.len();
        for cell in cells
            .iter_mut()
            .filter(|cell| cell.chars().count() > LONGEST_VALUE)
        {
            let number = earlier + numbers.number_of(cell.clone()) + 1;
            let value = std::mem::replace(cell, format!("#{number}"));
            if number > self.long_values.len() {
                self.long_values.push(value);
            }
        }
        if cells.iter().any(|cell| !cell.is_empty()) {
            let heading = heading.into();
            self.keys.push(KeyColumn {
                heading,
                cells,
                is_redundant: false,
            });
        }
    }

    fn add_swept_keys(&mut self) {
        let mut keys: Vec<&String> = Vec::new();
        for key in self.rows.iter().flat_map(|row| row.first.parameters.keys()) {
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        for key in &keys {
            let alike = keys
                .iter()
                .filter(|other| short_key(other) == short_key(key));
            let heading = if alike.count() > 1 {
                key
            } else {
                short_key(key)
            };
            self.add_key(heading, |row| {
                row.parameters.get(*key).map(value_text).unwrap_or_default()
            });
        }
    }

    /// Adds the column that names the baseline of each difference, by the swept keys in which it differs from the row.
    fn add_baselines(&mut self, estimates: &[&Estimate]) {
        let named = estimates.iter().map(|own| (&own.scenario, &own.parameters));
        let points: HashMap<_, _> = named.collect();
        self.add_key(BASELINE_HEADING, |row| {
            if row.baseline.is_empty() || row.parameters.is_empty() {
                return String::new();
            }
            let Some(baseline) = points.get(&row.baseline) else {
                return short_keys(&row.baseline);
            };
            let differing = baseline
                .iter()
                .filter(|(key, value)| row.parameters.get(*key) != Some(value));
            Vec::from_iter(differing.map(setting)).join(", ")
        });
    }

    /// The lines below the table that explain its key columns.
    pub fn notes(&self) -> Vec<String> {
        let numbered = (1..).zip(&self.long_values);
        let mut lines =
            Vec::from_iter(numbered.map(|(number, value)| format!("#{number}: {value}")));
        if self.keys.iter().any(|key| key.heading == BASELINE_HEADING) {
            lines.push(format!(
                "{BASELINE_HEADING}: the row gives its difference from this baseline."
            ));
        }
        lines
    }

    fn add_slots(&mut self, context: &Context) {
        let slots_of = |row: &Estimate| context.slots(row).filter(|_| !row.is_of_a_failed_point());
        self.add_key("slot", |row| match row.slot {
            Some(slot) => slot.to_string(),
            None => "all".into(),
        });
        let Some(first) = self.rows.iter().find_map(|row| slots_of(row.first)) else {
            return;
        };
        self.add_key(&context.clock(first.unit.name()), |row| {
            let Some(slots) = slots_of(row) else {
                return String::new();
            };
            let ends = slots.ends(row.slot);
            let range = ends
                .map(|end| with_digits(end, DIGITS_OF_TIMES, ""))
                .join("–");
            match slots.unit == first.unit {
                true => range,
                false => format!("{range} {}", slots.unit.name()),
            }
        });
        // Only the unit of time can tell whether a period is a day.
        if !context.labels.time_unit.is_empty() {
            self.add_key("of the day", |row| {
                let day = slots_of(row).filter(|slots| context.is_a_day(slots));
                day.map(|day| hours(day, row.slot)).unwrap_or_default()
            });
        }
    }
}

/// A slot of a day in hours and minutes, as in `09:00–09:30`.
fn hours(day: Slots, slot: Option<u32>) -> String {
    let on_the_clock = |time: f64| {
        let minutes = (time / day.length * MINUTES_IN_A_DAY).round() as u32;
        format!("{:02}:{:02}", minutes / 60, minutes % 60)
    };
    day.ends(slot).map(on_the_clock).join("–")
}

/// The position of a row. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RowOrder {
    is_a_difference: bool,
    point: usize,
    /// The scenario, or the pair of scenarios of a difference.
    case: usize,
    /// How often the sweep has listed this point before.
    repeat: usize,
    is_of_the_whole_run: bool,
    slot: Option<u32>,
    method: usize,
}

/// The rows, point by point and scenario by scenario, with the differences last. Slots come before their whole run,
/// and a failed point has one row.
fn rows<'a>(
    estimates: &[&'a Estimate],
    by_method: bool,
    mut column_of: impl FnMut(&'a Estimate) -> usize,
) -> Vec<Row<'a>> {
    let (mut points, mut cases, mut methods) = (Order::new(), Order::new(), Order::new());
    let mut repeats = HashMap::new();
    let mut rows = std::collections::BTreeMap::new();
    for &estimate in estimates {
        let has_failed = estimate.is_of_a_failed_point();
        let point = points.number_of(Value::from(estimate.parameters.clone()).to_string());
        let case = cases.number_of((point, estimate.case()));
        let (slot, method) = match has_failed {
            true => (None, 0),
            false if by_method => (estimate.slot, methods.number_of(&estimate.method)),
            false => (estimate.slot, 0),
        };
        if has_failed && estimate.slot.is_some() {
            continue;
        }
        let column = column_of(estimate);
        // A sweep may list a value twice, and no estimate may take the place of another.
        let seen = repeats.entry((case, slot, method, column)).or_insert(0);
        let place = RowOrder {
            is_a_difference: !estimate.baseline.is_empty(),
            point,
            case,
            repeat: *seen,
            is_of_the_whole_run: slot.is_none(),
            slot,
            method,
        };
        // A failed point's estimates by all methods share its one row.
        *seen += usize::from(!has_failed);
        let row = rows.entry(place).or_insert_with(|| Row {
            first: estimate,
            estimates: HashMap::new(),
        });
        row.estimates.insert(column, estimate);
    }
    rows.into_values().collect()
}
