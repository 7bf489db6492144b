//! For rare-event splitting: each copy of a path draws the residual gaps between arrivals, repairs and times to failure
//! again.
//!
//! The event loop does not keep their ages, so they are tracked here. A timer, which is an entry of the future event
//! list, has begun a new time if it has changed since the last event.

use serde::{Deserialize, Serialize};

use crate::engines::events::breakdowns::splitting::ServerClock;
use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;
use crate::random::{AgedPhases, Draws, Law, Residual};

/// The timers of arrivals and of servers that can fail, each with its number in the event list.
pub struct Clocks(Vec<(usize, Kind)>);

enum Kind {
    /// A renewal process of arrivals, with the number of its source.
    Gap(usize, Residual),
    /// A Markovian arrival process. Its gaps are drawn here and not by the loop, since each copy must go on from the
    /// path's phase.
    Bursts(AgedPhases),
    Server(ServerClock),
}

/// What a path knows of one timer.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Reading {
    due: f64,
    /// The full length of the time in progress, unless that began before the path did.
    length: Option<f64>,
    /// For a Markovian arrival process: the phase in which the gap began.
    first_phase: Option<usize>,
    /// For a Markovian arrival process: the phase in which the gap will end.
    last_phase: Option<usize>,
}

impl Clocks {
    pub fn new(plan: &Plan) -> Clocks {
        let mut clocks = Vec::new();
        for (arrival_stream, &(source, _)) in plan.arrival_streams.iter().enumerate() {
            let kind = match &plan.network.cells[plan.sources[source as usize].0 as usize].arrival {
                Some(Law::Phases(phases)) if phases.is_correlated => {
                    Some(Kind::Bursts(AgedPhases::new(phases)))
                }
                law => law
                    .as_ref()
                    .and_then(Residual::new)
                    .map(|law| Kind::Gap(source as usize, law)),
            };
            clocks.extend(kind.map(|kind| (plan.stations.len() + arrival_stream, kind)));
        }
        let servers = ServerClock::all(plan).into_iter();
        clocks.extend(servers.map(|(timer, server)| (timer, Kind::Server(server))));
        Clocks(clocks)
    }

    /// The readings of a path that has just started.
    pub fn first_readings(&self, state: &mut State, uniform: Draws) -> Vec<Reading> {
        let first = |(timer, kind): &(usize, Kind)| Reading {
            due: match kind {
                Kind::Server(server) if server.is_under_repair(state) => {
                    state.event_list.time_of(*timer)
                }
                // All but a repair count as new at the start.
                _ => f64::INFINITY,
            },
            length: None,
            first_phase: None,
            last_phase: None,
        };
        let mut readings: Vec<Reading> = self.0.iter().map(first).collect();
        self.read(state, &mut readings, 0.0, uniform);
        readings
    }

    /// Updates the readings after an event, in which the loop may have moved all times back by `shift`.
    pub fn read(&self, state: &mut State, readings: &mut [Reading], shift: f64, uniform: Draws) {
        for ((timer, kind), reading) in self.0.iter().zip(readings) {
            let mut due = state.event_list.time_of(*timer);
            if due != reading.due - shift && due.is_finite() {
                if let Kind::Bursts(phases) = kind {
                    reading.first_phase = reading.last_phase;
                    let gap = match reading.first_phase {
                        Some(phase) => Some(phases.finish(phase, uniform)),
                        None => phases.rest(None, 0.0, uniform),
                    };
                    due = gap.map_or(due, |(gap, _)| state.now + gap);
                    reading.last_phase = gap.map(|(_, phase)| phase);
                    state.event_list.set(*timer, due);
                }
                reading.length = Some(due - state.now);
            }
            reading.due = due;
        }
    }

    /// The age of the oldest repair at a station.
    pub fn oldest_repair(&self, state: &State, readings: &[Reading], at: usize) -> Option<f64> {
        let age = |((_, kind), reading): (&(usize, Kind), &Reading)| match *kind {
            Kind::Server(ref server) if server.station == at && server.is_under_repair(state) => {
                Some(
                    reading
                        .length
                        .map_or(0.0, |length| (length - (reading.due - state.now)).max(0.0)),
                )
            }
            _ => None,
        };
        self.0.iter().zip(readings).filter_map(age).reduce(f64::max)
    }

    pub fn redraw(&self, plan: &Plan, state: &mut State, readings: &mut [Reading], uniform: Draws) {
        for ((timer, kind), reading) in self.0.iter().zip(readings) {
            let left = reading.due - state.now;
            let Some(age) = reading
                .length
                .filter(|_| left.is_finite())
                .map(|length| (length - left).max(0.0))
            else {
                continue;
            };
            let new_left =
                match *kind {
                    Kind::Gap(source, ref law) => law.redraw(
                        (age, left),
                        &mut || state.arrivals[source].draw(&plan.sources[source].1),
                        uniform,
                    ),
                    Kind::Bursts(ref phases) => phases
                        .rest(reading.first_phase, age, uniform)
                        .map_or(left, |(left, phase)| {
                            reading.last_phase = Some(phase);
                            left
                        }),
                    Kind::Server(ref server) => server.redraw(plan, state, (age, left), uniform),
                };
            reading.due = state.now + new_left;
            reading.length = Some(age + new_left);
            state.event_list.set(*timer, reading.due);
        }
    }
}
