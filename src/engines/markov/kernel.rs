//! The vector loop of the Markov engine.
//!
//! A step lays the rates of all routes end to end and picks a point on them. Every route is then
//! applied with a weight of 0 or 1, so no lane branches.

use fearless_simd::prelude::*;

use super::{Markov, Origin, Replication};
use crate::models::{Span, Unit};
use crate::random::simd::{Kernel, LANES, Vector, load, row};
use crate::random::{CHUNK, States};

/// Vectors in flight. One step is a long chain of dependent operations, and others fill its gaps.
pub const PACKS: usize = 2;

type Row = [f64; LANES];

/// One origin's state and counters in each lane.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Slot {
    pub jobs: Row,
    pub area: Row,
    pub busy_area: Row,
    pub departures: Row,
    /// Jobs refused here; for the outside world, those refused on entry.
    pub dropped: Row,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Clocks {
    pub events: Row,
    pub customers: Row,
    pub time: Row,
    spent: Row,
    /// 1 in a lane that has met the end of a span of time.
    stopped: Row,
    /// Where on the rates the next event falls.
    point: Row,
}

#[repr(C, align(64))]
pub struct Pack {
    holdings: [Row; CHUNK],
    points: [Row; CHUNK],
    pub clocks: Clocks,
    pub slots: Vec<Slot>,
    holding: States<LANES>,
    choices: States<LANES>,
}

pub struct Advance<'a> {
    pub engine: &'a Markov,
    pub packs: &'a mut [Pack],
    pub span: Span,
}

impl Kernel for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Advance { engine, packs, span } = self;
        while !packs.iter().all(|pack| pack.has_finished(span)) {
            let left =
                if span.unit == Unit::Events { (span.amount - packs[0].clocks.events[0]) as usize } else { CHUNK };
            let (steps, mut before) = (left.min(CHUNK), [(packs[0].holding, packs[0].choices, [0.0; LANES]); PACKS]);
            for (pack, before) in packs.iter_mut().zip(&mut before) {
                *before = (pack.holding, pack.choices, pack.clocks.events);
                engine.exponential.fill(&mut pack.holding, &mut pack.holdings[..steps]);
                engine.uniform.fill(&mut pack.choices, &mut pack.points[..steps]);
            }
            for step in 0..steps {
                for pack in packs.iter_mut() {
                    pack.wait(simd, &engine.origins, step, span);
                }
                for pack in packs.iter_mut() {
                    pack.jump(simd, &engine.origins);
                }
            }
            for (pack, before) in packs.iter_mut().zip(&before).filter(|_| span.unit != Unit::Events) {
                pack.return_unused_draws(engine, before);
            }
        }
    }
}

#[inline(always)]
fn add<S: Simd>(total: &mut Row, amount: Vector<S>) {
    *total = row(load(amount.simd, total) + amount);
}

impl Pack {
    pub fn load(replications: [&Replication; LANES]) -> Pack {
        let slot = |origin: usize| Slot { jobs: replications.map(|own| own.jobs[origin]), ..Slot::default() };
        Pack {
            holdings: [[0.0; LANES]; CHUNK],
            points: [[0.0; LANES]; CHUNK],
            clocks: Clocks { spent: replications.map(|own| own.spent), ..Clocks::default() },
            slots: (0..replications[0].jobs.len()).map(slot).collect(),
            holding: States::new(replications.map(|own| own.holding)),
            choices: States::new(replications.map(|own| own.choices)),
        }
    }

    pub fn store(&self, lane: usize, replication: &mut Replication) {
        (replication.holding, replication.choices) = (self.holding.get(lane), self.choices.get(lane));
        replication.spent = self.clocks.spent[lane];
        replication.jobs.iter_mut().zip(&self.slots).for_each(|(jobs, slot)| *jobs = slot.jobs[lane]);
    }

    fn has_finished(&self, span: Span) -> bool {
        let (clock, end) = match span.unit {
            Unit::Time => (&self.clocks.stopped, 1.0),
            Unit::Customers => (&self.clocks.customers, span.amount),
            _ => (&self.clocks.events, span.amount),
        };
        clock.iter().all(|&reading| reading >= end)
    }

