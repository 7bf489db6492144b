//! Lays out the round that `auto` has decided on: how many replications, and what each deletes and keeps.

use super::{Auto, Shape, given_warmup};
use crate::config::{Adaptive, Warmup};
use crate::experiment::crew::Order;
use crate::experiment::driver::Decision;
use crate::experiment::goal::{Effort, Verdict};
use crate::experiment::round::{Cohort, Gather, Life, Round, Step};
use crate::experiment::summary::{GroupSums, Summary};
use crate::experiment::{StopReason, Study};
use crate::models::Span;
use crate::random::MAX_REPLICATIONS;

/// A fresh replication keeps this many times what it deletes.
const KEPT_PER_DELETED: f64 = 24.0;

impl Auto {
    pub(super) fn lengthen(
        &self,
        study: &Study,
        plan: &Adaptive,
        effort: &mut Effort,
        length: f64,
        activity: String,
    ) -> Decision {
        let pilot = &self.pilot;
        let added = length.min(self.limit(plan)) - self.pilot.length;
        let events =
            added * study.engine().events_per(pilot.batch.unit) * pilot.replications as f64;
        let Some(share) = effort.affordable(&plan.goal, events) else {
            return Decision::Stop(StopReason::MaxSeconds);
        };
        let begins = pilot.length == 0.0;
        let steps = self
            .given_skip(plan)
            .filter(|_| begins)
            .into_iter()
            .chain(pilot.steps_to(pilot.length + share * added, self.limit(plan)))
            .collect();
        let cohort = Cohort::pool(pilot.replications as u64, study.engine());
        let life = if begins { Life::Begin } else { Life::Continue };
        Decision::Go(
            Order::Round(Round {
                cohort,
                life,
                steps,
                summaries: Vec::new(),
                gather: Gather::Series,
            }),
            activity,
        )
    }

    fn given_skip(&self, plan: &Adaptive) -> Option<Step> {
        if let Warmup::Given(span) = plan.warmup {
            Some(span).filter(|span| span.amount > 0.0).map(Step::Skip)
        } else {
            None
        }
    }

    /// What `replications` fresh ones that keep `kept` each should delete.
    fn deletion_for(&self, study: &Study, plan: &Adaptive, replications: f64, kept: f64) -> f64 {
        match (given_warmup(plan, self.pilot.batch.unit), self.pace) {
            (Some(_), _) => 0.0,
            (None, Some(pace)) => Auto::deletion(
                pace,
                replications,
                kept,
                self.reduction(study, plan, replications * kept),
            )
            .min(0.75 * self.limit(plan)),
            (None, None) => self.pilot.length / 2.0,
        }
    }

    /// All `count` replications, so as to keep `total` between them. They take the place of any earlier ones.
    pub(super) fn run_afresh(
        &self,
        study: &Study,
        plan: &Adaptive,
        effort: &mut Effort,
        count: u64,
        total: f64,
        activity: String,
    ) -> Decision {
        let limit = self.limit(plan);
        let least = self
            .pace
            .map_or(0.0, |pace| 4.0 * pace.relaxation)
            .max(self.pilot.batch.amount);
        // Only the last round counts, so one that is to fill the time asks for more than any time allows.
        let total = if plan.goal.fills_the_time {
            1e12 * total
        } else {
            total
        };
        let kept = if plan.length.is_some() {
            limit / 2.0
        } else {
            (1.1 * total / count as f64).max(least)
        };
        let deleted = self.deletion_for(study, plan, count as f64, kept);
        let shortest = plan.length.or(plan.goal.min_length).map_or(0.0, |least| {
            least.amount - given_warmup(plan, least.unit).unwrap_or(0.0)
        });
        let length = (deleted + kept).max(shortest).min(limit);
        let events = count as f64 * length * study.engine().events_per(self.pilot.batch.unit);
        let Some(share) = effort.affordable(&plan.goal, events) else {
            return Decision::Stop(StopReason::MaxSeconds);
        };
        let part = |share: f64| {
            // A shorter replication dilutes its start less, so it must delete more.
            let deleted = if share < 1.0 {
                self.deletion_for(study, plan, count as f64, share * length)
            } else {
                deleted
            };
            Shape {
                replications: count,
                deleted,
                kept: share * length - deleted,
            }
        };
        let gains =
            |shape: &Shape| shape.kept > self.shapes.first().map_or(least, |earlier| earlier.kept);
        let trial = effort
            .trial_share(&plan.goal)
            .filter(|_| share < 1.0)
            .map(|trial| part(trial * share));
        let shape = match trial.filter(gains) {
            Some(trial) => {
                effort.begin_trial();
                trial
            }
            None if share == 1.0 || gains(&part(share)) => part(share),
            None => return Decision::Stop(StopReason::MaxSeconds),
        };
        Decision::Go(
            Order::Round(self.fresh_round(study, plan, 0, shape)),
            activity,
        )
    }

    pub(super) fn add_replications(
        &self,
        study: &Study,
        plan: &Adaptive,
        effort: &mut Effort,
        more: f64,
        verdict: Verdict,
    ) -> Decision {
        let so_far = self.kept(plan);
        let pilot_kept = self.pilot.length - self.pilot_deletion(plan);
        let total = so_far * verdict.need.min(1e6);
        let relaxation = self.pace.map_or(1.0, |pace| pace.relaxation);
        let deleted = self.deletion_for(study, plan, total / pilot_kept, pilot_kept);
        // Longer replications waste less, but a large job should still have many to share out.
        let kept = match plan.length {
            Some(_) => self.limit(plan) - deleted,
            None => (KEPT_PER_DELETED * deleted)
                .min(more * so_far / 8.0)
                .max(pilot_kept)
                .max((so_far * more / 1e6).min(1e4 * relaxation)),
        };
        let first = self.replications(plan);
        let lanes = study.engine().lanes().min(8) as f64;
        let events = more
            * so_far
            * (1.0 + deleted / kept)
            * study.engine().events_per(self.pilot.batch.unit);
        let Some(share) = effort.affordable(&plan.goal, events) else {
            return Decision::Stop(StopReason::MaxSeconds);
        };
        let count = ((share * more * so_far / kept / (lanes / 2.0)).ceil() * (lanes / 2.0))
            .ceil()
            .min((MAX_REPLICATIONS - first) as f64) as u64;
        if count == 0 {
            return Decision::Stop(StopReason::MaxReplications);
        }
        Decision::Go(
            Order::Round(self.fresh_round(
                study,
                plan,
                first,
                Shape {
                    replications: count,
                    deleted,
                    kept,
                },
            )),
            verdict.activity,
        )
    }

    fn fresh_round(&self, study: &Study, plan: &Adaptive, first: u64, shape: Shape) -> Round {
        let unit = self.pilot.batch.unit;
        let length = shape.deleted + shape.kept;
        let deleted = unit.round(shape.deleted);
        let span = |amount: f64| Span { unit, amount };
        let steps = self.given_skip(plan).into_iter().chain([
            Step::Skip(span(deleted)),
            Step::Record(span(unit.round(length) - deleted)),
        ]);
        let groups = GroupSums {
            groups: GroupSums::fitting(study.layout())
                .groups
                .min(shape.replications as usize),
        };
        let cohort = Cohort::new(
            first..first + shape.replications,
            study.engine(),
            span(length),
        );
        Round {
            cohort,
            life: Life::Once,
            steps: steps.collect(),
            summaries: vec![Summary::Groups(groups)],
            gather: Gather::Nothing,
        }
    }
}
