//! Reads the `[sweep]` table, which gives lists of values for keys of the config. Every combination of values is a
//! point.
//!
//! The lists of `[sweep.linked]` go in step with the only other list, which names the points.

use toml::{Table, Value};

use crate::error::{Error, Result, bad_input, require};

const MOST_POINTS: usize = 10_000;

/// One combination of a sweep: dotted keys and their values.
pub type Point = Vec<(String, Value)>;

/// What there is at each point, or why that point has failed.
pub type Points<T> = Vec<(Point, Result<T>)>;

/// A point as it is named, and all the settings that it makes, which include the linked ones.
pub struct Step {
    pub point: Point,
    pub settings: Point,
}

type Axes = Vec<(String, Vec<Value>)>;

/// Takes the sweep out of `config`. With none, there is one point that sets nothing.
pub fn take_steps(config: &mut Table) -> Result<Vec<Step>> {
    let mut sweep = config
        .remove("sweep")
        .unwrap_or_else(|| Table::new().into());
    let mut linked = Axes::new();
    if let Some(lists) = sweep
        .as_table_mut()
        .and_then(|sweep| sweep.remove("linked"))
    {
        collect_axes(String::new(), lists, &mut linked)?;
    }
    let mut axes = Axes::new();
    collect_axes(String::new(), sweep, &mut axes)?;
    if linked.is_empty() {
        axes.iter().try_for_each(|axis| check_key(&axis.0))?;
        let step = |point: Point| Step {
            settings: point.clone(),
            point,
        };
        return Ok(combinations(axes)?.into_iter().map(step).collect());
    }
    require!(
        axes.len() == 1,
        "sweep.linked needs just one other list in the sweep, to go in step with"
    );
    let count = axes[0].1.len();
    for (key, values) in &linked {
        check_key(key)?;
        require!(
            values.len() == count,
            "sweep.linked.{key} has {} values, but the sweep has {count} points",
            values.len()
        );
    }
    // The list that names the points also sets its key, if that is one that can be swept.
    linked.extend(
        axes.first()
            .filter(|axis| check_key(&axis.0).is_ok())
            .cloned(),
    );
    let step = |(index, point): (usize, Point)| Step {
        point,
        settings: linked
            .iter()
            .map(|(key, values)| (key.clone(), values[index].clone()))
            .collect(),
    };
    Ok(combinations(axes)?
        .into_iter()
        .enumerate()
        .map(step)
        .collect())
}

fn check_key(key: &str) -> Result<()> {
    require!(
        key.starts_with("model.")
            || key.starts_with("run.")
            || ["seed", "analysis.measures"].contains(&key),
        "sweep.{key}: only keys of model and run, and seed and analysis.measures, can be swept"
    );
    require!(
        key != "run.parallelism",
        "sweep.{key}: the points share the threads, so give it once, in [run]"
    );
    Ok(())
}

fn combinations(axes: Axes) -> Result<Vec<Point>> {
    let mut points = vec![Point::new()];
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

/// Appends each swept key in `value` with its list. A key may be written as one quoted string, or as nested tables.
fn collect_axes(key: String, value: Value, axes: &mut Axes) -> Result<()> {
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
            axes.push((key, values));
            Ok(())
        }
    }
}

/// Refuses a sweep in which every point has failed, with the first point's error.
pub fn check_that_one_is_sound<T>(points: &Points<T>) -> Result<()> {
    let errors = points
        .iter()
        .map(|(point, outcome)| Some((point, outcome.as_ref().err()?)));
    let Some(errors) = errors.collect::<Option<Vec<_>>>() else {
        return Ok(());
    };
    let located = |&(point, error): &(&Point, &Error)| match point.is_empty() {
        true => error.clone(),
        false => error.clone().at(format_args!("at {}", label(point))),
    };
    // An error that only the first point has may hide the one that all share.
    let other = errors.iter().find(|(_, error)| *error != errors[0].1);
    Err(match (located(&errors[0]), other.map(located)) {
        (Error::Input(first), Some(other)) => {
            bad_input!("{first}\nThe other points fail too, as {other}")
        }
        (first, _) => first,
    })
}

pub fn label(point: &Point) -> String {
    point
        .iter()
        .map(|(key, value)| format!("{key}={value}"))
        .collect::<Vec<_>>()
        .join(", ")
}
