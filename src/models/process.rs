//! A process model: its compiled file, its measures, and how fast things happen in it.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::clock::Unit;
use super::measure_name::{MeasureName, Statistic};
use crate::error::Error;
use crate::process::{
    LastingCongestion, Limits, Machine, Measure, Program, SlowInput, Sources, State, Unobserved,
    Until, lasting_congestion, slow_inputs,
};
use crate::random::{SimdLevel, Streams};

/// The trial run takes this many events after those of time 0, and so many more for each live process.
const TRIAL_EVENTS: u64 = 20_000;
const TRIAL_EVENTS_PER_PROCESS: u64 = 4;
/// It goes on to the end of a period, if that takes no more events than this.
const MOST_TRIAL_EVENTS: u64 = 2_000_000;

#[derive(Debug)]
pub struct ProcessModel {
    pub program: Program,
    pub measures: Vec<Measure>,
    places: HashMap<String, usize>,
    trial: Trial,
    /// These two are looked for when they are first needed.
    slow_inputs: OnceLock<Vec<SlowInput>>,
    congestion: OnceLock<Option<LastingCongestion>>,
}

/// What a short run on fixed random numbers came to. It sizes work, and biases nothing.
#[derive(Debug)]
struct Trial {
    events: f64,
    jobs: f64,
    time: f64,
    error: Option<Error>,
}

impl Trial {
    fn of(program: &Program) -> Trial {
        let stream = Streams::first_of_no_run();
        let (mut state, mut sources) = (
            State::new(&program.code),
            Sources::new(&program.code, &stream),
        );
        let (limits, mut observer) = (
            Limits {
                processes: 1_000_000,
                simd: SimdLevel::fastest(),
            },
            Unobserved,
        );
        let mut machine = Machine::new(program, limits, &mut state, &mut sources, &mut observer);
        let mut run = || {
            machine.run(Until {
                time: 0.0,
                events: MOST_TRIAL_EVENTS,
                ..Until::NEVER
            })?;
            let counts = &machine.state.counts;
            let events = counts.events + TRIAL_EVENTS + TRIAL_EVENTS_PER_PROCESS * counts.live;
            let stop = machine.run(Until {
                events,
                ..Until::NEVER
            })?;
            if let Some(period) = program.setting.period {
                let time = (machine.state.now() / period).ceil() * period;
                machine.run(Until {
                    time,
                    events: MOST_TRIAL_EVENTS,
                    ..Until::NEVER
                })?;
            }
            machine.check_that_it_goes_on(stop)
        };
        let fault = run().err();
        Trial {
            events: state.counts.events.max(1) as f64,
            jobs: state.counts.jobs_started as f64,
            time: state.now(),
            error: fault.map(|fault| program.source.error(&fault, Some(state.now()))),
        }
    }
}

impl ProcessModel {
    pub fn new(program: Program) -> ProcessModel {
        let measures = program.measures();
        ProcessModel {
            places: measures
                .iter()
                .map(|measure| measure.name.clone())
                .zip(0..)
                .collect(),
            trial: Trial::of(&program),
            slow_inputs: OnceLock::new(),
            congestion: OnceLock::new(),
            measures,
            program,
        }
    }

    pub fn measure(&self, name: &str) -> Option<&Measure> {
        self.places.get(name).map(|&place| &self.measures[place])
    }

    /// A suffix names a statistic only where the measure before it has one.
    pub fn measure_name(&self, text: &str) -> MeasureName {
        let has_it = |name: &MeasureName| match (name.statistic(), self.measure(name.base())) {
            (Statistic::Within(_), Some(measure)) => measure.first_waits().is_some(),
            (_, Some(measure)) => measure.has_distribution(),
            (_, None) => name.base() == super::network::OVERTIME,
        };
        let mut readings =
            [MeasureName::with_any_base(text), MeasureName::of_jobs(text)].into_iter();
        readings
            .find(|name| self.measure(text).is_none() && has_it(name))
            .unwrap_or_else(|| MeasureName::of_mean(text))
    }

    /// The long delays and the rare outcomes of draws, the slowest first.
    pub fn slow_inputs(&self) -> &[SlowInput] {
        self.slow_inputs.get_or_init(|| slow_inputs(&self.program))
    }

    /// Congestion that does not clear once it has begun, if a trial finds any.
    pub fn lasting_congestion(&self) -> Option<&LastingCongestion> {
        self.congestion
            .get_or_init(|| lasting_congestion(&self.program))
            .as_ref()
    }

    /// Whether jobs were seen to start.
    pub fn starts_jobs(&self) -> bool {
        self.trial.jobs > 0.0
    }

    /// The error that a short run in steady state ended with, if any.
    pub fn trial_error(&self) -> Option<&Error> {
        self.trial.error.as_ref()
    }

    /// Roughly how many events one `unit` takes.
    pub fn events_per(&self, unit: Unit) -> f64 {
        let Trial {
            events, jobs, time, ..
        } = self.trial;
        let per_time = if time > 0.0 { events / time } else { 1.0 };
        match unit {
            Unit::Customers if jobs > 0.0 => events / jobs,
            Unit::Time => per_time,
            Unit::Periods => per_time * self.program.setting.period.unwrap_or(1.0),
            _ => 1.0,
        }
    }
}
