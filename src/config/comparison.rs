//! Reads the configs that `compare` is given into comparisons, and makes the one config that stores them.
//!
//! A scenario is one of the compared models. Several configs are compared at each point of the first one's sweep, if it has
//! one. One config with a sweep has its points compared with each other. A point is one combination of the swept values,
//! and a `Step` is a point with all the settings that it makes.

use toml::{Table, Value};

use super::keys::{means_the_same, value_at};
use super::overrides::{self, parameter_at};
use super::parameters::as_toml;
use super::sweep::{self, Point, Points, Step, check_that_one_is_sound, label};
use super::{Config, ModelReader, Scenario, data_files, definitions, points_as_written};
use crate::error::{Error, Result, bad_input, require};
use crate::expr::Expression;

/// The table of a stored comparison that holds each model under its name. The first is the baseline.
pub const SCENARIOS: &str = "scenarios";
/// What each scenario has of its own, and the table of a stored comparison that holds it under the scenario's name.
const PARTS: [(&str, &str); 3] = [
    ("model", SCENARIOS),
    (definitions::KEY, "scenario_parameters"),
    (data_files::KEY, "scenario_data"),
];
/// Among the swept values of an estimate, the key that names its config.
const CONFIG: &str = "config";
/// The most points that are compared with each other. They all advance side by side on each thread.
const MOST_COMPARED_POINTS: usize = 500;

/// One of the configs that are compared.
pub struct NamedConfig {
    pub name: String,
    /// Where it comes from, for messages.
    pub source: String,
    pub table: Table,
}

/// Scenarios that run on common random numbers. The first is the baseline.
pub struct Comparison {
    /// How to run them. Its `resolved` table holds every scenario too.
    pub config: Config,
    pub scenarios: Vec<Scenario>,
}

/// All that `compare` is to run.
pub struct Comparisons {
    /// The config for the result file if there is a sweep, as it was written.
    pub written: Option<Table>,
    /// The comparison at each point. There is only one, at an empty point, unless several configs are compared over a
    /// sweep.
    pub points: Points<Comparison>,
    /// With a sweep, each scenario's swept values. The scenario's name is the `label` of those.
    pub swept: Vec<Point>,
    /// The points that were refused, and so are left out of a comparison of points.
    pub refused: Vec<(Point, Error)>,
}

/// Takes the scenarios out of a stored comparison. Returns whether it is one.
pub fn remove_scenarios(config: &mut Table) -> bool {
    let is_a_comparison = config.contains_key(SCENARIOS);
    config.retain(|key, _| PARTS.iter().all(|&(_, stored_under)| key != stored_under));
    is_a_comparison
}

/// Splits a `stored` comparison into one config for each of its `[scenarios]`. A config that has only a sweep stays as
/// it is. Overrides of the model or of a parameter apply to every scenario.
pub fn unpacked(stored: NamedConfig, overrides: &[String]) -> Result<Vec<NamedConfig>> {
    let whole = &stored.table;
    if whole.contains_key(sweep::KEY) && !whole.contains_key(SCENARIOS) {
        return Ok(vec![stored]);
    }
    let is_for_all = |assignment: &&String| {
        let key = overrides::key_of(assignment).unwrap_or_default();
        key.starts_with("model") || parameter_at(whole, key).is_ok_and(|found| found.is_some())
    };
    let for_all = Vec::from_iter(overrides.iter().filter(is_for_all).cloned());
    let mut shared = whole.clone();
    remove_scenarios(&mut shared);
    let names = whole.get(SCENARIOS).and_then(Value::as_table);
    let mut configs = Vec::new();
    for name in names.into_iter().flat_map(Table::keys) {
        let mut table = shared.clone();
        for (key, stored_under) in PARTS {
            let part = whole.get(stored_under).and_then(|parts| parts.get(name));
            table.extend(part.map(|part| (key.into(), part.clone())));
        }
        configs.push(NamedConfig {
            name: name.clone(),
            source: format!("{}: {SCENARIOS}.{name}", stored.source),
            table: overrides::overridden(table, &for_all).map_err(|error| error.at(name))?,
        });
    }
    require!(
        configs.len() > 1,
        "compare needs another config, a [sweep], or two models or more under [{SCENARIOS}]"
    );
    // The data are left out, since they follow from the files that the model names.
    for (key, stored_under) in PARTS.iter().filter(|part| part.0 != data_files::KEY) {
        let [of_whole, of_first] = [whole, &configs[0].table].map(|table| part(table, key));
        require!(
            of_whole == of_first,
            "[{key}] is the baseline, so it must be the same as the first of [{stored_under}]"
        );
    }
    configs[0].source = stored.source;
    Ok(configs)
}

