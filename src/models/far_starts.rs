//! Chooses the overdispersed starts with which the warm-up is checked, and the measures that show a model's
//! state.
//!
//! A few extra replications (the manual's "twins") record the state. Half start as the config says, and half far from
//! there. When the two halves can no longer be told apart, the start is forgotten.

use std::sync::Arc;

use super::ar1::Ar1;
use super::landmarks;
use super::measure_name::MeasureName;
use super::model::Model;
use super::queue::{InitialWait, Queue};

/// The pairs of extra replications. Each pair has one with the given start and one with a far start.
pub const PAIRS: usize = 8;
/// A far start is this many times a typical queue, or this many standard deviations, from the middle.
const FAR: f64 = 4.0;

/// States to start from. Each is the jobs of each class at each station, or else one wait, value or state of a
/// chain.
#[derive(Debug, Clone, Default)]
pub struct FarStarts(Arc<[Vec<f64>]>);

impl FarStarts {
    /// The far start of `replication`, or `None` if it starts as the config says. Odd replications take the
    /// states in turn.
    pub fn of(&self, replication: u64) -> Option<&[f64]> {
        let is_far = replication % 2 == 1 && !self.0.is_empty();
        is_far.then(|| &self.0[(replication / 2) as usize % self.0.len()][..])
    }
}

/// A model made ready for the check of its start.
pub struct StateModel {
    pub model: Model,
    /// The measures that together show the model's state.
    pub measures: Vec<MeasureName>,
    pub far_starts: FarStarts,
    /// How long the longest services last, in simulated time. Such services are too rare for the few extra replications
    /// to show.
    pub memory: f64,
    /// The simulated time that a run must keep in all, to meet the large values of its inputs.
    pub least_time: f64,
}

/// Returns `None` if the model's state is hidden, or different starts could never agree. `asked` are the run's
/// measures, and `most_jobs` is the limit on the jobs that a network may gain.
pub fn state_model(model: &Model, asked: &[MeasureName], most_jobs: u64) -> Option<StateModel> {
    let least_time = model.time_to_meet_large_values();
    let of = |model: Model, measures: Vec<String>, starts: Vec<Vec<f64>>, memory: f64| StateModel {
        measures: model.measure_names(&measures),
        model,
        far_starts: FarStarts(starts.into()),
        memory,
        least_time,
    };
    Some(match model {
        Model::Queue(queue) => of(
            model.clone(),
            vec!["wait".into()],
            vec![vec![far_wait(queue)]],
            queue.service.memory().max(queue.arrival.correlation_time()),
        ),
        Model::Ar1(process) => of(
            model.clone(),
            vec!["value".into()],
            vec![vec![far_value(process)]],
            0.0,
        ),
        // With nothing random, where its jobs stand may depend on the start for ever.
        Model::Network(network) if !network.is_random() => return None,
        Model::Network(network) => {
            let flows = network.rough_flows();
            let starts = network.far_starts(&flows, PAIRS, FAR, most_jobs);
            of(
                model.clone(),
                network.state_measures(),
                starts,
                network.memory(&flows),
            )
        }
        Model::Ctmc(chain) => {
            let (starts, chain) = landmarks::find(chain, asked, PAIRS);
            let measures = chain
                .rewards
                .iter()
                .map(|reward| reward.name.clone())
                .collect();
            let starts = starts.into_iter().map(|state| vec![state as f64]).collect();
            of(Model::Ctmc(chain), measures, starts, 0.0)
        }
        Model::Process(_) | Model::Recorded(_) | Model::Command(_) | Model::Custom(_) => {
            return None;
        }
    })
}

/// A long wait by Kingman's approximation, or none if the given start is a long one.
fn far_wait(queue: &Queue) -> f64 {
    let variability = (queue.arrival.variability() + queue.service.variability()) / 2.0;
    let long = FAR * queue.service.mean() * (1.0 + variability / (1.0 - queue.load()));
    match queue.initial_wait {
        InitialWait::Fixed(given) if given > long / 2.0 => 0.0,
        // Gaps of infinite variance leave no estimate.
        _ if !long.is_finite() => FAR * queue.service.mean() / (1.0 - queue.load()),
        _ => long,
    }
}

/// A value on the other side of the mean from the given start.
fn far_value(process: &Ar1) -> f64 {
    let given = process.initial.unwrap_or(process.mean) - process.mean;
    process.mean - (FAR * process.stationary_sd()).copysign(given)
}
