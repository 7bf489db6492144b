//! The vectorised loop of Lindley's recursion for the waits of a G/G/1 queue. Each lane of a SIMD vector holds one
//! replication. A span is a stretch of a run, in customers, time or regeneration cycles. A gap is a time between
//! arrivals.
//!
//! All lanes simulate a whole chunk of customers. A lane that reaches the end of its span inside the chunk keeps only
//! the customers before it, and its streams are wound back to match.

use fearless_simd::prelude::*;

use super::plan::{Arrivals, Lindley, Replication};
use crate::engines::layout::{CUSTOMERS, EVENTS, TIME};
use crate::engines::rounding::later;
use crate::models::{Span, Unit};
use crate::random::simd::{Kernel, LANES, Vector, lanes, load, row};
use crate::random::{CHUNK, Generator, States, TwoExponentials, draw_ahead, ln};

/// Advances up to `L` replications by one span. Spare lanes repeat the first replication.
pub struct Advance<'a, 'r, const L: usize> {
    pub engine: &'a Lindley,
    pub chunk: &'a mut Chunk<L>,
    pub replications: &'a mut [Replication],
    pub rows: &'a mut [&'r mut [f64]],
    pub span: Span,
}

/// The customers in a chunk where the span is in customers. No draws are then wasted, so chunks can be longer.
const LONG_CHUNK: usize = 2 * CHUNK;

/// The draws and waits of one chunk of customers.
#[repr(align(64))]
pub struct Chunk<const L: usize> {
    gaps: [[f64; L]; LONG_CHUNK],
    services: [[f64; L]; LONG_CHUNK],
    waits: [[f64; L]; LONG_CHUNK],
}

impl<const L: usize> Chunk<L> {
    pub fn new() -> Self {
        Chunk {
            gaps: [[0.0; L]; _],
            services: [[0.0; L]; _],
            waits: [[0.0; L]; _],
        }
    }
}

/// The state and the totals of each lane during one span.
#[derive(Clone, Copy)]
struct Lanes<const L: usize> {
    arrivals: States<L>,
    services: States<L>,
    next_wait: [f64; L],
    /// When the next customer arrives, from the start of the span.
    next_arrival: [f64; L],
    total_wait: [f64; L],
    customers: [f64; L],
    cycles: [f64; L],
    /// The three running sums of the control variates.
    controls: [[f64; L]; 3],
}

impl<const L: usize> Kernel for Advance<'_, '_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Advance {
            engine,
            chunk,
            replications,
            rows,
            span,
        } = self;
        let mut state = Lanes::<L>::load(replications);
        let mut bound = span;
        if span.unit == Unit::Time {
            bound.amount += engine.rounding_after(span.amount);
        }
        while (0..L).any(|lane| state.goes_on(lane, bound)) {
            let counted = state.customers;
            if span.unit == Unit::Customers {
                let left = (span.amount - counted[0]) as usize;
                state.serve(simd, engine, chunk, left.min(LONG_CHUNK));
            } else {
                let before = state;
                state.serve(simd, engine, chunk, CHUNK);
                for lane in 0..L {
                    // The vector loop counts no cycles, so in a span of cycles every lane is recounted.
                    if span.unit == Unit::Cycles || !state.goes_on(lane, bound) {
                        state.cut_short(lane, &before, engine, chunk, bound);
                    }
                }
            }
            // The probe counts single waits, for quantiles and tails.
            if !engine.probe.is_idle() {
                for (lane, row) in rows.iter_mut().enumerate() {
                    let served = (state.customers[lane] - counted[lane]) as usize;
                    for waits in &chunk.waits[..served] {
                        engine.probe.record(waits[lane], engine.rounding, row);
                    }
                }
            }
        }
        for (lane, (replication, row)) in replications.iter_mut().zip(rows).enumerate() {
            state.store(lane, engine, span, replication, row);
        }
    }
}

