//! Reads how a fork splits a job into tasks: `tasks` is their number on each branch, `chances` the chance that each
//! branch is taken, and `choose` how many branches are picked at random.

use toml::Value;

use super::context::{Context, Route};
use super::counts::count;
use crate::config::section::{Bounds, Section};
use crate::error::{Result, bad_input, require};
use crate::models::network::{Split, Station};
use crate::random::Law;

pub const KEYS: [&str; 4] = ["tasks", "chances", "choose", "initial"];

/// A value for each branch of a fork.
#[derive(Clone)]
pub enum ByBranch<T> {
    Same(T),
    InOrder(Vec<T>),
    ByStation(Vec<(usize, T)>),
}

#[derive(Default, Clone)]
pub struct Keys {
    tasks: Option<ByBranch<Law>>,
    chances: Option<ByBranch<f64>>,
    choose: Option<Law>,
}

pub fn read(table: &mut Section, context: &Context) -> Result<Keys> {
    Ok(Keys {
        tasks: by_branch(table, "tasks", context, |table, key| count(table, key, 0))?,
        chances: by_branch(table, "chances", context, |table, key| {
            table.number(key, Bounds::Probability)
        })?,
        choose: table
            .has("choose")
            .then(|| count(table, "choose", 1))
            .transpose()?,
    })
}

fn by_branch<T>(
    table: &mut Section,
    key: &str,
    context: &Context,
    read: impl Fn(&mut Section, &str) -> Result<T>,
) -> Result<Option<ByBranch<T>>> {
    if !table.has(key) {
        return Ok(None);
    }
    let value = table.evaluated(key)?.into_owned();
    Ok(Some(match value {
        Value::Array(_) => ByBranch::InOrder(table.each(key, &value, read)?),
        Value::Table(_) if !table.required_table(key)?.is_list("values")? => {
            let names = table.required_table(key)?.keys();
            let entry = |name: &String| {
                let station = context.stations.find(name, table, key)?;
                Ok((station, read(&mut table.required_table(key)?, name)?))
            };
            ByBranch::ByStation(names.iter().map(entry).collect::<Result<_>>()?)
        }
        _ => ByBranch::Same(read(table, key)?),
    }))
}

/// One value for each of `routes`. A branch that `given` does not name has the `default`.
fn spread<T: Clone>(
    given: Option<&ByBranch<T>>,
    key: &str,
    routes: &[Route],
    default: T,
) -> Result<Vec<T>> {
    match given {
        None => Ok(vec![default; routes.len()]),
        Some(ByBranch::Same(value)) => Ok(vec![value.clone(); routes.len()]),
        Some(ByBranch::InOrder(values)) if values.len() == routes.len() => Ok(values.clone()),
        Some(ByBranch::InOrder(values)) => Err(bad_input!(
            "{key} needs {} entries, one for each branch, not {}",
            routes.len(),
            values.len()
        )),
        Some(ByBranch::ByStation(values)) => {
            let is_a_branch = |entry: &(usize, T)| routes.iter().any(|route| route.0 == entry.0);
            require!(
                values.iter().all(is_a_branch),
                "{key} names a station that its routing does not"
            );
            let of_route = |route: &Route| {
                values
                    .iter()
                    .find(|entry| entry.0 == route.0)
                    .map_or(&default, |entry| &entry.1)
                    .clone()
            };
            Ok(routes.iter().map(of_route).collect())
        }
    }
}

fn taken<T>(values: Vec<T>, is_taken: &[bool]) -> Vec<T> {
    values
        .into_iter()
        .zip(is_taken)
        .filter(|pair| *pair.1)
        .map(|pair| pair.0)
        .collect()
}

/// The number of branches that each route stands for under `choose`. A route's station may stand for several identical
/// `copies`, and each is a branch.
fn branches_to_choose_from(choose: &Law, tasks: &[Law], copies: Vec<u32>) -> Result<Vec<u32>> {
    let most = choose.largest_count();
    let branches: u32 = copies.iter().sum();
    require!(
        most <= f64::from(branches),
        "choose is {most}, but the fork has only {branches} branches"
    );
    // For one task, to pick a station and then any of its copies is the same.
    let is_one_task = most == 1.0 && tasks.iter().all(|law| law.largest_count() <= 1.0);
    match is_one_task && copies.iter().all(|&count| count == copies[0]) {
        true => Ok(vec![1; copies.len()]),
        false => Ok(copies),
    }
}

/// How a fork splits the jobs of one class. Drops the `routes` that get no task, and gives the rest their fractions of
/// the tasks.
pub fn resolve(
    of_class: &Keys,
    general: &Keys,
    routes: &mut Vec<Route>,
    stations: &[Station],
) -> Result<Split> {
    let one = Law::Deterministic { value: 1.0 };
    let tasks = spread(
        of_class.tasks.as_ref().or(general.tasks.as_ref()),
        "tasks",
        routes,
        one,
    )?;
    let chances = spread(
        of_class.chances.as_ref().or(general.chances.as_ref()),
        "chances",
        routes,
        1.0,
    )?;
    let choose = of_class.choose.clone().or(general.choose.clone());
    let is_taken: Vec<bool> = tasks
        .iter()
        .zip(&chances)
        .map(|(tasks, chance)| tasks.mean() * chance > 0.0)
        .collect();
    let mut branches = vec![1; routes.len()];
    if let Some(choose) = &choose {
        require!(
            chances.iter().all(|&chance| chance == 1.0) && !is_taken.contains(&false),
            "choose goes neither with chances, nor with a branch that gets no task"
        );
        let copies = routes.iter().map(|route| stations[route.0].copies);
        branches = branches_to_choose_from(choose, &tasks, copies.collect())?;
    }
    require!(
        is_taken.contains(&true),
        "its tasks and chances give no task to any branch"
    );
    let split = Split {
        tasks: taken(tasks, &is_taken),
        chances: taken(chances, &is_taken),
        choose,
        branches: taken(branches, &is_taken),
        // The join is found later, once the whole network is known.
        join: usize::MAX,
    };
    *routes = taken(std::mem::take(routes), &is_taken);
    let total: f64 = split.mean_tasks().sum();
    for (route, tasks) in routes.iter_mut().zip(split.mean_tasks()) {
        route.2 = tasks / total;
    }
    Ok(split)
}
