//! The slow inputs of one model, and what a trial has shown of their effects.
//!
//! A slow input is one that is rare or lasts long, such as a breakdown. A trial forces each to happen a few times, in
//! copies of a replication that are called excursions.

use std::sync::OnceLock;

use crate::engines::Request;
use crate::engines::forcing::{Effect, Trial, can_force};
use crate::models::network::{SlowInput, Timing};
use crate::models::{MeasureName, Model, Network, Unit};

/// Each trial takes time, so only the inputs that could matter most are tried. The others are taken to matter.
const MOST_TRIED: usize = 12;

pub struct SlowInputs {
    /// The model as a network. `None` if it has no slow input.
    pub(super) network: Option<Network>,
    /// The measures, as that network names them.
    pub(super) measures: Vec<MeasureName>,
    /// The inputs, the slowest first.
    pub listed: Vec<SlowInput>,
    /// A rough rate of the model's events.
    pub events_per_time: f64,
    /// The finding for each input. They are worked out when they are first needed.
    pub(super) findings: OnceLock<Vec<Finding>>,
}

#[derive(Debug, Clone, Default)]
pub struct Finding {
    /// The input's effect on the measures. `None` if it is not known, so that the input is taken to matter.
    pub effect: Option<Effect>,
    pub forcing: Option<Forcing>,
}

#[derive(Debug, Clone, Copy)]
pub struct Forcing {
    /// The time from one excursion to the next.
    pub spacing: f64,
    /// The fraction of the effect that is left out, since an input on a timer never happens again within an excursion.
    pub overlap: f64,
}

impl SlowInputs {
    pub fn of(model: &Model, measures: &[MeasureName]) -> SlowInputs {
        let network = model.steady_network();
        let listed = network
            .as_ref()
            .map_or(Vec::new(), |network| network.slow_inputs());
        let network = network
            .filter(|_| !listed.is_empty())
            .map(|network| network.into_owned());
        let in_network = |name: &MeasureName| match model {
            Model::Queue(_) => name.at_station("queue"),
            _ => model.measure_name(name),
        };
        SlowInputs {
            events_per_time: network
                .as_ref()
                .map_or(0.0, |network| network.events_per()(Unit::Time)),
            network,
            measures: measures.iter().map(in_network).collect(),
            listed,
            findings: OnceLock::new(),
        }
    }

    /// Whether one of the inputs is a source of arrivals that is not Poisson.
    pub fn has_a_regular_source(&self) -> bool {
        self.listed.iter().any(|input| {
            matches!(
                input.timing,
                Timing::Renewal {
                    is_a_source: true,
                    ..
                }
            )
        })
    }

    /// The indices of the inputs that a trial can force.
    pub(super) fn to_try(&self) -> Vec<usize> {
        if !self.network.as_ref().is_some_and(can_force) {
            return Vec::new();
        }
        // The waits behind an occurrence add up to about the square of its length.
        let weight = |&index: &usize| {
            self.listed[index].duration_in_services * self.listed[index].duration
                / self.listed[index].interval
        };
        let mut indices = Vec::from_iter(
            (0..self.listed.len()).filter(|&index| self.listed[index].trigger.is_some()),
        );
        indices.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        indices.truncate(MOST_TRIED);
        indices
    }

    /// Forces the inputs at `indices` a few times, and notes their effects in `findings`.
    pub(super) fn trial(
        &self,
        indices: &[usize],
        request: &Request,
        findings: &mut [Finding],
    ) -> Option<Trial> {
        let network = self.network.as_ref().filter(|_| !indices.is_empty())?;
        let inputs: Vec<SlowInput> = indices
            .iter()
            .map(|&index| self.listed[index].clone())
            .collect();
        let request = Request {
            measures: &self.measures,
            ..request.clone()
        };
        let trial = Trial::new(network, &inputs, &request)?;
        for (&index, effect) in indices.iter().zip(&trial.effects) {
            findings[index].effect = effect.clone();
        }
        Some(trial)
    }

    pub fn findings(&self, request: &Request) -> &[Finding] {
        self.findings.get_or_init(|| {
            let mut findings = vec![Finding::default(); self.listed.len()];
            self.trial(&self.to_try(), request, &mut findings);
            findings
        })
    }
}

impl Finding {
    /// The mean time from one occurrence in the run to the next.
    pub fn interval(&self, input: &SlowInput) -> f64 {
        match (self.forcing, &self.effect) {
            (Some(forcing), _) => forcing.spacing,
            (None, Some(effect)) => effect.interval,
            (None, None) => input.interval,
        }
    }

    /// How long a replication that starts without the input takes to reach its steady state with it.
    pub fn settling(&self, input: &SlowInput) -> f64 {
        match (self.forcing, &self.effect) {
            (Some(_), _) => 0.0,
            (None, Some(effect)) => effect.time.max(input.duration),
            (None, None) => input.duration,
        }
    }

    /// The most by which the input moves a measure.
    pub fn bound(&self, measure: usize) -> f64 {
        self.effect
            .as_ref()
            .map_or(f64::INFINITY, |effect| effect.bounds[measure])
    }
}