impl<const L: usize> Lanes<L> {
    #[inline(always)]
    fn load(replications: &[Replication]) -> Self {
        let at = |lane: usize| replications.get(lane).unwrap_or(&replications[0]);
        Lanes {
            arrivals: States::new(lanes(|l| at(l).arrivals)),
            services: States::new(lanes(|l| at(l).services)),
            next_wait: lanes(|l| at(l).next_wait),
            next_arrival: lanes(|l| at(l).until_arrival),
            total_wait: [0.0; L],
            customers: [0.0; L],
            cycles: [0.0; L],
            controls: [[0.0; L]; 3],
        }
    }

    /// Ends the span for one lane: saves its state, and adds its totals to `row`.
    #[inline(always)]
    fn store(
        &self,
        lane: usize,
        engine: &Lindley,
        span: Span,
        replication: &mut Replication,
        row: &mut [f64],
    ) {
        let elapsed = if span.unit == Unit::Time {
            span.amount
        } else {
            self.next_arrival[lane]
        };
        if let Some(controls) = &engine.controls {
            let sums = self.controls.map(|sums| sums[lane]);
            controls.report(sums, replication.next_wait, self.next_wait[lane], row);
        }
        *replication = Replication {
            arrivals: self.arrivals.get(lane),
            services: self.services.get(lane),
            next_wait: self.next_wait[lane],
            until_arrival: self.next_arrival[lane] - elapsed,
        };
        // An arrival and a departure.
        row[EVENTS] += 2.0 * self.customers[lane];
        row[CUSTOMERS] += self.customers[lane];
        row[TIME] += elapsed;
        row[engine.wait_column] += self.total_wait[lane];
    }

    /// Serves the next `count` customers in every lane.
    #[inline(always)]
    fn serve<S: Simd>(&mut self, simd: S, engine: &Lindley, chunk: &mut Chunk<L>, count: usize) {
        match engine.arrivals {
            Arrivals::WithService(step) if L == LANES => {
                self.draw_and_recur(simd, step, chunk, count)
            }
            _ => {
                if let Arrivals::Apart(arrival) = &engine.arrivals {
                    arrival.fill(&mut self.arrivals, &mut chunk.gaps[..count]);
                }
                engine
                    .service
                    .fill(&mut self.services, &mut chunk.services[..count]);
                self.recur(simd, chunk, count, engine.rounding);
            }
        }
        self.customers = row(load(simd, &self.customers) + count as f64);
        if let Some(controls) = &engine.controls {
            let mut sums = [
                load(simd, &self.controls[0]),
                load(simd, &self.controls[1]),
                load(simd, &self.controls[2]),
            ];
            for ((gap, service), wait) in chunk.gaps[..count]
                .iter()
                .zip(&chunk.services)
                .zip(&chunk.waits)
            {
                sums = controls.add(
                    sums,
                    load(simd, wait),
                    load(simd, service) - load(simd, gap),
                );
            }
            self.controls = [row(sums[0]), row(sums[1]), row(sums[2])];
        }
    }

    /// Lindley's recursion over draws that are in the chunk.
    #[inline(always)]
    fn recur<S: Simd>(&mut self, simd: S, chunk: &mut Chunk<L>, count: usize, rounding: f64) {
        let zero = Vector::splat(simd, 0.0);
        let mut wait = load(simd, &self.next_wait);
        let mut arrival = load(simd, &self.next_arrival);
        let mut total = load(simd, &self.total_wait);
        for ((gap, service), slot) in chunk.gaps[..count]
            .iter()
            .zip(&chunk.services)
            .zip(&mut chunk.waits)
        {
            let gap = load(simd, gap);
            *slot = row(wait);
            total += wait;
            arrival += gap;
            wait = later(zero, wait + (load(simd, service) - gap), rounding);
        }
        self.next_wait = row(wait);
        self.next_arrival = row(arrival);
        self.total_wait = row(total);
    }

