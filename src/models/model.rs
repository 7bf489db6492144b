//! The kinds of model that can be simulated, and what each can say of itself: its measures, exact values, loads
//! and caveats.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::ar1::Ar1;
use super::command::Command;
use super::ctmc::{Ctmc, Reward};
use super::custom::Custom;
use super::measure_name::{EVER, MeasureName};
use super::network::{Network, OVERTIME};
use super::process::ProcessModel;
use super::queue::{InitialWait, Queue};
use super::recording::Recording;
use crate::error::Result;

/// Waits obey a central limit theorem only if service times have moments beyond this order.
const MOMENTS_FOR_A_LIMIT_THEOREM: f64 = 4.0;

/// A system to simulate.
#[derive(Debug, Clone)]
pub enum Model {
    Queue(Queue),
    Network(Network),
    Process(Arc<ProcessModel>),
    Ctmc(Ctmc),
    Ar1(Ar1),
    Recorded(Arc<Recording>),
    Command(Command),
    Custom(Arc<dyn Custom>),
}

/// A measure that a model offers.
#[derive(Debug, Clone, PartialEq)]
pub struct Offered {
    pub name: String,
    /// Whether the measure is estimated when the config lists none.
    pub by_default: bool,
}

fn offered_by(model: &ProcessModel) -> Vec<Offered> {
    let own = model
        .measures
        .iter()
        .map(|measure| (measure.name.clone(), measure.by_default));
    let all = own.chain([(OVERTIME.into(), false)]);
    all.map(|(name, by_default)| Offered { name, by_default })
        .collect()
}

