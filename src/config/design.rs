//! The experimental designs that a config can ask for: how many replications, how long, and when to stop.

use crate::estimators::warmup::Rule;
use crate::models::{Span, Unit};
use crate::text::{counted, grouped};

/// How a run's replications and their lengths are chosen. A [`Span`] is a length with its unit.
#[derive(Debug, Clone)]
pub enum Design {
    /// The config gives the replications, the length and the warm-up.
    Fixed(Fixed),
    /// A classical method, with a length or a warm-up that the data decide.
    Sequential(Adaptive),
    /// The method `auto`, which chooses whatever the config leaves open.
    Auto(Adaptive),
    /// The mean over a finite horizon.
    Terminating(Terminating),
    /// The mean over a finite horizon, with as many replications as each processor's budget allows.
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

/// Independent replications of a finite horizon.
#[derive(Debug, Clone)]
pub struct Terminating {
    pub horizon: Span,
    /// What is simulated before the horizon, in the same unit.
    pub warmup: Option<Span>,
    /// The number of replications. With a precision it is the least number, and may be zero.
    pub replications: u64,
    /// The precision until which replications are added, if there is one.
    pub goal: Option<Goal>,
    /// The number of threads that the rounds are planned for.
    pub parallelism: Option<u64>,
}

/// The settings that the user gave for a run whose other settings follow from the data.
#[derive(Debug, Clone)]
pub struct Adaptive {
    /// The number of threads that `auto` plans for.
    pub parallelism: Option<u64>,
    pub replications: Option<u64>,
    pub length: Option<Span>,
    pub warmup: Warmup,
    pub goal: Goal,
}

#[derive(Debug, Clone, Copy)]
pub enum Warmup {
    Automatic,
    Given(Span),
    Rule(Rule),
}

/// When to stop. Either the relative or the absolute half-width suffices.
#[derive(Debug, Clone)]
pub struct Goal {
    pub relative: Option<f64>,
    pub absolute: Option<f64>,
    pub min_length: Option<Span>,
    pub max_length: Option<Span>,
    pub max_seconds: Option<f64>,
    /// Whether `max_seconds` is the length that was asked for, rather than a limit.
    pub fills_the_time: bool,
}

impl Fixed {
    /// How much of the length has passed when the warm-up ends. It is 0 if the warm-up has another unit, and so comes
    /// before the length.
    pub fn start(&self) -> f64 {
        if self.warmup.unit == self.length.unit {
            self.warmup.amount
        } else {
            0.0
        }
    }
}

impl Terminating {
    /// The length of one replication, with its warm-up.
    pub fn length(&self) -> Span {
        Span {
            amount: self.horizon.amount + self.warmup.map_or(0.0, |warmup| warmup.amount),
            ..self.horizon
        }
    }
}

impl std::fmt::Display for Terminating {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "over a horizon of {}", self.horizon)?;
        match self.warmup {
            Some(warmup) => write!(formatter, ", after a warm-up of {warmup}"),
            None => Ok(()),
        }
    }
}

impl Goal {
    pub fn has_precision(&self) -> bool {
        self.relative.is_some() || self.absolute.is_some()
    }

    /// Whether it has a precision that is meant to be met. A length in seconds has one that never is.
    pub fn seeks_a_precision(&self) -> bool {
        self.has_precision() && !self.fills_the_time
    }

    /// The end of a sentence on when the run stops. It is empty without a precision.
    fn in_words(&self) -> String {
        match (self.relative, self.absolute) {
            (Some(fraction), _) => format!(
                " until the half-width is {}% of the estimate",
                crate::text::percent(fraction)
            ),
            (_, Some(width)) => format!(" until the half-width is {width}"),
            _ => String::new(),
        }
    }

    /// The widest half-width that meets the goal, for a value of this `size`.
    pub fn allowed(&self, size: f64) -> f64 {
        (self.relative.unwrap_or(0.0) * size).max(self.absolute.unwrap_or(0.0))
    }
}

