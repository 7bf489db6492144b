//! Control variates for a Markovian network: ∫(𝒜g)(X)dt for the generator 𝒜, and for g = qᵢ and qᵢqⱼ, where qᵢ
//! is the number of jobs at station i.
//!
//! With dᵢ the net rate into station i, 𝒜qᵢ = dᵢ, and 𝒜(qᵢqⱼ) = qᵢdⱼ + qⱼdᵢ plus the rate of the moves that
//! change both. Each has mean zero in the steady state. An origin is a station or, at index 0, the outside
//! world.

use fearless_simd::prelude::*;

use super::column::{Column, VECTORS, Vectors, each, indicator};
use super::origin::{Origin, OriginState, busy_servers};
use crate::random::simd::{FusedMultiplyAdd, Vector};

/// A larger network gets only the squares, since the products grow with the square of its size.
const MOST_STATIONS_WITH_PRODUCTS: usize = 10;

/// The products qᵢqⱼ of station i = `origin` are controls for j from this up to i.
#[inline(always)]
fn first_partner(origin: usize, stations: usize) -> usize {
    if stations <= MOST_STATIONS_WITH_PRODUCTS {
        1
    } else {
        origin
    }
}

/// The pairs of origins whose product is a control.
pub fn pairs(stations: usize) -> Vec<(usize, usize)> {
    (1..=stations)
        .flat_map(|i| (first_partner(i, stations)..=i).map(move |j| (i, j)))
        .collect()
}

/// The time integrals from which the controls are formed, in each SIMD lane.
pub struct Integrals {
    /// For each origin, the integral of its busy servers.
    busy: Vec<Column>,
    /// For each route to a station of finite capacity, the integral of the rate that is admitted.
    admitted: Vec<Column>,
    /// For each pair, the integral of qᵢdⱼ + qⱼdᵢ.
    products: Vec<Column>,
    /// For each origin, dᵢ times the duration of the current step.
    drifts: Vec<Column>,
}

/// The time that the origin's servers work during the holding time `stay`.
#[inline(always)]
fn work<S: Simd>(simd: S, origin: &Origin, state: &OriginState, stay: Vectors<S>) -> Vectors<S> {
    let busy = busy_servers(simd, origin, state);
    each!(|v| busy[v] * stay[v])
}

impl Integrals {
    pub fn new(origins: &[Origin], pairs: &[(usize, usize)]) -> Integrals {
        let routes = origins.iter().map(|origin| origin.routes.len()).sum();
        let zeros = |count| vec![Column::default(); count];
        Integrals {
            busy: zeros(origins.len()),
            admitted: zeros(routes),
            products: zeros(pairs.len()),
            drifts: zeros(origins.len()),
        }
    }

    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        origins: &[Origin],
        states: &[OriginState],
        stay: Vectors<S>,
    ) {
        let states = &states[..origins.len()];
        self.find_drifts(simd, origins, states, stay);
        self.add_products(simd, states);
    }

    /// Sets each origin's drift to what flows in during `stay`, less what flows out.
    #[inline(always)]
    fn find_drifts<S: Simd>(
        &mut self,
        simd: S,
        origins: &[Origin],
        states: &[OriginState],
        stay: Vectors<S>,
    ) {
        let drifts = &mut self.drifts[..origins.len()];
        let busy = &mut self.busy[..origins.len()];
        for (index, origin) in origins.iter().enumerate() {
            let work = work(simd, origin, &states[index], stay);
            busy[index].add(work);
            drifts[index].store(each!(|v| work[v] * -origin.rate));
        }
        let mut admitted = self.admitted.iter_mut();
        for (index, origin) in origins.iter().enumerate() {
            let work = work(simd, origin, &states[index], stay);
            for (route, admitted) in origin.routes.iter().zip(&mut admitted) {
                // The way out has no drift.
                let Some(drift) = drifts.get_mut(route.target) else {
                    continue;
                };
                let mut rate = [Vector::splat(simd, route.rate); VECTORS];
                if route.capacity.is_finite() && route.target != index {
                    let present = states[route.target].jobs.load(simd);
                    rate = each!(|v| rate[v] * indicator(present[v].simd_lt(route.capacity)));
                    admitted.add_product(work, rate);
                }
                drift.add_product(work, rate);
            }
        }
    }

    /// Adds qᵢdⱼ + qⱼdᵢ for each pair, in the order of [`pairs`].
    #[inline(always)]
    fn add_products<S: Simd>(&mut self, simd: S, states: &[OriginState]) {
        let drifts = &self.drifts[..states.len()];
        let mut products = &mut self.products[..];
        for i in 1..states.len() {
            let jobs = states[i].jobs.load(simd);
            let drift = drifts[i].load(simd);
            let first = first_partner(i, states.len() - 1);
            let (totals, later) = products.split_at_mut(i + 1 - first);
            for (j, total) in (first..).zip(totals) {
                let other_jobs = states[j].jobs.load(simd);
                let other_drift = drifts[j].load(simd);
                let sum = total.load(simd);
                let sum = each!(|v| other_jobs[v].fused_multiply_add(drift[v], sum[v]));
                total.store(each!(|v| jobs[v].fused_multiply_add(other_drift[v], sum[v])));
            }
            products = later;
        }
    }

    /// Adds one lane's controls to `totals`: one for each station, then one for each pair.
    pub fn report(
        &self,
        origins: &[Origin],
        pairs: &[(usize, usize)],
        lane: usize,
        totals: &mut [f64],
    ) {
        let (linear, quadratic) = totals.split_at_mut(origins.len() - 1);
        quadratic
            .iter_mut()
            .zip(&self.products)
            .for_each(|(total, product)| *total += product.get(lane));
        let routes = origins
            .iter()
            .enumerate()
            .flat_map(|(from, origin)| origin.routes.iter().map(move |route| (from, route)));
        for (index, (from, route)) in routes
            .enumerate()
            .filter(|(_, (from, route))| route.target != *from)
        {
            let offered = self.busy[from].get(lane) * route.rate;
            let admitted = if route.capacity.is_finite() {
                self.admitted[index].get(lane)
            } else {
                offered
            };
            let mut change = |i: usize, j: usize, amount: f64| {
                if let Ok(place) = pairs.binary_search(&(i.max(j), i.min(j))) {
                    quadratic[place] += amount;
                }
            };
            // A move adds 1 to the square of each queue that it changes, and takes 1 from the product of the two.
            change(from, from, offered);
            change(route.target, route.target, admitted);
            change(from, route.target, -admitted);
            for (station, amount) in [(from, -offered), (route.target, admitted)] {
                linear
                    .get_mut(station.wrapping_sub(1))
                    .into_iter()
                    .for_each(|total| *total += amount);
            }
        }
    }
}
