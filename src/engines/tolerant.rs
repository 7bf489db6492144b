//! An engine whose replications stop instead of failing the run.
//!
//! A far start may deadlock where the given one never would. A block that has failed reports no more totals.

use super::engine::{Engine, Ensemble};
use super::layout::{Layout, Totals};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::saved;

pub struct Tolerant(pub Box<dyn Engine>);

/// `None` once it has failed.
struct Survivors<'a>(Option<Box<dyn Ensemble + 'a>>);

impl Engine for Tolerant {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn layout(&self) -> &Layout {
        self.0.layout()
    }

    fn lanes(&self) -> usize {
        self.0.lanes()
    }

    fn events_per(&self, unit: Unit) -> f64 {
        self.0.events_per(unit)
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Survivors(self.0.start(streams).ok())))
    }

    fn restore(&self, bytes: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let alive: bool = saved::read(bytes)?;
        let ensemble = alive.then(|| self.0.restore(bytes)).transpose()?;
        Ok(Box::new(Survivors(ensemble)))
    }
}

impl Ensemble for Survivors<'_> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        self.0
            .take_if(|ensemble| ensemble.advance(span, totals).is_err());
        Ok(())
    }

    fn reseed(&mut self, streams: &[Stream]) {
        if let Some(ensemble) = &mut self.0 {
            ensemble.reseed(streams);
        }
    }

    fn save(&self, out: &mut Vec<u8>) {
        saved::write(&self.0.is_some(), out);
        if let Some(ensemble) = &self.0 {
            ensemble.save(out);
        }
    }
}
