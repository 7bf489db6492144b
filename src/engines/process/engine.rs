//! Advances a replication of a process model by a span, stopping wherever a slot, a period or the horizon ends.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::columns::{Columns, Row};
use crate::config::AtHorizon;
use crate::engines::engine::STALLED;
use crate::engines::events::MANY_UNFINISHED;
use crate::engines::layout::{CUSTOMERS, EVENTS};
use crate::engines::profile::Profile;
use crate::engines::request::Request;
use crate::engines::system::{Capabilities, System};
use crate::engines::timeline::{LOWEST_EVENT_LIMIT, MOST_HORIZONS_FOLLOWED, Timeline};
use crate::error::{Result, bad_input, require};
use crate::models::{ProcessModel, Span, Unit};
use crate::process::{Fault, Limits, Machine, ROUNDING, Sources, State, Stop, UNCOUNTED, Until};
use crate::random::Stream;

/// The events between two chances to stop. They are fewer than a network's, since an event may run much code.
const EVENTS_BETWEEN_PAUSES: f64 = 262_144.0;
/// A run is stalled if [`STALLED`] events take it less than this share of the way to the end of its span.
const LEAST_PROGRESS: f64 = 1e-4;

pub struct Processes {
    model: Arc<ProcessModel>,
    columns: Columns,
    limits: Limits,
    timeline: Option<Timeline>,
    at_horizon: AtHorizon,
    slots: usize,
    fingerprint: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Replication {
    state: State,
    sources: Sources,
    progress: Progress,
    /// That of the code which the state refers to.
    fingerprint: u64,
}

#[derive(Serialize, Deserialize)]
struct Progress {
    /// The position on the timeline of a terminating run.
    passed: f64,
    jobs_of_horizon: u64,
    /// Whether the means lack enough unfinished jobs to matter.
    leaves_jobs_out: bool,
}

impl Processes {
    pub fn new(model: &Arc<ProcessModel>, request: &Request) -> Processes {
        Processes {
            model: Arc::clone(model),
            columns: Columns::new(model, request),
            limits: Limits {
                processes: request.most_jobs,
                simd: request.simd,
            },
            timeline: Timeline::of(request),
            at_horizon: request.at_horizon,
            slots: request.slots.max(1),
            fingerprint: model.program.fingerprint(),
        }
    }
}

impl System for Processes {
    const NAME: &'static str = "process";
    const CAPABILITIES: Capabilities<Self> = Capabilities {
        mark_visited: |replication, flags| {
            flags
                .iter_mut()
                .for_each(|flag| *flag |= replication.progress.leaves_jobs_out)
        },
        ..Capabilities::NONE
    };

    type State = Replication;

    fn profile(&self) -> Profile {
        Profile {
            events_between_pauses: EVENTS_BETWEEN_PAUSES,
            tracked_states: usize::from(self.timeline.is_some()),
            ..Profile::new(Self::NAME, &self.columns.layout, 1, |unit| {
                self.model.events_per(unit)
            })
        }
    }

    fn start(&self, stream: &Stream) -> Result<Replication> {
        let code = &self.model.program.code;
        Ok(Replication {
            state: State::new(code),
            sources: Sources::new(code, stream),
            progress: Progress {
                passed: self.timeline.map_or(0.0, |timeline| timeline.start()),
                jobs_of_horizon: 0,
                leaves_jobs_out: false,
            },
            fingerprint: self.fingerprint,
        })
    }

    fn reseed(&self, replication: &mut Replication, stream: &Stream) {
        replication.sources.reseed(&self.model.program.code, stream);
    }

    fn advance(&self, replication: &mut Replication, span: Span, totals: &mut [f64]) -> Result<()> {
        let Replication {
            state,
            sources,
            progress,
            fingerprint,
        } = replication;
        require!(
            *fingerprint == self.fingerprint,
            "it was saved by a version of steadysim that compiles this model differently; resume with that version, or start again"
        );
        let mut row = self.columns.observer(totals);
        let machine = Machine::new(&self.model.program, self.limits, state, sources, &mut row);
        let mut run = Run {
            engine: self,
            machine,
            progress,
        };
        match (self.timeline, span.unit) {
            (Some(timeline), _) => run.on_timeline(timeline, span)?,
            (None, Unit::Periods) => (0..span.amount as u64).try_for_each(|_| run.period())?,
            (None, _) => run.stretch(run.end_of(span), 0)?,
        }
        match self.columns.overflowed(totals) {
            Some(name) => Err(bad_input!(
                "{name} has values beyond 6.8e10, which is too large for a quantile; use a larger unit"
            )),
            None => Ok(()),
        }
    }
}

/// One replication while it is advanced.
struct Run<'a, 'b> {
    engine: &'a Processes,
    machine: Machine<'a, Row<'b>>,
    progress: &'a mut Progress,
}

impl Run<'_, '_> {
    fn located<T>(&self, outcome: Result<T, Fault>) -> Result<T> {
        outcome.map_err(|fault| {
            self.engine
                .model
                .program
                .source
                .error(&fault, Some(self.machine.state.now()))
        })
    }

