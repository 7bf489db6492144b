//! Finds the settings that have no effect because a sweep, or the baseline of a comparison, sets the same key.

use toml::{Table, Value};

use super::keys::{self, Key};
use super::labels::TITLE;
use super::{data_files, overrides, sweep};

/// A value that no config holds. If it is still there after the sweep has set its keys, the assignment had an effect.
const MARK: &str = "\u{1}";

/// The keys of those `assignments` to `config` that its sweep sets again at every point.
pub fn by_the_sweep<'a>(config: &Table, assignments: &'a [String]) -> Vec<&'a str> {
    let mut config = config.clone();
    let steps = sweep::take_steps(&mut config).unwrap_or_default();
    let Some(first) = steps.first().filter(|step| !step.settings.is_empty()) else {
        return Vec::new();
    };
    let outlasts = |key: &str| {
        let mut marked = config.clone();
        let mut set =
            |key: &str, value: &Value| overrides::apply(&mut marked, &format!("{key}={value}"));
        // Setting a key inside the mark fails. The sweep then sets only a part of what the assignment gave.
        let is_set = set(key, &MARK.into()).is_ok()
            && first
                .settings
                .iter()
                .all(|(key, value)| set(key, value).is_ok());
        !is_set || marked.values().any(holds_the_mark)
    };
    let keys = assignments
        .iter()
        .filter_map(|assignment| overrides::key_of(assignment));
    // A list of values may be worked out from the config's own value.
    let is_an_input = |key: &str| {
        let parameter = overrides::parameter_at(&config, key).ok().flatten();
        parameter.is_some_and(|path| first.inputs.contains(&path[0]))
    };
    keys.filter(|key| !outlasts(key) && !is_an_input(key))
        .collect()
}

fn holds_the_mark(value: &Value) -> bool {
    match value {
        Value::Table(table) => table.values().any(holds_the_mark),
        Value::Array(list) => list.iter().any(holds_the_mark),
        value => value.as_str() == Some(MARK),
    }
}

/// The keys outside the model that `other` sets, and to another value than the default or that of `base`.
pub fn by_the_base(other: &Table, base: &Table) -> Vec<String> {
    let mut model = other.clone();
    data_files::keep_model(&mut model);
    let mut paths = Vec::new();
    for (name, value) in other.iter().filter(|(name, _)| !model.contains_key(*name)) {
        collect_keys(name.clone(), value, &mut paths);
    }
    let is_overruled = |path: &String| {
        let Some(key) = Key::named(path) else {
            return path != sweep::KEY || other.get(path) != base.get(path);
        };
        let of_base = keys::value_at(base, path);
        key.chosen_in(other)
            .is_some_and(|chosen| of_base.is_none_or(|value| !keys::means_the_same(chosen, value)))
    };
    // Each config may have a title of its own, for when it is run alone.
    paths.retain(|path| path != TITLE && is_overruled(path));
    paths
}

/// Appends the dotted path of each key in `value`. An unknown key counts as one, whatever it holds.
fn collect_keys(path: String, value: &Value, paths: &mut Vec<String>) {
    match value {
        Value::Table(table) if !keys::names_in(&path).is_empty() => table
            .iter()
            .for_each(|(name, inner)| collect_keys(format!("{path}.{name}"), inner, paths)),
        _ => paths.push(path),
    }
}