impl Model {
    pub fn kind(&self) -> &'static str {
        match self {
            Model::Queue(_) => "queue",
            Model::Network(_) => "network",
            Model::Process(_) => "process",
            Model::Ctmc(_) => "ctmc",
            Model::Ar1(_) => "ar1",
            Model::Recorded(_) => "recorded",
            Model::Command(_) => "command",
            Model::Custom(_) => "custom",
        }
    }

    /// The length of the model's repeating timetable, if it has one.
    pub fn period(&self) -> Option<f64> {
        match self {
            Model::Network(network) => network.period,
            Model::Process(model) => model.program.setting.period,
            _ => None,
        }
    }

    pub fn has_jobs(&self) -> bool {
        matches!(self, Model::Queue(_) | Model::Network(_))
    }

    /// Takes the name of a measure apart by the rules of this kind of model. The model may lack that measure.
    pub fn measure_name(&self, name: &str) -> MeasureName {
        // A user may call a measure "x.ever", and that is then a mean.
        let Some(event) = name.strip_suffix(EVER).filter(|_| !self.user_named(name)) else {
            return self.name_without_ever(name);
        };
        let event = match self {
            Model::Ctmc(chain) => MeasureName::of_mean(chain.measure_for(event)),
            _ => self.name_without_ever(event),
        };
        MeasureName::ever(name, event)
    }

    /// Whether the model's author has called a measure `name`.
    fn user_named(&self, name: &str) -> bool {
        match self {
            Model::Queue(_) | Model::Network(_) => false,
            Model::Process(model) => model.measure(name).is_some(),
            Model::Ctmc(chain) => chain.rewards.iter().any(|reward| reward.name == name),
            _ => self.measures().iter().any(|known| known.name == name),
        }
    }

    fn name_without_ever(&self, name: &str) -> MeasureName {
        match self {
            Model::Queue(_) | Model::Network(_) => MeasureName::of_jobs(name),
            Model::Process(model) => model.measure_name(name),
            // An outside program may itself call a measure "wait.p95", and that is then a mean.
            Model::Command(command) if !command.measures.iter().any(|known| known == name) => {
                MeasureName::with_any_base(name)
            }
            _ => MeasureName::of_mean(name),
        }
    }

    /// [`Model::measure_name`] for each of `names`.
    pub fn measure_names(&self, names: &[impl AsRef<str>]) -> Vec<MeasureName> {
        let parse = |name| self.measure_name(name);
        names.iter().map(AsRef::as_ref).map(parse).collect()
    }

    pub fn measures(&self) -> Vec<Offered> {
        let only = |name: &str| {
            vec![Offered {
                name: name.into(),
                by_default: true,
            }]
        };
        match self {
            Model::Queue(_) => only("wait"),
            Model::Ar1(_) => only("value"),
            Model::Recorded(recording) => only(&recording.name),
            Model::Command(command) => command
                .measures
                .iter()
                .flat_map(|name| only(name))
                .collect(),
            Model::Custom(model) => model
                .measures()
                .iter()
                .flat_map(|name| only(name))
                .collect(),
            Model::Process(model) => offered_by(model),
            Model::Network(network) => network
                .measures()
                .into_iter()
                .map(|m| Offered {
                    name: m.name,
                    by_default: m.by_default,
                })
                .collect(),
            Model::Ctmc(chain) => {
                let by_default =
                    |index: usize| chain.rewards.is_empty() || index < chain.rewards.len();
                let offer = |(index, reward): (usize, Reward)| Offered {
                    name: reward.name,
                    by_default: by_default(index),
                };
                chain
                    .measures()
                    .into_iter()
                    .enumerate()
                    .map(offer)
                    .collect()
            }
        }
    }

    /// What to simulate for the steady state. Refuses a model that is seen to have none, or several.
    pub fn for_steady_state(self) -> Result<Model> {
        match &self {
            Model::Queue(queue) => queue.check_steady_state()?,
            Model::Network(network) => network.check_steady_state()?,
            Model::Ctmc(chain) => return chain.closed_class().map(Model::Ctmc),
            _ => {}
        }
        Ok(self)
    }

    /// For each of `measures`: its value, if the model is such that it can have no other at any time.
    pub fn constants(&self, measures: &[MeasureName]) -> Vec<Option<f64>> {
        match self {
            Model::Ctmc(chain) => chain.constants(measures),
            _ => vec![None; measures.len()],
        }
    }

    /// The steady-state value of each of `measures`, where it is known.
    pub fn exact(&self, measures: &[MeasureName]) -> Vec<Option<f64>> {
        let known: HashMap<String, f64> = match self {
            Model::Queue(queue) => {
                return measures
                    .iter()
                    .map(|name| queue.exact(name.statistic()))
                    .collect();
            }
            Model::Process(_) | Model::Recorded(_) | Model::Command(_) | Model::Custom(_) => {
                HashMap::new()
            }
            Model::Ar1(process) => [("value".into(), process.mean)].into(),
            Model::Network(network) => network.exact_values_and(measures),
            Model::Ctmc(chain) => chain.stationary_law().map_or_else(HashMap::new, |law| {
                let mean = |reward: &Reward| {
                    reward
                        .values
                        .iter()
                        .fold(0.0, |sum, &(state, value)| sum + law[state] * value)
                };
                chain
                    .measures()
                    .iter()
                    .map(|reward| (reward.name.clone(), mean(reward)))
                    .collect()
            }),
        };
        measures
            .iter()
            .map(|name| known.get(name.as_str()).copied())
            .collect()
    }

    /// A queue or a network, as a network whose long run is the same.
    pub fn steady_network(&self) -> Option<Cow<'_, Network>> {
        match self {
            Model::Network(network) => Some(Cow::Borrowed(network)),
            Model::Queue(queue) => {
                let from_empty = Queue {
                    initial_wait: InitialWait::Fixed(0.0),
                    ..queue.clone()
                };
                from_empty.as_network().ok().map(Cow::Owned)
            }
            _ => None,
        }
    }

    /// The work offered to each server of each station, where it is known.
    pub fn loads(&self) -> Vec<(String, f64)> {
        match self {
            Model::Queue(queue) => vec![("queue".into(), queue.load())],
            Model::Network(network) => network.loads(),
            _ => Vec::new(),
        }
    }

    /// What the user should know of this model before trusting any interval.
    pub fn caveats(&self) -> Vec<String> {
        let (heaviest_service, mut caveats) = match self {
            Model::Queue(queue) => (queue.service.tail_index(), Vec::new()),
            Model::Network(network) => {
                let breakdowns = network
                    .stations
                    .iter()
                    .filter_map(|station| station.breakdown.as_ref());
                let services = network
                    .cells
                    .iter()
                    .flat_map(|cell| cell.service_by_load.iter().chain([&cell.service]));
                let indices = services
                    .chain(breakdowns.map(|breakdown| &breakdown.repair))
                    .map(|law| law.tail_index());
                (indices.fold(f64::INFINITY, f64::min), network.caveats())
            }
            Model::Custom(model) => (f64::INFINITY, model.caveats()),
            _ => (f64::INFINITY, Vec::new()),
        };
        caveats.extend((heaviest_service <= MOMENTS_FOR_A_LIMIT_THEOREM).then(|| {
            format!(
                "a Pareto service time of shape {heaviest_service} has no fourth moment, so the waits behind it obey \
                 no central limit theorem and their intervals cover too rarely"
            )
        }));
        caveats
    }
}
