//! What `check` prints: all that can be said of a config without running it.

use serde::Serialize;

use super::prepared::Study;
use super::shortcuts;
use crate::config::{Labels, Parameters, as_toml};
use crate::models::Model;
use crate::models::network::{Feature, RegionLoad};

#[derive(Debug, Serialize)]
pub struct Description {
    #[serde(flatten)]
    pub labels: Labels,
    pub model: &'static str,
    pub engine: &'static str,
    /// The features that a network uses. `None` for other models.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub features: Option<Vec<&'static str>>,
    /// The faster engines, variance reductions and exact solvers that apply to a network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortcuts: Option<Vec<&'static str>>,
    pub simd: &'static str,
    pub plan: String,
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    pub parameters: toml::Table,
    pub loads: Vec<Load>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub region_loads: Vec<RegionLoad>,
    /// The random inputs, such as breakdowns, that occur rarely or last long, the slowest first.
    pub slow_inputs: Vec<SlowInput>,
    pub measures: Vec<ExactValue>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Load {
    pub station: String,
    pub load: f64,
}

/// A rare input, such as a breakdown, with the rough time and number of events between its occurrences.
#[derive(Debug, Serialize)]
pub struct SlowInput {
    pub input: String,
    pub time: f64,
    pub events: f64,
}

#[derive(Debug, Serialize)]
pub struct ExactValue {
    pub measure: String,
    pub exact: Option<f64>,
}

fn values_of(parameters: &Parameters) -> toml::Table {
    let entry = |name: &str| Some((name.into(), as_toml(parameters.get(name)?)));
    parameters.names().into_iter().filter_map(entry).collect()
}

impl Description {
    pub fn of(study: &Study) -> Description {
        let model = &study.config.model;
        let network = match model {
            Model::Network(network) => Some(network),
            _ => None,
        };
        let analysis = &study.config.analysis;
        let names = analysis
            .listed
            .iter()
            .map(|&listed| analysis.name_of(listed).to_owned());
        let measures = names.zip(study.exact());
        let slow = &study.slow[0];
        let slow_input = |input: &crate::models::network::SlowInput| SlowInput {
            input: input.name.clone(),
            time: input.interval,
            events: input.interval * slow.events_per_time,
        };
        let (loads, region_loads) = match network {
            Some(network) => network.loads_during(study.config.run.horizon_times()),
            None => (model.loads(), Vec::new()),
        };
        Description {
            labels: study.config.labels.clone(),
            model: model.kind(),
            engine: study.problem.engine.name,
            features: network.map(|network| network.features().iter().map(Feature::name).collect()),
            shortcuts: network.map(|network| shortcuts::of(study, network)),
            simd: study.simd.name(),
            plan: study.config.run.designs[0].to_string(),
            parameters: values_of(&study.config.parameters),
            region_loads,
            loads: loads
                .into_iter()
                .map(|(station, load)| Load { station, load })
                .collect(),
            measures: measures
                .map(|(measure, exact)| ExactValue { measure, exact })
                .collect(),
            slow_inputs: slow.listed.iter().map(slow_input).collect(),
            warnings: study
                .caveats()
                .into_iter()
                .chain(study.deadlocks()[0].clone())
                .collect(),
        }
    }
}
