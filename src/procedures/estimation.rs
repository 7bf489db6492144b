//! The procedure for one run of a config. It runs each of the config's designs in turn: fixed, sequential,
//! terminating or `auto`.
//!
//! Before and between their rounds it runs the start check: extra replications from different initial states,
//! which show when the start is forgotten. A round is all the simulation between two decisions of the sampling
//! procedure.

use serde::{Deserialize, Serialize};

use super::auto::Auto;
use super::classical::{self, Context, Finished};
use super::gls_bias_check::GlsBiasCheck;
use super::independence::Independence;
use super::problem::Problem;
use super::report::Report;
use super::sequential::Sequential;
use super::start_check::{Extent, StartCheck};
use super::stopping_rule::{StoppingRule, TO_BOUND_THE_WAIT};
use super::terminating::ToPrecision;
use super::{fixed, terminating};
use crate::config::{Design, Terminating};
use crate::engines::{CUSTOMERS, EVENTS, TIME};
use crate::estimators::Method;
use crate::models::Unit;
use crate::results::{Results, StopReason};
use crate::rounds::{Decision, Ending, Procedure, Retention, Round, RoundKind, Sums, add_visits};
use crate::text::about;

/// What the output says when the config has turned the start check off.
pub const START_NOT_CHECKED: &str =
    "no extra runs checked the start (analysis.check_start = false)";

/// All that a run has decided and found so far. It is saved, so that the run can be resumed.
#[derive(Serialize, Deserialize)]
pub struct Estimation {
    /// The state of each of the config's designs that has begun.
    stages: Vec<Stage>,
    /// Its `clocks` count the events, the customers and the simulated time so far.
    stopping: StoppingRule,
    #[serde(default, rename = "twins")]
    start_check: StartCheck,
    #[serde(default, rename = "gls_twins")]
    gls_bias_check: GlsBiasCheck,
    #[serde(default)]
    independence: Independence,
    /// For a Markov chain: whether some replication has been in each state.
    #[serde(default)]
    visited: Vec<bool>,
    /// Whether the latest round belonged to the start check, or to the check of the bias of generalised least
    /// squares (GLS).
    #[serde(default, rename = "with_twins")]
    is_in_a_check: bool,
    /// How many runs share the threads that are planned for.
    #[serde(skip)]
    side_by_side: usize,
}

/// The state of one design.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    /// A design of one round, and of one more each time that a resume adds replications.
    Single(Option<Finished>),
    Sequential(Sequential),
    Auto(Auto),
    /// A horizon with a precision.
    Horizon(ToPrecision),
}

/// The first round of a design, unless a pilot run comes first.
pub fn first_round(problem: &Problem, design: &Design) -> Option<Round> {
    match design {
        Design::Terminating(plan) if plan.goal.is_some() => {
            Some(terminating::first_round(problem, plan))
        }
        _ => single_round(problem, design, 0),
    }
}

/// The only round of a design that has just one, without the replications before number `first`.
fn single_round(problem: &Problem, design: &Design, first: u64) -> Option<Round> {
    let count = design.replications().filter(|&count| first < count)?;
    match *design {
        Design::Fixed(ref run) => Some(fixed::round(problem, run, first)),
        Design::Terminating(ref plan) => Some(terminating::round(problem, plan, first..count)),
        Design::Budgeted { budget, .. } => {
            Some(terminating::budget_round(problem, first..count, budget))
        }
        Design::Sequential(_) | Design::Auto(_) => None,
    }
}

impl Stage {
    fn new(problem: &Problem, design: &Design) -> Stage {
        match design {
            Design::Sequential(plan) => Stage::Sequential(Sequential::new(problem, plan)),
            Design::Auto(plan) => Stage::Auto(Auto::new(problem, plan)),
            Design::Terminating(plan) if plan.goal.is_some() => {
                Stage::Horizon(ToPrecision::default())
            }
            _ => Stage::Single(None),
        }
    }

