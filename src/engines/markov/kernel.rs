//! The vector loop of the Markov engine: a chunk of events at a time, until every lane has ended its span.

use fearless_simd::prelude::*;

use super::column::{VECTORS, each};
use super::event::{make_event, total_rate};
use super::pack::Pack;
use super::plan::Markov;
use crate::engines::engine::stalled;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::simd::{Kernel, Vector};
use crate::random::{CHUNK, Generator};

pub struct Advance<'a> {
    pub engine: &'a Markov,
    pub pack: &'a mut Pack,
    pub span: Span,
}

impl Kernel for Advance<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let Advance { engine, pack, span } = self;
        while !pack.has_finished(span) {
            let steps = if span.unit == Unit::Events {
                CHUNK.min((span.amount - pack.events.get(0)) as usize)
            } else {
                CHUNK
            };
            let streams_before = pack.streams;
            let events_before = pack.events;
            for v in 0..VECTORS {
                engine
                    .exponential
                    .fill(&mut pack.streams[v][0], &mut pack.holdings[v][..steps]);
            }
            // Drawn inside the loop, where they fill the waits for the last event's rate.
            let mut choices = each!(|v| Generator::load(simd, &pack.streams[v][1]));
            let mut rate = total_rate(simd, &engine.origins, &mut pack.slots);
            for step in 0..steps {
                let point = each!(|v| choices[v].uniform() * rate[v]);
                let (stay, point) = pack.wait(simd, step, span, rate, point);
                rate = make_event(simd, engine, pack, stay, point);
                if span.unit == Unit::Cycles {
                    pack.count_cycles(simd, &engine.regeneration);
                }
            }
            for (generator, streams) in choices.iter().zip(&mut pack.streams) {
                generator.store(&mut streams[1]);
            }
            if span.unit == Unit::Events {
                pack.events
                    .add([Vector::splat(simd, steps as f64); VECTORS]);
            } else {
                pack.return_unused_draws(engine, &streams_before, &events_before);
                if pack.is_stalled(span.unit) {
                    return Err(stalled(span.unit));
                }
            }
        }
        Ok(())
    }
}
