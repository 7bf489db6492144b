//! The clocks on which a replication's progress is measured. A clock is a unit of run length, such as customers or
//! time.
//!
//! A period is one round of a model's repeating timetable. It differs from the other clocks, since it holds many
//! observations. The rules for that are methods of [`Unit`], so that no procedure has a case of its own for them.

use serde::{Deserialize, Serialize};

/// A clock: what a length of simulation is counted in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Customers,
    Events,
    Time,
    /// Wall-clock time. Engines never see it: it reaches them as events.
    Seconds,
    /// Regeneration cycles: returns to a state from which the process starts afresh.
    Cycles,
    /// The periods of a periodic model, whose runs are cut only where a period ends.
    Periods,
}

impl Unit {
    /// Every clock, in the order of their declaration.
    pub const ALL: [Unit; 6] = [
        Unit::Customers,
        Unit::Events,
        Unit::Time,
        Unit::Seconds,
        Unit::Cycles,
        Unit::Periods,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Unit::Customers => "customers",
            Unit::Events => "events",
            Unit::Time => "time",
            Unit::Seconds => "seconds",
            Unit::Cycles => "cycles",
            Unit::Periods => "periods",
        }
    }

    /// Whether this clock counts in whole numbers.
    pub fn is_discrete(self) -> bool {
        !matches!(self, Unit::Time | Unit::Seconds)
    }

    /// The first reading that this clock can show from `amount` on.
    pub fn round_up(self, amount: f64) -> f64 {
        if self.is_discrete() {
            amount.ceil()
        } else {
            amount
        }
    }

    /// The reading for a warm-up of about `amount`. Part of a period is a whole one, since it may hold the transient.
    pub fn round_warmup(self, amount: f64) -> f64 {
        match self {
            Unit::Periods => amount.ceil(),
            _ => self.round(amount),
        }
    }

    /// Whether a reading is a property of the simulated system alone: its events, customers, time or periods.
    pub fn is_of_the_model(self) -> bool {
        !matches!(self, Unit::Seconds | Unit::Cycles)
    }

    /// Whether each tick of this clock is one observation. A period is many, and time has no ticks.
    pub fn counts_observations(self) -> bool {
        self.is_discrete() && self != Unit::Periods
    }

    /// Whether replications may be staggered, by running each ahead a different amount. Periods must all begin at the
    /// same point of the timetable.
    pub fn allows_offsets(self) -> bool {
        self != Unit::Periods
    }

    /// The shortest stretch that counts as one independent chance for something rare to happen: one event, or one whole
    /// period.
    pub fn shortest_trial(self, events_per_unit: f64) -> f64 {
        match self {
            Unit::Periods => 1.0,
            _ => 1.0 / events_per_unit,
        }
    }

    /// Rounds the `deleted` and the `kept` part of a replication to readings of this clock.
    ///
    /// Periods round up, as far as `longest` allows for both parts. At least two are kept if they fit, so that there is
    /// an early and a late one.
    pub fn round_parts(self, deleted: f64, kept: f64, longest: f64) -> (f64, f64) {
        if self == Unit::Periods {
            let deleted = deleted.ceil().min(longest - 1.0);
            return (deleted, kept.ceil().max(2.0).min(longest - deleted));
        }
        let warmup = self.round(deleted);
        (warmup, self.round(deleted + kept) - warmup)
    }

    /// The nearest reading that this clock can show.
    pub fn round(self, amount: f64) -> f64 {
        if self.is_discrete() {
            amount.round()
        } else {
            amount
        }
    }
}

/// A stretch of one clock, such as 500 customers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Span {
    pub unit: Unit,
    pub amount: f64,
}

impl Span {
    /// One period. As a batch it holds many observations, so few such batches are needed.
    pub(crate) const ONE_PERIOD: Span = Span::periods(1.0);

    pub(crate) const fn periods(amount: f64) -> Span {
        Span {
            unit: Unit::Periods,
            amount,
        }
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let unit = if self.unit == Unit::Time {
            "time units"
        } else if *self == Span::ONE_PERIOD {
            "period"
        } else {
            self.unit.name()
        };
        // With a precision in the format, the amount is for reading rather than for typing back.
        let amount = if formatter.precision().is_some() && !self.unit.is_discrete() {
            crate::text::rounded(self.amount)
        } else {
            self.amount.to_string()
        };
        write!(formatter, "{amount} {unit}")
    }
}
