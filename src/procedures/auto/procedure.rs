//! What `auto` remembers, and what it does next.

use serde::{Deserialize, Serialize};

use super::constraints::{Constraints, Growth};
use super::production::{Part, Production};
use super::rounds::{self, MOST_NEED, Next};
use super::run::Run;
use super::wide_pilot::WidePilot;
use super::{checks, report, sizing, watch, wide_rounds};
use crate::config::Adaptive;
use crate::models::Span;
use crate::procedures::pilot::{FIRST_BATCH_CUSTOMERS, Pilot, ROUNDING, TimeScales, UNITS};
use crate::procedures::problem::{Problem, StateView};
use crate::procedures::stopping_rule::{Look, StoppingRule};
use crate::procedures::twins::{Extent, Twins};
use crate::results::{Results, StopReason};

use crate::rounds::{Decision, Gather, Pool, Round, Subject, Sums};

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
    /// With it, `pilot` holds only the panel.
    #[serde(default)]
    wide: Option<WidePilot>,
}

impl Auto {
    pub fn new(problem: &Problem, plan: &Adaptive) -> Auto {
        let unit = problem.natural_unit(plan);
        let constraints = Constraints::new(plan, unit);
        let replications = match (constraints.growth, plan.replications) {
            (Growth::Pool, Some(count)) if !constraints.is_wide => count as usize,
            _ => UNITS,
        };
        // Every replication of a wide pilot pays for each batch, and twins leave it less to resolve.
        let is_coarse = constraints.is_wide && matches!(problem.state, StateView::Twins { .. });
        let customers = FIRST_BATCH_CUSTOMERS * if is_coarse { 2.0 } else { 1.0 };
        let batch = Span {
            unit,
            amount: problem.customers_in(customers, unit),
        };
        Auto {
            pilot: Pilot::with_detail(replications, batch, constraints.longest, is_coarse),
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
            wide: None,
        }
    }

    fn run<'a>(&'a self, problem: &'a Problem, plan: &'a Adaptive, twins: &'a Twins) -> Run<'a> {
        Run {
            problem,
            plan,
            constraints: Constraints::new(plan, self.pilot.batch.unit),
            pilot: &self.pilot,
            wide: self.wide.as_ref(),
            side_by_side: 1,
            pilot_subject: self.pilot_subject,
            measured: self.scales,
            twins,
            least_transient: self.least_transient,
            production: &self.production,
            fits: Default::default(),
        }
    }

    pub fn extent(&self, problem: &Problem) -> Extent {
        let length = Span {
            amount: self.pilot.length,
            ..self.pilot.batch
        };
        Extent {
            replications: self
                .wide
                .as_ref()
                .map_or(self.pilot.replications as f64, |wide| {
                    wide.replications as f64
                }),
            events_each: problem.engine.events_in(length),
        }
    }

    /// A narrow pilot is cheap to keep, for as long as no fresh replications have taken its place.
    pub fn needs_its_pool(&self) -> bool {
        !self.pilot_finished || self.wide.is_none() && self.production.is_empty()
    }

    /// `side_by_side` runs share the threads that are planned for.
    pub fn decide(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
        twins: &Twins,
        side_by_side: usize,
    ) -> Decision<Round> {
        let run = Run {
            side_by_side,
            ..self.run(problem, plan, twins)
        };
        if !self.pilot_finished
            && let Some(next) = next_of_pilot(&run, stopping)
        {
            return decision(next, "measuring the relaxation time".into());
        }
        if let Some(transient) = self.correction(&run) {
            self.correct(problem, plan, transient);
            return self.decide(problem, plan, stopping, twins, side_by_side);
        }
        let decision = after_pilot(&run, stopping, self.pilot_finished);
        if run.constraints.growth == Growth::Pool && !self.needs_its_pool() {
            // A resume has added run.max_length, under which only the pilot grows, and that is gone.
            if matches!(
                decision,
                Decision::Run(..) | Decision::Stop(StopReason::MaxLength)
            ) {
                *self = Auto::new(problem, plan);
                return self.decide(problem, plan, stopping, twins, side_by_side);
            }
            return decision;
        }
        let pilot_goes_on =
            matches!(&decision, Decision::Run(round, _) if round.pool == Pool::Continue);
        self.pilot_finished = run.constraints.growth != Growth::Pool && !pilot_goes_on;
        if let Some(wide) = &mut self.wide {
            wide.settled = wide.settled.or(self.scales);
        }
        decision
    }