impl Adaptive {
    pub fn given_warmup(&self) -> Option<Span> {
        match self.warmup {
            Warmup::Given(span) => Some(span),
            Warmup::Automatic | Warmup::Rule(_) => None,
        }
    }

    /// The most that a replication may run, its warm-up included.
    pub fn longest(&self) -> Option<Span> {
        self.length.or(self.goal.max_length)
    }

    pub fn spans(&self) -> Vec<Span> {
        let spans = [
            self.length,
            self.goal.max_length,
            self.goal.min_length,
            self.given_warmup(),
        ];
        spans.into_iter().flatten().collect()
    }

    /// Turns a length in seconds into a precision that is never met, with a limit on the time.
    pub(super) fn with_seconds_as_a_limit(mut self) -> Adaptive {
        if let Some(length) = self.length.take_if(|length| length.unit == Unit::Seconds) {
            self.goal = Goal {
                relative: Some(0.0),
                max_seconds: Some(length.amount),
                fills_the_time: true,
                ..self.goal
            };
        }
        self
    }
}

impl Design {
    pub fn spans(&self) -> Vec<Span> {
        match self {
            Design::Fixed(fixed) => vec![fixed.length, fixed.warmup],
            Design::Sequential(plan) | Design::Auto(plan) => plan.spans(),
            Design::Terminating(plan) => [plan.horizon].into_iter().chain(plan.warmup).collect(),
            Design::Budgeted {
                budget, horizon, ..
            } => vec![*budget, *horizon],
        }
    }

    /// Whether the config gives or limits the length of a replication.
    pub fn is_bounded(&self) -> bool {
        self.adaptive().is_none_or(|plan| plan.longest().is_some())
    }

    /// The user's settings, if the design is one that follows the data.
    pub fn adaptive(&self) -> Option<&Adaptive> {
        match self {
            Design::Sequential(plan) | Design::Auto(plan) => Some(plan),
            _ => None,
        }
    }

    /// When the run stops, if the data decide that.
    pub fn goal(&self) -> Option<&Goal> {
        match self {
            Design::Sequential(plan) | Design::Auto(plan) => Some(&plan.goal),
            Design::Terminating(plan) => plan.goal.as_ref(),
            Design::Fixed(_) | Design::Budgeted { .. } => None,
        }
    }

    /// The number of replications, if the config fixes it.
    pub fn replications(&self) -> Option<u64> {
        match *self {
            Design::Terminating(ref plan) => plan.goal.is_none().then_some(plan.replications),
            Design::Sequential(ref plan) | Design::Auto(ref plan) => plan.replications,
            Design::Fixed(Fixed { replications, .. })
            | Design::Budgeted {
                processors: replications,
                ..
            } => Some(replications),
        }
    }
}

impl std::fmt::Display for Design {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let count = self
            .replications()
            .map_or("Replications".into(), |count| counted(count, "replication"));
        formatter.write_str(&match self {
            Design::Fixed(Fixed { length, warmup, .. }) => {
                match (warmup.amount > 0.0, warmup.unit == length.unit) {
                    (false, _) => format!("{count} of {length}"),
                    (true, true) => {
                        format!("{count} of {length}, the first {} deleted", warmup.amount)
                    }
                    (true, false) => format!("{count} of {length}, after {warmup} deleted"),
                }
            }
            Design::Sequential(Adaptive { length, goal, .. })
            | Design::Auto(Adaptive { length, goal, .. }) => {
                let length = length
                    .map(|length| format!(" of {length}"))
                    .unwrap_or_default();
                match goal.fills_the_time {
                    true => format!("{count} for {} seconds", goal.max_seconds.unwrap_or(0.0)),
                    false => format!("{count}{length}{}", goal.in_words()),
                }
            }
            Design::Terminating(plan) => {
                let until = plan.goal.as_ref().map_or(String::new(), Goal::in_words);
                format!("{count} {plan}{until}")
            }
            Design::Budgeted {
                processors,
                budget,
                horizon,
            } => {
                format!(
                    "{} processors with a budget of {budget} each, over a horizon of {horizon}",
                    grouped(*processors)
                )
            }
        })
    }
}