    fn decide(
        &mut self,
        problem: &Problem,
        design: &Design,
        stopping: &mut StoppingRule,
        start_check: &StartCheck,
        side_by_side: usize,
    ) -> Decision<Round> {
        let finished = Decision::Stop(StopReason::Length);
        let decision = match (self, design) {
            (
                Stage::Horizon(state),
                Design::Terminating(
                    plan @ Terminating {
                        goal: Some(goal), ..
                    },
                ),
            ) => state.decide(problem, plan, goal, stopping),
            (Stage::Sequential(state), Design::Sequential(plan)) => {
                state.decide(problem, plan, stopping, start_check)
            }
            (Stage::Auto(state), Design::Auto(plan)) => {
                state.decide(problem, plan, stopping, start_check, side_by_side)
            }
            (Stage::Single(outcome), _) => {
                let done = outcome.as_ref().map_or(0, Finished::replications);
                match single_round(problem, design, done) {
                    Some(round) => Decision::Run(round, "simulating".into()),
                    None => return finished,
                }
            }
            _ => return finished,
        };
        let fills_the_time = design
            .adaptive()
            .is_some_and(|plan| plan.goal.fills_the_time);
        match decision {
            Decision::Stop(StopReason::MaxSeconds) if fills_the_time => finished,
            decision => decision,
        }
    }

    fn absorb(
        &mut self,
        problem: &Problem,
        design: &Design,
        start_check: &StartCheck,
        finished: Finished,
    ) {
        match (self, design.adaptive()) {
            (Stage::Single(Some(earlier)), _) => earlier.extend(finished),
            (Stage::Single(outcome), _) => *outcome = Some(finished),
            (Stage::Sequential(state), _) => state.absorb(finished),
            (Stage::Horizon(state), _) => state.absorb(finished),
            (Stage::Auto(state), Some(plan)) => {
                state.absorb(problem, plan, start_check, &finished.round, &finished.sums)
            }
            (Stage::Auto(_), None) => {}
        }
    }

    fn extent(&self, problem: &Problem, design: &Design) -> Extent {
        match (self, design.adaptive()) {
            (Stage::Sequential(state), Some(plan)) => state.extent(plan),
            (Stage::Auto(state), _) => state.extent(problem),
            (Stage::Single(Some(finished)), _) => {
                let replications = finished.replications() as f64;
                Extent {
                    replications,
                    events_each: finished.sums.clocks()[EVENTS] / replications,
                }
            }
            _ => Extent::default(),
        }
    }
}

impl Estimation {
    pub fn new(problem: &Problem) -> Estimation {
        Estimation {
            stages: vec![Stage::new(problem, &problem.designs[0])],
            stopping: StoppingRule::default(),
            start_check: StartCheck::default(),
            gls_bias_check: GlsBiasCheck::default(),
            independence: Independence::default(),
            visited: Vec::new(),
            is_in_a_check: false,
            side_by_side: 1,
        }
    }

    /// The events simulated so far, with those of the checks.
    #[cfg(test)]
    pub fn events(&self) -> f64 {
        self.stopping.clocks[EVENTS] + self.start_check.clocks[EVENTS]
    }

    /// The flags that any replication has raised, such as the states of a chain that it has been in.
    pub fn marked(&self) -> &[bool] {
        &self.visited
    }

    /// The simulated time, over all replications and scenarios. For an engine that keeps no time, it is
    /// guessed from the events.
    pub fn time(&self, problem: &Problem) -> f64 {
        match self.stopping.clocks[TIME] {
            0.0 => self.stopping.clocks[EVENTS] / problem.engine.events_per(Unit::Time),
            time => time,
        }
    }

