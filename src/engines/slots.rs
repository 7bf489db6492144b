//! Time slots, which are equal parts of a horizon or of a timetable's period. Each has a separate set of columns in a
//! row of totals.

use super::layout::{Layout, Measure};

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
}
