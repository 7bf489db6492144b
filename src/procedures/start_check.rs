//! Checks how soon the initial state is forgotten, with overdispersed starts. A few extra replications, which
//! the manual calls twins, record the model's state: half from the given start and half from far ones. They have
//! met when the two halves agree.
//!
//! A wait or a loss is zero until the system has filled, so only the state shows its transient. The check runs
//! before everything else, until the halves meet. If they do not within its budget, the run goes on, and the
//! check follows it as its replications grow longer.

use serde::{Deserialize, Serialize};

use super::pilot::Pilot;
use super::problem::{Problem, StateView};
use crate::config::Design;
use crate::engines::{CLOCKS, EVENTS, Measure, Profile};
use crate::estimators::auto::two_starts::{FEWEST_BATCHES, FEWEST_PERIODS, Meeting, Path, meeting};
use crate::estimators::{Doubt, Method};
use crate::models::far_starts::PAIRS;
use crate::models::{Span, Unit};
use crate::random::MAX_REPLICATIONS;
use crate::rounds::{Blocks, Gather, Retention, Round, RoundKind, Step, Sums};

/// The number of extra replications. The even ones have the given start.
const REPLICATIONS: usize = 2 * PAIRS;
/// The first batch size. It resolves the fastest queue, and makes the first round an eighth of the smallest
/// pilot run.
const FIRST_BATCH_CUSTOMERS: f64 = 2.0;
/// The check's budget for each SIMD lane, in pieces of work. A piece is the `events_between_pauses` that an engine
/// runs without a stop, and takes a small part of a second. The smaller budget applies where the config bounds the
/// length.
const BUDGET: f64 = 100.0;
const BUDGET_IF_BOUNDED: f64 = 10.0;
/// The first round is at most this fraction of a piece, to learn the speed.
const FIRST_ROUND_FRACTION: f64 = 1.0 / 16.0;
/// Beyond the basic budget, the extra replications may be this many times as long as one of the run.
const MOST_LENGTH_RATIO: f64 = 3.0;
/// Beyond the basic budget, the check may cost this many times the whole run.
const MOST_WORK_RATIO: f64 = 4.0;
/// The fraction of a time limit that the check may take.
const TIME_LIMIT_FRACTION: f64 = 0.25;
/// Less growth than this would not change the verdict.
const LEAST_GROWTH: f64 = 1.2;
/// With fewer replications from the given start still running, the check shows nothing.
const FEWEST_ALIVE: usize = 4;
/// A transient over this fraction of what a method averages is too much for the method's own test to be sure
/// of seeing.
const UNSETTLED_FRACTION: f64 = 0.25;
/// The opening words of the warning that [`unsettled`] raises.
pub const UNSETTLED: &str = "the model's state takes about";

/// What the check has found and cost so far.
#[derive(Default, Serialize, Deserialize)]
pub struct StartCheck {
    #[serde(rename = "finding")]
    verdict: Verdict,
    /// The events, the customers and the simulated time that the check has taken.
    pub clocks: [f64; CLOCKS],
    pub seconds: f64,
    /// Whether the time limit kept the check from going on.
    pub cut_by_clock: bool,
}

/// Whether the runs from the two kinds of start agree.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    #[default]
    NotBegun,
    /// The two halves have not met. `measure` is furthest from meeting, and asks for `growth` times the length.
    Apart {
        paths: Pilot,
        measure: String,
        growth: f64,
    },
    Met(Settling),
    /// The given start ends in a deadlock or an overflow, which the run itself will report if it gets there.
    Failed,
}

/// The slowest of the state's time scales, counted in `unit`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Settling {
    pub unit: Unit,
    pub transient: f64,
    pub relaxation: f64,
    /// A slower time scale of small weight: a long tail of the services, or a mode that is seldom entered.
    #[serde(rename = "lingering")]
    pub slow_time_scale: f64,
}

/// The size of the run so far.
#[derive(Default)]
pub struct Extent {
    pub replications: f64,
    pub events_each: f64,
}

impl Settling {
    /// When the given start has nearly lost its effect.
    pub fn settled(&self) -> Span {
        self.after(if self.transient > 0.0 { 1.0 } else { 0.0 })
    }

    /// The point that lies `relaxations` relaxation times after the transient.
    pub fn after(&self, relaxations: f64) -> Span {
        Span {
            unit: self.unit,
            amount: self.transient + relaxations * self.relaxation,
        }
    }
}

impl StartCheck {
    pub fn settling(&self) -> Option<Settling> {
        match self.verdict {
            Verdict::Met(settling) => Some(settling),
            _ => None,
        }
    }

    /// Whether the check has begun and the halves have not met, so that its replications may still be
    /// lengthened.
    pub fn is_pending(&self) -> bool {
        matches!(self.verdict, Verdict::Apart { .. })
    }

