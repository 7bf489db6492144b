//! Reads which measures `[analysis]` asks for, and adds their quantiles, their tail probabilities and the inputs
//! of derived measures.

use super::derived::{self, Derived, Formulas};
use super::horizon::{self, AtHorizon};
use super::offered::check_measures_or_suggest;
use super::parameters::Parameters;
use super::power::{self, Power};
use super::run::Run;
use super::section::{Bounds, Section};
use crate::error::{Result, bad_input, require};
use crate::estimators::Method;
use crate::models::{MeasureName, Model, Statistic};
use crate::process::Series;
use std::collections::HashSet;

/// The quantiles of each measure need a histogram of some 400 bins.
const MOST_QUANTILES: usize = 64;

/// One of the measures that a run reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listed {
    /// A position among the simulated measures.
    Simulated(usize),
    /// A position among the derived measures.
    Derived(usize),
}

/// What `[analysis]` asks for.
pub struct Measures {
    /// The measures to simulate. Those that are only inputs of derived measures come last.
    pub simulated: Vec<MeasureName>,
    pub derived: Vec<Derived>,
    /// What is reported, in order.
    pub listed: Vec<Listed>,
    /// The powers, each a throughput over a response time. They are reported after all the others.
    pub powers: Vec<Power>,
    /// The derived measures that are neither reported nor used.
    pub unused_formulas: Vec<String>,
}

fn default_measures(model: &Model) -> Vec<String> {
    let chosen = model
        .measures()
        .into_iter()
        .filter(|measure| measure.by_default);
    chosen.map(|measure| measure.name).collect()
}

pub fn measures(
    analysis: &Section,
    model: &Model,
    parameters: &Parameters,
    methods: &[Method],
    run: &Run,
) -> Result<Measures> {
    let formulas = Formulas::read(analysis.get(derived::KEY), model, parameters)?;
    let are_defaults = !analysis.has("measures");
    let written = match are_defaults {
        true => formulas
            .names()
            .map(String::from)
            .chain(default_measures(model))
            .collect(),
        false => analysis.names("measures")?,
    };
    let (of_formulas, of_model): (Vec<&String>, Vec<&String>) =
        written.iter().partition(|name| formulas.has(name));
    let mut names = model.measure_names(&of_model);
    let settle_overtime = |names: &mut Vec<MeasureName>, are_defaults| match model {
        Model::Network(_) | Model::Process(_) => {
            horizon::settle_overtime(names, are_defaults, run.at_horizon == AtHorizon::Close)
        }
        _ => Ok(()),
    };
    settle_overtime(&mut names, are_defaults)?;
    let powers = power::take_from(&mut names, model);
    check_measures_or_suggest(&names, model, &Vec::from_iter(formulas.names()))?;
    add_quantiles_and_tails(&mut names, analysis, model)?;
    let listed = in_written_order(&written, &names, &formulas);

    let compile = |name: &&String| formulas.compile(name, &mut names);
    let derived = of_formulas
        .iter()
        .map(compile)
        .collect::<Result<Vec<Derived>>>()?;
    settle_overtime(&mut names, false)?;
    check_that_there_are_some(&names, &derived)?;
    check_quantiles(&names, methods, run)?;
    for measure in &derived {
        run.check_default_method(methods, "derived measures are estimated")?;
        measure.check(parameters)?;
    }
    let used: HashSet<&str> = derived.iter().flat_map(Derived::formulas).collect();
    let unused = formulas.names().filter(|name| !used.contains(name));
    Ok(Measures {
        unused_formulas: unused.map(String::from).collect(),
        simulated: names,
        derived,
        listed,
        powers,
    })
}

fn check_that_there_are_some(simulated: &[MeasureName], derived: &[Derived]) -> Result<()> {
    match (simulated, derived) {
        ([], []) => Err(bad_input!(
            "this model has nothing to estimate by default; list analysis.measures"
        )),
        ([], [first, ..]) => Err(bad_input!(
            "{} rests on no measure, so there is nothing to simulate; list a measure of the model too",
            first.name
        )),
        _ => Ok(()),
    }
}

/// The simulated measures `names`, with each derived one where `written` has it.
fn in_written_order(written: &[String], names: &[MeasureName], formulas: &Formulas) -> Vec<Listed> {
    let mut listed = Vec::new();
    let [mut simulated, mut derived] = [0; 2];
    for name in written {
        if formulas.has(name) {
            listed.push(Listed::Derived(derived));
            derived += 1;
        } else if names
            .get(simulated)
            .is_some_and(|next| next.as_str() == name)
        {
            listed.push(Listed::Simulated(simulated));
            simulated += 1;
        }
    }
    listed.extend((simulated..names.len()).map(Listed::Simulated));
    listed
}

/// Applies `analysis.quantiles` and `analysis.tails` to each time among `names`, or each measure of an outside program.
fn add_quantiles_and_tails(
    names: &mut Vec<MeasureName>,
    analysis: &Section,
    model: &Model,
) -> Result<()> {
    let applies_to = |name: &&MeasureName| match model {
        Model::Command(_) => name.statistic() == Statistic::Mean,
        Model::Process(model) => model
            .measure(name)
            .is_some_and(|measure| measure.role == Series::Observation),
        _ => model.has_jobs() && name.is_mean_time(),
    };
    let times = Vec::from_iter(names.iter().filter(applies_to).cloned());
    let mut listed: HashSet<String> = names.iter().map(ToString::to_string).collect();
    for (key, statistic) in [
        ("quantiles", Statistic::Quantile as fn(f64) -> Statistic),
        ("tails", Statistic::Tail),
    ] {
        for value in levels(analysis, key, !times.is_empty())? {
            for name in times.iter().map(|base| statistic(value).name(base)) {
                require!(
                    !matches!(model, Model::Command(command) if command.measures.contains(&name)),
                    "analysis.{key} would add {name:?}, which is one of model.measures; rename that"
                );
                if listed.insert(name.clone()) {
                    names.push(model.measure_name(&name));
                }
            }
        }
    }
    Ok(())
}

fn check_quantiles(names: &[MeasureName], methods: &[Method], run: &Run) -> Result<()> {
    let is_a_quantile = |name: &&MeasureName| matches!(name.statistic(), Statistic::Quantile(_));
    let quantiles = names.iter().filter(is_a_quantile).count();
    if quantiles > 0 {
        run.check_default_method(methods, "quantiles are estimated")?;
    }
    require!(
        quantiles <= MOST_QUANTILES,
        "{quantiles} quantiles are asked for, and the limit is {MOST_QUANTILES}; list analysis.measures"
    );
    Ok(())
}

/// The probabilities under `quantiles`, or the thresholds under `tails`.
fn levels(analysis: &Section, key: &str, times_are_measured: bool) -> Result<Vec<f64>> {
    if !analysis.has(key) {
        return Ok(Vec::new());
    }
    let values = analysis.numbers(key, Bounds::NonNegative)?;
    require!(
        times_are_measured,
        "analysis.{key} apply to waits and responses of a queue or network, and to an outside program's measures, and none is measured; list one in analysis.measures"
    );
    for &value in &values {
        require!(
            key == "tails" || 0.0 < value && value < 1.0,
            "analysis.quantiles must lie between 0 and 1, not {value}"
        );
    }
    Ok(values)
}
