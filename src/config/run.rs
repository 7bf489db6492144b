//! The `[run]` table: how much to simulate.

use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Model, Span, Unit};
use crate::random::MAX_REPLICATIONS;

/// Doubles count exactly far beyond this.
const LONGEST_COUNT: u64 = 1_000_000_000_000_000;

#[derive(Debug, Clone)]
pub struct Run {
    pub replications: u64,
    /// Of each replication, the warm-up included.
    pub length: Span,
    /// On the same clock as the length.
    pub warmup: f64,
}

pub fn read(mut run: Section, _model: &Model, methods: &[Method]) -> Result<Run> {
    run.allow(&["replications", "length", "warmup"])?;
    let usual = if methods.contains(&Method::Gls) { 512 } else { 64 };
    let replications = run.whole_or("replications", 2..=MAX_REPLICATIONS, usual)?;
    let length = span(&mut run, "length")?;
    require!(length.amount > 0.0, "run.length must be more than zero");
    let warmup = if run.has("warmup") { span(&mut run, "warmup")? } else { Span { amount: 0.0, ..length } };
    require!(
        warmup.unit == length.unit || warmup.amount == 0.0,
        "run.warmup is in {} but run.length is in {}; use one unit for both",
        warmup.unit.name(),
        length.unit.name()
    );
    require!(
        warmup.amount < length.amount,
        "run.warmup ({warmup}) must be shorter than run.length ({length}), which includes it"
    );
    Ok(Run { replications, length, warmup: warmup.amount })
}

fn span(parent: &mut Section, key: &str) -> Result<Span> {
    if parent.get(key).is_some_and(|value| !value.is_table()) {
        return Err(parent.error(key, "needs a unit, as in { customers = 2000 }"));
    }
    let units = [Unit::Customers, Unit::Time].map(|unit| (unit.name(), unit));
    let (table, names) = (parent.required_table(key)?, units.map(|(name, _)| name));
    table.allow(&names)?;
    let unit = table.look_up(key, table.one_of(&names)?, &units)?;
    let amount = match unit.is_discrete() {
        true => table.whole(unit.name(), 0..=LONGEST_COUNT)? as f64,
        false => table.number(unit.name(), Bounds::NonNegative)?,
    };
    Ok(Span { unit, amount })
}