    /// The next round that measures the bias of GLS, once the run itself is finished.
    fn next_gls_bias_round(&self, problem: &Problem) -> Option<Round> {
        let (Some(Stage::Single(Some(finished))), Some(Design::Fixed(run))) =
            (self.stages.last(), problem.designs.last())
        else {
            return None;
        };
        let on_a_model_clock =
            run.length.unit.is_of_the_model() && run.warmup.unit != Unit::Seconds;
        if !problem.analysis.methods.contains(&Method::Gls)
            || !on_a_model_clock
            || finished.replications() < run.replications
        {
            return None;
        }
        let (_, by_measure) = classical::checkpoints(problem, finished)?;
        let measures: Vec<_> = by_measure
            .into_iter()
            .map(|(_, moments)| moments.checkpoints())
            .collect();
        self.gls_bias_check
            .next_round(problem, run, self.start_check.settling()?, &measures)
    }

    fn next_check_round(&mut self, problem: &Problem) -> Option<Decision<Round>> {
        let current = self.stages.len() - 1;
        let extent = self.stages[current].extent(problem, &problem.designs[current]);
        if let Some(round) = self.start_check.next_round(problem, &extent) {
            let mut activity = "comparing two starts".to_owned();
            if let Some((measure, events)) = self.start_check.outlook(problem, &extent) {
                let seconds = events * self.start_check.seconds / self.start_check.clocks[EVENTS];
                activity += &format!(
                    " until they agree on {measure}, for at most {}. {TO_BOUND_THE_WAIT}",
                    about(seconds)
                );
            }
            return Some(Decision::Run(round, activity));
        }
        let round = self.next_gls_bias_round(problem)?;
        Some(Decision::Run(round, "measuring the bias of gls".into()))
    }

    fn stage_results(&self, problem: &Problem, stage: &Stage, design: &Design) -> Option<Results> {
        let start_check = &self.start_check;
        let results = match (stage, design) {
            (Stage::Sequential(state), _) => {
                return state.results(problem, design.adaptive()?, start_check);
            }
            (Stage::Auto(state), _) => {
                return state.results(problem, design.adaptive()?, start_check);
            }
            (Stage::Horizon(state), Design::Terminating(plan)) => {
                return state.results(problem, plan);
            }
            (Stage::Horizon(_), _) => return None,
            (Stage::Single(finished), Design::Fixed(run)) => {
                let context = Context {
                    warmup: run.warmup,
                    start: run.start(),
                    doubt: None,
                    start_check,
                    gls_bias_check: Some(&self.gls_bias_check),
                    has_precision: false,
                };
                classical::results(problem, finished.as_ref()?, &context)
            }
            (Stage::Single(finished), _) => terminating::results(problem, finished.as_ref()?),
        };
        let plan = match problem.analysis.check_start {
            true => design.to_string(),
            false => format!("{design}; {START_NOT_CHECKED}"),
        };
        Some(Results { plan, ..results? })
    }

    pub fn results(&self, problem: &Problem, ending: Ending) -> Results {
        let stages = self.stages.iter().zip(&problem.designs);
        let mut results = stages
            .filter_map(|(stage, design)| self.stage_results(problem, stage, design))
            .reduce(|auto, others| side_by_side(problem, auto, others))
            .unwrap_or_else(|| Report::new(problem, 0).results);
        results
            .warnings
            .extend(self.stopping.shortfall(ending.reason));
        results.doubt_each(|_, _| self.independence.doubt());
        let mut spans = problem.designs.iter().flat_map(Design::spans);
        let on_the_wall_clock = spans.any(|span| span.unit == Unit::Seconds);
        // Where the config bounds the length, the totals stay those of its replications.
        let checks_count = !problem.designs[0].is_bounded();
        let total = |clock: usize| {
            let of_check = if checks_count {
                self.start_check.clocks[clock]
            } else {
                0.0
            };
            (self.stopping.clocks[clock] + of_check) as u64
        };
        let work = self.stopping.clocks[EVENTS] + self.start_check.clocks[EVENTS];
        Results {
            work: work as u64,
            span: Some(ending.span),
            needed_work: work * self.stopping.need.unwrap_or(1.0).min(1.0),
            events: total(EVENTS),
            observations: total(CUSTOMERS),
            twin_events: self.start_check.clocks[EVENTS] as u64,
            reproducible: !(self.stopping.cut_by_clock
                || self.start_check.cut_by_clock
                || on_the_wall_clock),
            stop_reason: ending.reason,
            seconds: ending.seconds,
            allocation: Some(ending.allocation),
            timings: ending.timings,
            rounds: ending.rounds,
            ..results
        }
    }
}