    /// The check's next round. `None` if it is finished, or must wait for the run to grow.
    pub fn next_round(&mut self, problem: &Problem, run: &Extent) -> Option<Round> {
        let StateView::Whole { engine, .. } = &problem.state else {
            return None;
        };
        let (steps, retention) = match &self.verdict {
            Verdict::NotBegun => (first_steps(problem, engine), Retention::Keep),
            Verdict::Apart { paths, growth, .. } => {
                let allowed =
                    length_for(allowance(problem, engine, run), problem, paths.batch.unit);
                let wanted = (growth * paths.length).min(allowed);
                if wanted < LEAST_GROWTH * paths.length {
                    return None;
                }
                let in_time = time_limit(problem).map_or(f64::INFINITY, |limit| {
                    paths.length * TIME_LIMIT_FRACTION * limit / self.seconds
                });
                self.cut_by_clock |= in_time < wanted;
                if in_time < LEAST_GROWTH * paths.length {
                    return None;
                }
                (
                    paths.steps_to(wanted.min(in_time), f64::INFINITY),
                    Retention::Continue,
                )
            }
            Verdict::Met(_) | Verdict::Failed => return None,
        };
        // The check's streams lie beyond those of any run's replications.
        let blocks = Blocks::smallest(
            MAX_REPLICATIONS..MAX_REPLICATIONS + REPLICATIONS as u64,
            engine,
        );
        Some(Round {
            gather: Gather::Series,
            kind: RoundKind::State,
            keeps_other_kinds: true,
            ..Round::new(blocks, retention, steps, Vec::new())
        })
    }

    pub fn count(&mut self, sums: &Sums) {
        for (total, reading) in self.clocks.iter_mut().zip(sums.clocks()) {
            *total += reading;
        }
    }

    pub fn absorb(&mut self, problem: &Problem, round: &Round, sums: &Sums) {
        let StateView::Whole { engine, memory, .. } = &problem.state else {
            return;
        };
        self.count(sums);
        let mut paths = match std::mem::take(&mut self.verdict) {
            Verdict::Apart { paths, .. } => paths,
            _ => new_paths(problem),
        };
        paths.absorb(&round.steps, &sums.gathered(), engine.layout.columns);
        self.verdict = assess(paths, &engine.layout.measures, |unit| {
            problem.time_in(*memory, unit)
        });
    }

    /// The measure that the check waits for, and the most events that it may still take before the run goes on
    /// without it.
    pub fn outlook(&self, problem: &Problem, run: &Extent) -> Option<(&str, f64)> {
        match (&self.verdict, &problem.state) {
            (Verdict::Apart { measure, .. }, StateView::Whole { engine, .. }) => Some((
                measure,
                allowance(problem, engine, run) - self.clocks[EVENTS],
            )),
            _ => None,
        }
    }

    /// The warning for any method, if the two halves have not met.
    pub fn doubt_if_pending(&self) -> Option<Doubt> {
        let Verdict::Apart { paths, measure, .. } = &self.verdict else {
            return None;
        };
        let length = Span {
            amount: paths.length,
            ..paths.batch
        };
        let message = format!(
            "the result may depend on the initial state: after {length:.0}, runs from the given start \
             and from a far one have not been seen to agree on {measure}. Run longer, with \
             run.min_length or run.length"
        );
        Some(Doubt::new("initial_bias", message))
    }

    /// The warning, if any, for a `method` that averages over `kept` after a warm-up of `warmup`.
    pub fn doubt(
        &self,
        problem: &Problem,
        method: Method,
        warmup: Span,
        kept: Span,
    ) -> Option<Doubt> {
        let Some(settling) = self.settling() else {
            return self.doubt_if_pending();
        };
        let settled = settling.settled();
        let on_its_clock = |span: Span| problem.converted(span, settled.unit);
        unsettled(method, settled, on_its_clock(warmup), on_its_clock(kept))
    }
}

/// The warning, if any, for a `method` that deletes `warmup` and averages over `kept`, where the state takes
/// `settled` to settle.
pub fn unsettled(method: Method, settled: Span, warmup: f64, kept: f64) -> Option<Doubt> {
    // Generalised least squares fits the transient, and needs only to see its end.
    let fraction = if method == Method::Gls {
        1.0
    } else {
        UNSETTLED_FRACTION
    };
    (settled.amount > warmup + fraction * kept).then(|| {
        let settled = Span {
            amount: settled.unit.round(settled.amount),
            ..settled
        };
        let message = format!(
            "{UNSETTLED} {settled:.0} to settle, so the initial state still biases it. Lengthen the warm-up"
        );
        Doubt::new("initial_bias", message)
    })
}

