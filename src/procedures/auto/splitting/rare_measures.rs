//! Keeps the measures of a run that are estimated by splitting, and lays out their rounds of simulation.
//!
//! A round is all the simulation between two decisions. A step is one event of a replication's original path, from
//! which copies are split. A trial is the work with one importance function, and its cost is the events of all
//! copies for each step.

use serde::{Deserialize, Serialize};

use super::importance_trial::Status;
use super::rare_measure::{Handover, Outcome, RareMeasure, Target};
use crate::config::Adaptive;
use crate::engines::{CLOCKS, EVENTS, Layout, columns};
use crate::models::{Span, Unit};
use crate::procedures::auto::sizing::{self, KEPT_PER_DELETED};
use crate::procedures::pilot::UNITS;
use crate::procedures::problem::Problem;
use crate::procedures::stopping_rule::StoppingRule;
use crate::results::StopReason;
use crate::rounds::summary::{GroupSums, Summary};
use crate::rounds::{Blocks, Decision, Retention, Round, RoundKind, Step, Sums};
use crate::text::significant;

/// The number of the first split replication, past those of all other replications.
const FIRST_REPLICATION: u64 = 1 << 36;
/// The groups into which replications are pooled after the pilot run. This many show whether a few dominate
/// the estimate.
const GROUPS: u64 = 128;
/// A round has no more replications than this, or than `run.parallelism`. A model can be periodic in its count of
/// events, and the bias from that fades only as replications grow longer.
const MOST_REPLICATIONS: u64 = 4096;
/// Beyond one for each group, replications are added only once each keeps this many steps, which pay for its sums.
const STEPS_WORTH_A_REPLICATION: f64 = 4096.0;

/// Every measure that has been handed to splitting.
#[derive(Default, Serialize, Deserialize)]
pub struct RareMeasures {
    #[serde(rename = "searches")]
    rare_measures: Vec<RareMeasure>,
    /// The replication numbers used so far by all rare measures, so that no two share a stream.
    numbered: u64,
}

fn steps(amount: f64) -> Span {
    Span {
        unit: Unit::Events,
        amount: amount.ceil(),
    }
}

/// What `measure` must reach. `None` for a measure that splitting does not serve.
fn target<'a>(problem: &'a Problem, plan: &'a Adaptive, measure: usize) -> Option<Target<'a>> {
    let probability = problem.event_probabilities.get(measure)?.as_ref()?;
    Some(Target {
        goal: &plan.goal,
        confidence: problem.confidence_of_each(),
        largest: probability.largest,
        approach: probability.approach.as_ref().ok()?,
    })
}

impl RareMeasures {
    pub fn take_on(&mut self, start: Handover) {
        self.rare_measures.push(RareMeasure::new(start));
    }

    fn of(&self, measure: usize) -> Option<&RareMeasure> {
        self.rare_measures
            .iter()
            .find(|rare_measure| rare_measure.start.measure == measure)
    }

    pub fn has_tried(&self, measure: usize) -> bool {
        self.of(measure).is_some()
    }

    /// Whether plain replications need not bring `measure` to its precision.
    pub fn answers_for(&self, measure: usize) -> bool {
        self.of(measure)
            .is_some_and(|rare_measure| !rare_measure.has_failed())
    }

    pub fn outcome(&self, problem: &Problem, plan: &Adaptive, measure: usize) -> Outcome {
        match self.of(measure).zip(target(problem, plan, measure)) {
            Some((rare_measure, target)) => rare_measure.outcome(&target),
            None => Outcome::Nothing(None),
        }
    }

    /// The next round of splitting, once the other measures have ended for the `reason` given.
    pub fn decide(
        &self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
        mut reason: StopReason,
    ) -> Decision<Round> {
        for rare_measure in &self.rare_measures {
            let Some(target) = target(problem, plan, rare_measure.start.measure) else {
                continue;
            };
            let name = &problem.analysis.measures[rare_measure.start.measure];
            let state = || match rare_measure.outcome(&target) {
                Outcome::Found(interval, _) => format!(
                    "{name} is {} ± {}",
                    significant(interval.estimate, 4),
                    significant(interval.half_width(), 2)
                ),
                Outcome::Below(bound) => format!("{name} is below {}", significant(bound, 2)),
                Outcome::Nothing(_) => format!("{name} is rare"),
            };
            match rare_measure
                .next_steps(&target)
                .and_then(|steps| self.within_limits(rare_measure, steps, problem, plan, stopping))
            {
                Ok(steps) => {
                    return Decision::Run(
                        self.round(rare_measure, steps, plan),
                        format!("{}; splitting paths", state()),
                    );
                }
                Err(cause) if cause > reason => {
                    stopping.set_limiting(state());
                    reason = cause;
                }
                Err(_) => {}
            }
        }
        Decision::Stop(reason)
    }