impl Procedure for Estimation {
    type Given = Problem;
    type Round = Round;

    fn share_threads(&mut self, runs: usize) {
        self.side_by_side = runs;
    }

    fn needs_kept_replications(&self) -> bool {
        let is_done_with_it = matches!(self.stages.last(), Some(Stage::Auto(auto)) if !auto.needs_kept_replications());
        self.start_check.is_pending() || !is_done_with_it
    }

    fn decide(&mut self, problem: &Problem, seconds: f64) -> Decision<Round> {
        if self.is_in_a_check {
            let taken = seconds - self.stopping.seconds;
            self.start_check.seconds += taken;
            self.stopping.set_aside(taken);
        }
        self.stopping.seconds = seconds;
        let of_check = self.next_check_round(problem);
        self.is_in_a_check = of_check.is_some();
        if let Some(decision) = of_check {
            return decision;
        }
        let current = self.stages.len() - 1;
        let design = &problem.designs[current];
        let decision = self.stages[current].decide(
            problem,
            design,
            &mut self.stopping,
            &self.start_check,
            self.side_by_side,
        );
        match (decision, problem.designs.get(current + 1)) {
            (Decision::Stop(_), Some(next)) => {
                self.stages.push(Stage::new(problem, next));
                self.decide(problem, seconds)
            }
            (Decision::Run(round, activity), _) => Decision::Run(
                Round {
                    // A tighter precision may yet lengthen the pilot run.
                    keeps_other_kinds: self.start_check.is_pending()
                        || round.kind == RoundKind::RareEvent,
                    ..round
                },
                activity,
            ),
            (decision, None) => decision,
        }
    }

    fn absorb(&mut self, problem: &Problem, round: Round, mut sums: Sums) {
        self.independence
            .absorb(std::mem::take(&mut sums.early_outputs));
        match (self.is_in_a_check, round.kind) {
            (true, RoundKind::State) => return self.start_check.absorb(problem, &round, &sums),
            (true, _) => {
                self.start_check.count(&sums);
                return self.gls_bias_check.absorb(problem, &round, &sums);
            }
            (false, _) => {}
        }
        self.stopping.count(sums.clocks());
        add_visits(&mut self.visited, &sums.visited);
        let current = self.stages.len() - 1;
        let finished = Finished { round, sums };
        self.stages[current].absorb(
            problem,
            &problem.designs[current],
            &self.start_check,
            finished,
        );
    }

    fn absorb_part(&mut self, problem: &Problem, round: Round, sums: Sums) {
        // A signal has cut the round short. Its finished replications count, unless they were to be lengthened
        // later. Under splitting they do not, since those that finish early made few copies.
        let is_plain = !self.is_in_a_check && round.kind != RoundKind::RareEvent;
        if is_plain && round.retention == Retention::Discard && sums.clocks()[EVENTS] > 0.0 {
            self.absorb(problem, round, sums);
        }
    }
}

/// Joins the results of `auto` with those of the other methods on the same measures.
fn side_by_side(problem: &Problem, mut auto: Results, mut others: Results) -> Results {
    let analysis = &problem.analysis;
    let mut of_auto = auto.estimates.into_iter();
    let mut of_others = others.estimates.into_iter();
    let methods = (0..analysis.quantities()).flat_map(|_| &analysis.methods);
    others.estimates = methods
        .filter_map(|method| match method {
            Method::Auto => of_auto.next(),
            _ => of_others.next(),
        })
        .collect();
    others.warnings.append(&mut auto.warnings);
    Results {
        plan: format!("{}\nFor auto: {}", others.plan, auto.plan),
        ..others
    }
}
