//! What has changed between the config of a checkpoint and the one that would resume it.

use toml::Value;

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

fn compare(path: &str, before: Option<&Value>, now: Option<&Value>) -> Option<String> {
    let inner = |part: &str| {
        if path.is_empty() {
            part.to_owned()
        } else {
            format!("{path}.{part}")
        }
    };
    let number = |value: &Value| {
        value
            .as_float()
            .or(value.as_integer().map(|whole| whole as f64))
    };
    match (before, now) {
        _ if FREE.contains(&path) => None,
        // The order of a routing table decides which route a random number picks.
        (Some(Value::Table(a)), Some(Value::Table(b))) => a
            .keys()
            .chain(b.keys())
            .find_map(|key| compare(&inner(key), a.get(key), b.get(key)))
            .or_else(|| {
                let ordered = path.ends_with(".routing")
                    || path.ends_with(".rates")
                    || path.ends_with(".rewards");
                (ordered && !a.keys().eq(b.keys())).then(|| format!("{path} is in another order"))
            }),
        (Some(Value::Array(a)), Some(Value::Array(b))) if a.len() == b.len() => {
            a.iter().zip(b).enumerate().find_map(|(place, (a, b))| {
                compare(
                    &inner(
                        &a.get("name")
                            .and_then(Value::as_str)
                            .map_or(place.to_string(), String::from),
                    ),
                    Some(a),
                    Some(b),
                )
            })
        }
        (Some(a), Some(b))
            if a == b
                || a.is_float() != b.is_float()
                    && number(a).is_some()
                    && number(a) == number(b) =>
        {
            None
        }
        _ => {
            let shown = |value: Option<&Value>| {
                value.map_or("absent".into(), |value| {
                    value.to_string().chars().take(100).collect::<String>()
                })
            };
            Some(format!(
                "{path} was {}, and is now {}",
                shown(before),
                shown(now)
            ))
        }
    }
}
