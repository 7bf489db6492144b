//! Finds what has changed between the config of a saved run and the config that would resume it.

use std::hash::{DefaultHasher, Hash, Hasher};

use toml::Value;

use super::keys::is_same;
use super::labels::{TIME_UNIT, TITLE};
use super::resumed::value_before;
use super::run::GOAL_KEYS;
use super::terminating::PRECISION_KEYS;

/// The keys that a resume may change, to label a run or take it further. Any other change would mix two experiments.
const FREE: [&str; 12] = [
    TITLE,
    TIME_UNIT,
    "model.outputs",
    "model.timeout",
    "model.max_processes",
    "run.precision",
    "run.absolute_precision",
    "run.min_length",
    "run.max_length",
    "run.max_seconds",
    "run.checkpoint_seconds",
    "run.max_jobs",
];

/// The first key that differs, with both values.
pub fn first_difference(before: &toml::Table, now: &toml::Table) -> Option<String> {
    // Over a horizon, a run with a precision keeps other sums than a run without.
    let has_precision = |config: &toml::Table| {
        let run = config
            .get("run")
            .filter(|run| run.get("horizon").is_some())?;
        Some(PRECISION_KEYS.iter().any(|key| run.get(key).is_some()))
    };
    match (has_precision(before), has_precision(now)) {
        (Some(false), Some(true)) => Some("run.precision was not given, and now is".into()),
        (Some(true), Some(false)) => Some("run.precision was given, and now is not".into()),
        _ => compare("", Some(&before.clone().into()), Some(&now.clone().into())),
    }
}

/// Whether the limits that a resume may change are the same in both.
pub fn have_the_same_limits(before: &toml::Table, now: &toml::Table) -> bool {
    let mut keys = FREE.iter().filter_map(|path| path.split_once('.'));
    keys.all(|(table, key)| {
        let [before, now] = [before, now].map(|config| config.get(table)?.get(key));
        before == now || before.zip(now).is_some_and(|(a, b)| is_same(a, b))
    })
}

/// A number that is equal for configs with no [`first_difference`], and seldom for others.
pub fn fingerprint(config: &toml::Table) -> u64 {
    let of_entry = |(key, value): (&String, &Value)| fingerprint_at(key, value);
    config.iter().map(of_entry).fold(0, u64::wrapping_add)
}

/// The fingerprint of `value` at `path`. It is a sum over single values, so that the order of keys does not count.
fn fingerprint_at(path: &str, value: &Value) -> u64 {
    let of_part = |part: &str, inner: &Value| fingerprint_at(&joined(path, part), inner);
    let of_text = |text: &str| {
        let mut hasher = DefaultHasher::new();
        (path, text).hash(&mut hasher);
        hasher.finish()
    };
    match value {
        // A resume may add replications.
        _ if path == "run.replications" => 0,
        // A key that older saved runs lack (`value_before`) may be absent from one of two equal configs.
        _ if FREE.contains(&path) || path.rsplit('.').next().and_then(value_before).is_some() => 0,
        Value::Table(table) => {
            let parts = table.iter().map(|(key, inner)| of_part(key, inner));
            parts.fold(0, u64::wrapping_add)
        }
        Value::Array(list) => {
            let parts = (0..)
                .zip(list)
                .map(|(place, inner): (u64, _)| of_part(&place.to_string(), inner));
            parts.fold(0, u64::wrapping_add)
        }
        // Adding zero turns −0 into 0.
        &Value::Float(number) => of_text(&(number + 0.0).to_string()),
        &Value::Integer(number) => of_text(&(number as f64).to_string()),
        value => of_text(&value.to_string()),
    }
}

/// The keys that say how far a run goes, as text that is equal for equal goals.
pub fn goal_of(config: &toml::Table) -> String {
    let value = |key: &&str| Some(format!("{key} = {}; ", config.get("run")?.get(key)?));
    GOAL_KEYS.iter().filter_map(value).collect()
}

/// The tables whose order matters, since it decides which entry a random number picks.
const ORDERED: [&str; 6] = [
    ".routing",
    ".on_abandon",
    ".on_balk",
    ".on_drop",
    ".rates",
    ".rewards",
];
/// A message shows no more of a value than this.
const CHARACTERS_SHOWN: usize = 100;

fn compare(path: &str, before: Option<&Value>, now: Option<&Value>) -> Option<String> {
    match (before, now) {
        _ if FREE.contains(&path) => None,
        // A key that did not yet exist may now have the value that was then implied.
        (None, Some(now))
            if path.rsplit('.').next().and_then(value_before).as_ref() == Some(now) =>
        {
            None
        }
        (Some(Value::Table(a)), Some(Value::Table(b))) => compare_tables(path, a, b),
        (Some(Value::Array(a)), Some(Value::Array(b))) if a.len() == b.len() => {
            compare_lists(path, a, b)
        }
        (Some(a), Some(b)) if is_same(a, b) => None,
        _ => Some(format!(
            "{path} was {}, and is now {}",
            shown(before),
            shown(now)
        )),
    }
}

fn compare_tables(path: &str, before: &toml::Table, now: &toml::Table) -> Option<String> {
    let mut keys = before.keys().chain(now.keys());
    let changed = keys.find_map(|key| compare(&joined(path, key), before.get(key), now.get(key)));
    let ordered = ORDERED.iter().any(|ending| path.ends_with(ending));
    let reordered = ordered && !before.keys().eq(now.keys());
    changed.or_else(|| reordered.then(|| format!("{path} is in another order")))
}

/// The first difference between two lists. The message calls an entry by its name, if it has one.
fn compare_lists(path: &str, before: &[Value], now: &[Value]) -> Option<String> {
    before
        .iter()
        .zip(now)
        .enumerate()
        .find_map(|(place, (a, b))| {
            let name = a.get("name").and_then(Value::as_str);
            let name = name.map_or(place.to_string(), String::from);
            compare(&joined(path, &name), Some(a), Some(b))
        })
}

fn joined(path: &str, part: &str) -> String {
    if path.is_empty() {
        part.to_owned()
    } else {
        format!("{path}.{part}")
    }
}

fn shown(value: Option<&Value>) -> String {
    value.map_or("absent".into(), |value| {
        value.to_string().chars().take(CHARACTERS_SHOWN).collect()
    })
}
