//! What has changed between the config of a checkpoint and the one that would resume it.

use toml::Value;

use super::controls::{FIRST_VERSION, VERSION_KEY};
use super::run::GOAL_KEYS;

/// These may change, to take a run further. Any other change would mix two experiments.
const FREE: [&str; 9] = [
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
    compare("", Some(&before.clone().into()), Some(&now.clone().into()))
}

/// The keys that say how far a run goes, as text that is equal for equal goals.
pub fn goal_of(config: &toml::Table) -> String {
    let value = |key: &&str| Some(format!("{key} = {}; ", config.get("run")?.get(key)?));
    GOAL_KEYS.iter().filter_map(value).collect()
}

/// The order of these tables decides which entry a random number picks.
const ORDERED: [&str; 6] = [
    ".routing",
    ".on_abandon",
    ".on_balk",
    ".on_drop",
    ".rates",
    ".rewards",
];
/// Of a value, in a message.
const CHARACTERS_SHOWN: usize = 100;

fn compare(path: &str, before: Option<&Value>, now: Option<&Value>) -> Option<String> {
    match (before, now) {
        _ if FREE.contains(&path) => None,
        (None, Some(&Value::Integer(FIRST_VERSION))) if path == joined("analysis", VERSION_KEY) => {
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

/// An entry goes by its name, if it has one.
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

/// 2 and 2.0 are the same.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (&Value::Float(float), &Value::Integer(whole))
        | (&Value::Integer(whole), &Value::Float(float)) => float == whole as f64,
        _ => a == b,
    }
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
