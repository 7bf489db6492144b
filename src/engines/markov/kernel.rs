//! The vector loop of the Markov engine.
//!
//! A step lays the rates of all routes end to end, picks a point on them, and selects the move that lies
//! there. Every station then compares itself with that move, so no lane branches.

use fearless_simd::prelude::*;

use super::column::{Column, VECTORS, WIDTH, Wide, each, indicator};
use super::controls::Integrals;
use super::moves::{Move, Moves};
use super::{Markov, Origin, Replication, Route};
use crate::engines::{STALLED, stalled};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::simd::{Kernel, LANES, Vector, load};
use crate::random::{CHUNK, States};

/// One origin's state and counters.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub jobs: Column,
    pub area: Column,
    pub busy_area: Column,
    pub departures: Column,
    /// Jobs refused here; for the outside world, those refused on entry.
    pub dropped: Column,
}

#[repr(C, align(64))]
pub struct Pack {
    holdings: [[[f64; LANES]; CHUNK]; VECTORS],
    points: [[[f64; LANES]; CHUNK]; VECTORS],
    pub events: Column,
    pub time: Column,
    spent: Column,
    cycles: Column,
    pub integrals: Option<Integrals>,
    /// 1 in a lane that has met the end of its span.
    stopped: Column,
    /// The origins, and then a sink whose jobs are the customers.
    pub slots: Vec<Slot>,
    streams: [[States<LANES>; 2]; VECTORS],
}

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
            let steps =
                if span.unit == Unit::Events { CHUNK.min((span.amount - pack.events.get(0)) as usize) } else { CHUNK };
            let before = (pack.streams, pack.events);
            for v in 0..VECTORS {
                engine.exponential.fill(&mut pack.streams[v][0], &mut pack.holdings[v][..steps]);
                engine.uniform.fill(&mut pack.streams[v][1], &mut pack.points[v][..steps]);
            }
            let mut rate = jump::<S, false>(simd, &engine.origins, &mut pack.slots, [Move::NONE.splat(simd); VECTORS]);
            for step in 0..steps {
                let (stay, point) = pack.wait(simd, step, span, rate);
                if let (Some(integrals), Some((_, pairs))) = (&mut pack.integrals, &engine.controls) {
                    integrals.add(simd, &engine.origins, pairs, &pack.slots, stay);
                }
                let (origins, slots) = (&engine.origins[..], &mut pack.slots[..]);
                rate = if engine.has_limits {
                    let moves = choose::<S, true>(simd, origins, slots, stay, point);
                    jump::<S, true>(simd, origins, slots, moves)
                } else {
                    let moves = choose::<S, false>(simd, origins, slots, stay, point);
                    jump::<S, false>(simd, origins, slots, moves)
                };
                if span.unit == Unit::Cycles {
                    pack.count_cycles(simd, &engine.regeneration);
                }
            }
            if span.unit == Unit::Events {
                pack.events.add([Vector::splat(simd, steps as f64); VECTORS]);
            } else {
                pack.return_unused_draws(engine, &before.0, &before.1);
                if span.unit != Unit::Time && pack.events.get(0) > STALLED as f64 * (1.0 + pack.count(span.unit).get(0))
                {
                    return Err(stalled(span.unit));
                }
            }
        }
        Ok(())
    }
}

impl Pack {
    /// Spare lanes repeat the first replication.
    pub fn load(engine: &Markov, replications: &[Replication]) -> Box<Pack> {
        let at = |lane: usize| replications.get(lane).unwrap_or(&replications[0]);
        let slot = |origin: usize| Slot { jobs: Column::from_fn(|lane| at(lane).jobs[origin]), ..Slot::default() };
        let states =
            |v: usize, source: usize| States::new(std::array::from_fn(|lane| at(v * LANES + lane).streams[source]));
        Box::new(Pack {
            holdings: [[[0.0; LANES]; CHUNK]; VECTORS],
            points: [[[0.0; LANES]; CHUNK]; VECTORS],
            events: Column::default(),
            time: Column::default(),
            spent: Column::from_fn(|lane| at(lane).spent),
            stopped: Column::default(),
            cycles: Column::default(),
            integrals: engine.controls.as_ref().map(|(_, pairs)| Integrals::new(&engine.origins, pairs)),
            slots: (0..at(0).jobs.len()).map(slot).chain([Slot::default()]).collect(),
            streams: each!(|v| [states(v, 0), states(v, 1)]),
        })
    }