fn part(config: &Table, key: &str) -> Value {
    config.get(key).cloned().unwrap_or(Table::new().into())
}

/// Writes the parts of the scenarios into `config`. A kind of part that none of them has is left out.
fn store(config: &mut Table, scenarios: &[(String, Table)]) {
    for (key, stored) in PARTS {
        let has_it = |(_, table): &(String, Table)| part(table, key) != Table::new().into();
        if key == "model" || scenarios.iter().any(has_it) {
            let parts = scenarios
                .iter()
                .map(|(name, table)| (name.clone(), part(table, key)));
            config.insert(stored.into(), Table::from_iter(parts).into());
        }
    }
}

impl Comparisons {
    /// Reads one config with a sweep, or several. The first says how to run.
    pub fn read(
        mut configs: Vec<NamedConfig>,
        read_model: Option<&ModelReader>,
    ) -> Result<Comparisons> {
        for (place, other) in configs.iter().enumerate().skip(1) {
            require!(
                configs[..place]
                    .iter()
                    .all(|earlier| earlier.name != other.name),
                "{} is named twice",
                other.name
            );
            check_derived(&configs[0], other)?;
        }
        // The first config's sweep may name data files, which the others then need too.
        let (first, others) = configs.split_at_mut(1);
        for other in others {
            data_files::add_missing(&mut other.table, &first[0].table);
        }
        default_to_ratio(&mut configs[0].table);
        let located = |error: Error| error.at(&configs[0].source);
        let steps = Config::at_steps(configs[0].table.clone(), read_model).map_err(located)?;
        match configs.len() {
            1 => compare_points(&configs[0].table, steps).map_err(located),
            _ => compare_configs(&configs, steps, read_model),
        }
    }
}

/// Refuses a formula of `other` that differs from the first config's of the same name.
fn check_derived(first: &NamedConfig, other: &NamedConfig) -> Result<()> {
    let formulas = |config: &NamedConfig| {
        let table = value_at(&config.table, "analysis.derived").and_then(Value::as_table);
        table.cloned().unwrap_or_default()
    };
    let unspaced = |formula: &Value| formula.to_string().replace(' ', "");
    let of_first = formulas(first);
    for (name, formula) in formulas(other) {
        require!(
            of_first
                .get(&name)
                .is_none_or(|used| unspaced(used) == unspaced(&formula)),
            "{}: analysis.derived.{name} is {formula}, but in {} it is {}. All scenarios share one \
             formula, so write what differs as a parameter, and give that a value in each config",
            other.source,
            first.source,
            of_first[&name]
        );
    }
    Ok(())
}

/// Makes `ratio` the default method over a horizon, since only it gives differences there. A budget has other methods,
/// and is refused later.
fn default_to_ratio(config: &mut Table) {
    let at_first = points_as_written(config)
        .into_iter()
        .next()
        .unwrap_or_default();
    if value_at(&at_first, "run.horizon").is_some()
        && value_at(&at_first, "run.budget").is_none()
        && let Value::Table(analysis) = config.entry("analysis").or_insert(Table::new().into())
    {
        analysis.entry("methods").or_insert(vec!["ratio"].into());
    }
}

/// Compares several configs at each of the `steps`. Each step comes with the first config, as read at its point.
fn compare_configs(
    configs: &[NamedConfig],
    steps: Vec<(Step, Result<Config>)>,
    read_model: Option<&ModelReader>,
) -> Result<Comparisons> {
    let has_a_sweep = !steps[0].0.point.is_empty();
    require!(
        steps[0].0.point.iter().all(|(key, _)| key != CONFIG),
        "compare reserves the name {CONFIG} for the compared configs; rename sweep.{CONFIG}"
    );
    let (mut points, mut swept) = (Points::new(), Vec::new());
    for (step, base) in steps {
        let mut name = |config: &NamedConfig| {
            if !has_a_sweep {
                return config.name.clone();
            }
            let point = [
                &[(CONFIG.into(), config.name.clone().into())],
                &step.point[..],
            ]
            .concat();
            swept.push(point.clone());
            label(&point)
        };
        let names = Vec::from_iter(configs.iter().map(&mut name));
        let base = base.map_err(|error| error.at(&configs[0].source));
        let comparison = base.and_then(|base| at_step(configs, names, &step, base, read_model));
        points.push((step.point, comparison));
    }
    check_that_one_is_sound(&points)?;
    let mut written = configs[0].table.clone();
    let named = configs
        .iter()
        .map(|config| (config.name.clone(), config.table.clone()));
    store(&mut written, &Vec::from_iter(named));
    Ok(Comparisons {
        written: has_a_sweep.then_some(written),
        points,
        swept,
        refused: Vec::new(),
    })
}

