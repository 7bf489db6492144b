//! Simulates the autoregressive process AR(1). One step counts as an event, a customer and a unit of time.

use serde::{Deserialize, Serialize};

use super::layout::{CUSTOMERS, EVENTS, Layout, TIME};
use super::profile::Profile;
use super::request::Request;
use super::system::{Capabilities, System};
use crate::error::Result;
use crate::models::{Ar1, FarStarts, Span};
use crate::random::{Feed, Sampler, Stream};

/// The engine for an AR(1) model.
pub struct Autoregression {
    model: Ar1,
    normal: Sampler,
    layout: Layout,
    value_column: usize,
    /// Other initial values for every second replication, in the runs that test the warm-up.
    far_starts: FarStarts,
}

/// The state of one replication.
#[derive(Serialize, Deserialize)]
pub struct State {
    noise: Feed,
    /// The next value, less the mean.
    deviation: f64,
    /// The fraction of a step that is left over from earlier lengths in time, which need not be whole numbers.
    credit: f64,
}

impl Autoregression {
    pub fn new(model: &Ar1, request: &Request) -> Autoregression {
        let mut layout = Layout::default();
        let value_column = layout.add_column();
        request
            .measures
            .iter()
            .for_each(|name| layout.add_measure(name, value_column, CUSTOMERS).shift = model.mean);
        Autoregression {
            model: model.clone(),
            far_starts: request.far_starts.clone(),
            normal: Sampler::normal(request.simd),
            layout,
            value_column,
        }
    }
}

impl System for Autoregression {
    const NAME: &'static str = "ar1";
    const CAPABILITIES: Capabilities<Self> = Capabilities::NONE;

    type State = State;

    fn profile(&self) -> Profile {
        Profile::new(Self::NAME, &self.layout, 1, |_| 1.0)
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        let mut noise = Feed::new(stream.substream(0));
        let stationary = self.model.stationary_sd() * noise.draw(&self.normal);
        let far = self.far_starts.of(stream.replication).map(|value| value[0]);
        let initial = far.or(self.model.initial);
        Ok(State {
            noise,
            deviation: initial.map_or(stationary, |value| value - self.model.mean),
            credit: 0.0,
        })
    }

    fn reseed(&self, state: &mut State, stream: &Stream) {
        state.noise = Feed::new(stream.substream(0));
        // A fresh replication spends its first draw on its start.
        state.noise.draw(&self.normal);
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let steps = (state.credit + span.amount).floor();
        state.credit += span.amount - steps;
        let mut sum = 0.0;
        for _ in 0..steps as u64 {
            sum += state.deviation;
            state.deviation =
                self.model.phi * state.deviation + self.model.sd * state.noise.draw(&self.normal);
        }
        [EVENTS, CUSTOMERS, TIME]
            .into_iter()
            .for_each(|clock| totals[clock] += steps);
        totals[self.value_column] += sum + steps * self.model.mean;
        Ok(())
    }
}
