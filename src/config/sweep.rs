//! The `[sweep]` table: keys of the config with lists of values. Every combination is a point.

use toml::{Table, Value};

use crate::error::{Result, require};

const MOST_POINTS: usize = 10_000;

/// Dotted keys and their values.
pub type Point = Vec<(String, Value)>;

/// Takes the sweep out of `config`. With none, there is one point that sets nothing.
pub fn take_points(config: &mut Table) -> Result<Vec<Point>> {
    let mut axes = Vec::new();
    let mut points = vec![Point::new()];
    config
        .remove("sweep")
        .map(|sweep| collect_axes(String::new(), sweep, &mut axes))
        .transpose()?;
    for (key, values) in axes {
        require!(
            points.len() * values.len() <= MOST_POINTS,
            "the sweep has more than {MOST_POINTS} points"
        );
        let extended = |point: &Point| {
            values
                .iter()
                .map(|value| [&point[..], &[(key.clone(), value.clone())]].concat())
                .collect::<Vec<_>>()
        };
        points = points.iter().flat_map(extended).collect();
    }
    Ok(points)
}

/// The key may be one quoted string, or nested tables.
fn collect_axes(key: String, value: Value, axes: &mut Vec<(String, Vec<Value>)>) -> Result<()> {
    match value {
        Value::Table(table) => table
            .into_iter()
            .try_for_each(|(part, inner)| match key.as_str() {
                "" => collect_axes(part, inner, axes),
                _ => collect_axes(
                    format!(
                        "{key}.{}",
                        toml::Table::from_iter([(part, 0.into())])
                            .to_string()
                            .trim_end_matches(" = 0\n")
                    ),
                    inner,
                    axes,
                ),
            }),
        value => {
            let values = value.as_array().cloned().unwrap_or_default();
            require!(
                !values.is_empty() && !key.is_empty(),
                "sweep.{key} must be a list of values, as in model.arrival.rate = [0.5, 0.7]"
            );
            require!(
                key.starts_with("model.") || key.starts_with("run.") || key == "seed",
                "sweep.{key}: only keys of model and run, and seed, can be swept"
            );
            require!(
                key != "run.parallelism",
                "sweep.{key}: the points share the threads, so give it once, in [run]"
            );
            axes.push((key, values));
            Ok(())
        }
    }
}

pub fn label(point: &Point) -> String {
    point
        .iter()
        .map(|(key, value)| format!("{key}={value}"))
        .collect::<Vec<_>>()
        .join(", ")
}
