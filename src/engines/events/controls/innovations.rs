//! The two ways to measure the innovation of a random input: what it turned out to be, less what was expected.

use super::scheme::{Links, Perturbation, Scheme};
use super::sums::Sums;
use crate::random::Law;

/// A drawn amount. It has two innovations: its distance from the mean, and that of its square from the variance.
#[derive(Default)]
pub struct Amount {
    mean: f64,
    variance: f64,
    links: Links,
    /// `None` for a fixed amount.
    square: Option<(u32, Links)>,
}

/// Events that come at a constant rate to each that is exposed. The innovation is their count less its expectation.
///
/// That is better than the drawn times, since each event meets the state as it is when the event comes.
#[derive(Default)]
pub struct Hazard {
    pub rate: f64,
    pub links: Links,
}

impl Amount {
    pub fn new(law: Option<&Law>, perturbation: Perturbation, scheme: &mut dyn Scheme) -> Amount {
        law.filter(|law| law.is_random())
            .map_or_else(Amount::default, |law| Amount {
                mean: law.mean(),
                variance: law.variance(),
                links: scheme.links(perturbation),
                square: Some(scheme.square(perturbation)),
            })
    }

    #[inline(always)]
    pub fn note(&self, sums: &mut Sums, now: f64, value: f64) {
        if let Some((square_row, square_links)) = &self.square {
            let innovation = value - self.mean;
            sums.add(&self.links, now, innovation);
            let square = innovation * innovation - self.variance;
            sums.add_alone(*square_row, square);
            sums.add(square_links, now, square);
        }
    }
}

impl Hazard {
    pub fn new(law: Option<&Law>, perturbation: Perturbation, scheme: &mut dyn Scheme) -> Hazard {
        law.filter(|law| law.is_exponential())
            .map_or_else(Hazard::default, |law| Hazard {
                rate: 1.0 / law.mean(),
                links: scheme.links(perturbation),
            })
    }

    /// So many more are exposed from now on.
    #[inline(always)]
    pub fn expose(&self, sums: &mut Sums, now: f64, more: f64) {
        sums.change_rate(&self.links, now, more * self.rate);
    }
}
