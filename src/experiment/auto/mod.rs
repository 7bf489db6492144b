//! `auto`: chooses the warm-up, the length and the number of replications from the data.
//!
//! A pilot grows until it spans many relaxation times. Then either it keeps growing, when the user
//! fixed a few replications, or fresh replications are added in rounds that are planned from the
//! variance so far. docs/auto.md gives the reasons for the constants.

mod evidence;
mod pilot;
mod report;
mod rounds;

use serde::{Deserialize, Serialize};

use super::driver::Decision;
use super::goal::{Effort, Verdict};
use super::harvest::Harvest;
use super::round::{Round, Step};
use super::summary::GroupSums;
use super::{StopReason, Study};
use crate::config::{Adaptive, Warmup};
use crate::engines::Totals;
use crate::models::{Span, Unit};
use pilot::{Pace, Pilot, UNITS};

/// Up to this many fixed replications are all in the pilot.
const LARGEST_POOL: u64 = 64;
/// The relaxation times that a unit of the pilot must span after its warm-up.
const UNIT_RELAXATIONS: f64 = 50.0;
/// The bias that is allowed to remain, in standard errors.
const BIAS_ALLOWED: f64 = 0.1;
/// One round is at most this many times the work so far.
const MOST_GROWTH: f64 = 32.0;
const LEAST_GROWTH: f64 = 0.03;
/// A pilot that has found no steady state after this many events gives up.
const LONGEST_SEARCH: f64 = 2e10;

#[derive(Serialize, Deserialize)]
pub struct Auto {
    pilot: Pilot,
    pace: Option<Pace>,
    /// Whether the pilot has stopped growing for good.
    settled: bool,
    /// The groups of each round after the pilot, and how those rounds were laid out.
    later: Vec<Totals>,
    shapes: Vec<Shape>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Shape {
    replications: u64,
    deleted: f64,
    kept: f64,
}

/// What the user left for `auto` to grow.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Growth {
    /// A few replications, which all are the pilot.
    Pool,
    /// Many replications, run afresh at each length.
    Length(u64),
    Replications,
}

fn growth(plan: &Adaptive) -> Growth {
    match plan.replications {
        Some(count) if count > LARGEST_POOL => Growth::Length(count),
        None if plan.goal.has_precision() && plan.goal.max_length.is_none() => Growth::Replications,
        _ => Growth::Pool,
    }
}

/// The work to add, over the work so far.
///
/// A need that was judged from few units is uncertain, so the round aims a standard error short of
/// it. The last rounds are then planned from nearly all the data, and little is wasted by overshooting.
fn growth_towards(need: f64, units: f64) -> f64 {
    let short_of_it = need * (1.0 - 2.0 / units.min(1024.0).sqrt()) - 1.0;
    short_of_it.clamp(
        LEAST_GROWTH.max(1.0 / units.sqrt()),
        MOST_GROWTH.min(units / 16.0),
    )
}

/// A warm-up that the user gave, on the pilot's clock if it is on that.
fn given_warmup(plan: &Adaptive, unit: Unit) -> Option<f64> {
    if let Warmup::Given(span) = plan.warmup {
        Some(if span.unit == unit { span.amount } else { 0.0 })
    } else {
        None
    }
}

impl Auto {
    pub fn new(study: &Study, plan: &Adaptive) -> Auto {
        let unit = study.natural_unit(plan);
        let engine = study.engine();
        let replications = plan
            .replications
            .filter(|&count| count <= LARGEST_POOL)
            .map_or(UNITS, |count| count as usize);
        let mut pilot = Pilot::new(replications, Span { unit, amount: 1.0 });
        let first = 16.0 * engine.events_per(Unit::Customers) / engine.events_per(unit);
        let fitting = plan
            .length
            .or(plan.goal.max_length)
            .map_or(f64::INFINITY, |limit| {
                (limit.amount - given_warmup(plan, unit).unwrap_or(0.0))
                    / pilot.most_batches() as f64
            });
        // With a known length, some doubling of the batch fills the series exactly.
        let amount = if fitting.is_finite() {
            fitting / f64::from(libm::ilogb(fitting / first).max(0)).exp2()
        } else {
            first
        };
        pilot.batch.amount = if unit.is_discrete() {
            amount.ceil()
        } else {
            amount
        };
        Auto {
            pilot,
            pace: None,
            settled: false,
            later: Vec::new(),
            shapes: Vec::new(),
        }
    }

    /// The most that a replication may keep or delete after the given warm-up.
    fn limit(&self, plan: &Adaptive) -> f64 {
        plan.length
            .or(plan.goal.max_length)
            .map_or(f64::INFINITY, |limit| {
                limit.amount - given_warmup(plan, limit.unit).unwrap_or(0.0)
            })
    }

