//! Reads which measures `[analysis]` asks for, and adds their quantiles and tail probabilities.

use super::horizon::{self, AtHorizon};
use super::power::{self, Power};
use super::run::Run;
use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{MeasureName, Model, Statistic};
use crate::text::suggestion;
use std::collections::HashSet;

/// The quantiles of each measure need a histogram of some 400 bins.
const MOST_QUANTILES: usize = 64;

/// Refuses a name that `model` cannot measure.
pub fn check_measures(names: &[MeasureName], model: &Model) -> Result<()> {
    let known: Vec<String> = model
        .measures()
        .into_iter()
        .map(|measure| measure.name)
        .collect();
    let index: HashSet<&str> = known.iter().map(String::as_str).collect();
    let is_a_service_level = |name: &MeasureName| matches!(name.statistic(), Statistic::Within(_));
    let mut lack_a_service_level = HashSet::new();
    if let Model::Network(network) = model
        && names.iter().any(is_a_service_level)
    {
        let lacking = network
            .measures()
            .into_iter()
            .filter(|measure| measure.service_level.is_none());
        lack_a_service_level.extend(lacking.map(|measure| measure.name));
    }
    for name in names {
        let (base, text) = (name.base(), name.as_str());
        require!(
            !is_a_service_level(name) || !lack_a_service_level.contains(base),
            "analysis.measures names {text:?}, but only a queue or a region has a service level"
        );
        require!(
            index.contains(base),
            "analysis.measures names {text:?}, which this model lacks; {}",
            suggestion(name, &known)
        );
    }
    Ok(())
}

fn default_measures(model: &Model) -> Vec<String> {
    let chosen = model
        .measures()
        .into_iter()
        .filter(|measure| measure.by_default);
    chosen.map(|measure| measure.name).collect()
}

/// The measures to estimate, and the powers (a throughput over a response time) to work out from them.
pub fn measures(
    analysis: &Section,
    model: &Model,
    methods: &[Method],
    run: &Run,
) -> Result<(Vec<MeasureName>, Vec<Power>)> {
    let written = if analysis.has("measures") {
        analysis.names("measures")?
    } else {
        default_measures(model)
    };
    let mut names = model.measure_names(&written);
    if let Model::Network(_) = model {
        let closes = run.at_horizon == AtHorizon::Close;
        horizon::settle_overtime(&mut names, !analysis.has("measures"), closes)?;
    }
    require!(
        !names.is_empty(),
        "this model has nothing to estimate by default; list analysis.measures"
    );
    let powers = power::take_from(&mut names, model);
    check_measures(&names, model)?;
    add_quantiles_and_tails(&mut names, analysis, model)?;
    check_quantiles(&names, methods, run)?;
    Ok((names, powers))
}

/// Applies `analysis.quantiles` and `analysis.tails` to each time among `names`, or each measure of an outside program.
fn add_quantiles_and_tails(
    names: &mut Vec<MeasureName>,
    analysis: &Section,
    model: &Model,
) -> Result<()> {
    let applies_to = |name: &&MeasureName| match model {
        Model::Command(_) => name.statistic() == Statistic::Mean,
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
        "analysis.{key} apply to waits and responses of a queue or network, and to an outside program's measures, and none is measured"
    );
    for &value in &values {
        require!(
            key == "tails" || 0.0 < value && value < 1.0,
            "analysis.quantiles must lie between 0 and 1, not {value}"
        );
    }
    Ok(values)
}
