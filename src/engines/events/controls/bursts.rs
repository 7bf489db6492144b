//! The control variates of arrivals that come in bursts: a Markovian arrival process (`map` or `mmpp`).
//!
//! Given the phase in which it begins, a time between arrivals is independent of the past. So it has two innovations:
//! its length, and the outlook of the phase that it ends in, each less its mean given the first phase. A phase's outlook
//! is how much longer than on average all the later times are expected to be, in total.

use std::sync::Arc;

use super::scheme::{Perturbation, Products, Scheme};
use super::sums::Sums;
use crate::random::{Feed, Forecast, Law, Phases, Sampler};

pub struct Bursts {
    phases: Arc<Phases>,
    /// By phase.
    forecasts: Vec<Forecast>,
    /// For times that begin in a slow phase, and in a fast one: the products of the length, and those of the outlook.
    products: [[Products; 2]; 2],
}

impl Bursts {
    /// `None` unless the times of `law` are correlated.
    pub fn new(
        law: Option<&Law>,
        perturbation: Perturbation,
        scheme: &mut dyn Scheme,
    ) -> Option<Bursts> {
        let Some(Law::Phases(phases)) = law.filter(|law| law.is_correlated()) else {
            return None;
        };
        Some(Bursts {
            phases: phases.clone(),
            forecasts: phases.forecasts(),
            products: [(); 2].map(|()| [(); 2].map(|()| scheme.products(perturbation))),
        })
    }

    /// Draws the time until the next arrival, and returns it with the outlook after that arrival.
    pub fn draw(
        &self,
        feed: &mut Feed,
        sampler: &Sampler,
        sums: &mut Sums,
        now: f64,
    ) -> (f64, f64) {
        let Some((gap, positions)) = feed.draw_unbuffered(sampler) else {
            return (feed.draw(sampler), 0.0);
        };
        let [first, next] =
            positions.map(|position| self.forecasts[self.phases.phase_at(position)]);
        let is_fast = first.mean < self.phases.moments[0];
        let [of_length, of_outlook] = &self.products[usize::from(is_fast)];
        sums.add(of_length, now, gap - first.mean);
        sums.add(of_outlook, now, next.outlook - first.mean_next_outlook);
        (gap, next.outlook)
    }
}
