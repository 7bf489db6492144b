//! Gives the slots of a horizon to an engine that knows nothing of them.

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{Layout, Totals, add_row};
use super::slots::Slots;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::saved;

pub struct Sliced {
    inner: Box<dyn Engine>,
    horizon: Span,
    slots: Slots,
    layout: Layout,
}

struct Slices<'a> {
    engine: &'a Sliced,
    ensemble: Box<dyn Ensemble + 'a>,
    /// Of the horizon.
    passed: f64,
}

impl Sliced {
    pub fn new(inner: Box<dyn Engine>, horizon: Span, count: usize) -> Sliced {
        let mut layout = inner.layout().clone();
        let slots = Slots::add_to(&mut layout, inner.layout(), count);
        Sliced {
            inner,
            horizon,
            slots,
            layout,
        }
    }
}

impl Engine for Sliced {
    fn name(&self) -> &'static str {
        self.inner.name()
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn lanes(&self) -> usize {
        self.inner.lanes()
    }

    fn runs_programs(&self) -> bool {
        self.inner.runs_programs()
    }

    fn largest_block(&self) -> u64 {
        self.inner.largest_block()
    }

    fn events_per_piece(&self) -> f64 {
        self.inner.events_per_piece()
    }

    fn events_per(&self, unit: Unit) -> f64 {
        self.inner.events_per(unit)
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Slices {
            engine: self,
            ensemble: self.inner.start(streams)?,
            passed: 0.0,
        }))
    }

    fn restore(&self, bytes: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let passed = saved::read(bytes)?;
        Ok(Box::new(Slices {
            engine: self,
            ensemble: self.inner.restore(bytes)?,
            passed,
        }))
    }
}

impl Ensemble for Slices<'_> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let Sliced {
            inner,
            horizon,
            slots,
            ..
        } = self.engine;
        for (slot, part) in slots.cut(*horizon, self.passed, span) {
            let mut own = Totals::zeros(totals.rows().len(), inner.layout().columns);
            self.ensemble.advance(part, &mut own)?;
            for (row, own) in totals.rows_mut().zip(own.rows()) {
                add_row(row, own);
                add_row(slots.of(slot, row), own);
            }
        }
        self.passed += span.amount;
        Ok(())
    }

    fn replay_some(&mut self) -> Result<bool> {
        self.ensemble.replay_some()
    }

    fn reseed(&mut self, streams: &[Stream]) {
        self.ensemble.reseed(streams);
    }

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        self.ensemble.early_outputs()
    }

    fn save(&self, out: &mut Vec<u8>) {
        saved::write(&self.passed, out);
        self.ensemble.save(out);
    }
}
