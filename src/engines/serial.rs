//! Makes an engine of a process that advances one replication at a time.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Engine, Ensemble, Layout, Totals};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::wire;

pub trait Process: Sync {
    const NAME: &'static str;
    const LARGEST_BLOCK: u64 = super::LARGEST_BLOCK;
    const EVENTS_PER_PIECE: f64 = super::EVENTS_PER_PIECE;

    type State: Send + Serialize + DeserializeOwned;

    fn layout(&self) -> &Layout;

    fn events_per(&self, unit: Unit) -> f64;

    fn start(&self, stream: &Stream) -> Result<Self::State>;

    fn advance(&self, state: &mut Self::State, span: Span, totals: &mut [f64]) -> Result<()>;
}

pub struct Serial<P>(pub P);

struct Replications<'a, P: Process> {
    process: &'a P,
    states: Vec<(u64, P::State)>,
}

impl<P: Process> Engine for Serial<P> {
    fn name(&self) -> &'static str {
        P::NAME
    }

    fn layout(&self) -> &Layout {
        self.0.layout()
    }

    fn lanes(&self) -> usize {
        1
    }

    fn largest_block(&self) -> u64 {
        P::LARGEST_BLOCK
    }

    fn events_per_piece(&self) -> f64 {
        P::EVENTS_PER_PIECE
    }

    fn events_per(&self, unit: Unit) -> f64 {
        self.0.events_per(unit)
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let start = |stream: &Stream| Ok((stream.replication, self.0.start(stream)?));
        Ok(Box::new(Replications {
            process: &self.0,
            states: streams.iter().map(start).collect::<Result<_>>()?,
        }))
    }

    fn restore(&self, saved: &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Replications {
            process: &self.0,
            states: wire::decode(saved)?,
        }))
    }
}

impl<P: Process> Ensemble for Replications<'_, P> {
    fn save(&self) -> Vec<u8> {
        wire::encode(&self.states)
    }

    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        self.states
            .iter_mut()
            .zip(totals.rows_mut())
            .try_for_each(|((number, state), row)| {
                self.process
                    .advance(state, span, row)
                    .map_err(|error| error.at(format_args!("replication {number}")))
            })
    }
}