    fn end_of(&self, Span { unit, amount }: Span) -> Until {
        let state = &self.machine.state;
        match unit {
            Unit::Time => Until {
                time: state.now() + amount,
                ..Until::NEVER
            },
            Unit::Customers => Until {
                jobs: state.counts.jobs_started.saturating_add(amount as u64),
                ..Until::NEVER
            },
            _ => Until {
                events: state.counts.events.saturating_add(amount as u64),
                ..Until::NEVER
            },
        }
    }

    fn enter(&mut self, cohort: u32) {
        self.machine.state.cohort = cohort;
        self.machine.observer.present = cohort;
    }

    /// Runs within one cohort, and adds to the clocks.
    fn stretch(&mut self, until: Until, cohort: u32) -> Result<()> {
        self.enter(cohort);
        let clocks = |state: &State| (state.counts.events, state.counts.jobs_started, state.now());
        let before = clocks(self.machine.state);
        let stop = self.run_unless_stalled(until)?;
        if self.engine.timeline.is_none() || until.time.is_infinite() {
            self.located(self.machine.check_that_it_goes_on(stop))?;
        }
        let after = clocks(self.machine.state);
        let totals = &mut *self.machine.observer;
        totals.row[EVENTS] += (after.0 - before.0) as f64;
        totals.row[CUSTOMERS] += (after.1 - before.1) as f64;
        totals.add_time(after.2 - before.2);
        if cohort != UNCOUNTED {
            self.progress.jobs_of_horizon += after.1 - before.1;
        }
        Ok(())
    }

    fn run_unless_stalled(&mut self, until: Until) -> Result<Stop> {
        loop {
            let state = &self.machine.state;
            let (time, jobs) = (state.now(), state.counts.jobs_started);
            let events = until.events.min(state.counts.events + STALLED);
            let stop = self.machine.run(Until { events, ..until });
            let (stop, state) = (self.located(stop)?, &self.machine.state);
            if stop != Stop::AtCount
                || events == until.events
                || state.counts.jobs_started >= until.jobs
            {
                return Ok(stop);
            }
            require!(
                until.jobs == u64::MAX || state.counts.jobs_started > jobs,
                "no job has started in {STALLED} events; give the run's lengths in time"
            );
            require!(
                until.time.is_infinite()
                    || state.now() - time > LEAST_PROGRESS * (until.time - time),
                "the clock has hardly moved in {STALLED} events, and stands at {}; some delays may shrink without end",
                state.now()
            );
        }
    }

    /// An event at the end of a period, or of one of its slots, counts in the next.
    fn period(&mut self) -> Result<()> {
        let (period, slots) = (
            self.engine.model.program.setting.period.unwrap_or(1.0),
            self.engine.slots,
        );
        let done = (self.machine.state.now() * (1.0 + ROUNDING) / period).floor();
        (0..slots).try_for_each(|slot| {
            let time = (done + (slot + 1) as f64 / slots as f64) * period;
            self.stretch(
                Until {
                    time,
                    includes_time: false,
                    ..Until::NEVER
                },
                slot as u32,
            )
        })
    }

    fn on_timeline(&mut self, timeline: Timeline, span: Span) -> Result<()> {
        let position = self.progress.passed;
        self.progress.passed = timeline.after(position, span);
        if Timeline::is_in_warmup(position) {
            return self.stretch(self.end_of(span), UNCOUNTED);
        }
        for (slot, part) in timeline.cut(self.engine.slots, position, span) {
            self.stretch(self.end_of(part), slot as u32)?;
        }
        if timeline.is_at_the_end(self.progress.passed) && !timeline.is_at_the_end(position) {
            self.pass_horizon()?;
        }
        Ok(())
    }

    /// Deals with the jobs that are still inside. Means over time have ended, so only means over jobs change.
    fn pass_horizon(&mut self) -> Result<()> {
        let (rule, state) = (self.engine.at_horizon, &self.machine.state);
        if rule == AtHorizon::Cut {
            let unfinished = state.counts.live_in_counted_jobs as f64;
            self.progress.leaves_jobs_out =
                unfinished > MANY_UNFINISHED * self.progress.jobs_of_horizon as f64;
            return Ok(());
        }
        let (horizon, events) = (state.now(), state.counts.events);
        let last_event =
            events + (MOST_HORIZONS_FOLLOWED * events as f64).max(LOWEST_EVENT_LIMIT) as u64;
        self.enter(UNCOUNTED);
        if rule == AtHorizon::Close {
            self.machine.stop_arrivals();
        }
        let has_jobs = |state: &State| match rule {
            AtHorizon::Close => state.counts.live_in_jobs > 0,
            _ => state.counts.live_in_counted_jobs > 0,
        };
        while has_jobs(self.machine.state) && self.machine.state.counts.events < last_event {
            let stepped = self.machine.step();
            if !self.located(stepped)? {
                break;
            }
        }
        let state = &self.machine.state;
        self.progress.leaves_jobs_out = has_jobs(state);
        self.machine.observer.row[EVENTS] += (state.counts.events - events) as f64;
        if rule == AtHorizon::Close {
            self.machine
                .observer
                .observe_in_no_slot(self.engine.columns.overtime(), state.now() - horizon);
        }
        Ok(())
    }
}
