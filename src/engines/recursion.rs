//! Makes an engine out of a queueing recursion, which advances eight replications in a SIMD vector from one
//! customer to the next.
//!
//! A recursion uses its random numbers differently from the event engine, and released results must not change. So it
//! serves only a run whose one method is `auto`, with an `analysis.controls_version` of 2 or more.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::engine::{Engine, Ensemble, LaneEnsemble, restore_states, save_states};
use super::layout::{Layout, Totals};
use super::profile::Profile;
use super::request::Request;
use crate::config::ControlsVersion;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::random::simd::LANES;

/// A model whose state can be advanced customer by customer, with no event list.
pub trait Recursion: Sync {
    const NAME: &'static str;

    type State: Send + Serialize + DeserializeOwned;

    fn layout(&self) -> &Layout;

    /// Roughly how many events one `unit` takes. A length in events or in time becomes the customers that it holds on
    /// average.
    fn events_per(&self, unit: Unit) -> f64;

    fn start(&self, stream: &Stream) -> Self::State;

    fn reseed(&self, state: &mut Self::State, stream: &Stream);

    /// Advances at most eight `states` by `customers`, and adds to each one's row of totals.
    fn advance(
        &self,
        states: &mut [Self::State],
        customers: u64,
        rows: &mut [&mut [f64]],
    ) -> Result<()>;
}

/// Whether a recursion can give all that `request` asks for.
pub fn may_serve(request: &Request) -> bool {
    // Single jobs, regeneration cycles, horizons and estimates by time slot all need the event engine.
    let needs_events = request.force_events
        || request.follow_jobs
        || request.cycles
        || request.horizon.is_some()
        || request.slots > 0;
    request.controls >= Some(ControlsVersion::Second) && !needs_events && !request.few_replications
}

/// The engine for the recursion `R`.
pub struct InLanes<R>(pub R);

/// Some replications in progress.
struct Replications<'a, R: Recursion> {
    recursion: &'a R,
    states: Vec<R::State>,
}

impl<R: Recursion> Engine for InLanes<R> {
    fn profile(&self) -> Profile {
        Profile::new(R::NAME, self.0.layout(), LANES, |unit| {
            self.0.events_per(unit)
        })
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let states = streams.iter().map(|stream| self.0.start(stream)).collect();
        Ok(Box::new(Replications {
            recursion: &self.0,
            states,
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Replications {
            recursion: &self.0,
            states: restore_states(R::NAME, saved)?,
        }))
    }
}

impl<R: Recursion> LaneEnsemble for Replications<'_, R> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let events = span.amount * self.recursion.events_per(span.unit);
        let customers = (events / self.recursion.events_per(Unit::Customers)).round() as u64;
        let mut rows: Vec<&mut [f64]> = totals.rows_mut().collect();
        for (states, rows) in self.states.chunks_mut(LANES).zip(rows.chunks_mut(LANES)) {
            self.recursion.advance(states, customers, rows)?;
        }
        Ok(())
    }

    fn reseed(&mut self, streams: &[Stream]) {
        for (state, stream) in self.states.iter_mut().zip(streams) {
            self.recursion.reseed(state, stream);
        }
    }

    fn save(&self, out: &mut Vec<u8>) {
        save_states(R::NAME, &self.states, out);
    }
}