    pub fn store(&self, lane: usize, replication: &mut Replication) {
        replication.streams = self.streams[lane / LANES].map(|states| states.get(lane % LANES));
        replication.spent = self.spent.get(lane);
        replication.jobs.iter_mut().zip(&self.slots).for_each(|(jobs, slot)| *jobs = slot.jobs.get(lane));
    }

    pub fn customers(&self) -> &Column {
        &self.slots[self.slots.len() - 1].jobs
    }

    fn count(&self, unit: Unit) -> &Column {
        if unit == Unit::Cycles { &self.cycles } else { self.customers() }
    }

    /// Counts a cycle in each lane whose last event left it in the regeneration state.
    #[inline(always)]
    fn count_cycles<S: Simd>(&mut self, simd: S, state: &[u32]) {
        let mut distance = self.stopped.load(simd);
        for (slot, &wanted) in self.slots[1..].iter().zip(state) {
            let jobs = slot.jobs.load(simd);
            distance = each!(|v| distance[v] + (jobs[v] - f64::from(wanted)).abs());
        }
        self.cycles.add(each!(|v| indicator(distance[v].simd_eq(0.0))));
    }

    fn has_finished(&self, span: Span) -> bool {
        let (clock, end) = if span.unit == Unit::Events { (&self.events, span.amount) } else { (&self.stopped, 1.0) };
        clock.0.as_flattened().iter().all(|&reading| reading >= end)
    }

    /// Lets time pass until the next event or the end of the span. Returns that time, and where on the rates the
    /// event falls: below zero if there is none.
    #[inline(always)]
    fn wait<S: Simd>(&mut self, simd: S, step: usize, span: Span, rate: Wide<S>) -> (Wide<S>, Wide<S>) {
        let zero = Vector::splat(simd, 0.0);
        let mut point = each!(|v| load(simd, &self.points[v][step]) * rate[v]);
        let mut stay = each!(|v| load(simd, &self.holdings[v][step]) / rate[v]);
        // On the event clock, only a span's first step can have been begun before.
        if span.unit != Unit::Events || step == 0 {
            let spent = self.spent.load(simd);
            stay = each!(|v| stay[v] - spent[v]);
            if span.unit == Unit::Events {
                self.spent = Column::default();
            }
        }
        if span.unit != Unit::Events {
            let spent = self.spent.load(simd);
            let (goes_on, allowed) = if span.unit == Unit::Time {
                let (stopped, time) = (self.stopped.load(simd), self.time.load(simd));
                let running = each!(|v| stopped[v].simd_eq(0.0));
                let left = each!(|v| running[v].select((-time[v] + span.amount).max(0.0), zero));
                (each!(|v| running[v] & stay[v].simd_le(left[v])), left)
            } else {
                let clock = self.count(span.unit).load(simd);
                (each!(|v| clock[v].simd_lt(span.amount)), [zero; VECTORS])
            };
            stay = each!(|v| goes_on[v].select(stay[v], allowed[v]));
            point = each!(|v| goes_on[v].select(point[v], Vector::splat(simd, -1.0)));
            self.spent.store(each!(|v| goes_on[v].select(zero, spent[v] + allowed[v])));
            self.stopped.store(each!(|v| indicator(!goes_on[v])));
            self.events.add(each!(|v| indicator(goes_on[v])));
        }
        self.time.add(stay);
        (stay, point)
    }

