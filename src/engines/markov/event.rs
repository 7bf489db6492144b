//! Simulates one transition of a Markovian network in every SIMD lane, each of which holds one replication.
//!
//! The rates of all routes lie end to end, and a uniform point on them selects the move of one job. Every station then
//! compares itself with that move, so no lane branches. An origin is a station or, at index 0, the outside world.
//! `LIMITS` says whether any station has a finite capacity, and `each!` evaluates an expression for each SIMD vector.

use fearless_simd::prelude::*;

use super::column::{VECTORS, Vectors, each, indicator};
use super::lane_state::LaneState;
use super::moves::{Move, Moves};
use super::origin::{Origin, OriginState, Route, busy_servers};
use super::plan::Markov;
use crate::random::simd::{FusedMultiplyAdd, Vector};

#[inline(always)]
pub fn total_rate<S: Simd>(simd: S, origins: &[Origin], states: &mut [OriginState]) -> Vectors<S> {
    jump::<S, false>(simd, origins, states, [Move::NONE.splat(simd); VECTORS])
}

/// Counts the holding time `stay`, makes the move at `point`, and returns the total rate after it.
#[inline(always)]
pub fn make_event<S: Simd>(
    simd: S,
    engine: &Markov,
    lanes: &mut LaneState,
    stay: Vectors<S>,
    point: Vectors<S>,
) -> Vectors<S> {
    macro_rules! event {
        ($limits:literal, $count:expr) => {{
            let origins = &engine.origins[..$count];
            let states = &mut lanes.states[..=$count];
            if let Some(integrals) = &mut lanes.integrals {
                integrals.add(simd, origins, states, stay);
            }
            let moves = choose::<S, $limits>(simd, origins, states, stay, point);
            jump::<S, $limits>(simd, origins, states, moves)
        }};
    }
    // A known count lets the loops unroll, which pays where a small network fits in the registers.
    let unrolls = const { size_of::<S::f64s>() == size_of::<Vector<S>>() };
    match engine.origins.len() {
        count if engine.has_limits => event!(true, count),
        2 if unrolls => event!(false, 2),
        3 if unrolls => event!(false, 3),
        4 if unrolls => event!(false, 4),
        5 if unrolls => event!(false, 5),
        6 if unrolls => event!(false, 6),
        7 if unrolls => event!(false, 7),
        count => event!(false, count),
    }
}

/// Adds `stay` to the time integrals of the jobs and busy servers, and finds the move at `point`: that of the last
/// route which starts at or before it.
#[inline(always)]
fn choose<S: Simd, const LIMITS: bool>(
    simd: S,
    origins: &[Origin],
    states: &mut [OriginState],
    stay: Vectors<S>,
    point: Vectors<S>,
) -> [Moves<S>; VECTORS] {
    let mut moves = [Move::NONE.splat(simd); VECTORS];
    let states = &mut states[..origins.len()];
    for (index, origin) in origins.iter().enumerate() {
        let Some((first, others)) = origin.routes.split_first() else {
            continue;
        };
        let state = &mut states[index];
        if origin.counts_number {
            state.area.add_product(state.jobs.load(simd), stay);
        }
        if origin.counts_busy {
            state
                .busy_area
                .add_product(busy_servers(simd, origin, state), stay);
        }
        let start = state.start.load(simd);
        let along = moves_along::<S, LIMITS>(simd, first, index, states);
        moves = each!(|v| moves[v].replaced(point[v].simd_ge(start[v]), along[v]));
        if others.is_empty() {
            continue;
        }
        let busy = busy_servers(simd, origin, &states[index]);
        for route in others {
            let along = moves_along::<S, LIMITS>(simd, route, index, states);
            let start = each!(|v| busy[v].fused_multiply_add(route.offset, start[v]));
            moves = each!(|v| moves[v].replaced(point[v].simd_ge(start[v]), along[v]));
        }
    }
    moves
}

#[inline(always)]
fn moves_along<S: Simd, const LIMITS: bool>(
    simd: S,
    route: &Route,
    origin: usize,
    states: &[OriginState],
) -> [Moves<S>; VECTORS] {
    let admitted = route.admitted.splat(simd);
    if !(LIMITS && route.capacity.is_finite() && route.target != origin) {
        return [admitted; VECTORS];
    }
    let present = states[route.target].jobs.load(simd);
    each!(|v| admitted.replaced(
        present[v].simd_ge(route.capacity),
        route.refused.splat(simd)
    ))
}

/// Makes the moves, and returns the total rate after them.
#[inline(always)]
fn jump<S: Simd, const LIMITS: bool>(
    simd: S,
    origins: &[Origin],
    states: &mut [OriginState],
    moves: [Moves<S>; VECTORS],
) -> Vectors<S> {
    let [outside, stations @ .., sink] = states else {
        unreachable!("a pack has a source and a sink")
    };
    // The sink counts the customers that are complete.
    sink.jobs.add(each!(|v| moves[v].customers()));
    if origins[0].rate > 0.0 {
        outside
            .departures
            .add(each!(|v| indicator(moves[v].leaves(&origins[0].key))));
    }
    if LIMITS {
        outside
            .dropped
            .add(each!(|v| indicator(moves[v].is_refused_on_entry())));
    }
    let mut rate = [Vector::splat(simd, origins[0].rate); VECTORS];
    for (origin, state) in origins[1..].iter().zip(stations) {
        let jobs = state.jobs.load(simd);
        let left = each!(|v| moves[v].leaves(&origin.key));
        let jobs = each!(|v| moves[v].enters(&origin.key).select(jobs[v] + 1.0, jobs[v]));
        let jobs = each!(|v| left[v].select(jobs[v] - 1.0, jobs[v]));
        state.jobs.store(jobs);
        state.start.store(rate);
        rate = each!(|v| jobs[v]
            .min(origin.servers)
            .fused_multiply_add(origin.rate, rate[v]));
        if origin.counts_departures {
            state.departures.add(each!(|v| indicator(left[v])));
        }
        if LIMITS {
            state
                .dropped
                .add(each!(|v| indicator(moves[v].is_refused_by(&origin.key))));
        }
    }
    rate
}
