//! Reads a config's TOML into validated types. Every error message names the key that it is about.
//!
//! A sweep gives lists of values for some keys, and a point is one combination of those values.

mod analysis;
mod axes;
mod checkpoints;
pub mod comparison;
mod controls;
mod ctmc;
mod data_files;
mod definitions;
mod derived;
mod design;
mod difference;
mod extension;
mod hints;
mod horizon;
mod key_order;
mod keys;
mod labels;
mod law;
mod lengths;
mod measures;
mod model;
mod names;
mod network;
mod offered;
mod options;
mod overrides;
pub mod overruled;
pub mod parallelism;
mod parameters;
mod periods;
mod phases;
mod pooled;
mod power;
mod process;
mod resumed;
mod revision;
mod run;
mod rust_fields;
pub mod rust_model;
mod scope;
mod section;
mod sweep;
mod terminating;

use std::collections::BTreeSet;

use analysis::DEFAULT_CONFIDENCE;
pub use analysis::{Analysis, methods_of};
pub use controls::ControlsVersion;
pub use data_files::DataColumn;
pub use design::{Adaptive, Design, Fixed, Goal, Terminating, Warmup};
pub use difference::{fingerprint, first_difference, goal_of, have_the_same_limits};
pub use extension::{Extension, LARGEST_PILOT};
pub use horizon::AtHorizon;
pub use key_order::order_as_text;
pub use keys::{KEYS, Key, Need, means_the_same, value_at};
pub use labels::Labels;
pub use law::law_of;
pub use measures::Listed;
pub use network::MOST_LOADS;
pub use offered::check_measures;
pub use overrides::{assigned, table, table_with_files};
pub use parameters::{Parameters, as_toml};
pub use phases::MOST_PHASES;
pub use pooled::Pooled;
pub use power::Power;
#[cfg(test)]
pub use process::families;
pub use resumed::keep_settings;
pub use revision::{NewWarmup, Revision};
pub use run::{DEFAULT_CHECKPOINT_SECONDS, Run};
pub use sweep::{Point, Points, check_that_one_is_sound, label};
use toml::Table;

use crate::error::{Result, require};
use crate::models::{Model, Network};
use scope::{KeyedExpression, Scope};
use section::{Bounds, Section};
use sweep::{Step, at_point};

/// A model and what to do with it, checked and with every default filled in.
///
/// Read one from TOML with [`Config::parse`], or with [`Config::parse_with`] for a model written in Rust,
/// and pass it to [`run`](crate::run). A config with a `[sweep]` table is read as a [`Sweep`](crate::Sweep).
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) labels: Labels,
    pub(crate) seed: u64,
    pub(crate) confidence: f64,
    pub(crate) model: Model,
    pub(crate) parameters: Parameters,
    /// The expressions of the keys outside the model, such as the horizon.
    pub(crate) run_expressions: Vec<KeyedExpression>,
    pub(crate) run: Run,
    pub(crate) analysis: Analysis,
    pub(crate) replication_values: bool,
    /// The table with its defaults written in. Reading it gives this config again.
    pub(crate) resolved: Table,
}

/// The columns of data files that `config` names, at any point of its sweep. A faulty sweep is refused later.
pub fn data_columns(config: &Table) -> BTreeSet<DataColumn> {
    let mut table = config.clone();
    let steps = sweep::take_steps(&mut table).unwrap_or_default();
    let mut points: Vec<Point> = steps.into_iter().map(|step| step.settings).collect();
    // Only a point that sets a file or a column can name other data than the first point does.
    let names_data =
        |point: &Point| label(point).contains("file") || label(point).contains("column");
    if !points.iter().any(names_data) {
        points.truncate(1);
    }
    let columns = |point: &Point| {
        at_point(table.clone(), point).map(|mut config| data_files::columns(&mut config))
    };
    points.iter().flat_map(columns).flatten().collect()
}

/// The network of a config that has only a model, whether it has a steady state or not.
pub fn network_of(mut table: Table) -> Result<Network> {
    data_files::fill_in(&mut table)?;
    let scope = Scope::of(&table)?;
    network::read(Section::in_scope(&mut table, &scope).required_table("model")?)
}

