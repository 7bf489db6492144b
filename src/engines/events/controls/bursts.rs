//! The control variates of arrivals that come in bursts: a Markovian arrival process (`map` or `mmpp`).
//!
//! Given the phase in which it begins, a time between arrivals is independent of the past. So it has two innovations:
//! its length, and the outlook of the phase that it ends in, each less its mean given the first phase. An innovation is
//! a random input less its mean. The outlook of phase i is Σₖ (E[time k | phase i now] − the mean time).
//!
//! The products of an innovation say which functions of the state it is multiplied by, and where that is summed.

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
        // A feed that has drawn ahead no longer knows its phases. The time then goes without controls, which biases nothing.
        let Some((gap, stream_before_and_after)) = feed.draw_unbuffered(sampler) else {
            return (feed.draw(sampler), 0.0);
        };
        let [start, end] =
            stream_before_and_after.map(|position| self.forecasts[self.phases.phase_at(position)]);
        let [mean_gap, ..] = self.phases.moments;
        let is_fast = start.mean < mean_gap;
        let [of_length, of_outlook] = &self.products[usize::from(is_fast)];
        sums.add(of_length, now, gap - start.mean);
        sums.add(of_outlook, now, end.outlook - start.mean_next_outlook);
        (gap, end.outlook)
    }
}
