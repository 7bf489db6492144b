//! The sequential procedure for the classical methods. A fixed set of replications grows longer: first until
//! a rule finds the end of the warm-up, and then until the precision or the length is reached.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A clock is what a length is
//! counted in: events, customers or simulated time. The start check is a few extra runs from different initial
//! states. Checkpoints are the points of a run at which running means are recorded.

use serde::{Deserialize, Serialize};

use super::classical::{self, Context, Finished, MOST_BATCHES};
use super::problem::Problem;
use super::start_check::{Extent, StartCheck};
use super::stopping_rule::StoppingRule;
use crate::config::{Adaptive, Warmup};
use crate::engines::{CLOCKS, EVENTS, clock_column};
use crate::estimators::warmup::Rule;
use crate::estimators::{Doubt, Method};
use crate::models::{Span, Unit};
use crate::results::{Results, StopReason};
use crate::rounds::summary::{CheckpointSums, PathSums, Summary};
use crate::rounds::{Blocks, Decision, Retention, Round, Step};
use crate::text::counted;

/// MSER-5 starts from batches of five observations.
const FIRST_BATCH_CUSTOMERS: f64 = 5.0;
/// The first round's batches, enough for every method and warm-up rule to give an answer.
const FIRST_BATCHES: usize = 400;
/// Near the goal, the precision is checked after each tenth more work.
const LEAST_GROWTH: f64 = 1.1;
/// Far from the goal, the length at most doubles, since an early estimate of the work needed is rough.
const MOST_GROWTH: f64 = 2.0;
/// A round aims at this fraction of the estimated length needed, so that it seldom overshoots.
const TARGET_FRACTION_OF_NEED: f64 = 0.5;
/// Towards a limit on another clock, whose rate is only estimated, the length grows at most so much.
const MOST_GROWTH_ON_ANOTHER_CLOCK: f64 = 16.0;
/// A warm-up rule that has found nothing after this many events of one replication never will.
const MOST_WARMUP_EVENTS: f64 = 1e9;
/// Less than this fraction of the length is rounding, and not worth a batch.
const NEGLIGIBLE_FRACTION: f64 = 1e-9;

const SEARCHING: &str = "looking for the end of the warm-up";

/// How far the replications have come, and the sums of the latest round.
#[derive(Serialize, Deserialize)]
pub struct Sequential {
    batch: Span,
    batches: usize,
    /// Where the warm-up ends and where the replications stand, on the batches' clock.
    start: f64,
    end: f64,
    /// The mean reading of every clock, for limits that are not on the batches' clock.
    clocks: [f64; CLOCKS],
    /// Whether a rule is still looking for the end of the warm-up.
    warming: bool,
    warmup_failed: bool,
    latest: Option<Finished>,
    /// What `start` was in the latest round.
    results_start: f64,
    /// Whether the first round was cut short, to learn the speed.
    #[serde(default)]
    on_trial: bool,
}

impl Sequential {
    pub fn new(problem: &Problem, plan: &Adaptive) -> Sequential {
        let batch = if problem.analysis.methods.contains(&Method::Regenerative) {
            Span {
                unit: Unit::Cycles,
                amount: 1.0,
            }
        } else {
            let unit = problem.natural_unit(plan);
            let amount = problem.customers_in(FIRST_BATCH_CUSTOMERS, unit);
            Span {
                unit,
                amount: if unit.is_discrete() {
                    amount.round().max(1.0)
                } else {
                    amount
                },
            }
        };
        Sequential {
            batch,
            batches: 0,
            start: 0.0,
            end: 0.0,
            clocks: [0.0; CLOCKS],
            warming: matches!(plan.warmup, Warmup::Rule(_)),
            warmup_failed: false,
            latest: None,
            results_start: 0.0,
            on_trial: false,
        }
    }