/// Empty series for the extra replications, in the unit of the run's own lengths, unless that is wall-clock seconds
/// or regeneration cycles.
fn new_paths(problem: &Problem) -> Pilot {
    let units = problem.designs[0].spans().into_iter().map(|span| span.unit);
    let mut of_the_model = units.filter(|unit| !matches!(unit, Unit::Seconds | Unit::Cycles));
    let unit = of_the_model.next().unwrap_or(problem.fastest_unit);
    let batch = Span {
        unit,
        amount: problem.customers_in(FIRST_BATCH_CUSTOMERS, unit),
    };
    Pilot::new(REPLICATIONS, batch, f64::INFINITY)
}

/// The steps of the first round, which is short so that the speed is learnt early.
fn first_steps(problem: &Problem, engine: &Profile) -> Vec<Step> {
    let paths = new_paths(problem);
    let batches = match fewest_batches(paths.batch) {
        FEWEST_PERIODS => FEWEST_PERIODS,
        _ => paths.most_batches(),
    };
    let full = paths.batch.amount * batches as f64;
    let events = FIRST_ROUND_FRACTION * engine.events_between_pauses;
    let quick = length_for(events, problem, paths.batch.unit);
    paths.steps_to(full.min(quick), f64::INFINITY)
}

/// The replications that advanced in the last batch, and so have neither deadlocked nor overflowed.
fn still_running(paths: &Pilot) -> Vec<usize> {
    let last = &paths.series[paths.series.len() - 1];
    let has_advanced = |&replication: &usize| {
        let clocks = &last.row(replication)[EVENTS..CLOCKS];
        clocks.iter().any(|&clock| clock > 0.0)
    };
    (0..REPLICATIONS).filter(has_advanced).collect()
}

/// Fewer batches are needed where each is a whole period of the model's timetable.
fn fewest_batches(batch: Span) -> usize {
    if batch == Span::ONE_PERIOD {
        FEWEST_PERIODS
    } else {
        FEWEST_BATCHES
    }
}

/// The length at which all the extra replications together take `events`.
fn length_for(events: f64, problem: &Problem, unit: Unit) -> f64 {
    events / REPLICATIONS as f64 / problem.engine.events_per(unit)
}

/// The check's budget, in events over all its replications.
fn allowance(problem: &Problem, engine: &Profile, run: &Extent) -> f64 {
    let budget = if problem.designs[0].is_bounded() {
        BUDGET_IF_BOUNDED
    } else {
        BUDGET
    };
    let basic = budget * engine.events_between_pauses * engine.lanes as f64;
    let replications =
        (MOST_LENGTH_RATIO * REPLICATIONS as f64).min(MOST_WORK_RATIO * run.replications);
    basic.max(replications * run.events_each)
}

fn time_limit(problem: &Problem) -> Option<f64> {
    match &problem.designs[0] {
        Design::Fixed(run) => (run.length.unit == Unit::Seconds).then_some(run.length.amount),
        design => design.adaptive()?.goal.max_seconds,
    }
}

/// Whether the two halves have met on every measure, and if so their slowest time scales.
fn assess(paths: Pilot, measures: &[Measure], memory_in: impl Fn(Unit) -> f64) -> Verdict {
    let alive = still_running(&paths);
    let from_given_start = alive.iter().filter(|&replication| replication % 2 == 0);
    if from_given_start.count() < FEWEST_ALIVE {
        return Verdict::Failed;
    }
    let unit = paths.batch.unit;
    let batch = paths.batch.amount;
    let mut slowest = Settling {
        unit,
        transient: 0.0,
        relaxation: 0.0,
        slow_time_scale: memory_in(unit),
    };
    let mut furthest: Option<(f64, &Measure)> = None;
    for measure in measures {
        let path = |&replication: &usize| Path {
            is_far: replication % 2 == 1,
            sums: paths.path(replication, measure.sum),
            weights: paths.path(replication, measure.weight),
        };
        let alive_paths: Vec<Path> = alive.iter().map(path).collect();
        match meeting(&alive_paths, fewest_batches(paths.batch)) {
            Meeting::Met {
                transient,
                relaxation,
                slow_time_scale,
            } => {
                slowest.transient = slowest.transient.max(transient * batch);
                slowest.relaxation = slowest.relaxation.max(relaxation * batch);
                slowest.slow_time_scale = slowest.slow_time_scale.max(slow_time_scale * batch);
            }
            Meeting::Apart(growth) if furthest.is_none_or(|(most, _)| growth > most) => {
                furthest = Some((growth, measure))
            }
            Meeting::Apart(_) => {}
        }
    }
    match furthest {
        Some((growth, measure)) => Verdict::Apart {
            paths,
            measure: measure.name.clone(),
            growth,
        },
        None => Verdict::Met(slowest),
    }
}
