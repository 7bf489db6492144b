//! Turns the lengths of a run into whole periods, since a periodic model has a steady state only over those. A period
//! is one round of the model's repeating timetable, and a `Span` is a length with its unit.

use super::design::{Adaptive, Warmup};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Model, Span, Unit};

/// A length this near a whole number of periods is that number.
const ROUNDING: f64 = 1e-9;
/// The most events in one period. A run can stop only between periods, and needs hundreds of them.
const MOST_EVENTS: f64 = 1e9;

/// The mean time, customers and events of one period.
#[derive(Debug, Clone, Copy)]
pub struct Periods {
    pub time: f64,
    customers: f64,
    events: f64,
}

impl Periods {
    pub fn of(model: &Model) -> Option<Periods> {
        let (time, units) = (model.period()?, [Unit::Periods, Unit::Customers]);
        let [events, per_customer] = match model {
            Model::Network(network) => units.map(network.events_per()),
            Model::Process(model) => units.map(|unit| model.events_per(unit)),
            _ => return None,
        };
        Some(Periods {
            time,
            customers: events / per_customer,
            events,
        })
    }

    pub fn check_size(&self) -> Result<()> {
        require!(
            self.events <= MOST_EVENTS,
            "one model.period takes about {:.1e} events, and the limit for a steady state is {MOST_EVENTS:.0e}; \
             use run.horizon",
            self.events
        );
        Ok(())
    }

    /// The mean number of periods in the length `span`. `None` for a unit that cannot be converted.
    fn in_periods(&self, span: Span) -> Option<f64> {
        match span.unit {
            Unit::Time => Some(span.amount / self.time),
            Unit::Customers => Some(span.amount / self.customers),
            Unit::Events => Some(span.amount / self.events),
            Unit::Seconds | Unit::Cycles | Unit::Periods => None,
        }
    }

    /// The fewest whole periods that cover `span`.
    pub fn at_least(&self, span: Span) -> Span {
        self.in_periods(span).map_or(span, |periods| {
            Span::periods((periods * (1.0 - ROUNDING)).ceil())
        })
    }

    /// The most whole periods that fit in `span`, or one.
    fn at_most(&self, span: Span) -> Span {
        self.in_periods(span).map_or(span, |periods| {
            Span::periods((periods * (1.0 + ROUNDING)).floor().max(1.0))
        })
    }
}

pub fn in_whole_periods(
    mut plan: Adaptive,
    periods: Periods,
    methods: &[Method],
) -> Result<Adaptive> {
    periods.check_size()?;
    let uses = |unit: Unit| plan.spans().iter().any(|span| span.unit == unit);
    require!(
        !uses(Unit::Cycles) && !methods.contains(&Method::Regenerative),
        "a model with a period has no regeneration cycles; use another method, and lengths in time"
    );
    require!(
        plan.given_warmup()
            .is_none_or(|warmup| warmup.unit != Unit::Seconds)
            && (!uses(Unit::Seconds) || methods == [Method::Auto]),
        "a model with a period runs for whole periods, so only auto takes a run.length in seconds, and \
         run.warmup cannot be in seconds"
    );
    let limit_unit = plan.longest().map(|limit| limit.unit);
    plan.length = plan.length.map(|length| periods.at_least(length));
    plan.goal.max_length = plan.goal.max_length.map(|most| periods.at_most(most));
    let most = plan
        .goal
        .max_length
        .map_or(f64::INFINITY, |most| most.amount);
    plan.goal.min_length = plan.goal.min_length.map(|least| {
        let least = periods.at_least(least);
        Span {
            amount: least.amount.min(most),
            ..least
        }
    });
    if let Some(given) = plan.given_warmup() {
        let warmup = periods.at_least(given);
        plan.warmup = Warmup::Given(warmup);
        let limit = plan.length.as_mut().or(plan.goal.max_length.as_mut());
        if let Some(limit) = limit.filter(|limit| limit.unit == Unit::Periods) {
            // A warm-up in another unit comes before the length, and is not part of it.
            if limit_unit != Some(given.unit) {
                limit.amount += warmup.amount;
            }
            require!(
                warmup.amount < limit.amount,
                "in whole periods, run.warmup is {warmup} and the length {limit}, which leaves nothing"
            );
        }
    }
    Ok(plan)
}
