//! Time slots, which are equal parts of a horizon or of a timetable's period. Each has a separate set of columns in a
//! row of totals.

use super::layout::{Layout, Measure};
use crate::models::Span;

/// A stretch shorter than this fraction of the horizon is only rounding error.
const ROUNDING: f64 = 1e-11;

/// Where the slots' columns are. They come last in a layout.
#[derive(Debug, Clone, Copy)]
pub struct Slots {
    pub count: usize,
    pub first_column: usize,
    width: usize,
}

impl Slots {
    /// Adds the columns of one slot, `of_one`, to `layout` `count` times. The measures come one by one, each with all
    /// its slots.
    pub fn add_to(layout: &mut Layout, of_one: &Layout, count: usize) -> Slots {
        let width = of_one.columns;
        let first_column = layout.add_columns(count * width).start;
        for measure in &of_one.measures {
            let in_slot = |slot: usize| Measure {
                is_of_a_slot: true,
                ..measure.moved_by(first_column + slot * width)
            };
            layout.measures.extend((0..count).map(in_slot));
        }
        Slots {
            count,
            first_column,
            width,
        }
    }

    /// The part of a row that belongs to `slot`, counted from 0.
    pub fn of<'a>(&self, slot: usize, row: &'a mut [f64]) -> &'a mut [f64] {
        &mut row[self.first_column + slot * self.width..][..self.width]
    }

    /// Cuts `span`, a stretch of the run that begins `passed` into `horizon`, where slots end. Each part comes with its
    /// slot.
    pub fn cut(&self, horizon: Span, passed: f64, span: Span) -> Vec<(usize, Span)> {
        let edge = |slot: usize| {
            horizon
                .unit
                .round(horizon.amount * (slot as f64 / self.count as f64))
        };
        let part = |slot: usize| {
            let amount = edge(slot + 1).min(passed + span.amount) - edge(slot).max(passed);
            (amount > ROUNDING * horizon.amount).then_some((slot, Span { amount, ..span }))
        };
        (0..self.count).filter_map(part).collect()
    }

    pub fn is_at_the_end(horizon: Span, passed: f64) -> bool {
        passed >= horizon.amount * (1.0 - ROUNDING)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::models::Unit;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn however_a_horizon_comes_in_pieces_each_slot_gets_its_share(
            amount in 0.1..1e4f64, count in 1..30usize, pieces in 1..20u32,
        ) {
            let horizon = Span { unit: Unit::Time, amount };
            let slots = Slots::add_to(&mut Layout::default(), &Layout::default(), count);
            let piece = Span { amount: amount / f64::from(pieces), ..horizon };
            let mut lengths = vec![0.0; count];
            let mut passed = 0.0;
            for _ in 0..pieces {
                prop_assert!(!Slots::is_at_the_end(horizon, passed));
                slots.cut(horizon, passed, piece).iter().for_each(|(slot, part)| lengths[*slot] += part.amount);
                passed += piece.amount;
            }
            prop_assert!(Slots::is_at_the_end(horizon, passed));
            prop_assert!(lengths.iter().all(|length| (length * count as f64 / amount - 1.0).abs() < 1e-9));
        }
    }
}