    pub fn decide(
        &mut self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
        start_check: &StartCheck,
    ) -> Decision<Round> {
        if self.latest.is_none() {
            return self.begin(problem, plan);
        }
        let room = self.room_in_time(problem, plan, stopping);
        let mut steps = Vec::new();
        let cut_short = FIRST_BATCHES.saturating_sub(self.batches) as f64 * self.batch.amount;
        let (wanted, activity) = match plan.warmup {
            _ if self.on_trial && !self.is_negligible(room) => {
                self.on_trial = false;
                (cut_short, SEARCHING.into())
            }
            Warmup::Rule(rule) if self.warming => (
                self.seek_warmup(problem, rule, start_check, room, &mut steps),
                SEARCHING.into(),
            ),
            _ => match self.growth(problem, plan, stopping, start_check, room) {
                Ok(growth) => growth,
                Err(reason) => return Decision::Stop(reason),
            },
        };
        self.extend(wanted, room, &mut steps);
        Decision::Run(
            self.round(problem, plan, Retention::Continue, steps),
            activity,
        )
    }

    fn begin(&mut self, problem: &Problem, plan: &Adaptive) -> Decision<Round> {
        let given = plan.given_warmup();
        let to_regeneration = (self.batch.unit == Unit::Cycles).then_some(problem.to_regeneration);
        let skips = given.into_iter().chain(to_regeneration);
        let mut steps = skips
            .filter(|span| span.amount > 0.0)
            .map(Step::Skip)
            .collect();
        if let Some(given) = given.filter(|span| span.unit == self.batch.unit) {
            self.start = given.amount;
            self.end = given.amount;
        }
        let events = self.events_in(problem, plan, self.doubling());
        let fraction = StoppingRule::first_fraction(&plan.goal, events, &problem.engine);
        self.on_trial = fraction < 1.0;
        self.extend(fraction * self.doubling(), self.room(plan), &mut steps);
        Decision::Run(
            self.round(problem, plan, Retention::Keep, steps),
            SEARCHING.into(),
        )
    }

    fn kept(&self) -> f64 {
        self.end - self.start
    }

    fn doubling(&self) -> f64 {
        self.kept().max(FIRST_BATCHES as f64 * self.batch.amount)
    }

    /// The events that it takes for all the replications to advance by `amount`.
    fn events_in(&self, problem: &Problem, plan: &Adaptive, amount: f64) -> f64 {
        problem.engine.events_in(Span {
            amount,
            ..self.batch
        }) * replications(plan) as f64
    }

    pub fn extent(&self, plan: &Adaptive) -> Extent {
        Extent {
            replications: replications(plan) as f64,
            events_each: self.clocks[EVENTS],
        }
    }

    fn is_negligible(&self, amount: f64) -> bool {
        amount <= NEGLIGIBLE_FRACTION * self.end
    }

    /// How much more of the batches' clock it takes to reach `limit`.
    fn until(&self, limit: Span) -> f64 {
        match clock_column(limit.unit).filter(|_| limit.unit != self.batch.unit) {
            None => limit.amount - self.end,
            Some(_) if self.end == 0.0 => self.batch.amount * MOST_GROWTH_ON_ANOTHER_CLOCK,
            Some(clock) => {
                let estimated = (limit.amount / self.clocks[clock] - 1.0) * self.end;
                estimated
                    .min(MOST_GROWTH_ON_ANOTHER_CLOCK * self.end)
                    .ceil()
            }
        }
    }

    /// How much more the limit on the length allows.
    fn room(&self, plan: &Adaptive) -> f64 {
        plan.longest()
            .map_or(f64::INFINITY, |limit| self.until(limit))
    }

    /// How much more the limits on the length and on the wall-clock time allow.
    fn room_in_time(&self, problem: &Problem, plan: &Adaptive, stopping: &mut StoppingRule) -> f64 {
        let room = self.room(plan);
        if room <= 0.0 {
            return 0.0;
        }
        let doubling = if self.on_trial {
            self.doubling()
        } else {
            self.kept()
        };
        let events_to_double = self.events_in(problem, plan, doubling);
        match stopping.affordable(&plan.goal, events_to_double) {
            None => 0.0,
            Some(fraction) if fraction < 1.0 => room.min(fraction * doubling),
            Some(_) => room,
        }
    }