    /// Lets time pass until the next event or the end of the span, and picks the event.
    #[inline(always)]
    fn wait<S: Simd>(&mut self, simd: S, origins: &[Origin], step: usize, span: Span) {
        let (zero, one, clocks) = (Vector::splat(simd, 0.0), Vector::splat(simd, 1.0), &mut self.clocks);
        let mut rate = Vector::splat(simd, origins[0].rate);
        for (origin, slot) in origins[1..].iter().zip(&self.slots[1..]) {
            rate = load(simd, &slot.jobs).min(origin.servers).mul_add_precise(origin.rate, rate);
        }
        let (spent, mut point) = (load(simd, &clocks.spent), load(simd, &self.points[step]) * rate);
        let mut stay = load(simd, &self.holdings[step]) / rate - spent;
        if span.unit == Unit::Events {
            clocks.spent = [0.0; LANES];
            add(&mut clocks.events, one);
        } else {
            let (goes_on, allowed) = if span.unit == Unit::Time {
                let running = load(simd, &clocks.stopped).simd_eq(0.0);
                let left = running.select((-load(simd, &clocks.time) + span.amount).max(0.0), zero);
                (running & stay.simd_le(left), left)
            } else {
                (load(simd, &clocks.customers).simd_lt(span.amount), zero)
            };
            stay = goes_on.select(stay, allowed);
            point = goes_on.select(point, Vector::splat(simd, f64::INFINITY));
            clocks.spent = row(goes_on.select(zero, spent + allowed));
            clocks.stopped = row(goes_on.select(zero, one));
            add(&mut clocks.events, goes_on.select(one, zero));
        }
        clocks.point = row(point);
        add(&mut clocks.time, stay);
        for (origin, slot) in origins[1..].iter().zip(&mut self.slots[1..]) {
            let jobs = load(simd, &slot.jobs);
            if origin.counts_number {
                slot.area = row(jobs.mul_add_precise(stay, load(simd, &slot.area)));
            }
            if origin.counts_busy {
                slot.busy_area = row(jobs.min(origin.servers).mul_add_precise(stay, load(simd, &slot.busy_area)));
            }
        }
    }

    /// Moves the job that the point picks. Once a lane has moved one, later rates no longer matter to it.
    #[inline(always)]
    fn jump<S: Simd>(&mut self, simd: S, origins: &[Origin]) {
        let (zero, one) = (Vector::splat(simd, 0.0), Vector::splat(simd, 1.0));
        let (point, slots) = (load(simd, &self.clocks.point), &mut self.slots[..origins.len()]);
        let (mut base, mut passed) = (zero, zero);
        for (index, origin) in origins.iter().enumerate().filter(|(_, origin)| origin.rate > 0.0) {
            let (jobs, passed_before) = (load(simd, &slots[index].jobs), passed);
            let (busy, start) = (jobs.min(origin.servers), base);
            for route in &origin.routes {
                base = busy.mul_add_precise(route.edge, start);
                let reached = point.simd_lt(base).select(one, zero);
                let mut moved = reached - std::mem::replace(&mut passed, reached);
                if route.target == 0 {
                    add(&mut self.clocks.customers, moved);
                    continue;
                }
                let present = load(simd, &slots[route.target].jobs);
                if route.capacity.is_finite() && route.target != index {
                    let refused = present.simd_lt(route.capacity).select(zero, moved);
                    moved -= refused;
                    add(&mut slots[route.target].dropped, refused);
                    add(&mut self.clocks.customers, refused);
                    if index == 0 {
                        add(&mut slots[0].dropped, refused);
                    }
                }
                slots[route.target].jobs = row(present + moved);
            }
            let (left, slot) = (passed - passed_before, &mut slots[index]);
            if index > 0 {
                slot.jobs = row(load(simd, &slot.jobs) - left);
            }
            if origin.counts_departures {
                add(&mut slot.departures, left);
            }
            if origin.ends_passage {
                add(&mut self.clocks.customers, left);
            }
        }
    }

    /// Winds back the streams of the lanes that stopped inside the chunk.
    fn return_unused_draws(
        &mut self,
        engine: &Markov,
        (holding, choices, events): &(States<LANES>, States<LANES>, Row),
    ) {
        for (lane, before) in events.iter().enumerate() {
            let used = (self.clocks.events[lane] - before) as usize;
            if used < CHUNK {
                // An exponential draw takes one uniform.
                self.holding.set(lane, engine.uniform.skip(holding.get(lane), used));
                self.choices.set(lane, engine.uniform.skip(choices.get(lane), used));
            }
        }
    }
}
