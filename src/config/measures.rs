//! The measures that `[analysis]` asks for, with their quantiles and tails.

use super::power::{self, Power};
use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Model, Statistic};
use crate::text::suggestion;
use std::collections::HashSet;

/// Each kind of time needs a histogram of some 400 columns.
const MOST_QUANTILES: usize = 64;

/// Refuses a name that `model` cannot measure.
pub fn check_measures(names: &[String], model: &Model) -> Result<()> {
    let known: Vec<String> = model
        .measures()
        .into_iter()
        .map(|measure| measure.name)
        .collect();
    let index: HashSet<&str> = known.iter().map(String::as_str).collect();
    for name in names {
        let (base, statistic) = match model.has_jobs() {
            true => Statistic::split(name),
            false => (name.into(), Statistic::Mean),
        };
        if let (Statistic::Within(_), Model::Network(network)) = (statistic, model) {
            require!(
                network
                    .measures()
                    .iter()
                    .all(|own| own.name != base || own.service_level.is_some()),
                "analysis.measures names {name:?}, but only a queue or a region has a service level"
            );
        }
        require!(
            index.contains(&*base),
            "analysis.measures names {name:?}, which this model lacks; {}",
            suggestion(name, &known)
        );
    }
    Ok(())
}

fn default_measures(model: &Model) -> Vec<String> {
    let chosen = model.measures().into_iter().filter(|own| own.by_default);
    chosen.map(|own| own.name).collect()
}

pub fn measures(
    analysis: &Section,
    model: &Model,
    methods: &[Method],
) -> Result<(Vec<String>, Vec<Power>)> {
    let mut names = if analysis.has("measures") {
        analysis.names("measures")?
    } else {
        default_measures(model)
    };
    require!(
        !names.is_empty(),
        "this model has nothing to estimate by default; list analysis.measures"
    );
    let powers = power::take_from(&mut names, model);
    check_measures(&names, model)?;
    let times: Vec<String> = names
        .iter()
        .filter(|name| model.has_jobs() && Statistic::applies_to(name))
        .cloned()
        .collect();
    for (key, statistic) in [
        ("quantiles", Statistic::Quantile as fn(f64) -> Statistic),
        ("tails", Statistic::Tail),
    ] {
        for value in levels(analysis, key, !times.is_empty())? {
            for name in times.iter().map(|base| statistic(value).name(base)) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
    }
    let quantiles = names
        .iter()
        .filter(|name| {
            model.has_jobs() && matches!(Statistic::split(name).1, Statistic::Quantile(_))
        })
        .count();
    require!(
        quantiles == 0 || methods == [Method::Auto],
        "quantiles are estimated by auto alone"
    );
    require!(
        quantiles <= MOST_QUANTILES,
        "{quantiles} quantiles are asked for, and the limit is {MOST_QUANTILES}; list analysis.measures"
    );
    Ok((names, powers))
}

/// The list under `quantiles` or `tails`.
fn levels(analysis: &Section, key: &str, times_are_measured: bool) -> Result<Vec<f64>> {
    if !analysis.has(key) {
        return Ok(Vec::new());
    }
    let values = analysis.numbers(key, Bounds::NonNegative)?;
    require!(
        times_are_measured,
        "analysis.{key} apply to waits and responses of a queue or network, and none is measured"
    );
    for &value in &values {
        require!(
            key == "tails" || 0.0 < value && value < 1.0,
            "analysis.quantiles must lie between 0 and 1, not {value}"
        );
    }
    Ok(values)
}
