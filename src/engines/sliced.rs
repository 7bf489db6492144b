//! Wraps an engine so that each time slot, an equal part of the horizon, gets separate totals.

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{Layout, Totals, add_row};
use super::profile::Profile;
use super::slots::Slots;
use super::splitting_levels::SplittingLevels;
use super::timeline::Timeline;
use crate::error::Result;
use crate::models::Span;
use crate::random::Stream;
use crate::saved;

/// An engine whose totals are also kept for each time slot.
pub struct Sliced {
    inner: Box<dyn Engine>,
    inner_columns: usize,
    timeline: Timeline,
    slots: Slots,
    layout: Layout,
}

/// Some replications in progress, and how far into the horizon they are.
struct Slices<'a> {
    engine: &'a Sliced,
    ensemble: Box<dyn Ensemble + 'a>,
    /// The position on the timeline.
    passed: f64,
}

impl Sliced {
    pub fn new(inner: Box<dyn Engine>, timeline: Timeline, count: usize) -> Sliced {
        let inner_layout = inner.profile().layout;
        let mut layout = inner_layout.clone();
        let slots = Slots::add_to(&mut layout, &without_controls(&inner_layout), count);
        Sliced {
            inner,
            inner_columns: inner_layout.columns,
            timeline,
            slots,
            layout,
        }
    }
}

/// The slots get their control variates from `HorizonControls`. Those of `layout` are its last columns.
fn without_controls(layout: &Layout) -> Layout {
    let mut layout = layout.clone();
    if let Some(controls) = layout.within_horizon.take() {
        layout.columns = controls.columns.start;
        for measure in &mut layout.measures {
            measure.controls = 0..0;
        }
    }
    layout
}

impl Engine for Sliced {
    fn profile(&self) -> Profile {
        Profile {
            layout: self.layout.clone(),
            ..self.inner.profile()
        }
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Slices {
            engine: self,
            ensemble: self.inner.start(streams)?,
            passed: self.timeline.start(),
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
            inner_columns,
            timeline,
            slots,
            ..
        } = self.engine;
        let position = self.passed;
        self.passed = timeline.after(position, span);
        if Timeline::is_in_warmup(position) {
            return self.ensemble.advance(span, totals);
        }
        for (slot, part) in timeline.cut(slots.count, position, span) {
            let mut in_slot = Totals::zeros(totals.rows().len(), *inner_columns);
            self.ensemble.advance(part, &mut in_slot)?;
            for (row, added) in totals.rows_mut().zip(in_slot.rows()) {
                add_row(row, added);
                add_row(slots.of(slot, row), added);
            }
        }
        Ok(())
    }

    fn replay_some(&mut self) -> Result<bool> {
        self.ensemble.replay_some()
    }

    fn reseed(&mut self, streams: &[Stream]) {
        self.ensemble.reseed(streams);
    }

    fn drop_controls(&mut self) {
        self.ensemble.drop_controls();
    }

    fn set_levels(&mut self, levels: &SplittingLevels) {
        self.ensemble.set_levels(levels);
    }

    fn mark_visited(&self, visited: &mut [bool]) {
        self.ensemble.mark_visited(visited);
    }

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        self.ensemble.early_outputs()
    }

    fn save(&self, out: &mut Vec<u8>) {
        saved::write(&self.passed, out);
        self.ensemble.save(out);
    }
}