    /// Deletes the warm-up if `rule` finds its end, or if the search must stop. Returns how much to add.
    fn seek_warmup(
        &mut self,
        problem: &Problem,
        rule: Rule,
        start_check: &StartCheck,
        room: f64,
        steps: &mut Vec<Step>,
    ) -> f64 {
        let unseen = self.unseen_transient(problem, start_check);
        let found = self
            .deletion(problem, rule)
            .filter(|_| unseen <= self.batches / 2)
            .map(|found| found.max(unseen));
        let searched = self.kept() * problem.engine.events_per(self.batch.unit);
        let last_chance = self.is_negligible(room) || searched > MOST_WARMUP_EVENTS;
        if found.is_none() && !last_chance {
            return self.doubling();
        }
        let deleted = found.unwrap_or(self.batches / 2);
        steps.push(Step::Forget(deleted));
        self.warming = false;
        self.warmup_failed = found.is_none();
        self.batches -= deleted;
        self.start += deleted as f64 * self.batch.amount;
        0.0
    }

    /// The batches that the model's state takes to settle, if the first round is too short for a rule to see that.
    fn unseen_transient(&self, problem: &Problem, start_check: &StartCheck) -> usize {
        let Some(settling) = start_check.settling() else {
            return 0;
        };
        let settled = problem.converted(settling.settled(), self.batch.unit);
        let first_round = problem.customers_in(
            FIRST_BATCH_CUSTOMERS * FIRST_BATCHES as f64,
            self.batch.unit,
        );
        if settled > first_round / 2.0 {
            (settled / self.batch.amount).ceil() as usize
        } else {
            0
        }
    }

    /// The most batches that `rule` deletes from any measure's mean path.
    fn deletion(&self, problem: &Problem, rule: Rule) -> Option<usize> {
        let latest = self.latest.as_ref()?;
        let parts = problem.summariser().parts(&latest.round, &latest.sums);
        let (Summary::Path(path), sums) = *parts.first()? else {
            return None;
        };
        let mut most = 0;
        for (sums, weights) in path.read(sums) {
            most = most.max(rule.deletion(&sums, &weights)?);
        }
        Some(most)
    }

    /// How much length to add, with words for the progress display; or the reason to stop.
    fn growth(
        &self,
        problem: &Problem,
        plan: &Adaptive,
        stopping: &mut StoppingRule,
        start_check: &StartCheck,
        room: f64,
    ) -> Result<(f64, String), StopReason> {
        let full = self.is_negligible(room);
        if !plan.goal.has_precision() {
            return if full {
                Err(StopReason::Length)
            } else {
                Ok((room, "simulating".into()))
            };
        }
        let results = self.results(problem, plan, start_check).unwrap_or_default();
        let check = stopping.check(&plan.goal, &results.estimates);
        let short_of_least = plan.goal.min_length.map_or(0.0, |least| self.until(least));
        if self.warmup_failed && !full {
            Err(StopReason::NoSteadyState)
        } else if check.need <= 1.0 && self.is_negligible(short_of_least) {
            Err(StopReason::Precision)
        } else if check.near_zero {
            Err(StopReason::NearZero)
        } else if full && stopping.cut_by_clock {
            Err(StopReason::MaxSeconds)
        } else if full {
            Err(StopReason::MaxLength)
        } else {
            let growth = (TARGET_FRACTION_OF_NEED * check.need).clamp(LEAST_GROWTH, MOST_GROWTH);
            Ok((
                short_of_least.max(self.kept() * (growth - 1.0)),
                check.activity,
            ))
        }
    }

    /// Adds whole batches, merging pairs whenever the series is full. Only a limit leaves a part of one.
    fn extend(&mut self, mut wanted: f64, mut room: f64, steps: &mut Vec<Step>) {
        while !self.is_negligible(wanted) && !self.is_negligible(room) {
            if self.batches == MOST_BATCHES {
                steps.push(Step::MergePairs);
                self.batches = MOST_BATCHES / 2;
                self.batch.amount *= 2.0;
            }
            let amount = self.batch.amount.min(self.batch.unit.round_up(room));
            steps.push(Step::Record(Span {
                amount,
                ..self.batch
            }));
            self.batches += 1;
            self.end += amount;
            wanted -= amount;
            room -= amount;
        }
    }

