//! What `auto` remembers, and what it does next.

use serde::{Deserialize, Serialize};

use super::constraints::{Constraints, Growth};
use super::pilot::{FIRST_BATCH_CUSTOMERS, Pilot, ROUNDING, TimeScales, UNITS};
use super::rounds::{self, MOST_NEED, Next};
use super::run::{Production, Run, Shape};
use super::{report, sizing};
use crate::config::Adaptive;
use crate::models::Span;
use crate::procedures::problem::Problem;
use crate::procedures::stopping_rule::{Look, StoppingRule};
use crate::results::{Results, StopReason};
use crate::rounds::summary::GroupSums;
use crate::rounds::{Decision, Round, Step, Sums};

/// A pilot that has found no steady state after this many events gives up.
const LONGEST_SEARCH: f64 = 2e10;
/// Replications that are run afresh replace the last ones, so they grow by at least this much more.
const REPLACEMENT_GROWTH: f64 = 1.2;
/// The running means of more measures would swell the result file.
const MOST_MEASURES_TABULATED: usize = 256;

#[derive(Serialize, Deserialize)]
pub struct Auto {
    pilot: Pilot,
    scales: Option<TimeScales>,
    /// Whether the pilot has stopped growing for good.
    pilot_finished: bool,
    production: Vec<Production>,
}

impl Auto {
    pub fn new(problem: &Problem, plan: &Adaptive) -> Auto {
        let unit = problem.natural_unit(plan);
        let constraints = Constraints::new(plan, unit);
        let replications = match (constraints.growth, plan.replications) {
            (Growth::Pool, Some(count)) => count as usize,
            _ => UNITS,
        };
        let batch = Span {
            unit,
            amount: problem.customers_in(FIRST_BATCH_CUSTOMERS, unit),
        };
        Auto {
            pilot: Pilot::new(replications, batch, constraints.longest),
            scales: None,
            pilot_finished: false,
            production: Vec::new(),
        }
    }

    fn run<'a>(&'a self, problem: &'a Problem, plan: &'a Adaptive) -> Run<'a> {
        Run {
            problem,
            plan,
            constraints: Constraints::new(plan, self.pilot.batch.unit),
            pilot: &self.pilot,
            scales: self.scales,
            production: &self.production,
        }
    }

    pub fn decide(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
    ) -> Decision<Round> {
        let run = self.run(problem, plan);
        if !self.pilot_finished
            && let Some(next) = next_of_pilot(&run, stopping)
        {
            return decision(next, "measuring the relaxation time".into());
        }
        let decision = after_pilot(&run, stopping);
        self.pilot_finished = run.constraints.growth != Growth::Pool;
        decision
    }

    pub fn absorb(&mut self, problem: &Problem, plan: &Adaptive, round: &Round, sums: &Sums) {
        let layout = problem.layout();
        let parts = problem.summariser().parts(round, sums);
        let ([(_, groups)], [.., Step::Skip(deleted), Step::Record(kept)]) =
            (&parts[..], &round.steps[..])
        else {
            self.pilot
                .absorb(&round.steps, &sums.gathered(), layout.columns);
            self.scales = self.pilot.time_scales(layout);
            return;
        };
        if self.run(problem, plan).constraints.growth != Growth::Replications {
            self.production.clear();
        }
        let (replications, groups) = GroupSums::totals(layout, groups);
        let shape = Shape {
            replications,
            deleted: deleted.amount,
            kept: kept.amount,
        };
        self.production.push(Production { shape, groups });
    }

    pub fn results(&self, problem: &Problem, plan: &Adaptive) -> Option<Results> {
        let run = self.run(problem, plan);
        let mut results = report::results(&run)?;
        let layout = problem.layout();
        if problem.pilot_table && layout.measures.len() <= MOST_MEASURES_TABULATED {
            results.checkpoints = Some(self.pilot.table(layout, run.constraints.skipped()));
        }
        Some(results)
    }
}

fn decision(next: Next, activity: String) -> Decision<Round> {
    match next {
        Ok(round) => Decision::Run(round, activity),
        Err(reason) => Decision::Stop(reason),
    }
}

fn has_reached(length: f64, limit: f64) -> bool {
    length >= limit * (1.0 - ROUNDING)
}

/// `None` if the pilot is long enough, or may not grow.
fn next_of_pilot(run: &Run, stopping: &mut StoppingRule) -> Option<Next> {
    let pilot = run.pilot;
    if has_reached(pilot.length, run.constraints.longest) {
        return None;
    }
    let events = run.problem.engine.events_in(run.span(pilot.length)) * pilot.replications as f64;
    if run.scales.is_none() && events > LONGEST_SEARCH {
        return Some(Err(StopReason::NoSteadyState));
    }
    let for_time_scales = match run.scales {
        _ if pilot.length == 0.0 => Some(pilot.batch.amount * pilot.most_batches() as f64),
        None => Some(sizing::PILOT_GROWTH * pilot.length),
        Some(scales) => {
            sizing::pilot_length(scales, pilot.replications, pilot.segments(), pilot.length)
        }
    };
    // The user's length binds only a pilot that counts in the estimates.
    let for_the_user = match run.constraints.growth {
        Growth::Length(_) => 0.0,
        Growth::Pool | Growth::Replications => run.constraints.shortest,
    };
    let wanted = for_time_scales.unwrap_or(0.0).max(for_the_user);
    (wanted > pilot.length * (1.0 + ROUNDING))
        .then(|| rounds::lengthen_pilot(run, stopping, wanted))
}

fn after_pilot(run: &Run, stopping: &mut StoppingRule) -> Decision<Round> {
    let has_precision = run.plan.goal.has_precision();
    if let (Growth::Length(count), None) = (run.constraints.growth, run.latest_shape()) {
        let need = if has_precision {
            look(run, stopping).need.min(MOST_NEED)
        } else {
            0.0
        };
        let next = rounds::run_afresh(run, stopping, count, need * run.kept());
        return decision(next, "simulating".into());
    }
    if !has_precision {
        return Decision::Stop(StopReason::Length);
    }
    let look = look(run, stopping);
    if look.need <= 1.0 {
        return Decision::Stop(StopReason::Precision);
    }
    if look.near_zero {
        return Decision::Stop(StopReason::NearZero);
    }
    let units = run.replications().max(UNITS as u64);
    let growth = sizing::growth_towards(look.need, units as f64);
    let length = run
        .latest_shape()
        .map_or(run.pilot.length, |shape| shape.deleted + shape.kept);
    let next = match run.constraints.growth {
        Growth::Replications => rounds::add_replications(run, stopping, growth, look.need),
        _ if has_reached(length, run.constraints.longest) => Err(StopReason::MaxLength),
        Growth::Pool => rounds::lengthen_pilot(run, stopping, length * (1.0 + growth)),
        Growth::Length(count) => rounds::run_afresh(
            run,
            stopping,
            count,
            (REPLACEMENT_GROWTH + growth) * run.kept(),
        ),
    };
    decision(next, look.activity)
}

/// In a comparison, the precision applies to the differences.
fn look(run: &Run, stopping: &mut StoppingRule) -> Look {
    let results = report::results(run).unwrap_or_default();
    let mut judged = if results.differences.is_empty() {
        results.estimates
    } else {
        results.differences
    };
    for estimate in &mut judged {
        // No number of replications cures a length that the user made too short.
        estimate.doubts.retain(|doubt| doubt != "too_short");
    }
    stopping.look(&run.plan.goal, &judged)
}
