//! One run of a config: the procedure of each of its designs in turn.

use serde::{Deserialize, Serialize};

use super::auto::Auto;
use super::classical::{self, Finished};
use super::problem::Problem;
use super::report::Report;
use super::sequential::Sequential;
use super::stopping_rule::StoppingRule;
use super::{fixed, terminating};
use crate::config::Design;
use crate::engines::{CUSTOMERS, EVENTS};
use crate::estimators::Method;
use crate::models::Unit;
use crate::results::{Results, StopReason};
use crate::rounds::{Decision, Ending, Pool, Procedure, Round, Sums};

#[derive(Serialize, Deserialize)]
pub struct Estimation {
    /// One for each of the config's designs that has begun.
    stages: Vec<Stage>,
    stopping: StoppingRule,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    /// A design of one round.
    Single(Option<Finished>),
    Sequential(Sequential),
    Auto(Auto),
}

/// The only round of a design that has just one.
pub fn single_round(problem: &Problem, design: &Design) -> Option<Round> {
    match *design {
        Design::Fixed(ref run) => Some(fixed::round(problem, run)),
        Design::Terminating {
            replications,
            horizon,
        } => Some(terminating::round(problem, replications, horizon)),
        Design::Budgeted {
            processors, budget, ..
        } => Some(terminating::round(problem, processors, budget)),
        Design::Sequential(_) | Design::Auto(_) => None,
    }
}

impl Stage {
    fn new(problem: &Problem, design: &Design) -> Stage {
        match design {
            Design::Sequential(plan) => Stage::Sequential(Sequential::new(problem, plan)),
            Design::Auto(plan) => Stage::Auto(Auto::new(problem, plan)),
            _ => Stage::Single(None),
        }
    }

    fn decide(
        &mut self,
        problem: &Problem,
        design: &Design,
        stopping: &mut StoppingRule,
    ) -> Decision<Round> {
        let finished = Decision::Stop(StopReason::Length);
        let decision = match (self, design.adaptive()) {
            (Stage::Sequential(state), Some(plan)) => state.decide(problem, plan, stopping),
            (Stage::Auto(state), Some(plan)) => state.decide(problem, plan, stopping),
            (Stage::Single(None), _) => match single_round(problem, design) {
                Some(round) => Decision::Run(round, "simulating".into()),
                None => return finished,
            },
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

    fn absorb(&mut self, problem: &Problem, design: &Design, finished: Finished) {
        match (self, design.adaptive()) {
            (Stage::Single(outcome), _) => *outcome = Some(finished),
            (Stage::Sequential(state), _) => state.absorb(finished),
            (Stage::Auto(state), Some(plan)) => {
                state.absorb(problem, plan, &finished.round, &finished.sums)
            }
            (Stage::Auto(_), None) => {}
        }
    }

    fn results(&self, problem: &Problem, design: &Design) -> Option<Results> {
        match self {
            Stage::Sequential(state) => state.results(problem, design.adaptive()?),
            Stage::Auto(state) => state.results(problem, design.adaptive()?),
            Stage::Single(finished) => {
                let finished = finished.as_ref()?;
                let results = match design {
                    Design::Fixed(run) => classical::results(problem, finished, run.start(), None),
                    _ => terminating::results(problem, finished),
                };
                Some(Results {
                    plan: design.to_string(),
                    ..results?
                })
            }
        }
    }
}

impl Estimation {
    pub fn new(problem: &Problem) -> Estimation {
        Estimation {
            stages: vec![Stage::new(problem, &problem.designs[0])],
            stopping: StoppingRule::default(),
        }
    }

    /// Everything simulated so far.
    pub fn events(&self) -> f64 {
        self.stopping.clocks[EVENTS]
    }

    pub fn results(&self, problem: &Problem, ending: Ending) -> Results {
        let stages = self.stages.iter().zip(&problem.designs);
        let mut results = stages
            .filter_map(|(stage, design)| stage.results(problem, design))
            .reduce(|auto, others| side_by_side(problem, auto, others))
            .unwrap_or_else(|| Report::new(problem, 0).results);
        results
            .warnings
            .extend(self.stopping.shortfall(ending.reason));
        let mut spans = problem.designs.iter().flat_map(Design::spans);
        let on_the_wall_clock = spans.any(|span| span.unit == Unit::Seconds);
        Results {
            events: self.events() as u64,
            observations: self.stopping.clocks[CUSTOMERS] as u64,
            reproducible: !self.stopping.cut_by_clock && !on_the_wall_clock,
            stop_reason: ending.reason,
            seconds: ending.seconds,
            timings: ending.timings,
            rounds: ending.rounds,
            ..results
        }
    }
}

impl Procedure for Estimation {
    type Given = Problem;
    type Round = Round;

    fn decide(&mut self, problem: &Problem, seconds: f64) -> Decision<Round> {
        self.stopping.seconds = seconds;
        let current = self.stages.len() - 1;
        let decision =
            self.stages[current].decide(problem, &problem.designs[current], &mut self.stopping);
        match (decision, problem.designs.get(current + 1)) {
            (Decision::Stop(_), Some(next)) => {
                self.stages.push(Stage::new(problem, next));
                self.decide(problem, seconds)
            }
            (decision, _) => decision,
        }
    }

    fn absorb(&mut self, problem: &Problem, round: Round, sums: Sums) {
        self.stopping.count(sums.clocks());
        let current = self.stages.len() - 1;
        self.stages[current].absorb(problem, &problem.designs[current], Finished { round, sums });
    }

    fn absorb_part(&mut self, problem: &Problem, round: Round, sums: Sums) {
        // Finished replications of a round that drops them are as good as any.
        if round.pool == Pool::Unused && sums.clocks()[EVENTS] > 0.0 {
            self.absorb(problem, round, sums);
        }
    }
}

/// Joins the results of `auto` with those of the other methods on the same measures.
fn side_by_side(problem: &Problem, mut auto: Results, mut others: Results) -> Results {
    let analysis = &problem.analysis;
    let mut of_auto = auto.estimates.into_iter();
    let mut of_others = others.estimates.into_iter();
    let methods = analysis.measures.iter().flat_map(|_| &analysis.methods);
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
