//! Estimates how a model approaches its steady state, from many short replications, for the plot in a report.
//!
//! A run deletes its warm-up unseen, and its pilot's batches are too long to show it. So the start is simulated once
//! more, over a horizon that is cut into equal time slots.

use toml::Table;

use super::prepared::Study;
use super::unsaved::run;
use crate::config::{Config, value_at};
use crate::models::{Model, Span, Statistic, Unit};
use crate::procedures::Problem;
use crate::random::SimdLevel;
use crate::results::{Estimate, Results};
use crate::text::distinct;

/// The length of the horizon, in warm-ups.
const WARMUPS_SHOWN: f64 = 2.5;
const SLOTS: f64 = 40.0;
/// A horizon of up to this many periods of the model's timetable has several slots in each period.
const FEW_PERIODS: f64 = 6.0;
const SLOTS_IN_A_PERIOD: f64 = 12.0;
/// The events to simulate: about a second's work, within these numbers of replications.
const EVENTS: f64 = 2e7;
const FEWEST_REPLICATIONS: f64 = 16.0;
const MOST_REPLICATIONS: f64 = 4000.0;
/// Beyond this many events the plot is left out, since the report would take too long.
const MOST_EVENTS: f64 = 3e8;

pub struct Transient {
    pub horizon: Span,
    /// The warm-up that the run deleted, in the unit of the horizon.
    pub warmup: f64,
    pub replications: u64,
    estimates: Vec<Estimate>,
}

impl Transient {
    /// Simulates the start of the run that gave `results`. `None` where it would take too long, or for a model that is
    /// not built in, which a report must not start.
    pub fn of(config: &Config, results: &Results, measures: &[String]) -> Option<Transient> {
        let is_built_in = !matches!(
            config.model,
            Model::Recorded(_) | Model::Command(_) | Model::Custom(_)
        );
        if !is_built_in || config.run.is_terminating() {
            return None;
        }
        let problem = Study::new(config.clone(), SimdLevel::fastest())
            .ok()?
            .problem;
        let (warmup, length) = warmup_and_length(config, &problem, results)?;
        let amount = if warmup.amount > 0.0 {
            (WARMUPS_SHOWN * warmup.amount).min(length)
        } else {
            length
        };
        let shown = Span { amount, ..warmup };
        let events = problem.engine.events_in(shown);
        // A network's users think in time.
        let unit = if let Model::Network(_) | Model::Process(_) = config.model {
            Unit::Time
        } else {
            warmup.unit
        };
        let (amount, slots) = cut(unit, problem.converted(shown, unit), config.model.period());
        let replications = (EVENTS / events)
            .clamp(FEWEST_REPLICATIONS, MOST_REPLICATIONS)
            .round();
        let is_affordable = replications * events <= MOST_EVENTS;
        if !is_affordable {
            return None;
        }
        let horizon = Span { unit, amount };
        let table = with_horizon(config, horizon, replications, slots, measures);
        Some(Transient {
            horizon,
            warmup: problem.converted(warmup, unit),
            replications: replications as u64,
            estimates: run(Config::from_table(table, None).ok()?).ok()?.estimates,
        })
    }

    /// The measure that is plotted for `name`. A quantile is shown by its mean, which needs far fewer replications.
    pub fn measure_for(name: &str, model: &Model) -> String {
        let name = model.measure_name(name);
        match name.statistic() {
            Statistic::Quantile(_) if model.has_jobs() || matches!(model, Model::Process(_)) => {
                name.base().into()
            }
            _ => name.to_string(),
        }
    }

    /// The mean of `measure` over the second half of the horizon, which follows the warm-up.
    pub fn late_mean(&self, measure: &str) -> Option<f64> {
        let curve = self.curve(measure);
        let late = curve[curve.len() / 2..]
            .iter()
            .map(|estimate| estimate.estimate);
        let values: Vec<f64> = late.filter(|value| value.is_finite()).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    }

    /// The estimates of `measure` in each slot.
    pub fn curve(&self, measure: &str) -> Vec<&Estimate> {
        let is_its = |estimate: &&Estimate| estimate.measure == measure && estimate.slot.is_some();
        self.estimates.iter().filter(is_its).collect()
    }
}

/// The warm-up and the length of one replication of a steady-state run, in customers, events or time. They come from
/// the method `auto`'s details, or else from the table of running means (`checkpoints`).
fn warmup_and_length(config: &Config, problem: &Problem, results: &Results) -> Option<(Span, f64)> {
    let first = results.estimates.first()?;
    let (unit, amount, length) = match (
        first.detail("warmup").zip(first.detail("length")),
        &results.checkpoints,
    ) {
        (Some((warmup, length)), _) => {
            let unit = problem.natural_unit(config.run.designs[0].adaptive()?);
            (
                config.run.period().map_or(unit, |_| Unit::Time),
                warmup,
                length,
            )
        }
        (None, Some(table)) => {
            let unit = Unit::ALL
                .into_iter()
                .find(|unit| unit.name() == table.unit)?;
            (unit, table.warmup, *table.times.last()?)
        }
        (None, None) => return None,
    };
    matches!(unit, Unit::Customers | Unit::Events | Unit::Time)
        .then_some((Span { unit, amount }, length))
}

/// A horizon of about `amount`, and its number of slots.
fn cut(unit: Unit, amount: f64, period: Option<f64>) -> (f64, f64) {
    let (step, parts) = match period {
        Some(period) if amount <= FEW_PERIODS * period => (period, SLOTS_IN_A_PERIOD),
        Some(period) => (period * (amount / period / SLOTS).ceil(), 1.0),
        None => (unit.round_up(amount / SLOTS), 1.0),
    };
    let steps = (amount / step).round().max(1.0);
    (steps * step, steps * parts)
}

fn with_horizon(
    config: &Config,
    horizon: Span,
    replications: f64,
    slots: f64,
    measures: &[String],
) -> Table {
    let shown = measures
        .iter()
        .map(|name| Transient::measure_for(name, &config.model));
    let shown = distinct(shown, measures.len());
    let horizon = Table::from_iter([(horizon.unit.name().into(), horizon.amount.into())]);
    let most_jobs = config.run.most_jobs as i64;
    let mut table = config.resolved.clone();
    table.remove("output");
    let derived = value_at(&config.resolved, "analysis.derived").cloned();
    let derived = derived.unwrap_or(Table::new().into());
    // The run began in the Markov chain's closed communicating class, so this one must too.
    if let (Model::Ctmc(chain), Some(toml::Value::Table(model))) =
        (&config.model, table.get_mut("model"))
    {
        model.insert(
            "initial".into(),
            chain.states[chain.initial].name.as_str().into(),
        );
    }
    table.extend(toml::toml! {
        run = { horizon = horizon, replications = replications, max_jobs = most_jobs }
        analysis = { measures = shown, slots = slots, derived = derived }
    });
    table
}