    fn correct(&mut self, problem: &Problem, plan: &Adaptive, transient: f64) {
        let corrections = self.corrections + 1;
        if self.pilot_finished {
            // The pilot's replications are gone, and all that was kept is suspect.
            *self = Auto::new(problem, plan);
        }
        self.least_transient = transient;
        self.corrections = corrections;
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
        if round.pool == Pool::Unused {
            if Constraints::new(plan, self.pilot.batch.unit).growth != Growth::Replications {
                self.production.clear();
            }
            return self
                .production
                .push(Production::new(problem.layout(), &round.steps, &parts));
        }
        let layout = match (&problem.state, round.subject) {
            (StateView::OtherMeasures(engine), Subject::State) => &engine.layout,
            _ => problem.layout(),
        };
        let gathered = sums.gathered();
        let mut of_ensemble = Some(TimeScales::default());
        if let Gather::Panel { first_batch, .. } = round.gather {
            self.pilot
                .absorb_in_place(&round.steps, first_batch, &gathered, layout.columns);
            of_ensemble = self.absorb_wide(problem, round, &parts);
            let has_settled = self
                .wide
                .as_ref()
                .is_some_and(|wide| wide.settled.is_some());
            // Until then, a hidden state asks of the panel all that it asks of a narrow pilot.
            if has_settled || twins.settling().is_some() {
                self.scales = of_ensemble;
                return;
            }
        } else {
            self.pilot.absorb(&round.steps, &gathered, layout.columns);
        }
        let found = watch::time_scales(problem, plan, &self.pilot, twins, layout);
        self.scales = found
            .scales
            .zip(of_ensemble)
            .map(|(own, wide)| own.slower(wide));
        self.unsettled_measure = found.given_up;
    }

    /// Returns the time scales that all the replications show.
    fn absorb_wide(
        &mut self,
        problem: &Problem,
        round: &Round,
        parts: &[Part],
    ) -> Option<TimeScales> {
        let batch = self.pilot.batch.amount;
        let replications = round.blocks.replication_count();
        let settled = self.wide.take().and_then(|wide| wide.settled);
        let wide = WidePilot::read(problem.layout(), replications, batch, parts)?;
        self.wide
            .insert(WidePilot { settled, ..wide })
            .time_scales(problem.layout(), batch, parts)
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
    let can_grow = !has_reached(pilot.length, run.constraints.longest);
    let events = run.problem.engine.events_in(run.span(pilot.length)) * pilot.replications as f64;
    if can_grow && run.measured.is_none() && events > LONGEST_SEARCH {
        return Some(Err(StopReason::NoSteadyState));
    }
    let for_time_scales = match run.constraints.is_wide {
        true => wide_rounds::pilot_length(run),
        false => narrow_pilot_length(run).unwrap_or(0.0),
    };
    // The user's length binds only a pilot that counts in the estimates.
    let for_the_user = match run.constraints.growth {
        Growth::Length(_) => 0.0,
        Growth::Pool | Growth::Replications => run.constraints.shortest,
    };
    let wanted = for_time_scales.max(for_the_user);
    let must_grow = can_grow && wanted > pilot.length * (1.0 + ROUNDING);
    match run.constraints.is_wide {
        false => must_grow.then(|| rounds::lengthen_pilot(run, stopping, wanted)),
        true => (must_grow || wide_rounds::must_delete_more(run))
            .then(|| wide_rounds::lengthen_pilot(run, stopping, wanted)),
    }
}

fn narrow_pilot_length(run: &Run) -> Option<f64> {
    let pilot = run.pilot;
    match (run.measured, run.slowest_scales()) {
        _ if pilot.first_length().is_some() => pilot.first_length(),
        (Some(measured), Some(scales)) => sizing::pilot_length(
            measured.relaxation,
            scales,
            pilot.replications,
            pilot.segments(),
            pilot.length,
        ),
        _ => Some(sizing::PILOT_GROWTH * pilot.length),
    }
}

fn after_pilot(run: &Run, stopping: &mut StoppingRule, pilot_finished: bool) -> Decision<Round> {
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
    if run.constraints.is_wide {
        let can_lengthen =
            !pilot_finished && !has_reached(run.pilot.length, run.constraints.longest);
        return decision(
            wide_rounds::add_work(run, stopping, look.need, can_lengthen),
            look.activity,
        );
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
