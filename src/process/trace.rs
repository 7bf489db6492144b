//! Runs one replication, and records what each job did, what was printed and what was drawn.

use std::collections::HashMap;

use super::code::Variate;
use super::machine::{Limits, Machine, Stop, Until};
use super::measures::{Measure, Weight};
use super::observer::{Drawn, Observer, Step};
use super::program::Program;
use super::sources::Sources;
use super::state::State;
use crate::error::bad_input;
use crate::random::Stream;
use crate::text::grouped;
use crate::trace::{Draw, Failure, Outcome, Trace, Visit};

/// The most rows, printed lines and draws of a trace together. A printed line counts once more for each 64 bytes.
const MOST_RECORDS: usize = 5_000_000;
/// The number of records is checked after so many events.
const EVENTS_BETWEEN_CHECKS: u64 = 1024;

struct Recorder<'a> {
    program: &'a Program,
    trace: Trace,
    /// The row of each request that has not ended.
    open: HashMap<u64, usize>,
    /// The sum and the number of the observations of each series.
    sums: Vec<[f64; 2]>,
    records: usize,
    keeps_draws: bool,
}

impl Recorder<'_> {
    fn measures(&self, now: f64) -> serde_json::Map<String, serde_json::Value> {
        let with_value = |measure: Measure| {
            let [sum, observations] = self.sums[measure.series];
            let weight = match measure.weight {
                Weight::Observations => observations,
                Weight::Time => now,
                Weight::Series(other) => self.sums[other][0],
            };
            (measure.name, (sum / weight).into())
        };
        self.program
            .measures()
            .into_iter()
            .map(with_value)
            .collect()
    }

    fn has_room_for(&mut self, records: usize) -> bool {
        self.records += records;
        self.records <= MOST_RECORDS
    }
}

impl Observer for Recorder<'_> {
    const TRACES: bool = true;
    const SEES_DRAWS: bool = true;

    fn observe(&mut self, series: usize, value: f64, _: u32) {
        self.sums[series][0] += value;
        self.sums[series][1] += 1.0;
    }

    fn hold(&mut self, series: usize, value: f64, duration: f64) {
        self.sums[series][0] += value * duration;
    }

    fn drawn(
        &mut self,
        Drawn {
            site, place, value, ..
        }: Drawn,
        _: &State,
    ) {
        if self.keeps_draws && self.has_room_for(1) {
            let (source, site) = (
                &self.program.source,
                &self.program.code.sites[site as usize],
            );
            self.trace.draws.push(Draw {
                line: source.line(place),
                column: source.column(place),
                function: site.name.clone(),
                value: match site.variate {
                    Variate::Bernoulli => (value > 0.0).into(),
                    Variate::Poisson | Variate::Choice => (value as i64).into(),
                    _ => value.into(),
                },
            });
        }
    }

    fn step(&mut self, step: Step, now: f64) {
        let program = self.program;
        match step {
            Step::Printed(text) if self.has_room_for(1 + text.len() / 64) => {
                self.trace.printed.push(text)
            }
            Step::Requested {
                order,
                job,
                function,
                resources,
            } if self.has_room_for(resources.len()) => {
                self.open.insert(order, self.trace.visits.len());
                self.trace.visits.push(Visit {
                    job,
                    class: program.code.functions[function as usize].name.clone(),
                    station: Vec::from_iter(resources.iter().map(|&first| program.name_of(first)))
                        .join("|"),
                    arrival: now,
                    start: None,
                    end: None,
                    outcome: Outcome::Waiting,
                });
            }
            Step::Granted { order, resource } => {
                if let Some(visit) = self
                    .open
                    .get(&order)
                    .map(|&row| &mut self.trace.visits[row])
                {
                    visit.station = program.name_of(resource).into();
                    (visit.start, visit.outcome) = (Some(now), Outcome::InService);
                }
            }
            Step::Ended { order, outcome } => {
                if let Some(visit) = self
                    .open
                    .remove(&order)
                    .map(|row| &mut self.trace.visits[row])
                {
                    (visit.end, visit.outcome) = (Some(now), outcome);
                }
            }
            _ => {}
        }
    }
}

impl Program {
    /// Follows the replication of `stream` until `time`. An error of the model ends the trace, and is part of it.
    pub fn trace(
        &self,
        stream: &Stream,
        time: f64,
        limits: Limits,
        keeps_draws: bool,
    ) -> crate::error::Result<Trace> {
        let (mut state, mut sources) = (State::new(&self.code), Sources::new(&self.code, stream));
        let mut recorder = Recorder {
            program: self,
            trace: Trace::default(),
            open: HashMap::new(),
            sums: vec![[0.0; 2]; self.series_count()],
            records: 0,
            keeps_draws,
        };
        let mut machine = Machine::new(self, limits, &mut state, &mut sources, &mut recorder);
        let fault = loop {
            let events = machine.state.counts.events + EVENTS_BETWEEN_CHECKS;
            let stop = machine.run(Until {
                time,
                events,
                ..Until::NEVER
            });
            if machine.observer.records > MOST_RECORDS {
                let (most, now) = (grouped(MOST_RECORDS as u64), machine.state.now());
                return Err(bad_input!(
                    "the trace has more than {most} records by time {now}; give an earlier --until"
                ));
            }
            if !matches!(stop, Ok(Stop::AtCount)) {
                break stop.err();
            }
        };
        Ok(Trace {
            measures: recorder.measures(state.now()),
            events: state.counts.events,
            customers: state.counts.jobs_started,
            error: fault.map(|fault| Failure {
                message: fault.message().into(),
                line: fault.place().map(|place| self.source.line(place)),
                time: state.now(),
                error: self
                    .source
                    .error(&fault, Some(state.now()))
                    .at("replication 0"),
            }),
            ..recorder.trace
        })
    }
}
