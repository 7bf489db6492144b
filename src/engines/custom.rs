//! The engine for a model that a user has written in Rust. It calls the model's `step` again and again.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::engine::STALLED;
use super::layout::{CUSTOMERS, EVENTS, Layout, TIME};
use super::profile::Profile;
use super::request::Request;
use super::system::{Capabilities, System};
use super::timeline::Timeline;
use crate::error::{Result, require};
use crate::models::custom::{Observations, Stretch};
use crate::models::{Custom, Span, Unit};
use crate::random::{Feed, Random, Sampler, Stream, Streams};

/// The steps between two chances to stop. They are few, since a user's step may be slow.
const STEPS_BETWEEN_PAUSES: f64 = 65_536.0;

/// This many steps are enough to show how many steps a unit of simulated time takes, and too few to be felt.
const TRIAL_STEPS: f64 = 256.0;

/// Two times that differ by less than this fraction of the horizon are the same, so that ten steps of 0.1 reach 1.
const ROUNDING: f64 = 1e-10;

/// The engine for a Rust model.
pub struct Stepper {
    model: Arc<dyn Custom>,
    samplers: Vec<Sampler>,
    layout: Layout,
    /// For each measure that is asked for, its place among the model's.
    places: Vec<usize>,
    steps_per_time: f64,
    /// The time at which the horizon of a terminating run ends, if it is given in time.
    horizon: Option<f64>,
}

/// The state of one replication.
#[derive(Serialize, Deserialize)]
pub struct State {
    #[serde(with = "serde_bytes")]
    model: Vec<u8>,
    /// The buffered random streams that the model draws from.
    feeds: Vec<Feed>,
    /// How far the last step reached past the simulated time that was asked for.
    overrun: f64,
    /// For each of the model's measures that is a time average, its value during the overrun. Kept only within a horizon.
    #[serde(default)]
    during_overrun: Vec<Option<f64>>,
}

impl State {
    /// Makes the time averages in `seen` cover just a stretch of this `length`. They gain the part of an earlier step
    /// that reaches into it, and lose the `overrun` of its own last step.
    fn split_at_the_ends(
        &mut self,
        seen: &mut Observations,
        length: f64,
        overrun: f64,
        rounding: f64,
    ) {
        let add = |totals: &mut [[f64; 2]], averages: &[Option<f64>], time: f64| {
            for ([sum, weight], average) in totals.iter_mut().zip(averages) {
                if let Some(average) = average {
                    *sum += average * time;
                    *weight += time;
                }
            }
        };
        add(
            &mut seen.totals,
            &self.during_overrun,
            self.overrun.min(length),
        );
        if seen.steps > 0.0 {
            self.during_overrun.clear();
            if overrun > rounding {
                self.during_overrun = std::mem::take(&mut seen.last_time_averages);
                add(&mut seen.totals, &self.during_overrun, -overrun);
            }
        }
    }
}

impl Stepper {
    /// Runs a few steps, which show bad parameters early and measure the steps in a unit of time.
    pub fn new(model: &Arc<dyn Custom>, request: &Request) -> Result<Stepper> {
        let places = request
            .measures
            .iter()
            .filter_map(|name| {
                model
                    .measures()
                    .iter()
                    .position(|known| *known == name.as_str())
            })
            .collect();
        let layout = Layout::of_weighted_means(request.measures);
        let mut stepper = Stepper {
            model: Arc::clone(model),
            samplers: Random::samplers(model.laws(), request.simd),
            layout,
            places,
            steps_per_time: 1.0,
            horizon: Timeline::of(request)
                .map(|timeline| timeline.length())
                .filter(|span| span.unit == Unit::Time)
                .map(|span| span.amount),
        };
        let mut totals = vec![0.0; stepper.layout.columns];
        let stream = Streams::new(0)
            .starting_at(0)
            .next()
            .expect("streams never end");
        stepper.advance(
            &mut stepper.start(&stream)?,
            Span {
                unit: Unit::Events,
                amount: TRIAL_STEPS,
            },
            &mut totals,
        )?;
        stepper.steps_per_time = if totals[TIME] > 0.0 {
            TRIAL_STEPS / totals[TIME]
        } else {
            1.0
        };
        Ok(stepper)
    }
}

impl System for Stepper {
    const NAME: &'static str = "custom";
    const CAPABILITIES: Capabilities<Self> = Capabilities::NONE;

    type State = State;

    fn profile(&self) -> Profile {
        let events_per = |unit| match unit {
            Unit::Time => self.steps_per_time,
            _ => 1.0,
        };
        Profile {
            events_between_pauses: STEPS_BETWEEN_PAUSES,
            ..Profile::new(Self::NAME, &self.layout, 1, events_per)
        }
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        let mut feeds = Random::feeds(&self.samplers, stream);
        Ok(State {
            model: self.model.start(&mut Random {
                feeds: &mut feeds,
                samplers: &self.samplers,
            })?,
            feeds,
            overrun: 0.0,
            during_overrun: Vec::new(),
        })
    }

    fn reseed(&self, state: &mut State, stream: &Stream) {
        state.feeds = Random::feeds(&self.samplers, stream);
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let timed = span.unit == Unit::Time;
        let (steps, time) = if timed {
            (STALLED as f64, span.amount - state.overrun)
        } else {
            (span.amount, f64::INFINITY)
        };
        let rounding = self.horizon.map_or(0.0, |horizon| ROUNDING * horizon);
        let stretch = Stretch {
            steps,
            time: time - rounding,
            splits_last_step: timed && self.horizon.is_some(),
        };
        let mut seen = self.model.advance(
            &mut state.model,
            &mut Random {
                feeds: &mut state.feeds,
                samplers: &self.samplers,
            },
            stretch,
        )?;
        require!(
            !timed || seen.time >= stretch.time,
            "the model's clock does not advance; call Observations::elapse, or give the length in events"
        );
        let overrun = if timed { seen.time - time } else { 0.0 };
        state.split_at_the_ends(&mut seen, span.amount, overrun, rounding);
        state.overrun = overrun;
        for (measure, &place) in self.layout.measures.iter().zip(&self.places) {
            totals[measure.sum] += seen.totals[place][0];
            totals[measure.weight] += seen.totals[place][1];
        }
        [
            (EVENTS, seen.steps),
            (CUSTOMERS, seen.steps),
            (TIME, seen.time),
        ]
        .into_iter()
        .for_each(|(clock, amount)| totals[clock] += amount);
        Ok(())
    }
}
