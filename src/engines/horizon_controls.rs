//! Wraps an engine so that the control variates of a horizon can depend on the time of day.
//!
//! A control variate is a sum of (random input − its mean) × (a function of the state, such as a queue length). An input
//! late in the horizon has less time to act than an early one, so one coefficient does not suit both. The horizon is
//! therefore cut into equal parts, and each control gets copies of the form Σ (middle of the part / horizon)^k × (its
//! sum over that part). Time slots get the sums of their own parts. Each part's sums have a mean of zero, so all these
//! do too.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{Layout, Totals, WEIGHTED_COPIES, WithinHorizon};
use super::profile::Profile;
use super::slot_controls::SlotControls;
use super::splitting_levels::SplittingLevels;
use super::timeline::Timeline;
use crate::error::Result;
use crate::models::Span;
use crate::random::Stream;
use crate::saved;

/// The number of parts, before it is rounded up to a multiple of the slots. More would cut the variance too little to
/// pay for their time.
const FEWEST_PARTS: usize = 8;
/// The powers k. The fit subtracts the copies from the plain sum, which gives an effect that falls with time. With 1 it
/// falls all through the horizon, as where the relaxation time is long. With 6 it falls only near the end.
const POWERS: [u32; WEIGHTED_COPIES] = [1, 6];

/// An engine whose control variates are also weighted by time, and kept for each time slot.
pub struct HorizonControls {
    inner: Box<dyn Engine>,
    timeline: Timeline,
    /// The columns that the engine inside fills. Their weighted copies follow them.
    sums: Range<usize>,
    copy_count: usize,
    slot_controls: Option<SlotControls>,
    parts: usize,
    parts_in_a_slot: usize,
    layout: Layout,
}

/// Some replications in progress.
struct EnsembleInParts<'a> {
    engine: &'a HorizonControls,
    ensemble: Box<dyn Ensemble + 'a>,
    progress: Progress,
}

/// What a checkpoint holds beside the replications of the engine inside.
#[derive(Serialize, Deserialize)]
struct Progress {
    /// The position on the timeline.
    position: f64,
    has_dropped_controls: bool,
}

impl HorizonControls {
    /// Wraps `inner` if it has control variates, and otherwise returns it as it is. `slots` may be zero.
    pub fn around(inner: Box<dyn Engine>, timeline: Timeline, slots: usize) -> Box<dyn Engine> {
        let mut layout = inner.profile().layout;
        let Some(WithinHorizon {
            columns,
            has_weighted_copies,
        }) = layout.within_horizon.take()
        else {
            return inner;
        };
        let parts_in_a_slot = match has_weighted_copies {
            true => FEWEST_PARTS.div_ceil(slots.max(1)),
            false => 1,
        };
        Box::new(HorizonControls {
            inner,
            timeline,
            slot_controls: SlotControls::new(columns.clone(), slots, &mut layout),
            sums: columns,
            copy_count: usize::from(has_weighted_copies) * WEIGHTED_COPIES,
            parts: parts_in_a_slot * slots.max(1),
            parts_in_a_slot,
            layout,
        })
    }

    /// Adds `sign` times the running totals of the sums to the other columns that `part` counts in. A call with −1 before
    /// the part is simulated, and one with 1 after, leave them with what the part added.
    fn add_running_totals(&self, part: usize, sign: f64, totals: &mut Totals) {
        let middle = (part as f64 + 0.5) / self.parts as f64;
        // `powi` may round differently on each platform.
        let weights = POWERS.map(|power| (0..power).fold(sign, |product, _| product * middle));
        for row in totals.rows_mut() {
            let (sums, copies) = row[self.sums.start..].split_at_mut(self.sums.len());
            for (copy, weight) in copies
                .chunks_exact_mut(sums.len())
                .zip(&weights[..self.copy_count])
            {
                for (total, sum) in copy.iter_mut().zip(&*sums) {
                    *total += weight * sum;
                }
            }
            if let Some(slot_controls) = &self.slot_controls {
                slot_controls.add_whole_run(part / self.parts_in_a_slot, sign, row);
            }
        }
    }
}

impl Engine for HorizonControls {
    fn profile(&self) -> Profile {
        Profile {
            layout: self.layout.clone(),
            // Dropping them always saves the cutting into parts, even if the engine inside saves nothing.
            can_drop_controls: true,
            ..self.inner.profile()
        }
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(EnsembleInParts {
            engine: self,
            ensemble: self.inner.start(streams)?,
            progress: Progress {
                position: self.timeline.start(),
                has_dropped_controls: false,
            },
        }))
    }

    fn restore(&self, bytes: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let progress = saved::read(bytes)?;
        Ok(Box::new(EnsembleInParts {
            engine: self,
            ensemble: self.inner.restore(bytes)?,
            progress,
        }))
    }
}

impl Ensemble for EnsembleInParts<'_> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let engine = self.engine;
        let position = self.progress.position;
        self.progress.position = engine.timeline.after(position, span);
        if Timeline::is_in_warmup(position) || self.progress.has_dropped_controls {
            return self.ensemble.advance(span, totals);
        }
        for (part, stretch) in engine.timeline.cut(engine.parts, position, span) {
            engine.add_running_totals(part, -1.0, totals);
            self.ensemble.advance(stretch, totals)?;
            engine.add_running_totals(part, 1.0, totals);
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
        self.progress.has_dropped_controls = true;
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
        saved::write(&self.progress, out);
        self.ensemble.save(out);
    }
}
