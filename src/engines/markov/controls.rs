//! Control variates for the Markov engine: ∫(𝒜g)(X)dt for the generator 𝒜 and g = qᵢ and qᵢqⱼ.
//!
//! With dᵢ the net rate into station i, 𝒜qᵢ = dᵢ, and 𝒜(qᵢqⱼ) = qᵢdⱼ + qⱼdᵢ plus the rate of the moves
//! that change both. Each has mean zero in the steady state.

use fearless_simd::prelude::*;

use super::Origin;
use super::column::{Column, VECTORS, Wide, each, indicator};
use super::kernel::Slot;
use crate::random::simd::Vector;

/// A larger network gets only the squares, since the products grow with the square of its size.
const MOST_STATIONS_WITH_PRODUCTS: usize = 10;

/// The pairs of origins whose product is a control.
pub fn pairs(stations: usize) -> Vec<(usize, usize)> {
    let partners = |i: usize| if stations <= MOST_STATIONS_WITH_PRODUCTS { 1..=i } else { i..=i };
    (1..=stations).flat_map(|i| partners(i).map(move |j| (i, j))).collect()
}

pub struct Integrals {
    /// By route: of its rate, and of the part of that which is admitted.
    offered: Vec<Column>,
    admitted: Vec<Column>,
    /// By pair: of qᵢdⱼ + qⱼdᵢ.
    products: Vec<Column>,
    /// By origin and then the sink: d times this step's duration.
    drifts: Vec<Column>,
}

impl Integrals {
    pub fn new(origins: &[Origin], pairs: &[(usize, usize)]) -> Integrals {
        let (routes, zeros) =
            (origins.iter().map(|origin| origin.routes.len()).sum(), |count| vec![Column::default(); count]);
        Integrals {
            offered: zeros(routes),
            admitted: zeros(routes),
            products: zeros(pairs.len()),
            drifts: zeros(origins.len() + 1),
        }
    }

    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        origins: &[Origin],
        pairs: &[(usize, usize)],
        slots: &[Slot],
        stay: Wide<S>,
    ) {
        self.drifts.fill(Column::default());
        let mut totals = self.offered.iter_mut().zip(&mut self.admitted);
        for (index, origin) in origins.iter().enumerate() {
            let jobs = slots[index].jobs.load(simd);
            let (work, mut leaving) =
                (each!(|v| jobs[v].min(origin.servers) * stay[v]), [Vector::splat(simd, 0.0); VECTORS]);
            for (route, (offered, admitted)) in
                origin.routes.iter().zip(&mut totals).filter(|(route, _)| route.target != index)
            {
                let mut flow = each!(|v| work[v] * route.rate);
                offered.add(flow);
                leaving = each!(|v| leaving[v] - flow[v]);
                if route.capacity.is_finite() {
                    let present = slots[route.target].jobs.load(simd);
                    flow = each!(|v| flow[v] * indicator(present[v].simd_lt(route.capacity)));
                    admitted.add(flow);
                }
                self.drifts[route.target].add(flow);
            }
            self.drifts[index].add(leaving);
        }
        for (&(i, j), total) in pairs.iter().zip(&mut self.products) {
            let (first, second) = (slots[i].jobs.load(simd), slots[j].jobs.load(simd));
            let (first_drift, second_drift, sum) =
                (self.drifts[i].load(simd), self.drifts[j].load(simd), total.load(simd));
            total.store(each!(
                |v| first[v].mul_add_precise(second_drift[v], second[v].mul_add_precise(first_drift[v], sum[v]))
            ));
        }
    }

    /// Adds one lane's controls to `totals`: one for each station, then one for each pair.
    pub fn report(&self, origins: &[Origin], pairs: &[(usize, usize)], lane: usize, totals: &mut [f64]) {
        let (linear, quadratic) = totals.split_at_mut(origins.len() - 1);
        quadratic.iter_mut().zip(&self.products).for_each(|(total, product)| *total += product.get(lane));
        let routes =
            origins.iter().enumerate().flat_map(|(from, origin)| origin.routes.iter().map(move |route| (from, route)));
        for (index, (from, route)) in routes.enumerate() {
            let offered = self.offered[index].get(lane);
            let admitted = if route.capacity.is_finite() { self.admitted[index].get(lane) } else { offered };
            let mut change = |i: usize, j: usize, amount: f64| {
                if let Ok(place) = pairs.binary_search(&(i.max(j), i.min(j))) {
                    quadratic[place] += amount;
                }
            };
            change(from, from, offered);
            change(route.target, route.target, admitted);
            change(from, route.target, -admitted);
            for (station, amount) in [(from, -offered), (route.target, admitted)] {
                linear.get_mut(station.wrapping_sub(1)).into_iter().for_each(|total| *total += amount);
            }
        }
    }
}
