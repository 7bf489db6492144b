//! Checks the names of measures against those that a model offers.

use std::collections::HashSet;

use crate::error::{Result, require};
use crate::models::{MeasureName, Model, Statistic};
use crate::text::suggestion;

/// Refuses a name that `model` cannot measure.
pub fn check_measures(names: &[MeasureName], model: &Model) -> Result<()> {
    check_measures_or_suggest(names, model, &[])
}

/// [`check_measures`], where a misspelt name may also be one of `others`.
pub fn check_measures_or_suggest(
    names: &[MeasureName],
    model: &Model,
    others: &[&str],
) -> Result<()> {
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
            suggestion(
                name,
                &Vec::from_iter(
                    known
                        .iter()
                        .map(String::as_str)
                        .chain(others.iter().copied())
                )
            )
        );
    }
    Ok(())
}