    fn round(
        &self,
        problem: &Problem,
        plan: &Adaptive,
        retention: Retention,
        steps: Vec<Step>,
    ) -> Round {
        let blocks = Blocks::smallest(0..replications(plan), &problem.engine);
        Round {
            gather: classical::gather(problem),
            ..Round::new(blocks, retention, steps, self.summaries(problem))
        }
    }

    fn summaries(&self, problem: &Problem) -> Vec<Summary> {
        if self.warming {
            return vec![Summary::Path(PathSums {
                batches: self.batches,
            })];
        }
        let place = |fraction: f64| ((fraction * self.batches as f64).round() as usize).max(1);
        let mut ends: Vec<usize> = problem
            .analysis
            .checkpoint_shares()
            .into_iter()
            .map(place)
            .collect();
        ends.dedup();
        let offset = |&end: &usize| {
            if end == self.batches {
                self.kept()
            } else {
                end as f64 * self.batch.amount
            }
        };
        let checkpoints = CheckpointSums {
            unit: self.batch.unit,
            offsets: ends.iter().map(offset).collect(),
            ends,
        };
        classical::summaries(problem, checkpoints, (1..=self.batches).collect())
    }

    pub fn absorb(&mut self, finished: Finished) {
        let replications = finished.round.blocks.replication_count() as f64;
        for (mean, total) in self.clocks.iter_mut().zip(finished.sums.clocks()) {
            *mean += total / replications;
        }
        self.latest = Some(finished);
        self.results_start = self.start;
    }

    pub fn results(
        &self,
        problem: &Problem,
        plan: &Adaptive,
        start_check: &StartCheck,
    ) -> Option<Results> {
        let start = self.results_start;
        let doubt = self.warmup_failed.then(|| {
            Doubt::too_short(
                "the warm-up rule found no steady state, so half of the run was deleted",
            )
        });
        let context = Context {
            warmup: plan.given_warmup().unwrap_or(Span {
                amount: start,
                ..self.batch
            }),
            start,
            doubt,
            start_check,
            gls_bias_check: None,
            has_precision: plan.goal.has_precision() && !plan.goal.fills_the_time,
        };
        let results = classical::results(problem, self.latest.as_ref()?, &context)?;
        let deleted = match plan.warmup {
            Warmup::Rule(Rule::Mser) => format!(", the first {start} deleted by MSER-5"),
            Warmup::Rule(Rule::Schruben) => {
                format!(", the first {start} deleted by Schruben's test")
            }
            Warmup::Given(given) if given.amount > 0.0 => format!(", with a warm-up of {given}"),
            _ => String::new(),
        };
        let count = counted(replications(plan), "replication");
        let length = Span {
            amount: *results.checkpoints.as_ref()?.times.last()?,
            ..self.batch
        };
        Some(Results {
            plan: format!("{count} of {length}{deleted}"),
            ..results
        })
    }
}

fn replications(plan: &Adaptive) -> u64 {
    plan.replications.unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use crate::procedures::testing::{MEAN, Synthetic, problem};
    use crate::results::{Results, StopReason};

    fn run(settings: &str, phi: f64, start: f64) -> Results {
        let problem = problem(&format!(
            "run = {{ {settings} }}\nanalysis.methods = 'spectral'"
        ));
        Synthetic::new(phi, start).run(&problem)
    }

    #[test]
    fn the_transient_is_deleted_and_the_run_grows_to_its_precision() {
        let results = run("precision = 0.005", 0.9, 1e4);
        let found = &results.estimates[0];
        assert_eq!(results.stop_reason, StopReason::Precision);
        assert!(found.half_width <= 0.005 * found.estimate);
        crate::testing::assert_near(found, MEAN, 4.0);
        // The start has decayed to one standard deviation after 80 steps.
        assert!(results.checkpoints.unwrap().warmup > 60.0);
    }

    #[test]
    fn the_limits_on_the_length_hold() {
        let capped = run("precision = 1e-4, max_length.customers = 7003", 0.5, 0.0);
        assert_eq!(
            (capped.stop_reason, capped.observations),
            (StopReason::MaxLength, 7003)
        );
        let floored = run("precision = 0.5, min_length.customers = 30000", 0.5, 0.0);
        assert_eq!(floored.stop_reason, StopReason::Precision);
        assert!((30_000..30_100).contains(&floored.observations));
    }
}