    /// Draws and applies the recursion in one loop, so that the generator's integer work overlaps the
    /// logarithm's arithmetic.
    #[inline(always)]
    fn draw_and_recur<S: Simd>(
        &mut self,
        simd: S,
        law: TwoExponentials,
        chunk: &mut Chunk<L>,
        count: usize,
    ) {
        let steps = &mut chunk.services[..count];
        let waits = &mut chunk.waits[..count];
        let mut generator = Generator::load(simd, &self.services);
        let mut wait = load(simd, &self.next_wait);
        let mut total = load(simd, &self.total_wait);
        // A draw of the service less the gap is ln(argument) times a factor. The first block runs some customers ahead
        // of the second, and leaves those two numbers in the customer's entries of `steps` and `waits`.
        draw_ahead!(customer < count, {
            let (argument, factor) = law.argument_and_factor(generator.uniform());
        steps[customer] = row(argument);
        waits[customer] = row(factor);
        } then {
            let step = ln(load(simd, &steps[customer])) * load(simd, &waits[customer]);
        steps[customer] = row(step);
        waits[customer] = row(wait);
            total += wait;
            wait = (wait + step).max(0.0);
        });
        generator.store(&mut self.services);
        self.next_wait = row(wait);
        self.total_wait = row(total);
    }

    #[inline(always)]
    fn goes_on(&self, lane: usize, span: Span) -> bool {
        match span.unit {
            Unit::Time => self.next_arrival[lane] <= span.amount,
            Unit::Cycles => self.cycles[lane] < span.amount,
            _ => self.customers[0] < span.amount,
        }
    }

    /// Recounts one lane's chunk up to the end of the span.
    fn cut_short(
        &mut self,
        lane: usize,
        before: &Self,
        engine: &Lindley,
        chunk: &Chunk<L>,
        span: Span,
    ) {
        let wait_after_chunk = self.next_wait[lane];
        let mut arrival = before.next_arrival[lane];
        let mut total = before.total_wait[lane];
        let mut cycles = before.cycles[lane];
        let mut kept = 0;
        let within_span = |arrival: f64, cycles: f64| match span.unit {
            Unit::Time => arrival <= span.amount,
            _ => cycles < span.amount,
        };
        while kept < CHUNK && within_span(arrival, cycles) {
            total += chunk.waits[kept][lane];
            arrival += chunk.gaps[kept][lane];
            kept += 1;
            // A cycle begins with each customer who does not wait.
            let next_wait = if kept < CHUNK {
                chunk.waits[kept][lane]
            } else {
                wait_after_chunk
            };
            cycles += f64::from(next_wait == 0.0);
        }
        self.cycles[lane] = cycles;
        if kept < CHUNK {
            self.next_arrival[lane] = arrival;
            self.total_wait[lane] = total;
            self.wind_back(lane, before, engine, chunk, kept);
        }
    }

    /// Leaves the rest of one lane's state as it was after the chunk's first `kept` customers.
    fn wind_back(
        &mut self,
        lane: usize,
        before: &Self,
        engine: &Lindley,
        chunk: &Chunk<L>,
        kept: usize,
    ) {
        self.next_wait[lane] = chunk.waits[kept][lane];
        self.customers[lane] = before.customers[lane] + kept as f64;
        if let Some(controls) = &engine.controls {
            let mut sums = before.controls.map(|sums| sums[lane]);
            for customer in 0..kept {
                let step = chunk.services[customer][lane] - chunk.gaps[customer][lane];
                sums = controls.add(sums, chunk.waits[customer][lane], step);
            }
            for (lanes_of_sum, sum) in self.controls.iter_mut().zip(sums) {
                lanes_of_sum[lane] = sum;
            }
        }
        if let Arrivals::Apart(arrival) = &engine.arrivals {
            self.arrivals
                .set(lane, arrival.skip(before.arrivals.get(lane), kept));
        }
        self.services
            .set(lane, engine.service.skip(before.services.get(lane), kept));
    }
}
