//! The axis on which a horizon or a timetable's period is drawn.

use crate::models::Unit;
use crate::output::context::{Context, Slots};
use crate::output::quantity::Quantity;

const HOURS: f64 = 24.0;

pub struct TimeAxis {
    pub label: String,
    /// The model's time in one unit of the axis.
    unit: f64,
}

impl TimeAxis {
    /// The axis for the stretch that `slots` divide. A period of one day is drawn in hours.
    pub fn of(slots: &Slots, context: &Context) -> TimeAxis {
        let in_time = |label: &str| context.with_unit(label, Quantity::Time);
        let (label, unit) = match slots.unit {
            _ if context.is_a_day(slots) => ("hour of the day".into(), slots.length / HOURS),
            _ if slots.is_a_period => (in_time("time in the period"), 1.0),
            Unit::Time => (in_time("time from the start"), 1.0),
            unit => (unit.name().into(), 1.0),
        };
        TimeAxis { label, unit }
    }

    pub fn position(&self, time: f64) -> f64 {
        time / self.unit
    }
}
