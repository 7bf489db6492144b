//! What `auto` remembers, and what it does next.

use serde::{Deserialize, Serialize};

use super::constraints::{Constraints, Growth};
use super::rounds::{self, MOST_NEED, Next};
use super::run::{Production, Run};
use super::{checks, report, sizing, watch};
use crate::config::Adaptive;
use crate::models::Span;
use crate::procedures::pilot::{FIRST_BATCH_CUSTOMERS, Pilot, ROUNDING, TimeScales, UNITS};
use crate::procedures::problem::{Problem, StateView};
use crate::procedures::stopping_rule::{Look, StoppingRule};
use crate::procedures::twins::{Extent, Twins};
use crate::results::{Results, StopReason};

use crate::rounds::{Decision, Round, Subject, Sums};

/// A pilot that has found no steady state after this many events gives up.
const LONGEST_SEARCH: f64 = 2e10;
/// Each correction lengthens the warm-up severalfold. A process that needs more is left in doubt.
const MOST_CORRECTIONS: u32 = 6;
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
    /// The pilot records the state where that is only the model's other measures.
    #[serde(default)]
    pilot_subject: Subject,
    /// A measure that was not asked for, and that the pilot gave up waiting for.
    #[serde(default)]
    unsettled_measure: Option<String>,
    /// Where early parts that disagreed with late ones ended, and how often that has happened.
    #[serde(default)]
    least_transient: f64,
    #[serde(default)]
    corrections: u32,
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
            pilot_subject: match problem.state {
                StateView::OtherMeasures(_) => Subject::State,
                _ => Subject::Measures,
            },
            unsettled_measure: None,
            least_transient: 0.0,
            corrections: 0,
        }
    }

    fn run<'a>(&'a self, problem: &'a Problem, plan: &'a Adaptive, twins: &'a Twins) -> Run<'a> {
        Run {
            problem,
            plan,
            constraints: Constraints::new(plan, self.pilot.batch.unit),
            pilot: &self.pilot,
            pilot_subject: self.pilot_subject,
            measured: self.scales,
            twins,
            least_transient: self.least_transient,
            production: &self.production,
        }
    }

    pub fn extent(&self, problem: &Problem) -> Extent {
        let length = Span {
            amount: self.pilot.length,
            ..self.pilot.batch
        };
        Extent {
            replications: self.pilot.replications as f64,
            events_each: problem.engine.events_in(length),
        }
    }

    pub fn decide(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
        twins: &Twins,
    ) -> Decision<Round> {
        let run = self.run(problem, plan, twins);
        if !self.pilot_finished
            && let Some(next) = next_of_pilot(&run, stopping)
        {
            return decision(next, "measuring the relaxation time".into());
        }
        if let Some(transient) = self.correction(&run) {
            let corrections = self.corrections + 1;
            if self.pilot_finished {
                // The pilot's replications are gone, and all that was kept is suspect.
                *self = Auto::new(problem, plan);
            }
            self.least_transient = transient;
            self.corrections = corrections;
            return self.decide(problem, plan, stopping, twins);
        }
        let decision = after_pilot(&run, stopping);
        self.pilot_finished = run.constraints.growth != Growth::Pool;
        decision
    }

    /// A longer transient to allow for, if what is kept shows one and more can be deleted.
    fn correction(&self, run: &Run) -> Option<f64> {
        if run.constraints.given_warmup.is_some() || self.corrections == MOST_CORRECTIONS {
            return None;
        }
        let too_little = self.pilot_finished && checks::deleted_too_little(run);
        let transient = match checks::drift(run) {
            Some(drift) => drift.until,
            None if too_little => run.twins.settling()?.settled().amount,
            None => return None,
        };
        (transient > self.least_transient && transient < run.constraints.longest / 2.0)
            .then_some(transient)
    }

    pub fn absorb(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        twins: &Twins,
        round: &Round,
        sums: &Sums,
    ) {
        let parts = problem.summariser().parts(round, sums);
        let Some(&(summary, groups)) = parts.first() else {
            let layout = match (&problem.state, round.subject) {
                (StateView::OtherMeasures(engine), Subject::State) => &engine.layout,
                _ => problem.layout(),
            };
            self.pilot
                .absorb(&round.steps, &sums.gathered(), layout.columns);
            let found = watch::time_scales(problem, plan, &self.pilot, twins, layout);
            self.scales = found.scales;
            self.unsettled_measure = found.given_up;
            return;
        };
        if Constraints::new(plan, self.pilot.batch.unit).growth != Growth::Replications {
            self.production.clear();
        }
        self.production.push(Production::new(
            problem.layout(),
            &round.steps,
            summary,
            groups,
        ));
    }

    pub fn results(&self, problem: &Problem, plan: &Adaptive, twins: &Twins) -> Option<Results> {
        let run = self.run(problem, plan, twins);
        let mut results = report::results(&run)?;
        if let Some(name) = &self.unsettled_measure {
            results.warnings.push(format!(
                "{name}, which was not asked for, had not settled when the pilot ended. Unless it \
                 is a clock or a count, the model may not have reached its steady state"
            ));
        }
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
    if run.measured.is_none() && events > LONGEST_SEARCH {
        return Some(Err(StopReason::NoSteadyState));
    }
    let first_length = pilot.batch.amount * pilot.most_batches() as f64;
    let for_time_scales = match (run.measured, run.slowest_scales()) {
        // A time limit cuts the first round short.
        _ if pilot.series.len() <= pilot.most_batches() / 2 => Some(first_length),
        (Some(measured), Some(scales)) => sizing::pilot_length(
            measured.relaxation,
            scales,
            pilot.replications,
            pilot.segments(),
            pilot.length,
        ),
        _ => Some(sizing::PILOT_GROWTH * pilot.length),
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
        return Decision::Stop(if look.blurred {
            StopReason::Resolution
        } else {
            StopReason::Precision
        });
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
