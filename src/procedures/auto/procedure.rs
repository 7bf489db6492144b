//! The state of the `auto` method, and the order of its stages: the pilot run, a test for initial bias, new
//! replications (the production runs), and splitting for rare events.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A narrow pilot has a few long
//! replications. A wide one has many short ones, of which the first few are tracked: they send all their batches
//! to MPI rank 0.
//! The start check is a few extra runs from different initial states. A restart discards the work so far, and
//! begins a new pilot.

use serde::{Deserialize, Serialize};

use super::activity::pilot_activity;
use super::constraints::{Constraints, Growth};
use super::next_round::{after_pilot, check_precision, decision, next_of_pilot};
use super::production::{Part, Production};
use super::run::Run;
use super::splitting::{Handover, RareMeasures};
use super::wide_pilot::WidePilot;
use super::{checks, rare, report, samples, time_scales, use_of_controls};
use crate::config::Adaptive;
use crate::models::Span;
use crate::procedures::fits::training::Coefficients;
use crate::procedures::pilot::{FIRST_BATCH_CUSTOMERS, Pilot, TimeScales, UNITS};
use crate::procedures::problem::{Problem, StateView};
use crate::procedures::start_check::{Extent, StartCheck};
use crate::procedures::stopping_rule::StoppingRule;
use crate::results::{Results, StopReason};

use crate::rounds::{Decision, Gather, Retention, Round, RoundKind, Sums};

/// Each correction of the warm-up lengthens it severalfold. A process that needs more corrections gets a warning.
const MOST_CORRECTIONS: u32 = 6;

/// After a restart, the new results replace the old once they rest on this fraction as much output.
const FRACTION_TO_REPLACE: f64 = 0.5;

/// A pilot whose batches are over this many relaxation times long keeps its time scales as it grows further.
const COARSE_RELAXATIONS: f64 = 1.5;

/// The running means of more measures would swell the result file.
const MOST_MEASURES_TABULATED: usize = 256;

/// All that `auto` has learnt so far. It is saved, so that a run can be resumed.
#[derive(Serialize, Deserialize)]
pub struct Auto {
    pilot: Pilot,
    scales: Option<TimeScales>,
    /// Whether the pilot has stopped growing, so that further work goes into new replications.
    pilot_finished: bool,
    production: Vec<Production>,
    /// What the pilot records: the measures that were asked for or, where the model's state cannot be seen, all
    /// its measures, which then stand for the state.
    #[serde(default, rename = "pilot_subject")]
    pilot_kind: RoundKind,
    /// A measure that was not asked for, and that the pilot gave up waiting for.
    #[serde(default, rename = "unsettled_measure")]
    abandoned_measure: Option<String>,
    /// The transient that tests of early against late output have shown, and how many times they have lengthened it.
    #[serde(default)]
    least_transient: f64,
    #[serde(default)]
    corrections: u32,
    /// The summaries of a pilot with very many replications. With them, `pilot` holds only the tracked replications.
    #[serde(default)]
    wide: Option<WidePilot>,
    /// Whether the pilot has grown so far beyond its time scales that its batches no longer show them.
    #[serde(default, rename = "is_training")]
    has_coarse_batches: bool,
    /// The measures that were too rare for plain replications, and are estimated by splitting.
    #[serde(default, rename = "searches")]
    rare_measures: RareMeasures,
    /// The measure that keeps the pilot from showing its time scales.
    #[serde(default)]
    waits_for: Option<String>,
    /// The relative and the absolute precision for which the latest round was run. A resume may ask for others.
    #[serde(default)]
    sized_for: Option<[Option<f64>; 2]>,
    /// The state before the latest restart, and the length that it kept. It is reported until this one has
    /// nearly as much.
    #[serde(default)]
    replaced: Option<(Box<Auto>, f64)>,
    /// Whether the replications leave their control variates at zero, since the precision seems not to need them.
    #[serde(default)]
    omits_controls: bool,
    /// The latest fit of the control variates.
    #[serde(default)]
    fit: Option<Coefficients>,
}