    /// Cuts `steps` down to the limits. Under `run.max_length`, a rare measure may have as many events as the
    /// plain replications together.
    fn within_limits(
        &self,
        rare_measure: &RareMeasure,
        steps: f64,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
    ) -> Result<f64, StopReason> {
        let cost = rare_measure.trial().cost;
        let replications = plan.replications.unwrap_or(UNITS as u64) as f64;
        let most = plan.goal.max_length.map_or(f64::INFINITY, |length| {
            replications * problem.engine.events_in(length)
        });
        if rare_measure.events >= most {
            return Err(StopReason::MaxLength);
        }
        if self.numbered == 0 {
            // A split event takes longer than a plain one, so the speed is measured anew.
            stopping.begin_trial();
        }
        let steps = steps.min((most - rare_measure.events) / cost);
        Ok(steps
            * stopping
                .affordable(&plan.goal, steps * cost)
                .ok_or(StopReason::MaxSeconds)?)
    }

    /// A round of new replications, whose original paths keep about `total` events. They are split only after
    /// their warm-up.
    fn round(&self, rare_measure: &RareMeasure, total: f64, plan: &Adaptive) -> Round {
        let trial = rare_measure.trial();
        let groups = if trial.status == Status::PlacingThresholds {
            UNITS as u64
        } else {
            GROUPS
        };
        let Handover {
            scales,
            least_warmup,
            ..
        } = rare_measure.start;
        // The warm-up must suit all the rounds together.
        let warmup = |kept: f64| {
            sizing::warmup(
                scales,
                ((total + trial.tally.steps) / kept).max(groups as f64),
                kept,
                1.0,
            )
            .max(least_warmup)
        };
        let worthwhile =
            (KEPT_PER_DELETED * warmup(rare_measure.shortest())).max(STEPS_WORTH_A_REPLICATION);
        let for_threads = plan
            .parallelism
            .unwrap_or(0)
            .min((total / rare_measure.shortest()) as u64);
        let wanted = ((total / worthwhile) as u64)
            .min(MOST_REPLICATIONS)
            .max(for_threads);
        let replications = (wanted / groups).max(1) * groups;
        let kept = (total / replications as f64).max(rare_measure.shortest());
        let first = FIRST_REPLICATION + self.numbered;
        let blocks = Blocks {
            replications: first..first + replications,
            block_size: 1,
        };
        let steps = vec![
            Step::FollowRareEvent { splits: false },
            Step::Skip(steps(warmup(kept))),
            Step::FollowRareEvent { splits: true },
            Step::Record(steps(kept)),
        ];
        let summary = Summary::Groups(GroupSums {
            groups: groups as usize,
        });
        Round {
            kind: RoundKind::RareEvent,
            levels: Some(trial.levels.clone()),
            ..Round::new(blocks, Retention::Discard, steps, vec![summary])
        }
    }

    pub fn absorb(&mut self, problem: &Problem, plan: &Adaptive, round: &Round, sums: &Sums) {
        let replications = round.blocks.replication_count();
        self.numbered += replications;
        let is_of_the_round = |rare_measure: &&mut RareMeasure| {
            round
                .levels
                .as_ref()
                .is_some_and(|levels| levels.measure == rare_measure.start.measure)
        };
        let Some(rare_measure) = self.rare_measures.iter_mut().find(is_of_the_round) else {
            return;
        };
        let layout = Layout {
            columns: columns::COUNT,
            ..Layout::default()
        };
        let (_, groups) = GroupSums::totals(&layout, &sums.exact[CLOCKS..]);
        let kept = round
            .steps
            .last()
            .and_then(|step| step.span())
            .map_or(0.0, |span| span.amount);
        let functions = target(problem, plan, rare_measure.start.measure)
            .map_or(0, |target| target.approach.functions);
        rare_measure.events += sums.clocks()[EVENTS];
        rare_measure.replications += replications;
        rare_measure.absorb(&groups, kept * replications as f64, functions);
    }
}
