//! The classical methods on a pool of replications that grow longer: first until a rule finds the end
//! of the warm-up, and then until the precision or the length is reached.

use serde::{Deserialize, Serialize};

use super::classical::{self, MOST_BATCHES};
use super::crew::Order;
use super::driver::Decision;
use super::goal::Effort;
use super::harvest::Harvest;
use super::round::{Cohort, Gather, Life, Round, Step};
use super::summary::{PathSums, Summary};
use super::{Results, StopReason, Study};
use crate::config::{Adaptive, Warmup};
use crate::engines::{CLOCKS, clock_column};
use crate::estimators::warmup::Rule;
use crate::estimators::{Doubt, Method};
use crate::models::{Span, Unit};
use crate::text::counted;

const FIRST_BATCHES: usize = 400;
/// Near the goal, a look follows each tenth more work.
const LEAST_GROWTH: f64 = 1.1;
/// A warm-up rule that has found nothing after this many events of one replication never will.
const LONGEST_SEARCH: f64 = 1e9;

#[derive(Serialize, Deserialize)]
pub struct Sequential {
    batch: Span,
    batches: usize,
    /// On the batches' clock: what was deleted, and where the replications stand.
    start: f64,
    end: f64,
    /// The mean readings of every clock, for limits on another.
    clocks: [f64; CLOCKS],
    warming: bool,
    warmup_failed: bool,
    latest: Option<(Round, Harvest)>,
    results_start: f64,
}

impl Sequential {
    pub fn new(study: &Study, plan: &Adaptive) -> Sequential {
        let unit = if study
            .config
            .analysis
            .methods
            .contains(&Method::Regenerative)
        {
            Unit::Cycles
        } else {
            study.natural_unit(plan)
        };
        // MSER-5 starts from batches of five observations.
        let five = if unit == Unit::Cycles {
            1.0
        } else {
            5.0 * study.engine().events_per(Unit::Customers) / study.engine().events_per(unit)
        };
        let batch = Span {
            unit,
            amount: if unit.is_discrete() {
                five.round().max(1.0)
            } else {
                five
            },
        };
        let warming = matches!(plan.warmup, Warmup::Rule(_));
        Sequential {
            batch,
            batches: 0,
            start: 0.0,
            end: 0.0,
            clocks: [0.0; CLOCKS],
            warming,
            warmup_failed: false,
            latest: None,
            results_start: 0.0,
        }
    }

    /// How much more of the batches' clock it takes to reach `limit`.
    fn until(&self, limit: Span) -> f64 {
        match clock_column(limit.unit).filter(|_| limit.unit != self.batch.unit) {
            None => limit.amount - self.end,
            Some(_) if self.end == 0.0 => self.batch.amount * 16.0,
            Some(clock) => ((limit.amount / self.clocks[clock] - 1.0) * self.end)
                .min(16.0 * self.end)
                .ceil(),
        }
    }

    pub fn decide(&mut self, study: &Study, plan: &Adaptive, effort: &mut Effort) -> Decision {
        let mut steps = Vec::new();
        let life = if self.latest.is_none() {
            Life::Begin
        } else {
            Life::Continue
        };
        if life == Life::Begin {
            let given = if let Warmup::Given(span) = plan.warmup {
                Some(span)
            } else {
                None
            };
            let skips = given
                .into_iter()
                .chain((self.batch.unit == Unit::Cycles).then_some(study.to_regeneration()));
            steps.extend(skips.filter(|span| span.amount > 0.0).map(Step::Skip));
            self.start = given
                .filter(|span| span.unit == self.batch.unit)
                .map_or(0.0, |span| span.amount);
            self.end = self.start;
        }
        let mut room = plan
            .length
            .or(plan.goal.max_length)
            .map_or(f64::INFINITY, |limit| self.until(limit));
        let kept = self.end - self.start;
        if life == Life::Continue && room > 0.0 {
            let events =
                kept * study.engine().events_per(self.batch.unit) * self.replications(plan) as f64;
            room = effort.affordable(&plan.goal, events).map_or(-1.0, |share| {
                if share < 1.0 {
                    room.min(share * kept)
                } else {
                    room
                }
            });
        }
        let mut wanted = kept.max(FIRST_BATCHES as f64 * self.batch.amount);
        let mut activity = "looking for the end of the warm-up".to_owned();
        if life == Life::Begin {
            // Only the path will be summarised.
        } else if let (true, Warmup::Rule(rule)) = (self.warming, &plan.warmup) {
            let found = self.deletion(study, *rule);
            let last_chance = room <= 1e-9 * self.end
                || kept * study.engine().events_per(self.batch.unit) > LONGEST_SEARCH;
            if found.is_some() || last_chance {
                let deleted = found.unwrap_or(self.batches / 2);
                steps.push(Step::Forget(deleted));
                self.warming = false;
                self.warmup_failed = found.is_none();
                wanted = 0.0;
                self.batches -= deleted;
                self.start += deleted as f64 * self.batch.amount;
            }
        } else {
            match self.judge(study, plan, effort, room) {
                Ok((growth, words)) => (wanted, activity) = (growth, words),
                Err(reason) => return Decision::Stop(reason),
            }
        }
        self.extend(wanted, room.max(0.0), &mut steps);
        let cohort = Cohort::pool(self.replications(plan), study.engine());
        Decision::Go(
            Order::Round(Round {
                cohort,
                life,
                steps,
                summaries: self.summaries(study),
                gather: Gather::Nothing,
            }),
            activity,
        )
    }

