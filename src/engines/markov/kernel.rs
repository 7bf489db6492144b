//! The vector loop of the Markov engine.
//!
//! A step lays the rates of all routes end to end and picks a point on them. Every route is then
//! applied with a weight of 0 or 1, so no lane branches.

use fearless_simd::prelude::*;

use super::column::{Column, VECTORS, WIDTH, Wide, each, indicator};
use super::controls::Integrals;
use super::{Markov, Origin, Replication};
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
            for step in 0..steps {
                let point = pack.wait(simd, engine, step, span);
                if engine.has_limits {
                    jump::<S, true>(simd, &engine.origins, &mut pack.slots, point);
                } else {
                    jump::<S, false>(simd, &engine.origins, &mut pack.slots, point);
                }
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

    /// Lets time pass until the next event or the end of the span. Returns where on the rates the event falls.
    #[inline(always)]
    fn wait<S: Simd>(&mut self, simd: S, engine: &Markov, step: usize, span: Span) -> Wide<S> {
        let (origins, zero) = (&engine.origins[..], Vector::splat(simd, 0.0));
        let mut rate = [Vector::splat(simd, origins[0].rate); VECTORS];
        for (origin, slot) in origins[1..].iter().zip(&self.slots[1..]) {
            let jobs = slot.jobs.load(simd);
            rate = each!(|v| jobs[v].min(origin.servers).mul_add_precise(origin.rate, rate[v]));
        }
        let (spent, mut point) = (self.spent.load(simd), each!(|v| load(simd, &self.points[v][step]) * rate[v]));
        let mut stay = each!(|v| load(simd, &self.holdings[v][step]) / rate[v] - spent[v]);
        if span.unit == Unit::Events {
            self.spent = Column::default();
        } else {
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
            point = each!(|v| goes_on[v].select(point[v], Vector::splat(simd, f64::INFINITY)));
            self.spent.store(each!(|v| goes_on[v].select(zero, spent[v] + allowed[v])));
            self.stopped.store(each!(|v| indicator(!goes_on[v])));
            self.events.add(each!(|v| indicator(goes_on[v])));
        }
        self.time.add(stay);
        if let (Some(integrals), Some((_, pairs))) = (&mut self.integrals, &engine.controls) {
            integrals.add(simd, origins, pairs, &self.slots, stay);
        }
        for (origin, slot) in origins[1..].iter().zip(&mut self.slots[1..]) {
            if origin.counts_number {
                slot.area.add_product(slot.jobs.load(simd), stay);
            }
            if origin.counts_busy {
                let jobs = slot.jobs.load(simd);
                slot.busy_area.add_product(each!(|v| jobs[v].min(origin.servers)), stay);
            }
        }
        point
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

/// Moves the job that `point` picks. Once a lane has moved one, later rates no longer matter to it.
#[inline(always)]
fn jump<S: Simd, const LIMITS: bool>(simd: S, origins: &[Origin], slots: &mut [Slot], point: Wide<S>) {
    let (zero, sink) = ([Vector::splat(simd, 0.0); VECTORS], origins.len());
    let (slots, mut start, mut passed) = (&mut slots[..=sink], zero, zero);
    for (index, origin) in origins.iter().enumerate().skip(usize::from(origins[0].routes.is_empty())) {
        let (jobs, passed_before) = (slots[index].jobs.load(simd), passed);
        let busy = each!(|v| jobs[v].min(origin.servers));
        for route in &origin.routes {
            let reached = each!(|v| indicator(point[v].simd_lt(busy[v].mul_add_precise(route.edge, start[v]))));
            let mut moved = each!(|v| reached[v] - passed[v]);
            passed = reached;
            if LIMITS && route.capacity.is_finite() && route.target != index {
                let present = slots[route.target].jobs.load(simd);
                let refused = each!(|v| moved[v] * indicator(present[v].simd_ge(route.capacity)));
                moved = each!(|v| moved[v] - refused[v]);
                slots[route.target].dropped.add(refused);
                slots[sink].jobs.add(refused);
                if index == 0 {
                    slots[0].dropped.add(refused);
                }
            }
            slots[route.target].jobs.add(moved);
        }
        start = each!(|v| busy[v].mul_add_precise(origin.rate, start[v]));
        let left = each!(|v| passed[v] - passed_before[v]);
        if index > 0 {
            slots[index].jobs.add(each!(|v| -left[v]));
        }
        if origin.counts_departures {
            slots[index].departures.add(left);
        }
        if origin.ends_passage {
            slots[sink].jobs.add(left);
        }
    }
}