    /// Winds back the streams of the lanes that stopped inside the chunk.
    fn return_unused_draws(&mut self, engine: &Markov, streams: &[[States<LANES>; 2]; VECTORS], events: &Column) {
        for lane in 0..WIDTH {
            let used = (self.events.get(lane) - events.get(lane)) as usize;
            for (now, before) in
                self.streams[lane / LANES].iter_mut().zip(&streams[lane / LANES]).filter(|_| used < CHUNK)
            {
                // An exponential draw takes one uniform too.
                now.set(lane % LANES, engine.uniform.skip(before.get(lane % LANES), used));
            }
        }
    }
}

/// Adds `stay` to the areas, and finds the move at `point`: that of the last route which starts at or before it.
#[inline(always)]
fn choose<S: Simd, const LIMITS: bool>(
    simd: S,
    origins: &[Origin],
    slots: &mut [Slot],
    stay: Wide<S>,
    point: Wide<S>,
) -> [Moves<S>; VECTORS] {
    let (mut moves, mut start) = ([Move::NONE.splat(simd); VECTORS], [Vector::splat(simd, 0.0); VECTORS]);
    let slots = &mut slots[..origins.len()];
    for (index, origin) in origins.iter().enumerate() {
        let Some((first, others)) = origin.routes.split_first() else { continue };
        let jobs = slots[index].jobs.load(simd);
        let busy = each!(|v| jobs[v].min(origin.servers));
        if origin.counts_number {
            slots[index].area.add_product(jobs, stay);
        }
        if origin.counts_busy {
            slots[index].busy_area.add_product(busy, stay);
        }
        let along = moves_along::<S, LIMITS>(simd, first, index, slots);
        moves = each!(|v| moves[v].replaced(point[v].simd_ge(start[v]), along[v]));
        for route in others {
            let along = moves_along::<S, LIMITS>(simd, route, index, slots);
            moves = each!(
                |v| moves[v].replaced(point[v].simd_ge(busy[v].mul_add_precise(route.offset, start[v])), along[v])
            );
        }
        start = each!(|v| busy[v].mul_add_precise(origin.rate, start[v]));
    }
    moves
}

#[inline(always)]
fn moves_along<S: Simd, const LIMITS: bool>(
    simd: S,
    route: &Route,
    origin: usize,
    slots: &[Slot],
) -> [Moves<S>; VECTORS] {
    let admitted = route.admitted.splat(simd);
    if !(LIMITS && route.capacity.is_finite() && route.target != origin) {
        return [admitted; VECTORS];
    }
    let present = slots[route.target].jobs.load(simd);
    each!(|v| admitted.replaced(present[v].simd_ge(route.capacity), route.refused.splat(simd)))
}

/// Makes the moves, and returns the total rate after them.
#[inline(always)]
fn jump<S: Simd, const LIMITS: bool>(
    simd: S,
    origins: &[Origin],
    slots: &mut [Slot],
    moves: [Moves<S>; VECTORS],
) -> Wide<S> {
    let [outside, stations @ .., sink] = slots else { unreachable!("a pack has a source and a sink") };
    sink.jobs.add(each!(|v| moves[v].customers()));
    if origins[0].rate > 0.0 {
        outside.departures.add(each!(|v| indicator(moves[v].leaves(&origins[0].place))));
    }
    if LIMITS {
        outside.dropped.add(each!(|v| indicator(moves[v].is_refused_on_entry())));
    }
    let mut rate = [Vector::splat(simd, origins[0].rate); VECTORS];
    for (origin, slot) in origins[1..].iter().zip(stations) {
        let (jobs, left) = (slot.jobs.load(simd), each!(|v| moves[v].leaves(&origin.place)));
        let jobs = each!(|v| moves[v].enters(&origin.place).select(jobs[v] + 1.0, jobs[v]));
        let jobs = each!(|v| left[v].select(jobs[v] - 1.0, jobs[v]));
        slot.jobs.store(jobs);
        rate = each!(|v| jobs[v].min(origin.servers).mul_add_precise(origin.rate, rate[v]));
        if origin.counts_departures {
            slot.departures.add(each!(|v| indicator(left[v])));
        }
        if LIMITS {
            slot.dropped.add(each!(|v| indicator(moves[v].is_refused_by(&origin.place))));
        }
    }
    rate
}