    /// The deletion that leaves a bias of [`BIAS_ALLOWED`] standard errors (Glynn and Heidelberger's Theorem 4).
    ///
    /// After the visible transient the mean is off by about one standard deviation at most, and that decays with
    /// the relaxation time. `reduction` is by how much controls shrink the variance.
    fn deletion(pace: Pace, replications: f64, kept: f64, reduction: f64) -> f64 {
        let bias_in_errors = (replications * reduction * pace.relaxation / (2.0 * kept)).sqrt();
        pace.transient + 1.5 * pace.relaxation * libm::log(bias_in_errors / BIAS_ALLOWED).max(1.0)
    }

    pub fn decide(&mut self, study: &Study, plan: &Adaptive, effort: &mut Effort) -> Decision {
        let limit = self.limit(plan);
        let length = self.pilot.length;
        let growth = growth(plan);
        let full = length >= limit * (1.0 - 1e-9);
        if !self.settled && !full {
            let least = plan
                .goal
                .min_length
                .filter(|_| !matches!(growth, Growth::Length(_)))
                .map_or(0.0, |least| {
                    least.amount - given_warmup(plan, least.unit).unwrap_or(0.0)
                });
            let wanted = match self.pace {
                _ if plan.length.is_some() && !matches!(growth, Growth::Length(_)) => limit,
                _ if length == 0.0 => self.pilot.batch.amount * self.pilot.most_batches() as f64,
                None => 4.0 * length,
                Some(pace) => {
                    let kept = UNIT_RELAXATIONS * pace.relaxation * self.pilot.segments() as f64;
                    let wanted = (kept
                        + Auto::deletion(
                            pace,
                            self.pilot.replications as f64,
                            kept.max(1e-300),
                            1.0,
                        ))
                    .max(4.0 * pace.transient);
                    // A tenth of slack spares a round when the estimate only wavers.
                    if wanted > 1.1 * length {
                        wanted.min(4.0 * length)
                    } else {
                        0.0
                    }
                }
            };
            let events = length
                * study.engine().events_per(self.pilot.batch.unit)
                * self.pilot.replications as f64;
            if self.pace.is_none() && events > LONGEST_SEARCH {
                return Decision::Stop(StopReason::NoSteadyState);
            }
            if wanted.max(least) > length * (1.0 + 1e-9) {
                return self.lengthen(
                    study,
                    plan,
                    effort,
                    wanted.max(least),
                    "measuring the relaxation time".into(),
                );
            }
        }
        self.settled |= growth != Growth::Pool;
        if let (Growth::Length(count), true) = (growth, self.shapes.is_empty()) {
            let need = if plan.goal.has_precision() {
                self.judge(study, plan, effort).need.min(1e6)
            } else {
                0.0
            };
            return self.run_afresh(
                study,
                plan,
                effort,
                count,
                need * self.kept(plan),
                "simulating".into(),
            );
        }
        if !plan.goal.has_precision() {
            return Decision::Stop(StopReason::Length);
        }
        let verdict = self.judge(study, plan, effort);
        let more = growth_towards(
            verdict.need,
            self.replications(plan).max(UNITS as u64) as f64,
        );
        match growth {
            _ if verdict.need <= 1.0 => Decision::Stop(StopReason::Precision),
            _ if verdict.near_zero => Decision::Stop(StopReason::NearZero),
            Growth::Pool if full => Decision::Stop(StopReason::MaxLength),
            Growth::Pool => {
                self.lengthen(study, plan, effort, length * (1.0 + more), verdict.activity)
            }
            Growth::Length(_)
                if self.shapes[0].deleted + self.shapes[0].kept >= limit * (1.0 - 1e-9) =>
            {
                Decision::Stop(StopReason::MaxLength)
            }
            Growth::Length(count) => self.run_afresh(
                study,
                plan,
                effort,
                count,
                (1.2 + more) * self.kept(plan),
                verdict.activity,
            ),
            Growth::Replications => self.add_replications(study, plan, effort, more, verdict),
        }
    }

    fn judge(&self, study: &Study, plan: &Adaptive, effort: &mut Effort) -> Verdict {
        let mut results = self.results(study, plan).unwrap_or_default();
        // No number of replications cures a length that the user made too short.
        results
            .estimates
            .iter_mut()
            .chain(&mut results.differences)
            .for_each(|estimate| estimate.doubts.retain(|doubt| doubt != "too_short"));
        effort.judge(
            &plan.goal,
            if results.differences.is_empty() {
                results.estimates.iter()
            } else {
                results.differences.iter()
            },
        )
    }

    pub fn absorb(&mut self, study: &Study, plan: &Adaptive, round: &Round, harvest: &Harvest) {
        let layout = study.layout();
        if let (Some((_, sums)), [.., Step::Skip(deleted), Step::Record(kept)]) =
            (harvest.parts(study, round).next(), &round.steps[..])
        {
            if growth(plan) != Growth::Replications {
                self.later = Vec::new();
                self.shapes = Vec::new();
            }
            let (replications, groups) = GroupSums::totals(layout, sums);
            self.shapes.push(Shape {
                replications,
                deleted: deleted.amount,
                kept: kept.amount,
            });
            return self.later.push(groups);
        }
        self.pilot
            .absorb(&round.steps, &harvest.values(), layout.columns);
        self.pace = self.pilot.pace(layout);
    }
}