/// What `auto` does next. After any action but the last, it looks at the run again.
enum Action {
    /// Set the work so far aside, and start a new pilot that records its control variates.
    BeginAgain,
    FitControls,
    /// Delete more, since the output drifts until this point.
    AllowForTransient(f64),
    /// Hand these rare measures to splitting.
    Split(Vec<Handover>),
    Decide {
        decision: Decision<Round>,
        /// Whether the pilot already spans its time scales.
        is_after_pilot: bool,
    },
}

impl Auto {
    pub fn new(problem: &Problem, plan: &Adaptive) -> Auto {
        let unit = problem.natural_unit(plan);
        let constraints = Constraints::new(plan, unit);
        let replications = match (constraints.growth, plan.replications) {
            (Growth::PilotLength, Some(count)) if !constraints.is_wide => count as usize,
            _ => UNITS,
        };
        // Every replication of a wide pilot pays for each batch, and the start check already shows the fast time
        // scales.
        let is_coarse = constraints.is_wide && matches!(problem.state, StateView::Whole { .. });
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
            pilot_kind: match problem.state {
                StateView::OtherMeasures(_) => RoundKind::State,
                _ => RoundKind::Measures,
            },
            abandoned_measure: None,
            least_transient: 0.0,
            corrections: 0,
            wide: None,
            has_coarse_batches: false,
            rare_measures: RareMeasures::default(),
            waits_for: None,
            sized_for: None,
            replaced: None,
            omits_controls: false,
            fit: None,
        }
    }

    fn run<'a>(
        &'a self,
        problem: &'a Problem,
        plan: &'a Adaptive,
        start_check: &'a StartCheck,
    ) -> Run<'a> {
        Run {
            problem,
            plan,
            constraints: Constraints::new(plan, self.pilot.batch.unit),
            pilot: &self.pilot,
            wide: self.wide.as_ref(),
            side_by_side: 1,
            pilot_kind: self.pilot_kind,
            measured: self.scales,
            start_check,
            least_transient: self.least_transient,
            to_match: self
                .replaced
                .as_ref()
                .map_or(0.0, |(_, kept)| FRACTION_TO_REPLACE * kept),
            sized_for: self.sized_for,
            waits_for: self.waits_for.as_deref(),
            production: &self.production,
            rare_measures: &self.rare_measures,
            fits: Default::default(),
            records_controls: !self.omits_controls,
            fit: self.fit.as_ref(),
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

    /// Whether the pilot's replications are still needed. A few are cheap to keep, until new replications
    /// have taken their place.
    pub fn needs_kept_replications(&self) -> bool {
        !self.pilot_finished || self.wide.is_none() && self.production.is_empty()
    }

    /// Chooses the next round, or stops. `side_by_side` is how many runs share the threads of `run.parallelism`.
    pub fn decide(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
        start_check: &StartCheck,
        side_by_side: usize,
    ) -> Decision<Round> {
        let run = self.run(problem, plan, start_check);
        if self.pilot.length == 0.0 {
            self.omits_controls =
                self.replaced.is_none() && use_of_controls::can_begin_without(&run);
        }
        loop {
            self.size_first_batches(problem, plan, start_check);
            let run = Run {
                side_by_side,
                ..self.run(problem, plan, start_check)
            };
            match self.next_action(&run, stopping) {
                Action::BeginAgain => self.begin_again(problem, plan, start_check),
                Action::FitControls => self.fit = Some(use_of_controls::fit(&run)),
                Action::AllowForTransient(transient) => {
                    self.correct(problem, plan, start_check, transient)
                }
                Action::Split(measures) => measures
                    .into_iter()
                    .for_each(|measure| self.rare_measures.take_on(measure)),
                Action::Decide {
                    decision,
                    is_after_pilot,
                } => {
                    if is_after_pilot {
                        self.note_growth(problem, plan, start_check, &decision);
                    }
                    return match decision {
                        Decision::Stop(reason) => {
                            self.rare_measures.decide(problem, plan, stopping, reason)
                        }
                        round => round,
                    };
                }
            }
        }
    }

    /// The steps of the method, in their order.
    fn next_action(&self, run: &Run, stopping: &mut StoppingRule) -> Action {
        if use_of_controls::should_begin_recording(run) {
            return Action::BeginAgain;
        }
        let fit_is_stale = !use_of_controls::fit_is_current(run);
        // The warm-up of a wide pilot depends on the gain from its controls.
        if run.constraints.is_wide && fit_is_stale {
            return Action::FitControls;
        }
        let decide = |decision, is_after_pilot| match decision {
            // A run that ends short of its precision gets all that the controls can give.
            Decision::Stop(reason) if reason != StopReason::Precision && fit_is_stale => {
                Action::FitControls
            }
            decision => Action::Decide {
                decision,
                is_after_pilot,
            },
        };
        if !self.pilot_finished
            && let Some(next) = next_of_pilot(run, stopping)
        {
            let activity = pilot_activity(run, stopping, next.as_ref().ok());
            return decide(decision(next, activity), false);
        }
        if use_of_controls::fit_is_due(run, || check_precision(run, stopping).need) {
            return Action::FitControls;
        }
        if let Some(transient) = self.correction(run) {
            return Action::AllowForTransient(transient);
        }
        let rare = rare::too_rare(run);
        if !rare.is_empty() {
            return Action::Split(rare);
        }
        // A resume may have added run.max_length. That limit bounds the work by fixing the number of replications, so
        // only the pilot may grow, but its replications are gone.
        let cannot_grow =
            run.constraints.growth == Growth::PilotLength && !self.needs_kept_replications();
        match after_pilot(run, stopping, self.pilot_finished) {
            Decision::Run(..) | Decision::Stop(StopReason::MaxLength) if cannot_grow => {
                Action::BeginAgain
            }
            decision => decide(decision, !cannot_grow),
        }
    }

    /// Records whether the pilot goes on, after a `decision` that was taken on the precision.
    fn note_growth(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        start_check: &StartCheck,
        decision: &Decision<Round>,
    ) {
        let run = self.run(problem, plan, start_check);
        let Constraints {
            growth, is_wide, ..
        } = run.constraints;
        let is_coarse = run
            .scales()
            .is_some_and(|scales| self.pilot.batch.amount > COARSE_RELAXATIONS * scales.relaxation);
        let goes_on =
            matches!(decision, Decision::Run(round, _) if round.retention == Retention::Continue);
        self.pilot_finished = growth != Growth::PilotLength && !goes_on;
        self.has_coarse_batches |=
            goes_on && is_coarse && growth == Growth::Replications && !is_wide;
        if let Some(wide) = &mut self.wide {
            wide.settled = wide.settled.or(self.scales);
        }
    }

    /// Batches much shorter than a relaxation time would tell a short pilot nothing more, and each costs time.
    fn size_first_batches(&mut self, problem: &Problem, plan: &Adaptive, start_check: &StartCheck) {
        let run = self.run(problem, plan, start_check);
        if let Some(state) = run.state_scales().filter(|_| run.has_short_pilot()) {
            let longest = run.constraints.longest;
            self.pilot.lengthen_batches(state.relaxation, longest);
        }
    }

    /// Restarts, and keeps the better of the last two sets of results, to report if the next is cut short.
    fn begin_again(&mut self, problem: &Problem, plan: &Adaptive, start_check: &StartCheck) {
        let kept = self.run(problem, plan, start_check).kept();
        let mut old = std::mem::replace(self, Auto::new(problem, plan));
        let older = old
            .replaced
            .take()
            .filter(|older| FRACTION_TO_REPLACE * older.1 > kept);
        self.replaced = older.or(Some((Box::new(old), kept)));
    }

    fn correct(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        start_check: &StartCheck,
        transient: f64,
    ) {
        let corrections = self.corrections + 1;
        if self.pilot_finished {
            // The pilot's replications are gone, and all that was kept is suspect.
            self.begin_again(problem, plan, start_check);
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
            None if too_little => run.start_check.settling()?.settled().amount,
            None => return None,
        };
        (transient > self.least_transient && transient < run.constraints.longest / 2.0)
            .then_some(transient)
    }

    pub fn absorb(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        start_check: &StartCheck,
        round: &Round,
        sums: &Sums,
    ) {
        if round.kind == RoundKind::RareEvent {
            return self.rare_measures.absorb(problem, plan, round, sums);
        }
        self.sized_for = Some([plan.goal.relative, plan.goal.absolute]);
        let parts = problem.summariser().parts(round, sums);
        if round.retention == Retention::Discard {
            if round.blocks.replications.start == 0 {
                self.production.clear();
            }
            return self.production.push(Production::new(
                problem.layout(),
                &round.steps,
                &parts,
                sums.totals(),
            ));
        }
        if !use_of_controls::fit_can_wait(&self.run(problem, plan, start_check)) {
            self.fit = None;
        }
        let layout = match (&problem.state, round.kind) {
            (StateView::OtherMeasures(engine), RoundKind::State) => &engine.layout,
            _ => problem.layout(),
        };
        let gathered = sums.gathered();
        // A narrow pilot has no time scales from summaries, and zeros leave its own as they are.
        let mut of_ensemble = Some(TimeScales::default());
        if let Gather::TrackedSeries { first_batch, .. } = round.gather {
            self.pilot
                .absorb_in_place(&round.steps, first_batch, &gathered, layout.columns);
            of_ensemble = self.absorb_wide(problem, round, &parts, sums.totals());
            let has_settled = self
                .wide
                .as_ref()
                .is_some_and(|wide| wide.settled.is_some());
            // Until the pilot has once been long enough or the start check has seen the state settle, the tracked
            // replications must also pass the tests of a narrow pilot.
            if has_settled || start_check.settling().is_some() {
                self.scales = of_ensemble;
                return;
            }
        } else {
            self.pilot.absorb(&round.steps, &gathered, layout.columns);
            if self.has_coarse_batches {
                return;
            }
        }
        let found = time_scales::of_pilot(problem, plan, &self.pilot, start_check, layout);
        self.scales = found
            .scales
            .zip(of_ensemble)
            .map(|(tracked, wide)| tracked.slower(wide));
        self.abandoned_measure = found.given_up;
        self.waits_for = found.waits_for;
    }

    /// Takes in a round of a pilot with very many replications, and returns the time scales that they show together.
    fn absorb_wide(
        &mut self,
        problem: &Problem,
        round: &Round,
        parts: &[Part],
        totals: Vec<f64>,
    ) -> Option<TimeScales> {
        let batch = self.pilot.batch.amount;
        let replications = round.blocks.replication_count();
        let settled = self.wide.take().and_then(|wide| wide.settled);
        let wide = WidePilot::read(problem.layout(), replications, batch, parts)?;
        self.wide
            .insert(WidePilot {
                settled,
                totals,
                ..wide
            })
            .time_scales(problem.layout(), batch, parts)
    }

    pub fn results(
        &self,
        problem: &Problem,
        plan: &Adaptive,
        start_check: &StartCheck,
    ) -> Option<Results> {
        let run = self.run(problem, plan, start_check);
        if let Some((replaced, _)) = &self.replaced
            && (self.pilot.length == 0.0 || run.kept() < run.to_match)
        {
            return replaced.results(problem, plan, start_check);
        }
        let mut results = report::results(&run)?;
        if let Some(name) = &self.abandoned_measure {
            results.warnings.push(format!(
                "{name}, which was not asked for, had not settled when the pilot ended. Unless it \
                 is a clock or a count, the model may not have reached its steady state"
            ));
        }
        if problem.replication_values {
            results.samples = samples::of(&run, &results.estimates);
        }
        let layout = problem.layout();
        if problem.pilot_table && layout.measures.len() <= MOST_MEASURES_TABULATED {
            results.checkpoints = Some(self.pilot.table(layout, run.constraints.skipped()));
        }
        Some(results)
    }
}
