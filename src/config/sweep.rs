//! Reads the `[sweep]` table, which gives lists of values for keys of the config. Every combination of values is a
//! point, unless `sweep.where` leaves it out.
//!
//! The lists of `[sweep.linked]` go in step with the only other list, which names the points.

use toml::{Table, Value};

use super::axes::{self, Axis, Evaluator, Setting};
use super::overrides;
use crate::error::{Error, Result, bad_input, require};
use crate::expr::{self, Expression};

pub const KEY: &str = "sweep";

const MOST_POINTS: usize = 10_000;
/// The most combinations that `sweep.where` is tested on.
const MOST_COMBINATIONS: usize = 250_000;

/// One combination of a sweep: dotted keys, or names of parameters, and their values.
pub type Point = Vec<(String, Value)>;

/// What there is at each point, or why that point has failed.
pub type Points<T> = Vec<(Point, Result<T>)>;

/// A point as it is named, and all the settings that it makes, which include the linked ones.
pub struct Step {
    pub point: Point,
    pub settings: Point,
    /// The parameters that the sweep's own expressions read from the config.
    pub inputs: Vec<String>,
}

/// Takes the sweep out of `config`. With none, there is one point that sets nothing.
pub fn take_steps(config: &mut Table) -> Result<Vec<Step>> {
    let mut sweep = config.remove(KEY).unwrap_or_else(|| Table::new().into());
    let mut take = |key: &str| sweep.as_table_mut()?.remove(key);
    let (linked, condition) = (take("linked"), take("where"));
    let linked = linked.map_or(Ok(Vec::new()), |lists| axes::read(lists, config, "linked."))?;
    let mut axes = axes::read(sweep, config, "")?;
    let condition = match condition {
        // The list that names the points of a linked sweep may have any name.
        Some(list @ Value::Array(_)) if axes.is_empty() && !linked.is_empty() => {
            axes = axes::read(
                Table::from_iter([("where".into(), list)]).into(),
                config,
                "",
            )?;
            None
        }
        condition => condition.map(read_condition).transpose()?,
    };
    let mut evaluator = Evaluator::new(config, axes.iter().chain(&linked))?;
    let mut combinations = match linked.is_empty() {
        true => {
            axes.iter().try_for_each(|axis| axis.check(config))?;
            let most = condition
                .as_ref()
                .map_or(MOST_POINTS, |_| MOST_COMBINATIONS);
            all_combinations(&axes, &mut evaluator, most)?
        }
        false => in_step(&axes, &linked, &mut evaluator, config)?,
    };
    if let Some(condition) = &condition {
        require!(
            !axes.is_empty(),
            "sweep.where needs a list of values to choose from"
        );
        combinations = those_where(condition, combinations, &mut evaluator)?;
    }
    require!(
        combinations.len() <= MOST_POINTS,
        "the sweep has more than {MOST_POINTS} points"
    );
    let inputs = evaluator.into_unset_parameters();
    let step = |combination: &Vec<Setting>| Step::new(combination, axes.len(), &inputs);
    Ok(combinations.iter().map(step).collect())
}

impl Step {
    /// In `combination`, the settings of the `unlinked` lists come first.
    fn new(combination: &[Setting], unlinked: usize, inputs: &[String]) -> Step {
        let (own, linked) = combination.split_at(unlinked);
        let entry = |(axis, value): &Setting| (axis.key.clone(), value.clone());
        // A linked parameter is part of the point's name. Any other linked key is not, as in the first release.
        let linked_parameters = linked.iter().filter(|(axis, _)| axis.is_a_parameter());
        // The list that names the points of a linked sweep also sets its key, if that is one that can be swept.
        let settings = linked
            .iter()
            .chain(own)
            .filter(|(axis, _)| axis.can_be_swept());
        Step {
            point: own.iter().chain(linked_parameters).map(entry).collect(),
            settings: settings.map(entry).collect(),
            inputs: inputs.to_vec(),
        }
    }
}

fn read_condition(value: Value) -> Result<Expression> {
    let text = value.as_str().ok_or_else(|| {
        bad_input!(
            "sweep.where must be a condition in quotes, such as \"a + b <= total\", not {value}"
        )
    })?;
    Expression::parse(text).map_err(|fault| bad_input!("sweep.where: {fault}"))
}

fn all_combinations<'a>(
    axes: &'a [Axis],
    evaluator: &mut Evaluator,
    most: usize,
) -> Result<Vec<Vec<Setting<'a>>>> {
    let mut combinations = vec![Vec::new()];
    for axis in axes {
        let mut longer = Vec::new();
        for earlier in &combinations {
            let values = evaluator.values(axis, earlier)?;
            require!(
                longer.len() + values.len() <= most,
                "the sweep has more than {most} points{}",
                if most > MOST_POINTS {
                    " before sweep.where chooses among them"
                } else {
                    ""
                }
            );
            let extended = |value| [&earlier[..], &[(axis, value)]].concat();
            longer.extend(values.into_iter().map(extended));
        }
        require!(!longer.is_empty(), "{} gives no values", axis.path);
        combinations = longer;
    }
    Ok(combinations)
}

/// For each value of the only one of `axes`: that value, and then those of the `linked` lists.
fn in_step<'a>(
    axes: &'a [Axis],
    linked: &'a [Axis],
    evaluator: &mut Evaluator,
    config: &Table,
) -> Result<Vec<Vec<Setting<'a>>>> {
    require!(
        axes.len() == 1,
        "sweep.linked needs just one other list in the sweep, to go in step with"
    );
    axes[0].check_as_a_label(config)?;
    let mut combinations = all_combinations(axes, evaluator, MOST_POINTS)?;
    for axis in linked {
        axis.check(config)?;
        let values = evaluator.values(axis, &[])?;
        require!(
            values.len() == combinations.len(),
            "{} has {} values, but the sweep has {} points",
            axis.path,
            values.len(),
            combinations.len()
        );
        for (combination, value) in combinations.iter_mut().zip(values) {
            combination.push((axis, value));
        }
    }
    Ok(combinations)
}

fn those_where<'a>(
    condition: &Expression,
    combinations: Vec<Vec<Setting<'a>>>,
    evaluator: &mut Evaluator,
) -> Result<Vec<Vec<Setting<'a>>>> {
    let mut kept = Vec::new();
    for combination in combinations {
        match evaluator
            .evaluate("sweep.where", condition, &combination)?
            .0
        {
            expr::Value::Bool(holds) => kept.extend(holds.then_some(combination)),
            value => {
                return Err(bad_input!(
                    "sweep.where must be true or false, but {:?} gives {}",
                    condition.text(),
                    value.kind()
                ));
            }
        }
    }
    require!(!kept.is_empty(), "sweep.where is false at every point");
    Ok(kept)
}

/// `config`, which has no sweep, with the `settings` of one point.
pub fn at_point(mut config: Table, settings: &Point) -> Result<Table> {
    for (key, value) in settings {
        // The short name of a parameter may hold letters that TOML takes only in quotes.
        let key = match expr::is_name(key) {
            true => &overrides::dotted(std::slice::from_ref(key)),
            false => key,
        };
        overrides::apply(&mut config, &format!("{key}={value}"))?;
    }
    Ok(config)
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
