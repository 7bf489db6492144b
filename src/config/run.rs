//! The `[run]` table: how much to simulate.

use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Span, Unit};
use crate::random::MAX_REPLICATIONS;
use crate::text::grouped;

/// Doubles count exactly far beyond this.
const LONGEST_COUNT: u64 = 1_000_000_000_000_000;
const MODEL_CLOCKS: [Unit; 3] = [Unit::Customers, Unit::Events, Unit::Time];
const EVERY_CLOCK: [Unit; 4] = [Unit::Customers, Unit::Events, Unit::Time, Unit::Seconds];

#[derive(Debug, Clone)]
pub struct Run {
    pub design: Design,
    pub force_events: bool,
    pub most_jobs: u64,
}

#[derive(Debug, Clone)]
pub enum Design {
    Fixed(Fixed),
    /// The mean over a finite horizon.
    Terminating {
        replications: u64,
        horizon: Span,
    },
    /// The same, with as many replications as each processor's budget allows.
    Budgeted {
        processors: u64,
        budget: Span,
        horizon: Span,
    },
}

#[derive(Debug, Clone)]
pub struct Fixed {
    pub replications: u64,
    pub length: Span,
    pub warmup: Span,
}

impl Fixed {
    /// Where the length's clock stands after the warm-up. A warm-up on another clock comes before the length.
    pub fn start(&self) -> f64 {
        if self.warmup.unit == self.length.unit { self.warmup.amount } else { 0.0 }
    }
}

impl Design {
    pub fn is_terminating(&self) -> bool {
        matches!(self, Design::Terminating { .. } | Design::Budgeted { .. })
    }

    pub fn uses(&self, unit: Unit) -> bool {
        let spans = match self {
            Design::Fixed(fixed) => vec![fixed.length, fixed.warmup],
            Design::Terminating { horizon, .. } => vec![*horizon],
            Design::Budgeted { budget, horizon, .. } => vec![*budget, *horizon],
        };
        spans.iter().any(|span| span.unit == unit)
    }
}

const COMMON_KEYS: [&str; 2] = ["engine", "max_jobs"];
const DESIGN_KEYS: [&str; 6] = ["replications", "length", "warmup", "horizon", "budget", "processors"];

pub fn read(mut run: Section, methods: &[Method]) -> Result<Run> {
    run.allow(&[&DESIGN_KEYS[..], &COMMON_KEYS].concat())?;
    let only = |run: &Section, leader: &str, keys: &[&str]| match DESIGN_KEYS
        .iter()
        .find(|key| run.has(key) && **key != leader && !keys.contains(key))
    {
        Some(key) => Err(run.error(key, format_args!("does not go with run.{leader}"))),
        None => Ok(()),
    };
    let design = match run.one_of(&["length", "horizon"])? {
        "length" => only(&run, "length", &["replications", "warmup"]).and_then(|()| fixed(&mut run, methods))?,
        _ if run.has("budget") => {
            only(&run, "budget", &["horizon", "processors"])?;
            Design::Budgeted {
                processors: run.whole_or("processors", 2..=MAX_REPLICATIONS, 64)?,
                budget: positive_span(&mut run, "budget", &[Unit::Events, Unit::Seconds])?,
                horizon: positive_span(&mut run, "horizon", &MODEL_CLOCKS)?,
            }
        }
        _ => {
            only(&run, "horizon", &["replications"])?;
            let replications = run.whole_or("replications", 2..=MAX_REPLICATIONS, 1000)?;
            Design::Terminating { replications, horizon: positive_span(&mut run, "horizon", &MODEL_CLOCKS)? }
        }
    };
    let force_events = run.choice_or_first("engine", &[("auto", false), ("events", true)])?;
    Ok(Run { design, force_events, most_jobs: run.whole_or("max_jobs", 1..=1_000_000_000, 200_000)? })
}

fn fixed(run: &mut Section, methods: &[Method]) -> Result<Design> {
    let usual = if methods.contains(&Method::Gls) { 512 } else { 64 };
    let replications = run.whole_or("replications", 2..=MAX_REPLICATIONS, usual)?;
    let length = positive_span(run, "length", &EVERY_CLOCK)?;
    let warmup =
        run.has("warmup").then(|| span(run, "warmup", &EVERY_CLOCK)).transpose()?.filter(|warmup| warmup.amount > 0.0);
    let fixed = Fixed { replications, length, warmup: warmup.unwrap_or(Span { amount: 0.0, ..length }) };
    require!(
        fixed.start() < length.amount,
        "run.warmup ({}) must be shorter than run.length ({length}), which includes it",
        fixed.warmup
    );
    Ok(Design::Fixed(fixed))
}

fn positive_span(parent: &mut Section, key: &str, units: &[Unit]) -> Result<Span> {
    let span = span(parent, key, units)?;
    if span.amount > 0.0 { Ok(span) } else { Err(parent.error(key, "must be more than zero")) }
}

fn span(parent: &mut Section, key: &str, units: &[Unit]) -> Result<Span> {
    if parent.get(key).is_some_and(|value| !value.is_table()) {
        return Err(parent.error(key, format_args!("needs a unit, as in {{ {} = 2000 }}", units[0].name())));
    }
    let (table, names) = (parent.required_table(key)?, units.iter().map(|unit| unit.name()).collect::<Vec<_>>());
    table.allow(&names)?;
    let name = table.one_of(&names)?;
    let unit = units[names.iter().position(|known| *known == name).unwrap_or(0)];
    let amount = match unit.is_discrete() {
        true => table.whole(name, 0..=LONGEST_COUNT)? as f64,
        false => table.number(name, Bounds::NonNegative)?,
    };
    Ok(Span { unit, amount })
}

impl std::fmt::Display for Design {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&match self {
            Design::Fixed(Fixed { replications, length, warmup }) => {
                let deleted = match (warmup.amount > 0.0, warmup.unit == length.unit) {
                    (false, _) => String::new(),
                    (true, true) => format!(", the first {} deleted", warmup.amount),
                    (true, false) => format!(", after {warmup} deleted"),
                };
                format!("{} replications of {length}{deleted}", grouped(*replications))
            }
            Design::Terminating { replications, horizon } => {
                format!("{} replications over a horizon of {horizon}", grouped(*replications))
            }
            Design::Budgeted { processors, budget, horizon } => {
                format!(
                    "{} processors with a budget of {budget} each, over a horizon of {horizon}",
                    grouped(*processors)
                )
            }
        })
    }
}