/// The config at each point of its sweep, unchecked and without defaults.
pub fn points_as_written(config: &Table) -> Vec<Table> {
    let mut table = config.clone();
    let steps = sweep::take_steps(&mut table).unwrap_or_default();
    let at = |step: &Step| at_point(table.clone(), &step.settings).ok();
    steps.iter().filter_map(at).collect()
}

impl Config {
    /// Reads the config of a result file, at the first valid point of any sweep. It reads no file, and runs nothing.
    pub(crate) fn stored(text: &str) -> Result<Config> {
        let mut table = table(text, &[])?;
        let steps = sweep::take_steps(&mut table)?;
        let at = |step: &Step| Config::from_table(at_point(table.clone(), &step.settings)?, None);
        let valid = steps.iter().find_map(|step| at(step).ok());
        valid.map_or_else(|| at(&steps[0]), Ok)
    }

    /// The config at each point of its sweep, or why that point is refused. It is an error if all are.
    pub(crate) fn sweep(table: Table, read_model: Option<&ModelReader>) -> Result<Points<Config>> {
        let steps = Config::at_steps(table, read_model)?.into_iter();
        let points = Vec::from_iter(steps.map(|(step, config)| (step.point, config)));
        check_that_one_is_sound(&points)?;
        Ok(points)
    }

    /// Each step of the sweep, with its config. A swept value that is an expression is named by what it comes to.
    fn at_steps(
        mut table: Table,
        read_model: Option<&ModelReader>,
    ) -> Result<Vec<(Step, Result<Config>)>> {
        let steps = sweep::take_steps(&mut table)?;
        let read = |settings: &Point| {
            at_point(table.clone(), settings)
                .and_then(|table| Config::from_table(table, read_model))
        };
        let at = |mut step: Step| {
            let mut config = read(&step.settings);
            if let Ok(config) = &mut config {
                step.inputs
                    .iter()
                    .for_each(|name| config.parameters.mark_used(name));
            }
            let parameters = match &config {
                Ok(config) => config.parameters.clone(),
                Err(_) => at_point(table.clone(), &step.settings)
                    .and_then(|table| Scope::of(&table))
                    .map_or_else(|_| Parameters::default(), |scope| scope.parameters()),
            };
            for (key, value) in &mut step.point {
                let Some(evaluated) = parameters
                    .evaluate_written(value)
                    .filter(|new| new != value)
                else {
                    continue;
                };
                // Other keys may take a name, such as that of a state, which a parameter happens to share.
                let is_a_parameter = parameters
                    .get(key.split('.').next().unwrap_or(key))
                    .is_some();
                let with_the_value =
                    [&step.settings[..], &[(key.clone(), evaluated.clone())]].concat();
                let is_set = step.settings.iter().any(|setting| setting.0 == *key);
                if is_a_parameter || is_set && read(&with_the_value).is_ok() {
                    *value = evaluated;
                }
            }
            (step, config)
        };
        Ok(steps.into_iter().map(at).collect())
    }

    /// Checks a config that has no sweep. `read_model`, if given, takes the place of the built-in kinds of model.
    pub(crate) fn from_table(mut table: Table, read_model: Option<&ModelReader>) -> Result<Config> {
        require!(
            !table.contains_key("sweep"),
            "a config with a sweep is only for check, run, compare and coverage"
        );
        let scope = scope_of(&mut table)?;
        let planned_threads = match parallelism::of(&table) {
            Some(toml::Value::String(_)) => {
                scope::number_at(&table, "run.parallelism").map(|threads| threads as i64)
            }
            value => value.and_then(toml::Value::as_integer),
        };
        let mut top = top_section(&mut table, &scope)?;
        let labels = Labels::read(&top)?;
        let seed = top.whole_or("seed", 0..=i64::MAX as u64, 1)?;
        let confidence = top.number_or("confidence", Bounds::Confidence, DEFAULT_CONFIDENCE)?;
        let mut model = model_in(&mut top, read_model, planned_threads)?;
        let mut methods = analysis::methods(&top.table("analysis")?)?;
        let analysis = top.get("analysis").and_then(toml::Value::as_table);
        let analysis = analysis.cloned().unwrap_or_default();
        let run = run::read(top.table("run")?, &mut methods, &model, &analysis)?;
        run.check_unit(&model)?;
        if !run.is_terminating() {
            model = model.for_steady_state()?;
        }
        let defined = scope.parameters();
        let analysis = analysis::read(top.table("analysis")?, &model, &defined, &run, methods)?;
        let replication_values = keeps_replications(top.table("output")?, &run)?;
        let mut parameters = scope.parameters();
        mark_used_by_derived(&mut parameters, &table);
        Ok(Config {
            labels,
            seed,
            confidence,
            model,
            parameters,
            run_expressions: scope.outside_the_model(),
            run,
            analysis,
            replication_values,
            resolved: table,
        })
    }
}

