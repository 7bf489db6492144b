//! TOML into validated types. Every message names the key that it is about.

mod analysis;
mod checkpoints;
pub mod controls;
mod ctmc;
mod data_files;
mod design;
mod difference;
mod hints;
mod law;
mod measures;
mod model;
mod names;
mod network;
mod options;
mod overrides;
pub mod parallelism;
mod periods;
mod phases;
mod power;
mod run;
mod section;
mod sweep;

use std::collections::BTreeSet;

pub use analysis::Analysis;
pub use controls::ControlsVersion;
pub use data_files::{DataColumn, keep_model};
pub use design::{Adaptive, Design, Fixed, Goal, Warmup};
pub use difference::{first_difference, goal_of};
pub use law::law_of;
pub use measures::check_measures;
pub use network::MOST_LOADS;
pub use phases::MOST_PHASES;
pub use power::Power;
pub use run::Run;
pub use sweep::{Point, label};
use toml::Table;

use crate::error::{Result, bad_input, require};
use crate::estimators::{Method, Options};
use crate::models::{Model, Network};
use periods::Periods;
use section::{Bounds, Section};

const TOP_KEYS: [&str; 7] = [
    "seed",
    "confidence",
    "model",
    "run",
    "analysis",
    "output",
    "sweep",
];
const DEFAULT_CONFIDENCE: f64 = 0.95;

/// A model and what to do with it, checked and with every default filled in.
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) seed: u64,
    pub(crate) confidence: f64,
    pub(crate) model: Model,
    pub(crate) run: Run,
    pub(crate) analysis: Analysis,
    pub(crate) replication_values: bool,
    /// What gives this config again.
    pub(crate) resolved: Table,
}

/// TOML with `overrides` of the form `dotted.key=value` applied.
pub fn table(text: &str, overrides: &[String]) -> Result<Table> {
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        let hint = error
            .span()
            .and_then(|span| hints::for_line(text, span.start));
        bad_input!(
            "{}{}",
            error.to_string().trim_end(),
            hint.unwrap_or_default()
        )
    })?;
    for assignment in overrides {
        overrides::apply(&mut table, assignment)
            .map_err(|error| error.at(format_args!("--set {assignment}")))?;
    }
    Ok(table)
}

/// The methods that a table names, if any.
pub fn methods_of(table: &Table) -> Result<Vec<Method>> {
    analysis::methods(&Section::top(&mut table.clone()).table("analysis")?)
}

/// The confidence, the methods that `overrides` name, and the methods' options, for a stored config.
pub fn for_reanalysis(stored: &str, overrides: &[String]) -> Result<(f64, Vec<Method>, Options)> {
    let methods = methods_of(&table("", overrides)?)?;
    let mut table = table(stored, overrides)?;
    let mut top = Section::top(&mut table);
    Ok((
        top.number_or("confidence", Bounds::Confidence, DEFAULT_CONFIDENCE)?,
        methods,
        options::read(&mut top.table("analysis")?, &[])?,
    ))
}

/// The columns of data files that `config` names, at any point of its sweep. A faulty sweep is refused later.
pub fn data_columns(config: &Table) -> BTreeSet<DataColumn> {
    let mut table = config.clone();
    let steps = sweep::take_steps(&mut table).unwrap_or_default();
    let mut points: Vec<Point> = steps.into_iter().map(|step| step.settings).collect();
    let names_data =
        |point: &Point| label(point).contains("file") || label(point).contains("column");
    if !points.iter().any(names_data) {
        points.truncate(1);
    }
    let columns =
        |point: &Point| at_point(table.clone(), point).map(|mut own| data_files::columns(&mut own));
    points.iter().flat_map(columns).flatten().collect()
}

/// The network of a config that has only a model, whether it has a steady state or not.
pub fn network_of(mut table: Table) -> Result<Network> {
    data_files::fill_in(&mut table);
    network::read(Section::top(&mut table).required_table("model")?)
}

fn at_point(mut table: Table, point: &Point) -> Result<Table> {
    for (key, value) in point {
        overrides::apply(&mut table, &format!("{key}={value}"))?;
    }
    Ok(table)
}

impl Config {
    /// From a result file. Of a sweep it is the first point. It reads no file, and runs nothing.
    pub(crate) fn stored(text: &str) -> Result<Config> {
        let mut table = table(text, &[])?;
        let steps = sweep::take_steps(&mut table)?;
        Config::from_table(at_point(table, &steps[0].settings)?, None)
    }

    /// The config at each point of its sweep.
    pub(crate) fn sweep(
        mut table: Table,
        read_model: Option<&ModelReader>,
    ) -> Result<Vec<(Point, Config)>> {
        let at =
            |point: &Point, table: Table| Config::from_table(at_point(table, point)?, read_model);
        let steps = sweep::take_steps(&mut table)?;
        let located = |sweep::Step { point, settings }| match at(&settings, table.clone()) {
            Err(error) if !point.is_empty() => Err(error.at(format_args!("at {}", label(&point)))),
            config => Ok((point, config?)),
        };
        steps.into_iter().map(located).collect()
    }

    /// `read_model` takes the place of the built-in kinds.
    pub(crate) fn from_table(mut table: Table, read_model: Option<&ModelReader>) -> Result<Config> {
        require!(
            !table.contains_key("sweep"),
            "a config with a sweep can only be checked and run"
        );
        data_files::fill_in(&mut table);
        let planned_threads = parallelism::of(&table).and_then(toml::Value::as_integer);
        let mut top = Section::top(&mut table);
        top.allow(&TOP_KEYS)?;
        let seed = top.whole_or("seed", 0..=i64::MAX as u64, 1)?;
        let confidence = top.number_or("confidence", Bounds::Confidence, DEFAULT_CONFIDENCE)?;
        let model = match read_model {
            Some(read) => read(
                top.get("model")
                    .and_then(toml::Value::as_table)
                    .cloned()
                    .unwrap_or_default(),
            )?,
            None => model::read(top.required_table("model")?, planned_threads)?,
        };
        let mut methods = analysis::methods(&top.table("analysis")?)?;
        let has_slots = top.table("analysis")?.has("slots");
        let run = run::read(
            top.table("run")?,
            &mut methods,
            Periods::of(&model),
            has_slots,
        )?;
        if !run.is_terminating() {
            model.check_steady_state()?;
        }
        let analysis = analysis::read(top.table("analysis")?, &model, &run, methods)?;
        let replication_values = keeps_replications(top.table("output")?, &run)?;
        Ok(Config {
            seed,
            confidence,
            model,
            run,
            analysis,
            replication_values,
            resolved: table,
        })
    }
}

fn keeps_replications(mut output: Section, run: &Run) -> Result<bool> {
    output.allow(&["replication_values"])?;
    let is_asked = output.flag_or("replication_values", false)?;
    require!(
        !is_asked
            || run
                .designs
                .iter()
                .any(|design| matches!(design, Design::Fixed(_))),
        "output.replication_values needs a run.length, a given warm-up, and a method other than auto"
    );
    Ok(is_asked)
}

/// Makes a model from the `[model]` table.
pub type ModelReader = dyn Fn(Table) -> Result<Model>;
