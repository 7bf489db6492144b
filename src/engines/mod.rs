//! Advance replications, and report what each accumulated on the way.

mod layout;
mod lindley;

pub use layout::{CUSTOMERS, EVENTS, Layout, Measure, TIME, Totals};

use crate::error::Result;
use crate::models::{Model, Span, Unit};
use crate::random::{SimdLevel, Stream};

/// A model prepared for simulation.
pub trait Engine: Sync {
    fn name(&self) -> &'static str;

    fn layout(&self) -> &Layout;

    /// How many replications advance together at full speed.
    fn lanes(&self) -> usize;

    /// Roughly how many events one unit of a clock takes. It sizes work, and biases nothing.
    fn events_per(&self, unit: Unit) -> f64;

    /// One replication for each stream, in its initial state.
    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>>;
}

/// Replications in progress. The path of each depends on its stream alone.
pub trait Ensemble: Send {
    /// Advances every replication by `span`, and adds what it accumulates to its row of `totals`.
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()>;
}

/// What an engine is asked to provide.
#[derive(Debug, Clone)]
pub struct Request<'a> {
    pub measures: &'a [String],
    pub simd: SimdLevel,
    /// Arrivals and services must be drawn apart, as the time clock needs.
    pub separate_sources: bool,
}

/// The fastest engine that can simulate `model`.
pub fn select(model: &Model, request: &Request) -> Result<Box<dyn Engine>> {
    match model {
        Model::Queue(queue) => Ok(Box::new(lindley::Lindley::new(queue, request))),
    }
}

#[cfg(test)]
impl<'a> Request<'a> {
    fn of(measures: &'a [String], simd: SimdLevel) -> Self {
        Request { measures, simd, separate_sources: true }
    }
}
