//! Reads the lengths and the precision of the `[run]` table.
//!
//! A clock is a unit of length, such as customers or time, and a [`Span`] is a length with its unit.

use super::design::Goal;
use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::models::{Span, Unit};

/// The longest length in customers or events. Doubles count exactly well beyond it.
const LONGEST_COUNT: u64 = 1_000_000_000_000_000;
pub const MODEL_CLOCKS: [Unit; 3] = [Unit::Customers, Unit::Events, Unit::Time];
pub const EVERY_CLOCK: [Unit; 5] = [
    Unit::Customers,
    Unit::Events,
    Unit::Time,
    Unit::Seconds,
    Unit::Cycles,
];

pub fn goal(run: &mut Section) -> Result<Goal> {
    let number = |key| {
        run.has(key)
            .then(|| run.number(key, Bounds::Positive))
            .transpose()
    };
    let relative = number("precision")?;
    let absolute = number("absolute_precision")?;
    let max_seconds = number("max_seconds")?;
    require!(
        relative.is_none_or(|fraction| (1e-9..1.0).contains(&fraction)),
        "run.precision must be from 1e-9 to below 1 (write 1% as 0.01)"
    );
    Ok(Goal {
        relative,
        absolute,
        min_length: optional_span(run, "min_length", &MODEL_CLOCKS)?,
        max_length: optional_span(run, "max_length", &MODEL_CLOCKS)?,
        max_seconds,
        fills_the_time: false,
    })
}

pub fn optional_span(parent: &mut Section, key: &str, units: &[Unit]) -> Result<Option<Span>> {
    parent
        .has(key)
        .then(|| positive_span(parent, key, units))
        .transpose()
}

pub fn positive_span(parent: &mut Section, key: &str, units: &[Unit]) -> Result<Span> {
    let span = span(parent, key, units)?;
    if span.amount > 0.0 {
        Ok(span)
    } else {
        Err(parent.error(key, "must be more than zero"))
    }
}

pub fn span(parent: &mut Section, key: &str, units: &[Unit]) -> Result<Span> {
    if parent.get(key).is_some_and(|value| !value.is_table()) {
        return Err(parent.error(
            key,
            format_args!("needs a unit, as in {{ {} = 2000 }}", units[0].name()),
        ));
    }
    let table = parent.required_table(key)?;
    let names = units.iter().map(|unit| unit.name()).collect::<Vec<_>>();
    table.allow(&names)?;
    let name = table.one_of(&names)?;
    let unit = units[names.iter().position(|known| *known == name).unwrap_or(0)];
    let amount = match unit.is_discrete() {
        true => table.whole(name, 0..=LONGEST_COUNT)? as f64,
        false => table.number(name, Bounds::NonNegative)?,
    };
    Ok(Span { unit, amount })
}
