//! The clocks on which a replication's progress is measured.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Customers,
    Events,
    Time,
    /// Wall-clock time. Engines never see it: it reaches them as events.
    Seconds,
    /// Returns to a state from which the process starts afresh.
    Cycles,
    /// Those of a periodic model, whose runs are cut only where a period ends.
    Periods,
}

impl Span {
    /// As a batch it holds many observations, so few such batches are needed.
    pub(crate) const ONE_PERIOD: Span = Span {
        unit: Unit::Periods,
        amount: 1.0,
    };
}

impl Unit {
    /// In the order of their declaration.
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

    /// The nearest reading that this clock can show.
    pub fn round(self, amount: f64) -> f64 {
        if self.is_discrete() {
            amount.round()
        } else {
            amount
        }
    }
}

/// A stretch of one clock.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Span {
    pub unit: Unit,
    pub amount: f64,
}

impl std::fmt::Display for Span {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let unit = if self.unit == Unit::Time {
            "time units"
        } else if self.unit == Unit::Periods && self.amount == 1.0 {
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