/// The parameters of a config, which is first given the contents of its files and the parameters that those declare.
fn scope_of(config: &mut Table) -> Result<Scope> {
    data_files::fill_in(config)?;
    process::declare_own(config)?;
    Scope::of(config)
}

/// All that a trace takes from a config.
pub struct Traced {
    pub seed: u64,
    pub model: Model,
    pub most_jobs: u64,
}

/// Reads a config for a trace, which needs no steady state and no design of the run.
pub fn traced(mut table: Table, read_model: Option<&ModelReader>) -> Result<Traced> {
    // A trace is of the config's own values, which --set can change.
    table.remove(sweep::KEY);
    table.remove("scenarios");
    let scope = scope_of(&mut table)?;
    let mut top = top_section(&mut table, &scope)?;
    Ok(Traced {
        seed: top.whole_or("seed", 0..=i64::MAX as u64, 1)?,
        model: model_in(&mut top, read_model, None)?,
        most_jobs: run::most_jobs(&mut top.table("run")?)?,
    })
}

/// One of the models that are compared, or the only one of a run.
pub struct Scenario {
    pub name: String,
    pub model: Model,
    pub parameters: Parameters,
}

/// The scenario that has the model and the parameters of `config`, to be run as `base` says. Also those two
/// tables, with the defaults written in. The rest of `config` is ignored.
fn scenario(
    name: String,
    mut config: Table,
    base: &Config,
    read_model: Option<&ModelReader>,
) -> Result<(Scenario, Table)> {
    data_files::keep_model(&mut config);
    let scope = scope_of(&mut config)?;
    let mut model = model_in(&mut top_section(&mut config, &scope)?, read_model, None)?;
    base.run.check_unit(&model)?;
    if !base.run.is_terminating() {
        if let Some(periods) = periods::Periods::of(&model) {
            periods.check_size()?;
        }
        model = model.for_steady_state()?;
    }
    let mut parameters = scope.parameters();
    mark_used_by_derived(&mut parameters, &base.resolved);
    for expression in &base.run_expressions {
        parameters.mark_used_in(&expression.text);
    }
    let scenario = Scenario {
        name,
        model,
        parameters,
    };
    Ok((scenario, config))
}

/// Records the uses of `parameters` in the formulas of `analysis.derived`.
fn mark_used_by_derived(parameters: &mut Parameters, config: &Table) {
    let mut open = Vec::from_iter(value_at(config, "analysis.derived"));
    while let Some(value) = open.pop() {
        match value {
            toml::Value::Table(table) => open.extend(table.values()),
            toml::Value::String(formula) => parameters.mark_used_in(formula),
            _ => {}
        }
    }
}

/// The top level of a config, if it has no unknown key.
fn top_section<'a>(table: &'a mut Table, scope: &Scope) -> Result<Section<'a>> {
    let top = Section::in_scope(table, scope);
    top.allow(&keys::top_level())?;
    Ok(top)
}

fn model_in(
    top: &mut Section,
    read_model: Option<&ModelReader>,
    planned_threads: Option<i64>,
) -> Result<Model> {
    match read_model {
        Some(read) => {
            let table = top.get("model").and_then(toml::Value::as_table);
            read(table.cloned().unwrap_or_default(), top.scope())
        }
        None => model::read(top.required_table("model")?, planned_threads),
    }
}

fn keeps_replications(mut output: Section, run: &Run) -> Result<bool> {
    output.allow_listed_keys()?;
    let is_asked = output.flag_or("replication_values", false)?;
    require!(
        !is_asked || !matches!(run.designs[0], Design::Budgeted { .. }),
        "output.replication_values does not go with run.budget"
    );
    Ok(is_asked)
}

/// Makes a model from the `[model]` table, whose expressions name the parameters of the scope.
pub type ModelReader = dyn Fn(Table, &Scope) -> Result<Model>;
