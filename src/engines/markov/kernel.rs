//! The vectorised loop that simulates a Markovian network, a chunk of events at a time, until every replication
//! has reached the end of the span.
//!
//! Each lane of a SIMD vector holds one replication. A span is a stretch of a run, such as 500 customers. `each!`
//! evaluates an expression for each vector.

use fearless_simd::prelude::*;

use super::column::{VECTORS, each};
use super::event::{make_event, total_rate};
use super::lane_state::LaneState;
use super::plan::Markov;
use crate::engines::engine::stalled;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::simd::{Kernel, Vector};
use crate::random::{CHUNK, Generator};

/// Advances the replications in `lanes` by `span`.
pub struct Advance<'a> {
    pub engine: &'a Markov,
    pub lanes: &'a mut LaneState,
    pub span: Span,
}

impl Kernel for Advance<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let Advance {
            engine,
            lanes,
            span,
        } = self;
        while !lanes.has_finished(span) {
            let steps = if span.unit == Unit::Events {
                CHUNK.min((span.amount - lanes.events.get(0)) as usize)
            } else {
                CHUNK
            };
            let streams_before = lanes.streams;
            let events_before = lanes.events;
            for v in 0..VECTORS {
                engine
                    .exponential
                    .fill(&mut lanes.streams[v][0], &mut lanes.holdings[v][..steps]);
            }
            // The choices are drawn inside the loop, where they fill the processor's wait for the last event's
            // rate.
            let mut choices = each!(|v| Generator::load(simd, &lanes.streams[v][1]));
            let mut rate = total_rate(simd, &engine.origins, &mut lanes.states);
            for step in 0..steps {
                // The rates of all moves lie end to end, and a uniform point on them selects one.
                let point = each!(|v| choices[v].uniform() * rate[v]);
                let (stay, point) = lanes.wait(simd, step, span, rate, point);
                rate = make_event(simd, engine, lanes, stay, point);
                if span.unit == Unit::Cycles {
                    lanes.count_cycles(simd, &engine.regeneration);
                }
            }
            for (generator, streams) in choices.iter().zip(&mut lanes.streams) {
                generator.store(&mut streams[1]);
            }
            if span.unit == Unit::Events {
                lanes
                    .events
                    .add([Vector::splat(simd, steps as f64); VECTORS]);
            } else {
                lanes.return_unused_draws(engine, &streams_before, &events_before);
                if lanes.is_stalled(span.unit) {
                    return Err(stalled(span.unit));
                }
            }
        }
        Ok(())
    }
}
