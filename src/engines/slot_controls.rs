//! The control variates of time slots, which are the parts of a horizon or of a timetable's period that get their own estimates.
//!
//! Each slot sums (input − its mean) × f(state) for itself. Controls of the form g(end) − g(start) are left out, since
//! their mean is zero only over a whole period.

use std::ops::Range;

use super::layout::Layout;

/// With more columns than this over all slots, a pilot run would hold too much.
const MOST_COLUMNS: usize = 4096;

/// Where the slots' controls are in a row of totals.
pub struct SlotControls {
    first_column: usize,
    /// The columns of the whole run that each slot has a copy of.
    of_whole_run: Range<usize>,
}

impl SlotControls {
    /// Gives each of the `slots`, which `layout` must have already, a copy of the columns `of_whole_run`. `None` if the
    /// slots get no controls.
    pub fn new(
        of_whole_run: Range<usize>,
        slots: usize,
        layout: &mut Layout,
    ) -> Option<SlotControls> {
        let width = of_whole_run.len();
        if !(1..=MOST_COLUMNS).contains(&(slots * width)) {
            return None;
        }
        let first_of_a_slot = layout
            .measures
            .iter()
            .position(|measure| measure.is_of_a_slot)?;
        let first_column = layout.add_columns(slots * width).start;
        let (whole, of_slots) = layout.measures.split_at_mut(first_of_a_slot);
        let by_measure = whole.iter().zip(of_slots.chunks_mut(slots));
        for (_, in_slots) in by_measure.filter(|(whole, _)| !whole.controls.is_empty()) {
            for (slot, measure) in in_slots.iter_mut().enumerate() {
                // A slot inherits its queues, so it also uses the controls of the slot before it, unless it is the first.
                measure.controls = first_column + slot.saturating_sub(1) * width
                    ..first_column + (slot + 1) * width;
            }
        }
        Some(SlotControls {
            first_column,
            of_whole_run,
        })
    }

    /// Adds `sign` times the running totals of the controls to those of `slot`. A call with −1 before the totals take
    /// in the slot's part, and one with 1 after, leave the slot with that part.
    pub fn add_whole_run(&self, slot: usize, sign: f64, totals: &mut [f64]) {
        let (before, of_slots) = totals.split_at_mut(self.first_column);
        let of_slot = &mut of_slots[slot * self.of_whole_run.len()..];
        for (total, value) in of_slot.iter_mut().zip(&before[self.of_whole_run.clone()]) {
            *total += sign * value;
        }
    }
}
