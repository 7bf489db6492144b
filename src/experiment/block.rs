//! A few replications on one thread, and the batches they have recorded.

use std::ops::Range;
use std::time::Instant;

use super::round::{EVENTS_PER_SECOND, Step, expected_events};
use crate::engines::{CUSTOMERS, EVENTS, Engine, Ensemble, Totals};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::{Stream, Streams};

/// A long span is cut into pieces of about this many events, between which work can stop.
const EVENTS_PER_PIECE: f64 = 2_097_152.0;

/// Everything that was simulated, deleted or not.
#[derive(Debug, Clone, Copy, Default)]
pub struct Work {
    pub events: f64,
    pub observations: f64,
}

pub struct Block<'e> {
    engine: &'e dyn Engine,
    ensemble: Box<dyn Ensemble + 'e>,
    pub replications: Range<u64>,
    /// The totals of each recorded batch.
    pub series: Vec<Totals>,
    pub work: Work,
}

impl<'e> Block<'e> {
    pub fn start(engine: &'e dyn Engine, streams: Streams, replications: Range<u64>) -> Result<Block<'e>> {
        let count = (replications.end - replications.start) as usize;
        let streams: Vec<Stream> = streams.starting_at(replications.start).take(count).collect();
        Ok(Block { engine, ensemble: engine.start(&streams)?, replications, series: Vec::new(), work: Work::default() })
    }

    pub fn size(&self) -> usize {
        (self.replications.end - self.replications.start) as usize
    }

    /// Takes `steps`, telling `go_on` the expected events of each piece. False if that called a halt.
    pub fn run(&mut self, steps: &[Step], go_on: &dyn Fn(f64) -> bool) -> Result<bool> {
        for step in steps {
            let (Step::Skip(span) | Step::Record(span)) = *step;
            let Some(totals) = self.advance(span, go_on)? else { return Ok(false) };
            self.work.events += totals.column(EVENTS).sum::<f64>();
            self.work.observations += totals.column(CUSTOMERS).sum::<f64>();
            if let Step::Record(_) = step {
                self.series.push(totals);
            }
        }
        Ok(true)
    }

    fn advance(&mut self, span: Span, go_on: &dyn Fn(f64) -> bool) -> Result<Option<Totals>> {
        let mut totals = Totals::zeros(self.size(), self.engine.layout().columns);
        if span.unit == Unit::Seconds {
            return Ok(self.advance_for(span.amount, &mut totals, go_on)?.then_some(totals));
        }
        let events = expected_events(self.engine, span) * self.size() as f64;
        let pieces = (events / EVENTS_PER_PIECE).ceil().max(1.0);
        let edge = |piece: u64| span.unit.round(span.amount * (piece as f64 / pieces));
        for piece in 0..pieces as u64 {
            if !go_on(events / pieces) {
                return Ok(None);
            }
            self.ensemble.advance(Span { amount: edge(piece + 1) - edge(piece), ..span }, &mut totals)?;
        }
        Ok(Some(totals))
    }

    /// Advances by slices of events, which grow until each takes a small part of the time.
    fn advance_for(&mut self, seconds: f64, totals: &mut Totals, go_on: &dyn Fn(f64) -> bool) -> Result<bool> {
        let (started, mut elapsed, mut slice) = (Instant::now(), 0.0, 16.0);
        while elapsed < seconds {
            self.ensemble.advance(Span { unit: Unit::Events, amount: slice }, totals)?;
            let took = started.elapsed().as_secs_f64() - elapsed;
            elapsed += took;
            slice *= if took < (seconds / 50.0).min(0.05) { 2.0 } else { 1.0 };
            if !go_on(took * EVENTS_PER_SECOND * self.size() as f64) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
