//! Advance replications, and report what each accumulated on the way.

mod ar1;
mod budget;
mod chain;
mod events;
mod layout;
mod lindley;
mod markov;
mod projection;
mod serial;
#[cfg(test)]
mod tests;

pub use budget::Budgeted;
pub use layout::{CUSTOMERS, EVENTS, Layout, Measure, TIME, Totals};

use serial::Serial;

use crate::error::{Result, require};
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
    /// The event engine is wanted even where a faster one would do.
    pub force_events: bool,
    /// Times per job must be those of real jobs. Little's law holds only in the long run.
    pub follow_jobs: bool,
    /// How many jobs a network may gain.
    pub most_jobs: u64,
}

/// The fastest engine that can simulate `model`.
pub fn select(model: &Model, request: &Request) -> Result<Box<dyn Engine>> {
    let has_jobs = matches!(model, Model::Queue(_) | Model::Network(_));
    require!(has_jobs || !request.force_events, "run.engine = \"events\" is for queues and networks");
    Ok(match model {
        Model::Queue(queue) if request.force_events => {
            let names: Vec<String> = request.measures.iter().map(|name| format!("queue.{name}")).collect();
            let engine = events::Events::new(&queue.as_network()?, &Request { measures: &names, ..request.clone() });
            Box::new(Serial(engine.renamed(request.measures)))
        }
        Model::Queue(queue) => Box::new(lindley::Lindley::new(queue, request)),
        Model::Network(network) => {
            let suits_lanes = network.is_markovian() && markov::Markov::routes(network) <= markov::MOST_ROUTES;
            match suits_lanes && !request.force_events && !request.follow_jobs {
                true => Box::new(markov::Markov::new(network, request)),
                false => Box::new(Serial(events::Events::new(network, request))),
            }
        }
        Model::Ctmc(chain) => Box::new(Serial(chain::Chain::new(chain, request))),
        Model::Ar1(process) => Box::new(Serial(ar1::Autoregression::new(process, request))),
    })
}

#[cfg(test)]
impl<'a> Request<'a> {
    fn of(measures: &'a [String], simd: SimdLevel) -> Self {
        Request { measures, simd, separate_sources: true, force_events: false, follow_jobs: false, most_jobs: 200_000 }
    }
}
