//! The state of the replications of a Markovian network that advance together, one in each SIMD lane: their draws,
//! their counts of events, time and cycles, and whether they have reached the end of the span.
//!
//! A span is a stretch of a run, such as 500 customers. A `Column` has one number for each replication.

use fearless_simd::prelude::*;

use super::column::{Column, VECTORS, Vectors, WIDTH, each, indicator};
use super::controls::Integrals;
use super::origin::OriginState;
use super::plan::{Markov, Replication};
use crate::engines::engine::STALLED;
use crate::models::{Span, Unit};
use crate::random::simd::{LANES, Vector, load};
use crate::random::{CHUNK, States};

/// The rates of all moves lie end to end, and a point on them selects one. This point lies below all, and selects none.
const NO_EVENT: f64 = -1.0;

/// The state and the counters of the replications that advance together.
#[repr(C, align(64))]
pub struct LaneState {
    /// Unit exponentials for the holding times of one chunk of events.
    pub holdings: [[[f64; LANES]; CHUNK]; VECTORS],
    pub events: Column,
    pub time: Column,
    /// How much of the next holding time an earlier span has counted.
    pub spent: Column,
    pub cycles: Column,
    pub integrals: Option<Integrals>,
    /// 1 in a lane that has met the end of its span.
    pub stopped: Column,
    /// The state of the outside world and of each station, and then a sink whose jobs count the customers.
    pub states: Vec<OriginState>,
    pub streams: [[States<LANES>; 2]; VECTORS],
}

impl LaneState {
    /// Puts `replications` into the lanes. Spare lanes repeat the first replication.
    pub fn load(engine: &Markov, replications: &[Replication]) -> Box<LaneState> {
        let at = |lane: usize| replications.get(lane).unwrap_or(&replications[0]);
        let state = |origin: usize| OriginState {
            jobs: Column::from_fn(|lane| at(lane).jobs[origin]),
            ..OriginState::default()
        };
        let streams_of = |v: usize, source: usize| {
            States::new(std::array::from_fn(|lane| {
                at(v * LANES + lane).streams[source]
            }))
        };
        Box::new(LaneState {
            holdings: [[[0.0; LANES]; CHUNK]; VECTORS],
            events: Column::default(),
            time: Column::default(),
            spent: Column::from_fn(|lane| at(lane).spent),
            stopped: Column::default(),
            cycles: Column::default(),
            integrals: engine
                .controls
                .as_ref()
                .map(|columns| Integrals::new(&engine.origins, &columns.pairs)),
            states: (0..at(0).jobs.len())
                .map(state)
                .chain([OriginState::default()])
                .collect(),
            streams: each!(|v| [streams_of(v, 0), streams_of(v, 1)]),
        })
    }

    pub fn store(&self, lane: usize, replication: &mut Replication) {
        replication.streams = self.streams[lane / LANES].map(|source| source.get(lane % LANES));
        replication.spent = self.spent.get(lane);
        replication
            .jobs
            .iter_mut()
            .zip(&self.states)
            .for_each(|(jobs, state)| *jobs = state.jobs.get(lane));
    }

    pub fn customers(&self) -> &Column {
        &self.states[self.states.len() - 1].jobs
    }

    fn count(&self, unit: Unit) -> &Column {
        if unit == Unit::Cycles {
            &self.cycles
        } else {
            self.customers()
        }
    }

    /// Counts a cycle in each lane whose last event left it in the regeneration state.
    #[inline(always)]
    pub fn count_cycles<S: Simd>(&mut self, simd: S, regeneration: &[u32]) {
        let mut distance = self.stopped.load(simd);
        for (state, &wanted) in self.states[1..].iter().zip(regeneration) {
            let jobs = state.jobs.load(simd);
            distance = each!(|v| distance[v] + (jobs[v] - f64::from(wanted)).abs());
        }
        self.cycles
            .add(each!(|v| indicator(distance[v].simd_eq(0.0))));
    }

    pub fn has_finished(&self, span: Span) -> bool {
        let (clock, end) = if span.unit == Unit::Events {
            (&self.events, span.amount)
        } else {
            (&self.stopped, 1.0)
        };
        clock.0.as_flattened().iter().all(|&reading| reading >= end)
    }

    /// Whether events go on while the count of customers or of cycles has stopped.
    pub fn is_stalled(&self, unit: Unit) -> bool {
        unit != Unit::Time && self.events.get(0) > STALLED as f64 * (1.0 + self.count(unit).get(0))
    }

    /// Lets time pass until the next event or the end of the span. Returns that time, and the event's point
    /// on the rates, which is [`NO_EVENT`] in a lane whose span has ended.
    #[inline(always)]
    pub fn wait<S: Simd>(
        &mut self,
        simd: S,
        step: usize,
        span: Span,
        rate: Vectors<S>,
        mut point: Vectors<S>,
    ) -> (Vectors<S>, Vectors<S>) {
        let zero = Vector::splat(simd, 0.0);
        let mut stay = each!(|v| load(simd, &self.holdings[v][step]) / rate[v]);
        // In a span of events, only the first holding time can have been partly counted before.
        if span.unit != Unit::Events || step == 0 {
            let spent = self.spent.load(simd);
            stay = each!(|v| stay[v] - spent[v]);
            if span.unit == Unit::Events {
                self.spent = Column::default();
            }
        }
        if span.unit != Unit::Events {
            let spent = self.spent.load(simd);
            let (goes_on, time_left) = if span.unit == Unit::Time {
                let stopped = self.stopped.load(simd);
                let time = self.time.load(simd);
                let running = each!(|v| stopped[v].simd_eq(0.0));
                let left = each!(|v| running[v].select((-time[v] + span.amount).max(0.0), zero));
                (each!(|v| running[v] & stay[v].simd_le(left[v])), left)
            } else {
                let clock = self.count(span.unit).load(simd);
                (each!(|v| clock[v].simd_lt(span.amount)), [zero; VECTORS])
            };
            stay = each!(|v| goes_on[v].select(stay[v], time_left[v]));
            point = each!(|v| goes_on[v].select(point[v], Vector::splat(simd, NO_EVENT)));
            self.spent
                .store(each!(|v| goes_on[v].select(zero, spent[v] + time_left[v])));
            self.stopped.store(each!(|v| indicator(!goes_on[v])));
            self.events.add(each!(|v| indicator(goes_on[v])));
        }
        self.time.add(stay);
        (stay, point)
    }

    /// Winds back the streams of the lanes that stopped inside the chunk.
    pub fn return_unused_draws(
        &mut self,
        engine: &Markov,
        streams: &[[States<LANES>; 2]; VECTORS],
        events: &Column,
    ) {
        for lane in 0..WIDTH {
            let used = (self.events.get(lane) - events.get(lane)) as usize;
            for (now, before) in self.streams[lane / LANES]
                .iter_mut()
                .zip(&streams[lane / LANES])
                .filter(|_| used < CHUNK)
            {
                // An exponential draw takes one uniform too.
                now.set(
                    lane % LANES,
                    engine.uniform.skip(before.get(lane % LANES), used),
                );
            }
        }
    }
}