fn at_step(
    configs: &[NamedConfig],
    names: Vec<String>,
    step: &Step,
    mut base: Config,
    read_model: Option<&ModelReader>,
) -> Result<Comparison> {
    let (mut scenarios, mut tables) = (Vec::new(), Vec::new());
    for (config, name) in configs.iter().zip(names) {
        let read = sweep::at_point(config.table.clone(), &step.settings)
            .and_then(|table| super::scenario(name.clone(), table, &base, read_model))
            .and_then(|read| check_that_the_run_is_shared(&base, &read.0).map(|()| read));
        let (mut scenario, table) = read.map_err(|error| error.at(&config.source))?;
        step.inputs
            .iter()
            .for_each(|name| scenario.parameters.mark_used(name));
        scenarios.push(scenario);
        tables.push((config.name.clone(), table));
    }
    store(&mut base.resolved, &tables);
    Ok(Comparison {
        config: base,
        scenarios,
    })
}

/// Compares the points of the sweep of `written` with the first that is valid.
fn compare_points(written: &Table, steps: Vec<(Step, Result<Config>)>) -> Result<Comparisons> {
    check_settings(&steps)?;
    let points = Vec::from_iter(steps.into_iter().map(|(step, config)| (step.point, config)));
    check_that_one_is_sound(&points)?;
    let (mut swept, mut refused, mut scenarios, mut tables) = (vec![], vec![], vec![], vec![]);
    let mut base: Option<Config> = None;
    for (point, config) in points {
        let config = match config {
            Ok(config) => config,
            Err(error) => {
                refused.push((point, error));
                continue;
            }
        };
        let name = label(&point);
        require!(
            !swept.contains(&point),
            "the sweep has the point {name} twice"
        );
        let scenario = Scenario {
            name: name.clone(),
            model: config.model.clone(),
            parameters: config.parameters.clone(),
        };
        tables.push((name.clone(), config.resolved.clone()));
        let base = base.get_or_insert(config);
        check_that_the_run_is_shared(base, &scenario)
            .map_err(|error| error.at(format_args!("at {name}")))?;
        scenarios.push(scenario);
        swept.push(point);
    }
    let mut config = base.expect("one point is sound");
    if scenarios.len() < 2 {
        let cause = refused
            .first()
            .map(|(point, error)| format!(". At {}: {error}", label(point)));
        return Err(bad_input!(
            "compare needs another config, or a sweep with two valid points or more{}",
            cause.unwrap_or_default()
        ));
    }
    store(&mut config.resolved, &tables);
    Ok(Comparisons {
        written: Some(written.clone()),
        points: vec![(Point::new(), Ok(Comparison { config, scenarios }))],
        swept,
        refused,
    })
}

const SHARED_RUN_MESSAGE: &str =
    "Compared scenarios share one run, so they can differ only in their models";

/// Refuses too many points, and a sweep of a key that they must share.
fn check_settings(steps: &[(Step, Result<Config>)]) -> Result<()> {
    require!(
        steps.len() <= MOST_COMPARED_POINTS,
        "the sweep has {} points, and compare takes at most {MOST_COMPARED_POINTS}; run takes more",
        steps.len()
    );
    for (place, (key, value)) in steps[0].0.settings.iter().enumerate() {
        let is_shared = key.starts_with("run.") || ["seed", "analysis.measures"].contains(&&**key);
        let is_as_at_first = |(step, _): &(Step, _)| means_the_same(&step.settings[place].1, value);
        require!(
            !is_shared || steps.iter().all(is_as_at_first),
            "the sweep changes {key}. {SHARED_RUN_MESSAGE}. Take {key} out of the sweep, or use run in place of compare"
        );
    }
    Ok(())
}

/// Refuses a scenario whose parameters would give another value to a key of `base` outside the model.
fn check_that_the_run_is_shared(base: &Config, scenario: &Scenario) -> Result<()> {
    for keyed in &base.run_expressions {
        let Ok(expression) = Expression::parse(&keyed.text) else {
            continue;
        };
        // A scenario that cannot evaluate it, as when it lacks the parameter, takes the baseline's value.
        let [Ok(first), Ok(own)] = [&base.parameters, &scenario.parameters]
            .map(|parameters| parameters.evaluate(&expression))
        else {
            continue;
        };
        require!(
            means_the_same(&as_toml(&first), &as_toml(&own)),
            "{} = {:?} would be {own} here, and is {first} in the baseline. {SHARED_RUN_MESSAGE}. Keep its \
             parameters the same in all, or use run in place of compare",
            keyed.key,
            keyed.text
        );
    }
    Ok(())
}