    /// How much to add, and why; or the reason to stop.
    fn judge(
        &self,
        study: &Study,
        plan: &Adaptive,
        effort: &mut Effort,
        room: f64,
    ) -> Result<(f64, String), StopReason> {
        let kept = self.end - self.start;
        let full = room <= 1e-9 * self.end;
        if !plan.goal.has_precision() {
            return if full {
                Err(StopReason::Length)
            } else {
                Ok((room, "simulating".into()))
            };
        }
        let results = self.results(study, plan).unwrap_or_default();
        let verdict = effort.judge(&plan.goal, results.estimates.iter());
        let short = plan.goal.min_length.map_or(0.0, |least| self.until(least));
        match verdict.need {
            _ if self.warmup_failed && !full => Err(StopReason::NoSteadyState),
            need if need <= 1.0 && short <= 1e-9 * self.end => Err(StopReason::Precision),
            _ if verdict.near_zero => Err(StopReason::NearZero),
            _ if full => Err(if effort.cut_by_clock {
                StopReason::MaxSeconds
            } else {
                StopReason::MaxLength
            }),
            need => Ok((
                short.max(kept * ((need / 2.0).clamp(LEAST_GROWTH, 2.0) - 1.0)),
                verdict.activity,
            )),
        }
    }

    /// Adds whole batches, merging pairs whenever the series is full. Only a limit leaves a part of one.
    fn extend(&mut self, mut wanted: f64, mut room: f64, steps: &mut Vec<Step>) {
        while wanted > 1e-9 * self.end && room > 1e-9 * self.end {
            if self.batches == MOST_BATCHES {
                steps.push(Step::MergePairs);
                self.batches = MOST_BATCHES / 2;
                self.batch.amount *= 2.0;
            }
            let amount = self.batch.amount.min(if self.batch.unit.is_discrete() {
                room.ceil()
            } else {
                room
            });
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

    fn summaries(&self, study: &Study) -> Vec<Summary> {
        if self.warming {
            return vec![Summary::Path(PathSums {
                batches: self.batches,
            })];
        }
        let place = |share: f64| ((share * self.batches as f64).round() as usize).max(1);
        let mut ends: Vec<usize> = study
            .config
            .analysis
            .checkpoint_shares()
            .into_iter()
            .map(place)
            .collect();
        ends.dedup();
        let offset = |&end: &usize| {
            if end == self.batches {
                self.end - self.start
            } else {
                end as f64 * self.batch.amount
            }
        };
        let offsets = ends.iter().map(offset).collect();
        classical::summaries(
            study,
            self.batch.unit,
            (ends, offsets),
            (1..=self.batches).collect(),
        )
    }

    /// The most batches that `rule` deletes from any measure's mean path.
    fn deletion(&self, study: &Study, rule: Rule) -> Option<usize> {
        let (round, harvest) = self.latest.as_ref()?;
        let (Summary::Path(path), sums) = harvest.parts(study, round).next()? else {
            return None;
        };
        path.read(sums)
            .map(|(sums, weights)| rule.deletion(&sums, &weights))
            .try_fold(0, |most, own| Some(own?.max(most)))
    }

    fn replications(&self, plan: &Adaptive) -> u64 {
        plan.replications.unwrap_or(1)
    }

    pub fn absorb(&mut self, round: Round, harvest: Harvest, clocks: [f64; CLOCKS]) {
        self.clocks
            .iter_mut()
            .zip(clocks)
            .for_each(|(mean, total)| *mean += total / round.cohort.size() as f64);
        self.latest = Some((round, harvest));
        self.results_start = self.start;
    }

    pub fn results(&self, study: &Study, plan: &Adaptive) -> Option<Results> {
        let (round, harvest) = self.latest.as_ref()?;
        let Summary::Checkpoints(checkpoints) = &round.summaries[0] else {
            return None;
        };
        let doubt = self.warmup_failed.then(|| {
            Doubt::too_short(
                "the warm-up rule found no steady state, so half of the run was deleted",
            )
        });
        let start = self.results_start;
        let span = |amount| Span {
            amount,
            ..self.batch
        };
        let deleted = match plan.warmup {
            Warmup::Rule(Rule::Mser) => format!(", the first {start} deleted by MSER-5"),
            Warmup::Rule(Rule::Schruben) => {
                format!(", the first {start} deleted by Schruben's test")
            }
            Warmup::Given(given) if given.amount > 0.0 => format!(", with a warm-up of {given}"),
            _ => String::new(),
        };
        let plan = format!(
            "{} of {}{deleted}",
            counted(self.replications(plan), "replication"),
            span(start + checkpoints.offsets.last()?)
        );
        Some(Results {
            plan,
            ..classical::results(study, round, harvest, start, doubt)
        })
    }
}
