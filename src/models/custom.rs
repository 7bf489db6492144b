//! The interface for a model written in Rust, and its form with the type erased.

use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Result, bad_input};
use crate::random::Random;
use crate::wire;

/// A process to simulate. A value is the state of one replication; it is serialised into checkpoints.
///
/// All randomness must come from the [`Random`] that is passed in. Then the same seed gives the same
/// result on any number of ranks, and across a stop and resume.
pub trait Model: Serialize + DeserializeOwned + 'static {
    /// What the config's `[model]` table is read into.
    type Parameters: DeserializeOwned + Send + Sync;

    /// The names of the quantities whose long-run means are wanted.
    const MEASURES: &'static [&'static str];

    /// The initial state. An error here is reported as bad input.
    fn new(parameters: &Self::Parameters, random: &mut Random) -> Result<Self, String>;

    /// Simulates one step, such as a customer or a day. A step counts as one event and one customer.
    fn step(
        &mut self,
        parameters: &Self::Parameters,
        random: &mut Random,
        observations: &mut Observations,
    );
}

/// Takes what a step observes. A measure is named by its place in [`Model::MEASURES`].
pub struct Observations {
    /// By measure, the weighted sum and the weight.
    pub(crate) totals: Vec<[f64; 2]>,
    pub(crate) time: f64,
    pub(crate) steps: f64,
    unknown: Option<usize>,
}

impl Observations {
    pub(crate) fn new(measures: usize) -> Observations {
        Observations {
            totals: vec![[0.0; 2]; measures],
            time: 0.0,
            steps: 0.0,
            unknown: None,
        }
    }

    /// One value of a mean per item, such as a customer's wait.
    pub fn record(&mut self, measure: usize, value: f64) {
        self.record_weighted(measure, value, 1.0);
    }

    /// One value of a weighted mean. For a time average, the weight is how long the value held.
    pub fn record_weighted(&mut self, measure: usize, value: f64, weight: f64) {
        match self.totals.get_mut(measure) {
            Some([sum, total]) => (*sum, *total) = (*sum + value * weight, *total + weight),
            None => self.unknown = Some(measure),
        }
    }

    /// Advances the model's clock. It is needed only for lengths given in `time`.
    pub fn elapse(&mut self, time: f64) {
        self.time += time;
    }
}

/// A [`Model`] with its parameters, whose states are bytes.
pub trait Custom: Send + Sync {
    fn measures(&self) -> &'static [&'static str];

    fn start(&self, random: &mut Random) -> Result<Vec<u8>>;

    /// Steps until there have been `steps`, or `time` has elapsed.
    fn advance(
        &self,
        state: &mut Vec<u8>,
        random: &mut Random,
        steps: f64,
        time: f64,
    ) -> Result<Observations>;
}

impl std::fmt::Debug for dyn Custom {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.measures().fmt(formatter)
    }
}

pub struct Parameterised<M: Model>(pub M::Parameters, pub PhantomData<fn() -> M>);

impl<M: Model> Custom for Parameterised<M> {
    fn measures(&self) -> &'static [&'static str] {
        M::MEASURES
    }

    fn start(&self, random: &mut Random) -> Result<Vec<u8>> {
        M::new(&self.0, random)
            .map(|state| wire::encode(&state))
            .map_err(|problem| bad_input!("{problem}"))
    }

    fn advance(
        &self,
        state: &mut Vec<u8>,
        random: &mut Random,
        steps: f64,
        time: f64,
    ) -> Result<Observations> {
        let mut model = wire::decode::<M>(state)?;
        let mut seen = Observations::new(M::MEASURES.len());
        while seen.steps < steps && seen.time < time {
            model.step(&self.0, random, &mut seen);
            seen.steps += 1.0;
        }
        *state = wire::encode(&model);
        match (
            seen.unknown,
            seen.totals
                .iter()
                .position(|[sum, weight]| !(sum + weight).is_finite()),
        ) {
            (Some(place), _) => Err(bad_input!(
                "the model recorded measure {place}, but has only {}",
                M::MEASURES.len()
            )),
            (_, Some(place)) => Err(bad_input!(
                "the model recorded a value of {} that is not finite",
                M::MEASURES[place]
            )),
            _ => Ok(seen),
        }
    }
}
